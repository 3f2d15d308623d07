/* The benchmarks' own programs: reflectors that keep frames circulating, and a minimal switch as a baseline. */
#include <linux/pkt_cls.h>

#include "../bpf/protocol.h"

char LICENSE[] SEC("license") = "Dual MIT/GPL";

/* One for each CPU. Its frames circulate until `left` reaches zero, and never change CPU, so nothing here is atomic. */
struct run {
	__u64 left;
	__u64 first_ns;
	__u64 last_ns;
	__u64 sunk;	/* the copies of floods that ended at a sink */
	__u64 stations; /* how many addresses to use on each side, or zero to keep the same ones */
	__u32 paired;	/* each station talks to one other, and not to all */
	__u32 mixed;	/* every second frame is a broadcast */
};

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1024);
	__type(key, __u32);
	__type(value, struct run);
} runs SEC(".maps");

/* The output interface for each input interface. */
struct {
	__uint(type, BPF_MAP_TYPE_DEVMAP);
	__uint(max_entries, 4096);
	__type(key, __u32);
	__type(value, __u32);
} onward SEC(".maps");

/* Every entry is the same interface, so that a broadcast turns one frame into a batch of 64. */
struct {
	__uint(type, BPF_MAP_TYPE_DEVMAP);
	__uint(max_entries, 64);
	__type(key, __u32);
	__type(value, __u32);
} batch SEC(".maps");

/* The ports of the minimal switch, when it floods. */
struct {
	__uint(type, BPF_MAP_TYPE_DEVMAP);
	__uint(max_entries, 8);
	__type(key, __u32);
	__type(value, __u32);
} star SEC(".maps");

enum { CIRCLING_PREFIX = 0x02aa, BOTH_SIDES = 0x0300 };

INLINE struct run *run_of_frame(const struct ethernet *eth)
{
	return eth && eth->src.word[0] == bpf_htons(CIRCLING_PREFIX) ?
		       bpf_map_lookup_elem(&runs, &(__u32){bpf_get_smp_processor_id()}) :
		       NULL;
}

/* An address has its side, 1 or 2, in its third byte, its flow in the fourth, and its station in the last two. */
INLINE bool reflect_frame(struct cursor cursor)
{
	struct ethernet *eth = peek(&cursor, sizeof(*eth));
	struct run *run = run_of_frame(eth);
	__u64 scrambled;

	if (!run || !run->left)
		return false;
	if (!run->first_ns)
		run->first_ns = bpf_ktime_get_ns();
	if (!--run->left)
		run->last_ns = bpf_ktime_get_ns();
	if (run->mixed && run->left % 2)
		eth->dst = (mac_t){{0xffff, 0xffff, 0xffff}};
	else if (run->mixed || !mac_is_group(&eth->dst))
		eth->dst = eth->src;
	eth->src.word[1] ^= bpf_htons(BOTH_SIDES);
	if (run->stations) {
		scrambled = run->left * 0x9e3779b97f4a7c15ull;
		eth->src.word[2] = (scrambled >> 40) * run->stations >> 24;
		eth->dst.word[2] = run->paired ? eth->src.word[2] : (scrambled >> 16 & 0xffffff) * run->stations >> 24;
	}
	return true;
}

INLINE void sink(struct cursor cursor)
{
	struct run *run = run_of_frame(peek(&cursor, sizeof(struct ethernet)));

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
	sink(cursor_of_skb(skb));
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
	return reflect_frame(cursor_of(ctx)) ? XDP_TX : XDP_DROP;
}

/* The cheapest reflector for a bridge, whose frames are already socket buffers. */
SEC("tc")
int reflect_tc(struct __sk_buff *skb)
{
	return reflect_frame(cursor_of_skb(skb)) ? bpf_redirect(skb->ifindex, 0) : TC_ACT_SHOT;
}

/* Makes a veth receive as a NIC's driver does, for a contender that has no XDP program of its own. */
SEC("xdp.frags")
int pass(struct xdp_md *ctx)
{
	return XDP_PASS;
}

SEC("xdp")
int redirect(struct xdp_md *ctx)
{
	return bpf_redirect_map(&onward, ctx->ingress_ifindex, XDP_DROP);
}

/* Starts the frames as one batch, as a busy NIC delivers them. Frames sent one by one would never form a batch. */
SEC("xdp")
int multiply(struct xdp_md *ctx)
{
	return bpf_redirect_map(&batch, 0, BPF_F_BROADCAST);
}
