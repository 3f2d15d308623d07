/* What end stations on a port may do: `mac-limit`, `allowed-macs` and `isolated`. */
#pragma once

#include "base.h"

struct restricted_ports {
	port_set_t limited;
	port_set_t listed;
	port_set_t isolated;
};
GLOBAL(restricted_ports);

struct allowed_mac_key {
	__u16 port;
	mac_t mac;
};
SPARSE_TABLE(allowed_macs, BPF_MAP_TYPE_HASH, struct allowed_mac_key, bool, MAX_PORTS *MAX_ALLOWED_MACS);

/*
 * A limited port takes no new address while its count is at its ceiling. Only the programs write the counts, as
 * addresses arrive and move away. Only the daemon writes the ceilings, which it raises for the addresses that it
 * removes. So neither can undo the other's update. Both wrap.
 */
TABLE(mac_counts, BPF_MAP_TYPE_ARRAY, __u32, __u32, MAX_PORTS);
TABLE(mac_ceilings, BPF_MAP_TYPE_ARRAY, __u32, __u32, MAX_PORTS);

INLINE void count_address(__u32 slot, __s32 change)
{
	__u32 *count = bpf_map_lookup_elem(&mac_counts, &slot);

	if (count)
		__sync_fetch_and_add(count, change);
}

/* `set` is a member of `restricted_ports`. */
INLINE bool is_among(const volatile port_set_t *set, __u32 slot)
{
	return set_has((const port_set_t *)set, slot);
}
