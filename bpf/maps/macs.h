/* The MAC table: where each end station is. */
#pragma once

#include "base.h"

struct mac_key {
	label_t label;
	__u16 topology;
	mac_t mac;
};
struct mac_entry {
	__u32 expires_tick;
	nickname_t nickname; /* zero for a station on one of our ports */
	__u16 port;
	__u16 vlan;
	__u8 table;	 /* the area that the station is in, or NO_TABLE if any table leads to it */
	bool is_static;	 /* learning never overwrites it */
	bool from_esadi; /* it does not age; ESADI withdraws it */
	__u8 pad[3];
};
TABLE(macs, BPF_MAP_TYPE_HASH, struct mac_key, struct mac_entry, 131072);

/* Changes whenever an address is learned or moves, so that the daemon knows when to read the table again. */
struct mac_changes {
	__u32 count;
};
GLOBAL(mac_changes);

/* Counts the moves of stations, by a hash of their addresses, so that a move ends only a few cached flows. */
struct mac_moves {
	__u32 total;
	__u32 by_hash[256];
};
GLOBAL(mac_moves);

INLINE __u8 move_index(const mac_t *mac)
{
	return ((__u32)mac->word[1] << 16 | mac->word[2]) * 0x9e3779b1 >> 24;
}

/* To be called after the table has changed. `flow_cache_insert` relies on this order. */
INLINE void note_move(const mac_t *mac)
{
	__sync_fetch_and_add(&mac_moves.total, 1);
	__sync_fetch_and_add(&mac_moves.by_hash[move_index(mac)], 1);
}
