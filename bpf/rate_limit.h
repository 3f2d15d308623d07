/* Limits the rate at which each port sends frames to the daemon, so that a storm on one port cannot starve another. */
#pragma once

#include "maps.h"

enum rate_class {
	RATE_NEIGHBOR,	   /* IS-IS from a neighbour, whose whole database may be on its way */
	RATE_NON_NEIGHBOR, /* other IS-IS: enough for a Hello a second in every VLAN */
	RATE_LINK_LOCAL,   /* BPDUs, LLDP and the like */
	RATE_SNOOP,	   /* IGMP, MLD, ESADI and flooded channel messages */
	RATE_CHANNEL,	   /* BFD */
	RATE_OAM,
	RATE_CLASS_COUNT,
};

/*
 * A token bucket for each class, stored as the time at which it will be full again. CPUs that race here let a frame or
 * two more through.
 */
struct rate_limits {
	__u64 full_at_ns[RATE_CLASS_COUNT];
};
TABLE(rate_limits, BPF_MAP_TYPE_ARRAY, __u32, struct rate_limits, MAX_PORTS);

enum { NS_PER_SECOND = 1000000000 };

INLINE __u32 frames_per_second(enum rate_class kind)
{
	if (kind == RATE_NEIGHBOR)
		return 20000;
	return kind == RATE_LINK_LOCAL || kind == RATE_OAM ? 1000 : 5000;
}

/* Allows a burst of one second's frames. It is a global function, so that the verifier checks it only once. */
__noinline int rate_limit_allows(__u32 slot, __u32 kind)
{
	struct rate_limits *port = bpf_map_lookup_elem(&rate_limits, &slot);
	__u64 now = bpf_ktime_get_ns(), index = kind, full_at;

	asm volatile("" : "+r"(index));
	if (!port || index >= RATE_CLASS_COUNT)
		return false;
	full_at = port->full_at_ns[index] > now ? port->full_at_ns[index] : now;
	if (full_at - now >= NS_PER_SECOND)
		return false;
	port->full_at_ns[index] = full_at + NS_PER_SECOND / frames_per_second(kind);
	return true;
}
