/*
 * Adapted ports. tc passes frames between the port and a private veth pair, where the kernel
 * segments, checksums and tags them, so that XDP on the far end sees them finished.
 */
#pragma once

#include "tc_path.h"

/* One for the port, and one for the near end of its pair. */
struct adapter {
	__u32 other;
	__u32 xdp_ifindex; /* only in the entry of a port that may take the tc path */
};
TABLE(adapters, BPF_MAP_TYPE_HASH, __u32, struct adapter, 4 * MAX_PORTS);

INLINE int adapt(struct __sk_buff *skb)
{
	struct adapter *adapter = bpf_map_lookup_elem(&adapters, &(__u32){skb->ifindex});
	struct cursor cursor;
	struct ethernet *eth;
	int action;
	mac_t dst;

	if (!adapter)
		return TC_ACT_SHOT;
	if (adapter->xdp_ifindex && (action = tc_path(skb, adapter->xdp_ifindex)) != TC_PATH_MISS)
		return action;
	cursor = cursor_of_skb(skb);
	if (!adapter->xdp_ifindex && (eth = peek(&cursor, sizeof(*eth))) && is_broadcast(&eth->dst))
		leave_adapter(pair_hash((const __u32 *)eth));
	/* An LLDP or 802.1X agent listens on the port itself. */
	if (skb->pkt_type == 2 /* PACKET_MULTICAST */ && !bpf_skb_load_bytes(skb, 0, &dst, sizeof(dst)) &&
	    mac_is_link_local(&dst)) {
		bpf_clone_redirect(skb, adapter->other, 0);
		return TC_ACT_OK;
	}
	return bpf_redirect(adapter->other, 0);
}
