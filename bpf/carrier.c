/* Wakes the daemon when any device loses its carrier. Netlink can take a second to say so: see src/daemon/ports/carrier.ts. */
#include <linux/bpf.h>

#include <bpf/bpf_helpers.h>

char LICENSE[] SEC("license") = "Dual MIT/GPL";

struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 4096);
} losses SEC(".maps");

/* The record says nothing, so the program reads no kernel structure. A full ring means that a wake-up is pending. */
SEC("fexit/netif_carrier_off")
int rb_carrier_off(void *ctx)
{
	__u64 nothing = 0;

	bpf_ringbuf_output(&losses, &nothing, sizeof(nothing), 0);
	return 0;
}
