/*
 * The program that stays attached to a native port whose driver may reset the link whenever its program changes. A
 * reload or a restart only changes what this one calls. Each port has its own copy.
 */
#include <linux/bpf.h>

#include <bpf/bpf_helpers.h>

char LICENSE[] SEC("license") = "Dual MIT/GPL";

struct {
	__uint(type, BPF_MAP_TYPE_PROG_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, __u32);
} callee SEC(".maps");

SEC("xdp.frags")
int rb_dispatch(struct xdp_md *ctx)
{
	bpf_tail_call(ctx, &callee, 0);
	/* The kernel has emptied the map, since its pin is gone and no daemon has it open. */
	return XDP_DROP;
}
