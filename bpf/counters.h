/* Per-CPU, per-port counters. The daemon reads these names from BTF: they are the names users see. */
#pragma once

#include "maps.h"

enum drop_reason {
	DROP_TRUNCATED,		  /* the frame ends inside a header */
	DROP_BAD_SOURCE,	  /* the source address is zero or a group */
	DROP_LINK_LOCAL,	  /* a Layer 2 control frame, which stays on its link */
	DROP_PORT_DOWN,		  /* the port is down, disabled or suspended */
	DROP_LEASE_EXPIRED,	  /* the daemon has stopped renewing its lease */
	DROP_END_STATIONS_OFF,	  /* a native frame on a trunk or point-to-point port */
	DROP_VLAN_NOT_ENABLED,	  /* the port does not carry the frame's VLAN */
	DROP_NOT_FORWARDER,	  /* another RBridge serves this VLAN on the link */
	DROP_INHIBITED,		  /* appointed for the VLAN, but an inhibition timer runs */
	DROP_SAME_LINK,		  /* the destination is on the link the frame came from */
	DROP_NOT_FOR_US,	  /* addressed to another RBridge on the link */
	DROP_RESERVED_ADDRESS,	  /* a TRILL group address, wrongly used */
	DROP_TRILL_OFF,		  /* TRILL Data on an access port */
	DROP_NOT_DESIGNATED_VLAN, /* TRILL Data outside the link's Designated VLAN */
	DROP_BAD_VERSION,	  /* the TRILL version is not zero */
	DROP_RESERVED_BITS,	  /* a RESV bit of the TRILL header is set */
	DROP_HOP_COUNT_ZERO,	  /* the hop count ran out */
	DROP_M_BIT_MISMATCH,	  /* the M bit contradicts the outer destination */
	DROP_NO_ADJACENCY,	  /* the sender is not a neighbour */
	DROP_CRITICAL_FLAG,	  /* the flags word needs an extension that we lack */
	DROP_UNKNOWN_EGRESS,	  /* no route to the egress nickname */
	DROP_TOO_FAR,		  /* the egress is more hops away than a header can count */
	DROP_UNKNOWN_TREE,	  /* no such tree, or the ingress nickname may not use it */
	DROP_RPF_FAILED,	  /* a flood from the wrong port or neighbour */
	DROP_BAD_LABEL,		  /* the inner VLAN or fine-grained label is malformed */
	DROP_BAD_INNER_FRAME,	  /* the inner frame is not one that an end station may get */
	DROP_NESTED_TAG,	  /* removing its tag would expose a second one */
	DROP_FGL_UNSAFE,	  /* a fine-grained label towards a VLAN-only RBridge */
	DROP_OOMF_NOT_OFFERED,	  /* an OOMF frame from a neighbour that was offered no service */
	DROP_NO_RECEIVERS,	  /* nobody further on wants this flood */
	DROP_TOO_BIG,		  /* larger than the link carries */
	DROP_NO_HEADROOM,	  /* the driver left no room for the headers */
	DROP_NO_DEVICE,		  /* the outgoing device is gone */
	DROP_AREA_LOCAL,	  /* unicast in an area-local label, on its way into or out of an area */
	DROP_TOPOLOGY_OFF,	  /* the link is not in the frame's topology */
	DROP_TOPOLOGY_MISMATCH,	  /* the rules put the frame in another topology than the one it is in */
	DROP_RATE_LIMITED,	  /* the port has sent the daemon too much of this kind */
	DROP_BAD_OAM,		  /* the Alert flag is set on what is no OAM message */
	DROP_MAC_LIMIT,		  /* a new source address on a port that has learned its `mac-limit` */
	DROP_MAC_NOT_ALLOWED,	  /* the source address is not in the port's `allowed-macs` */
	DROP_ISOLATED,		  /* from one isolated port to another */
	DROP_CPU_QUEUE_FULL,	  /* the CPU that `rx-cpus` chose for the frame has fallen behind */
	DROP_REASON_COUNT,
};

/*
 * An upgrade keeps the counters, so their layout cannot change. The reasons from DROP_MAC_LIMIT on are counted in
 * `extra_drops`, which has room for more.
 */
enum { BASIC_DROP_REASONS = DROP_MAC_LIMIT, EXTRA_DROP_REASONS = 32 };
_Static_assert(DROP_REASON_COUNT <= BASIC_DROP_REASONS + EXTRA_DROP_REASONS, "each reason needs a counter");

enum event {
	EVENT_RX_FRAMES,
	EVENT_RX_BYTES,
	EVENT_TX_FRAMES,
	EVENT_TX_BYTES,
	EVENT_TO_DAEMON,
	EVENT_ENCAPSULATED,
	EVENT_TRANSITED,
	EVENT_DECAPSULATED,
	EVENT_SWITCHED_LOCALLY,
	EVENT_FLOODED,
	EVENT_COLORED,
	EVENT_MAC_LEARNED,
	EVENT_MAC_MOVED,
	EVENT_MAC_TABLE_FULL,
	EVENT_SNOOP_QUEUE_FULL,
	EVENT_REWRITTEN,
	EVENT_COUNT,
};

struct counters {
	__u64 events[EVENT_COUNT];
	__u64 drops[BASIC_DROP_REASONS];
	__u64 last_drop; /* the latest drop's reason plus one, for trace.h */
};

TABLE(counters, BPF_MAP_TYPE_PERCPU_ARRAY, __u32, struct counters, MAX_PORTS);

struct extra_drops {
	__u64 drops[EXTRA_DROP_REASONS];
};
TABLE(extra_drops, BPF_MAP_TYPE_PERCPU_ARRAY, __u32, struct extra_drops, MAX_PORTS);

struct frame_count {
	__u64 frames;
	__u64 bytes;
};

/*
 * Everything that the transit fast path writes, in one entry so that it needs one lookup. The daemon adds these counts
 * to the counters above.
 */
struct cpu {
	struct frame_count fast_path_in[MAX_PORTS];
	struct frame_count fast_path_out[MAX_PORTS];
	bool unicast_queued; /* see flood.h */
	__u8 last_port;	     /* where the latest unicast frame was sent */
	__u16 flood_credit;  /* see flood.h */
	__u8 pad[4];
};

TABLE(cpus, BPF_MAP_TYPE_PERCPU_ARRAY, __u32, struct cpu, 1);

EXPORT(enum, drop_reason);
EXPORT(enum, event);

INLINE struct counters *counters_of(__u32 slot)
{
	return bpf_map_lookup_elem(&counters, &slot);
}

/* Queues a finished frame for a port's device, in the way that flood.h explains. */
INLINE int redirect_unicast(struct cpu *cpu, __u32 slot)
{
	if (unlikely(cpu->flood_credit)) {
		cpu->flood_credit--;
		slot += MAX_PORTS;
	} else {
		cpu->unicast_queued = true;
	}
	return bpf_redirect_map(&devices, slot, XDP_DROP);
}

INLINE int drop_on(struct counters *port, enum drop_reason reason)
{
	port->drops[reason]++;
	port->last_drop = reason + 1;
	return XDP_DROP;
}

INLINE void count_sent(struct counters *port, __u32 length)
{
	port->events[EVENT_TX_FRAMES]++;
	port->events[EVENT_TX_BYTES] += length;
}
