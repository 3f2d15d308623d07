/* End-station addresses: RFC 6325 4.8. */
#pragma once

#include "border_state.h"

INLINE struct mac_key station_key(struct frame *frame, const mac_t *mac)
{
	return (struct mac_key){.label = frame->headers->label, .topology = topology_id(frame->headers), .mac = *mac};
}

/* The daemon deletes expired entries at leisure; they stop counting at once. */
INLINE struct mac_entry *find_station(struct frame *frame, const mac_t *mac)
{
	struct mac_key key = station_key(frame, mac);
	struct mac_entry *entry = bpf_map_lookup_elem(&macs, &key);

	if (entry && (__s32)(entry->expires_tick - (__u32)bpf_jiffies64()) < 0 && !entry->is_static &&
	    !entry->from_esadi)
		return NULL;
	/* Under an area-local label, a station in another area is as good as unknown. */
	if (unlikely(border_of(frame)->has_local_labels) && entry && entry->table != frame->table &&
	    entry->table != NO_TABLE && is_area_local(frame))
		return NULL;
	return entry;
}

INLINE __u32 table_of(const struct frame *frame, const struct mac_entry *station)
{
	return station->table == NO_TABLE ? frame->table : station->table;
}

/* See oamAddressOf in src/wire/oam.ts. */
enum { OAM_ADDRESS_PREFIX = 0x5e90 };

/* Returns the event to count, or -1. A global function, so that the verifier goes through it only once. */
__noinline int write_station(struct mac_key *given, struct mac_entry *given_entry)
{
	struct mac_entry *known, seen;
	struct mac_key key;

	if (!given || !given_entry)
		return -1;
	/* Linux 6.1 takes no map key from memory that a global function was given. */
	key = *given;
	seen = *given_entry;
	known = bpf_map_lookup_elem(&macs, &key);
	if (known && known->is_static)
		return -1;
	if (known && known->nickname == seen.nickname && known->port == seen.port && known->vlan == seen.vlan &&
	    known->table == seen.table) {
		/* Writing on every frame would bounce the entry between CPUs. */
		if (seen.expires_tick - known->expires_tick > settings.refresh_ticks)
			known->expires_tick = seen.expires_tick;
		return -1;
	}
	if (unlikely(trace_config.on) && known)
		watch_move(&key, known, &seen);
	/* A replacement is atomic, and needs no free slot. */
	if (bpf_map_update_elem(&macs, &key, &seen, BPF_ANY))
		return EVENT_MAC_TABLE_FULL;
	if (!known)
		return EVENT_MAC_LEARNED;
	epoch.number = bpf_get_prandom_u32();
	return EVENT_MAC_MOVED;
}

/* Records where the frame's source is: behind `nickname`, or if that is zero on a port and VLAN. */
INLINE void learn(struct frame *frame, __u8 table, nickname_t nickname, __u16 slot, __u16 vlan)
{
	struct mac_key key = station_key(frame, &frame->headers->src);
	struct mac_entry seen = {bpf_jiffies64() + settings.ageing_ticks, nickname, slot, vlan, table};
	__u64 event = features.dry_run ? -1 : write_station(&key, &seen);

	asm volatile("" : "+r"(event));
	if (event < EVENT_COUNT)
		count(frame, event);
}

/* RFC 6325 4.6.2.4: nothing is learned from an unknown or reserved ingress nickname. */
INLINE void learn_remote(struct frame *frame)
{
	struct route *back = route_to(frame, frame->table, frame->headers->ingress);

	if (unlikely(is_oam(frame)) &&
	    (!border_of(frame)->aggregated || frame->headers->src.word[0] != bpf_htons(OAM_ADDRESS_PREFIX)))
		return;
	if (back && is_remote(back))
		learn(frame, back->home, settled_ingress(frame), 0, 0);
}
