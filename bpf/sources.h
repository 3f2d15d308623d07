/* Checks the source address of a native frame against its port's `allowed-macs` and `mac-limit`. */
#pragma once

#include "learning.h"

enum source_verdict { SOURCE_KNOWN, SOURCE_NEW, SOURCE_NOT_ALLOWED, SOURCE_OVER_LIMIT };

/* It is a global function, so that the verifier checks it only once. */
__noinline int is_learned_on(struct mac_key *key_arg, __u32 slot, __u32 topology)
{
	struct mac_entry *entry;
	struct mac_key key;

	if (!key_arg)
		return false;
	key = *key_arg;
	key.topology = features.topologies ? topologies.ids[bounded_topology(topology)] : 0;
	entry = bpf_map_lookup_elem(&macs, &key);
	return entry && !entry->nickname && entry->port == slot;
}

/* Returns a `source_verdict`. An address that the port has in one topology is not new in another. */
__noinline int check_source(struct mac_key *key, __u32 slot)
{
	__u32 *count, *ceiling;

	if (!key)
		return SOURCE_NOT_ALLOWED;
	if (is_among(&restricted_ports.listed, slot) &&
	    !bpf_map_lookup_elem(&allowed_macs, &(struct allowed_mac_key){slot, key->mac}))
		return SOURCE_NOT_ALLOWED;
	if (!is_among(&restricted_ports.limited, slot))
		return SOURCE_KNOWN;
	for (__u32 topology = 0; topology < MAX_TOPOLOGIES && topology <= features.last_topology; topology++)
		if (is_learned_on(key, slot, topology))
			return SOURCE_KNOWN;
	count = bpf_map_lookup_elem(&mac_counts, &(__u32){slot});
	ceiling = bpf_map_lookup_elem(&mac_ceilings, &(__u32){slot});
	return count && ceiling && (__s32)(*ceiling - *count) > 0 ? SOURCE_NEW : SOURCE_OVER_LIMIT;
}

INLINE enum source_verdict source_verdict_of(struct frame *frame)
{
	struct mac_key key;

	if (!is_among(&restricted_ports.listed, frame->slot) && !is_among(&restricted_ports.limited, frame->slot))
		return SOURCE_KNOWN;
	key = station_key(frame, &frame->headers->src);
	return check_source(&key, frame->slot);
}
