/* What the benchmarks need beside the product: reflectors that keep frames circling, and the barest switch. */
#include <linux/pkt_cls.h>

#include "../bpf/protocol.h"

char LICENSE[] SEC("license") = "Dual MIT/GPL";

/* One for each CPU, whose frames circle until `left` runs out. They stay on it, so nothing here is atomic. */
struct run {
	__u64 left;
	__u64 first_ns;
	__u64 last_ns;
	__u64 sunk;     /* the copies of floods that ended at a sink */
	__u64 stations; /* on each side, if each frame is to have other addresses */
};

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1024);
	__type(key, __u32);
	__type(value, struct run);
} runs SEC(".maps");

/* By the interface that a frame arrives on. */
struct {
	__uint(type, BPF_MAP_TYPE_DEVMAP);
	__uint(max_entries, 4096);
	__type(key, __u32);
	__type(value, __u32);
} onward SEC(".maps");

/* Sixty-four entries for one interface. */
struct {
	__uint(type, BPF_MAP_TYPE_DEVMAP);
	__uint(max_entries, 64);
	__type(key, __u32);
	__type(value, __u32);
} batch SEC(".maps");

/* The ports of the barest switch that floods. */
struct {
	__uint(type, BPF_MAP_TYPE_DEVMAP);
	__uint(max_entries, 8);
	__type(key, __u32);
	__type(value, __u32);
} star SEC(".maps");

enum { ETHERTYPE_CIRCLING = 0x88b6, BOTH_SIDES = 0x0300 };

INLINE struct run *run_for(const struct ethernet *eth)
{
	return eth && eth->type == bpf_htons(ETHERTYPE_CIRCLING) ? bpf_map_lookup_elem(&runs, &(__u32){bpf_get_smp_processor_id()})
								 : NULL;
}

/* An address has its side, 1 or 2, in its third byte, its flow in the fourth, and its station in the last two. */
INLINE bool turn_round(struct cursor cursor)
{
	struct ethernet *eth = peek(&cursor, sizeof(*eth));
	struct run *run = run_for(eth);
	__u64 scrambled;

	if (!run || !run->left)
		return false;
	if (!run->first_ns)
		run->first_ns = bpf_ktime_get_ns();
	if (!--run->left)
		run->last_ns = bpf_ktime_get_ns();
	if (!mac_is_group(&eth->dst))
		eth->dst = eth->src;
	eth->src.word[1] ^= bpf_htons(BOTH_SIDES);
	if (run->stations) {
		scrambled = run->left * 0x9e3779b97f4a7c15ull;
		eth->src.word[2] = (scrambled >> 40) * run->stations >> 24;
		eth->dst.word[2] = (scrambled >> 16 & 0xffffff) * run->stations >> 24;
	}
	return true;
}

INLINE void sink(struct cursor cursor)
{
	struct run *run = run_for(peek(&cursor, sizeof(struct ethernet)));

	if (run)
		run->sunk++;
}

SEC("xdp")
int sink_xdp(struct xdp_md *ctx)
{
	sink(cursor_of(ctx));
	return XDP_DROP;
}

SEC("tc")
int sink_tc(struct __sk_buff *skb)
{
	sink((struct cursor){(void *)(long)skb->data, (void *)(long)skb->data_end});
	return TC_ACT_STOLEN;
}

SEC("xdp")
int broadcast(struct xdp_md *ctx)
{
	return bpf_redirect_map(&star, 0, BPF_F_BROADCAST | BPF_F_EXCLUDE_INGRESS);
}

SEC("xdp")
int reflect_xdp(struct xdp_md *ctx)
{
	return turn_round(cursor_of(ctx)) ? XDP_TX : XDP_DROP;
}

/* The cheapest for a bridge, whose frames are socket buffers already. */
SEC("tc")
int reflect_tc(struct __sk_buff *skb)
{
	struct cursor cursor = {(void *)(long)skb->data, (void *)(long)skb->data_end};

	return turn_round(cursor) ? bpf_redirect(skb->ifindex, 0) : TC_ACT_SHOT;
}

SEC("xdp")
int redirect(struct xdp_md *ctx)
{
	return bpf_redirect_map(&onward, ctx->ingress_ifindex, XDP_DROP);
}

/* Frames sent one by one would circle apart. These start as one batch, as a busy NIC delivers them. */
SEC("xdp")
int multiply(struct xdp_md *ctx)
{
	return bpf_redirect_map(&batch, 0, BPF_F_BROADCAST);
}
