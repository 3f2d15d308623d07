/* Lookups in a border RBridge's state: RFC 8397 and RFC 9183. On any other RBridge that state is all zero. */
#pragma once

#include "frame.h"

INLINE __u32 table_bit(__u32 table)
{
	return 1u << (table % MAX_TABLES);
}

INLINE volatile struct border_state *border_in(__u32 topology)
{
	return &border_states.by_topology[features.topologies ? bounded_topology(topology) : 0];
}

INLINE volatile struct border_state *border_of(const struct frame *frame)
{
	return border_in(frame->headers->topology);
}

INLINE struct border_group *border_group_of(const struct frame *frame, nickname_t nickname)
{
	return bpf_map_lookup_elem(&border_groups, &(struct border_key){topology_of(frame), nickname});
}

INLINE bool is_aggregated(__u32 topology, __u32 table)
{
	return border_in(topology)->aggregated & table_bit(table);
}

INLINE bool is_area_local(const struct frame *frame)
{
	return border_of(frame)->has_local_labels &&
	       bpf_map_lookup_elem(&local_labels,
				   &(struct label_key){LABEL_KEY_BITS, 0, bpf_htonl(frame->headers->label)});
}

/* Where the frame's ingress nickname is. An unannounced one is assumed to be in the level that the frame came from. */
INLINE enum place place_of_ingress(struct frame *frame)
{
	struct route *ingress_route = route_to(frame, frame->table, frame->headers->ingress);

	if (ingress_route && ingress_route->kind != ROUTE_NONE)
		return ingress_route->place;
	return frame->table == border_of(frame)->level2 ? PLACE_OUTSIDE : PLACE_LEAF;
}

/*
 * The single-nickname areas that we share with another border. It is a global function, so that the verifier checks
 * it only once.
 */
__noinline int areas_shared_with(__u32 topology, __u32 nickname)
{
	__u32 areas = 0;

	for (__u32 table = 0; table < MAX_TABLES && table < features.levels; table++) {
		struct routes_key key = {nickname, table_key(topology, table)};
		struct route *route = bpf_map_lookup_elem(&routes, &key);

		/* This is arithmetic, because a branch would double the verifier's work at each step. */
		areas |= (route ? route->place & PLACE_BORDER : 0) << table;
	}
	return areas & border_in(topology)->aggregated;
}
_Static_assert(PLACE_BORDER == 1 && PLACE_OUTSIDE == 2, "the lowest bit of a place marks a border");

/* FNV-1a. It has no seed, because every border must get the same result: RFC 7357 5.3. */
INLINE __u32 hash_station(const mac_t *mac, label_t label)
{
	__u32 hash = 0x811c9dc5;

#pragma unroll
	for (int i = 0; i < sizeof(*mac); i++)
		hash = (hash ^ ((const __u8 *)mac)[i]) * 0x01000193;
#pragma unroll
	for (int shift = 16; shift >= 0; shift -= 8)
		hash = (hash ^ ((label >> shift) & 0xff)) * 0x01000193;
	return hash;
}

INLINE nickname_t select_border(const struct border_choice *choice, __u32 hash, nickname_t fallback)
{
	__u64 count = choice->count, index;

	if (!count)
		return fallback;
	index = hash % count;
	asm volatile("" : "+r"(index));
	return choice->nicknames[index % MAX_GROUP];
}

/* RFC 9183 4.1: the border nickname to use for the frame's source, the same whichever border the frame crossed. */
INLINE nickname_t designated_ingress(struct frame *frame)
{
	nickname_t ingress = frame->headers->ingress;
	struct border_group *group = border_of(frame)->has_groups ? border_group_of(frame, ingress) : NULL;

	return group ? select_border(&group->ingress, hash_station(&frame->headers->src, frame->headers->label),
				     ingress) :
		       ingress;
}

/* RFC 7172 5.1 step C, and RFC 7968 3.3. */
INLINE struct ingress_trees *trees_for(__u32 topology, __u32 index, label_t label)
{
	struct table *table = table_at(topology, index);
	struct label_key key = {LABEL_KEY_BITS, table_key(topology, index), bpf_htonl(label)};
	struct ingress_trees *selected;

	if (!table)
		return NULL;
	if (table->selects_trees && (selected = bpf_map_lookup_elem(&tree_selections, &key)))
		return selected;
	return is_fine_grained(label) ? &table->fgl_trees : &table->vlan_trees;
}

/* The tree that a flood takes in this table when it crosses into or out of a single-nickname area. */
INLINE nickname_t entry_root(__u32 topology, __u32 table, label_t label)
{
	struct ingress_trees *usable = trees_for(topology, table, label);

	return usable ? usable->trees[0].root : 0;
}
