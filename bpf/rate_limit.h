/* Each port may send the daemon only so much, so that a storm on one costs nothing on another. */
#pragma once

#include "maps.h"

enum budget {
	BUDGET_NEIGHBOR,   /* IS-IS from a neighbour, whose whole database may be on its way */
	BUDGET_STRANGER,   /* other IS-IS: enough for a Hello a second in every VLAN */
	BUDGET_LINK_LOCAL, /* BPDUs, LLDP and the like */
	BUDGET_SNOOP,      /* IGMP, MLD and ESADI */
	BUDGET_CHANNEL,    /* BFD */
	BUDGET_OAM,
	BUDGET_COUNT,
};

/* When each would be whole again. CPUs that race here let a frame or two more through. */
struct rate_limits {
	__u64 whole_at_ns[BUDGET_COUNT];
};
TABLE(rate_limits, BPF_MAP_TYPE_ARRAY, __u32, struct rate_limits, MAX_PORTS);

enum { NANOSECONDS = 1000000000 };

INLINE __u32 frames_a_second(enum budget kind)
{
	if (kind == BUDGET_NEIGHBOR)
		return 20000;
	return kind == BUDGET_LINK_LOCAL || kind == BUDGET_OAM ? 1000 : 5000;
}

/* A second's worth may come at once. A global function, so that the verifier goes through it only once. */
__noinline int within_budget(__u32 slot, __u32 kind)
{
	struct rate_limits *port = bpf_map_lookup_elem(&rate_limits, &slot);
	__u64 now = bpf_ktime_get_ns(), index = kind, whole_at;

	asm volatile("" : "+r"(index));
	if (!port || index >= BUDGET_COUNT)
		return false;
	whole_at = port->whole_at_ns[index] > now ? port->whole_at_ns[index] : now;
	if (whole_at - now >= NANOSECONDS)
		return false;
	port->whole_at_ns[index] = whole_at + NANOSECONDS / frames_a_second(kind);
	return true;
}
