/* End-station addresses: RFC 6325 4.8. */
#pragma once

#include "border_state.h"

INLINE struct mac_key station_key(struct frame *frame, const mac_t *mac)
{
	return (struct mac_key){.label = frame->headers->label, .topology = topology_id(frame->headers), .mac = *mac};
}

INLINE bool has_expired(const struct mac_entry *entry)
{
	return (__s32)(entry->expires_tick - (__u32)bpf_jiffies64()) < 0 && !entry->is_static && !entry->from_esadi;
}

/* An expired entry is ignored at once, although the daemon deletes it only later. */
INLINE struct mac_entry *find_station(struct frame *frame, const mac_t *mac)
{
	struct mac_key key = station_key(frame, mac);
	struct mac_entry *entry = bpf_map_lookup_elem(&macs, &key);

	if (entry && has_expired(entry))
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

/* Not an event: an entry that had expired has been seen again in the same place. */
enum { MAC_REVIVED = EVENT_COUNT };

/* Returns the event to count, MAC_REVIVED or -1. It is a global function, so that the verifier checks it only once. */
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
		bool revived = features.topologies && has_expired(existing);

		/* Writing on every frame would bounce the entry between CPUs. */
		if (learned.expires_tick - existing->expires_tick > settings.refresh_ticks)
			existing->expires_tick = learned.expires_tick;
		return revived ? MAC_REVIVED : -1;
	}
	if (unlikely(trace_config.on) && existing)
		trace_mac_move(&key, existing, &learned);
	if (existing && !existing->nickname && (learned.nickname || learned.port != existing->port))
		count_address(existing->port, -1);
	mac_changes.count++;
	/* A replacement is atomic, and needs no free slot. */
	if (bpf_map_update_elem(&macs, &key, &learned, BPF_ANY))
		return EVENT_MAC_TABLE_FULL;
	if (!existing)
		return EVENT_MAC_LEARNED;
	note_move(&key.mac);
	return EVENT_MAC_MOVED;
}

INLINE bool is_elsewhere(const struct mac_entry *entry, const struct mac_entry *place)
{
	return entry->nickname != place->nickname || entry->port != place->port || entry->vlan != place->vlan ||
	       (entry->nickname && entry->table != place->table && entry->table != NO_TABLE &&
		place->table != NO_TABLE);
}

/*
 * A station has just been learned at `place`. If its entry in another topology disagrees, this moves that entry too,
 * or with `copy` unset expires it. Returns whether it changed. It is a global function, so that the verifier checks it
 * only once.
 */
__noinline int follow_move_in(struct mac_key *key_arg, struct mac_entry *place, __u32 topology, __u32 copy)
{
	struct mac_entry *entry, moved;
	struct mac_key key;

	if (!key_arg || !place)
		return false;
	key = *key_arg;
	key.topology = topologies.ids[bounded_topology(topology)];
	entry = bpf_map_lookup_elem(&macs, &key);
	if (!entry || entry->is_static || has_expired(entry) || !is_elsewhere(entry, place))
		return false;
	moved = copy ? *place : *entry;
	if (!copy) {
		moved.expires_tick = bpf_jiffies64() - 1;
		moved.from_esadi = false;
	}
	bpf_map_update_elem(&macs, &key, &moved, BPF_EXIST);
	note_move(&key.mac);
	return true;
}

/* Makes the linked topologies follow a station. Returns whether any entry changed. */
__noinline int follow_move(struct mac_key *key, struct mac_entry *place, __u32 topology, __u32 via_border)
{
	__u32 linked = topologies.linked[bounded_topology(topology)], changed = false;
	/* Otherwise another topology may lead to the station by another nickname or table, or not serve its port. */
	__u32 copy = !via_border && features.levels == 1 && !topologies.read_port;

	for (__u32 other = 0; other < MAX_TOPOLOGIES && linked >> other; other++)
		if (linked >> other & 1)
			changed |= follow_move_in(key, place, other, copy);
	return changed;
}

/*
 * Records where the frame's source is: behind `nickname`, or if that is zero on a port and VLAN. `via_border` means
 * that the nickname may be that of a border, and not that of the station's own RBridge.
 */
INLINE void learn(struct frame *frame, __u8 table, nickname_t nickname, __u16 slot, __u16 vlan, bool via_border)
{
	struct mac_key key = station_key(frame, &frame->headers->src);
	struct mac_entry learned = {bpf_jiffies64() + settings.ageing_ticks, nickname, slot, vlan, table};
	__u64 event = features.dry_run ? -1 : update_mac_entry(&key, &learned);

	/*
	 * Two topologies may rightly reach one station through different borders. Unicast then only revives an entry, or
	 * each would expire the other's for ever.
	 */
	if (features.topologies && event <= MAC_REVIVED &&
	    (event != MAC_REVIVED || !via_border || mac_is_group(&frame->headers->dst)) &&
	    follow_move(&key, &learned, topology_of(frame), via_border) && event == MAC_REVIVED)
		event = EVENT_MAC_MOVED;
	asm volatile("" : "+r"(event));
	if (event < EVENT_COUNT)
		count(frame, event);
}

/*
 * Takes a frame with a fellow border's nickname. We may get its floods in several tables, and should learn only from
 * the copy in the source's own area, which still has the leaf's nickname. Returns whether this is another copy.
 */
INLINE bool is_second_copy(struct frame *frame)
{
	struct mac_entry *source;
	__u32 shared;

	if (!(frame->headers->bits & TRILL_MULTI_DESTINATION) ||
	    !(shared = areas_shared_with(topology_of(frame), frame->headers->ingress)))
		return false;
	if (frame->table == border_of(frame)->level2)
		return true;
	source = find_station(frame, &frame->headers->src);
	return source && source->nickname && source->table != frame->table && source->table != NO_TABLE &&
	       (shared & table_bit(source->table));
}

/* RFC 6325 4.6.2.4: nothing is learned from an unknown or reserved ingress nickname. */
INLINE void learn_remote(struct frame *frame)
{
	struct route *ingress_route = route_to(frame, frame->table, frame->headers->ingress);

	if (unlikely(is_oam(frame)) &&
	    (!border_of(frame)->aggregated || frame->headers->src.word[0] != bpf_htons(OAM_ADDRESS_PREFIX)))
		return;
	if (!ingress_route || !is_remote(ingress_route))
		return;
	/* A border of one of our other areas is outside this one, but has a home. */
	if (unlikely(ingress_route->place != PLACE_LEAF && ingress_route->home != NO_TABLE) && is_second_copy(frame))
		return;
	learn(frame, ingress_route->home, designated_ingress(frame), 0, 0,
	      ingress_route->proxied || border_of(frame)->sees_groups);
}
