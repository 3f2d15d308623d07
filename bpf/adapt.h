/*
 * Adapted ports. tc passes frames between the port and a private veth pair, where the kernel
 * segments, checksums and tags them, so that XDP on the far end sees them finished.
 */
#pragma once

#include <linux/pkt_cls.h>

#include "maps.h"

/* Port to veth, and veth to port. */
TABLE(adapters, BPF_MAP_TYPE_HASH, __u32, __u32, 4 * MAX_PORTS);

INLINE int adapt(struct __sk_buff *skb)
{
	__u32 *other = bpf_map_lookup_elem(&adapters, &(__u32){skb->ifindex});
	mac_t dst;

	if (!other)
		return TC_ACT_SHOT;
	/* An LLDP or 802.1X agent listens on the port itself. */
	if (skb->pkt_type == 2 /* PACKET_MULTICAST */ && !bpf_skb_load_bytes(skb, 0, &dst, sizeof(dst)) &&
	    mac_is_link_local(&dst)) {
		bpf_clone_redirect(skb, *other, 0);
		return TC_ACT_OK;
	}
	return bpf_redirect(*other, 0);
}
