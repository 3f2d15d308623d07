/*
 * The product's programs, unchanged but for two helpers. Their clocks are the simulation's, so that ageing, the flow
 * cache and the RPF gap take their real times and a seed always runs alike. And a redirect leaves its devmap key
 * behind, which BPF_PROG_TEST_RUN does not report.
 */
#include <linux/bpf.h>

#include <bpf/bpf_helpers.h>

struct harness {
	__u64 ticks;
	__u64 nanoseconds;
	__u64 redirect_key;
};
volatile struct harness harness SEC(".data.harness");

#define bpf_jiffies64() (harness.ticks)
#define bpf_ktime_get_ns() (harness.nanoseconds)
#define bpf_redirect_map(map, key, flags) (harness.redirect_key = (key), bpf_redirect_map(map, key, flags))

#include "../../bpf/rbridge.c"
