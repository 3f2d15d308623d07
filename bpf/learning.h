/* End-station addresses: RFC 6325 4.8. */
#pragma once

#include "border_state.h"

INLINE struct mac_key station_key(struct frame *frame, const mac_t *mac)
{
	return (struct mac_key){.label = frame->headers->label, .topology = topology_id(frame->headers), .mac = *mac};
}

/* An expired entry is ignored at once, although the daemon deletes it only later. */
INLINE struct mac_entry *find_station(struct frame *frame, const mac_t *mac)
{
	struct mac_key key = station_key(frame, mac);
	struct mac_entry *entry = bpf_map_lookup_elem(&macs, &key);

	if (entry && (__s32)(entry->expires_tick - (__u32)bpf_jiffies64()) < 0 && !entry->is_static &&
	    !entry->from_esadi)
		return NULL;
	/* Under an area-local label, a station in another area is treated as unknown. */
	if (unlikely(border_of(frame)->has_local_labels) && entry && entry->table != frame->table &&
	    entry->table != NO_TABLE && is_area_local(frame))
		return NULL;
	return entry;
}

INLINE __u32 table_of(const struct frame *frame, const struct mac_entry *station)
{
	return station->table == NO_TABLE ? frame->table : station->table;
}

/* The first two bytes of an OAM probe's source address: see oamAddressOf in src/wire/oam.ts. */
enum { OAM_ADDRESS_PREFIX = 0x5e90 };

/* Returns the event to count, or -1. It is a global function, so that the verifier checks it only once. */
__noinline int update_mac_entry(struct mac_key *key_arg, struct mac_entry *entry_arg)
{
	struct mac_entry *existing, learned;
	struct mac_key key;

	if (!key_arg || !entry_arg)
		return -1;
	/* Linux 6.1 takes no map key from memory that a global function was given. */
	key = *key_arg;
	learned = *entry_arg;
	existing = bpf_map_lookup_elem(&macs, &key);
	if (existing && existing->is_static)
		return -1;
	if (existing && existing->nickname == learned.nickname && existing->port == learned.port &&
	    existing->vlan == learned.vlan && existing->table == learned.table) {
		/* Writing on every frame would bounce the entry between CPUs. */
		if (learned.expires_tick - existing->expires_tick > settings.refresh_ticks)
			existing->expires_tick = learned.expires_tick;
		return -1;
	}
	if (unlikely(trace_config.on) && existing)
		trace_mac_move(&key, existing, &learned);
	/* A replacement is atomic, and needs no free slot. */
	if (bpf_map_update_elem(&macs, &key, &learned, BPF_ANY))
		return EVENT_MAC_TABLE_FULL;
	if (!existing)
		return EVENT_MAC_LEARNED;
	epoch.number = bpf_get_prandom_u32();
	return EVENT_MAC_MOVED;
}

/* Records where the frame's source is: behind `nickname`, or if that is zero on a port and VLAN. */
INLINE void learn(struct frame *frame, __u8 table, nickname_t nickname, __u16 slot, __u16 vlan)
{
	struct mac_key key = station_key(frame, &frame->headers->src);
	struct mac_entry learned = {bpf_jiffies64() + settings.ageing_ticks, nickname, slot, vlan, table};
	__u64 event = features.dry_run ? -1 : update_mac_entry(&key, &learned);

	asm volatile("" : "+r"(event));
	if (event < EVENT_COUNT)
		count(frame, event);
}

/* RFC 6325 4.6.2.4: nothing is learned from an unknown or reserved ingress nickname. */
INLINE void learn_remote(struct frame *frame)
{
	struct route *ingress_route = route_to(frame, frame->table, frame->headers->ingress);

	if (unlikely(is_oam(frame)) &&
	    (!border_of(frame)->aggregated || frame->headers->src.word[0] != bpf_htons(OAM_ADDRESS_PREFIX)))
		return;
	if (ingress_route && is_remote(ingress_route))
		learn(frame, ingress_route->home, designated_ingress(frame), 0, 0);
}
