/*
 * Unicast for an adapted port is finished in XDP and then passed up, so that GRO can merge it before tc sends it on.
 *
 * Not every driver carries XDP metadata, so the addresses tell tc where the frame is going. The source becomes a group
 * address, which XDP lets through in no other frame. The destination's first two bytes become the number of a delivery,
 * which holds those bytes and the port. So GRO never merges frames for different ports, and if tc were removed the
 * server's own stack would discard them as addressed to someone else.
 */
#pragma once

#include <linux/pkt_cls.h>

#include "counters.h"

/* The four bits below the number make the address a locally administered unicast one. */
enum { DELIVERY_BITS = 12, DELIVERY_SHIFT = 4, DELIVERY_LOW_BITS = 0x2 };

/* One word, so that it is written in one step: the two bytes, the slot, and in the high half the tick of its last use. */
TABLE(deliveries, BPF_MAP_TYPE_ARRAY, __u32, __u64, 1 << DELIVERY_BITS);

/* A delivery is free again well after the last cached flow that used it has expired. */
INLINE bool claim_delivery(__u32 number, __u32 wanted)
{
	__u64 *delivery = bpf_map_lookup_elem(&deliveries, &number), before;
	__u32 now = bpf_jiffies64(), idle;

	if (!delivery)
		return false;
	before = *(volatile __u64 *)delivery;
	idle = now - (before >> 32);
	if ((__u32)before == wanted && idle <= settings.refresh_ticks)
		return true;
	/* Another CPU may have read a later tick than ours. */
	if ((__u32)before != wanted && before && idle + 1 <= 8 * settings.refresh_ticks)
		return false;
	__sync_val_compare_and_swap(delivery, before, (__u64)now << 32 | wanted);
	return (__u32) * (volatile __u64 *)delivery == wanted;
}

/*
 * Returns what to put in the destination address of a native frame that arrived in slot `from`, or zero if it is to be
 * redirected to the port's adapter. It is a global function, so that the verifier checks it only once.
 */
__noinline int delivery_for(__u32 from, __u32 to, __u32 first_bytes)
{
	struct port *arrival = port_at(from), *port = port_at(to);
	__u32 wanted = 1 << 31 | to << 16 | (__u16)first_bytes, number = wanted * 0x9e3779b1 >> (32 - DELIVERY_BITS);

	if (!features.passes_up || !arrival || !arrival->tc_ifindex || !port || port->native || !port->tc_ifindex)
		return 0;
	if (!claim_delivery(number, wanted) && !claim_delivery(number ^= 1, wanted))
		return 0;
	return number << DELIVERY_SHIFT | DELIVERY_LOW_BITS;
}

INLINE void mark_for_delivery(struct ethernet *eth, __be16 delivery)
{
	eth->dst.word[0] = delivery;
	eth->src.word[0] |= bpf_htons(0x0100);
}

/* Sends on a frame that has the mark. */
INLINE int deliver(struct __sk_buff *skb, struct ethernet *eth)
{
	__u64 *found = bpf_map_lookup_elem(&deliveries, &(__u32){eth->dst.word[0] >> DELIVERY_SHIFT}), delivery;
	struct port *port;

	if (!found || !(delivery = *(volatile __u64 *)found) || !(port = port_at((__u8)(delivery >> 16))))
		return TC_ACT_SHOT;
	eth->dst.word[0] = delivery;
	eth->src.word[0] &= ~bpf_htons(0x0100);
	return bpf_redirect(port->tc_ifindex, 0);
}
