/* What the benchmarks need beside the product: reflectors that keep frames circling, and the barest switch. */
#include <linux/pkt_cls.h>

#include "protocol.h"

char LICENSE[] SEC("license") = "Dual MIT/GPL";

/* The frames circle until `left` runs out. They stay on one CPU, so nothing here is atomic. */
struct run {
	__u64 left;
	__u64 first_ns;
	__u64 last_ns;
};

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1);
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

INLINE bool turn_round(struct cursor cursor)
{
	struct run *run = bpf_map_lookup_elem(&runs, &(__u32){0});
	struct ethernet *eth = peek(&cursor, sizeof(*eth));
	mac_t src;

	if (!run || !run->left || !eth || mac_is_group(&eth->dst))
		return false;
	if (!run->first_ns)
		run->first_ns = bpf_ktime_get_ns();
	if (!--run->left)
		run->last_ns = bpf_ktime_get_ns();
	src = eth->src;
	eth->src = eth->dst;
	eth->dst = src;
	return true;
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
