/* Native frames from end stations: RFC 6325 4.6.1. */
#pragma once

#include "flood.h"
#include "sources.h"
#include "topology.h"
#include "unicast.h"

/* RFC 7780 2.4.2.3. */
enum { OOMF_HOP_COUNT = 2 };

INLINE void start_trill_header(struct frame *frame, const struct table *table)
{
	struct headers *headers = frame->headers;

	headers->ingress = table->nickname;
	headers->flags = frame->port->extended_color << FLAG_EXTENDED_COLOR_SHIFT;
	headers->bits = (frame->port->color ? TRILL_COLOR : 0) | (headers->flags ? TRILL_HAS_FLAGS : 0);
}

/* Chooses the next hops towards a remote station, or none if its RBridge is gone. */
INLINE struct next_hops *route_station(struct frame *frame, const struct table *table, const struct mac_entry *station)
{
	struct route *route = route_to(frame, table_of(frame, station), station->nickname);
	struct next_hops *group;

	frame->headers->egress = station->nickname;
	if (route && is_remote(route)) {
		set_hop_count(frame->headers, route->hop_count);
		group = next_hops_at(route->next_hops);
		frame->group = group && group->count > 1 ? route->next_hops : 0;
		return group;
	}
	/* RFC 7780 2.4.1: with part of the database missing, a neighbour may know the way. */
	set_hop_count(frame->headers, TRILL_HOP_COUNT);
	frame->group = NOT_CACHEABLE;
	return table->overloaded ? next_hops_at(table->detour) : NULL;
}

INLINE void choose_tree(struct frame *frame, struct flood_request *request)
{
	struct ingress_trees *usable = trees_for(topology_of(frame), frame->table, frame->headers->label);
	struct ingress_tree tree;
	__u64 index;

	if (!usable)
		return;
	index = usable->count > 1 ? ecmp_select_for_frame(frame, usable->count) : 0;
	if (usable->count > 1)
		frame->group = NOT_CACHEABLE;
	asm volatile("" : "+r"(index));
	tree = usable->trees[index % MAX_TREES];
	frame->headers->bits |= TRILL_MULTI_DESTINATION;
	frame->headers->egress = tree.root;
	set_hop_count(frame->headers, tree.hop_count);
	request->root = tree.root;
	/* A border is in both levels, so it starts its own floods in each. */
	request->cross = border_of(frame)->joined & ~table_bit(frame->table);
}

/* Learns from the frame, and says whether we may ingress it: XDP_PASS, or a counted drop. */
INLINE int admit_native(struct frame *frame, __u16 id)
{
	struct port_vlan *vlan = port_vlan_at(frame->slot, id);
	enum source_verdict source;
	enum vlan_state state;

	if (!frame->port->end_stations)
		return drop(frame, DROP_END_STATIONS_OFF);
	if (!vlan || (state = vlan->state) == VLAN_DISABLED)
		return drop(frame, DROP_VLAN_NOT_ENABLED);
	if (state == VLAN_NOT_FORWARDER)
		return drop(frame, DROP_NOT_FORWARDER);
	frame->headers->label = vlan->label;
	if (features.topologies) {
		classify_native(frame);
		if (is_closed(frame->port, frame->headers->topology))
			return drop(frame, DROP_TOPOLOGY_OFF);
		enter_topology_as_native(frame);
	}
	/* An area-local label stays in the port's area, even while the port's other labels have moved to Level 2. */
	if (unlikely(is_area_local(frame)))
		frame->table = frame->port->local_table;
	source = source_verdict_of(frame);
	if (unlikely(source == SOURCE_NOT_ALLOWED))
		return drop_extra(frame, DROP_MAC_NOT_ALLOWED);
	if (unlikely(source == SOURCE_OVER_LIMIT))
		return drop_extra(frame, DROP_MAC_LIMIT);
	if (state != VLAN_INHIBITED)
		learn(frame, frame->table, 0, frame->slot, id, false);
	if (unlikely(source == SOURCE_NEW) && frame->events & (1 << EVENT_MAC_LEARNED | 1 << EVENT_MAC_MOVED))
		count_address(frame->slot, 1);
	return state == VLAN_FORWARDING ? XDP_PASS : drop(frame, DROP_INHIBITED);
}

/* Returns a verdict, or FLOOD with `request` filled in. */
INLINE int receive_native(struct frame *frame, __u16 vlan, struct flood_request *request)
{
	struct mac_entry *station = NULL;
	struct next_hops *group = NULL;
	struct table *table;
	int verdict;

	frame->table = frame->port->station_table;
	if (admit_native(frame, vlan) != XDP_PASS)
		return XDP_DROP;
	if (!(table = table_at(topology_of(frame), frame->table)))
		return drop(frame, DROP_PORT_DOWN);
	if (!mac_is_group(&frame->headers->dst))
		station = find_station(frame, &frame->headers->dst);
	if (station && !station->nickname) {
		if (station->port == frame->slot)
			return drop(frame, DROP_SAME_LINK);
		if (is_among(&restricted_ports.isolated, frame->slot) &&
		    is_among(&restricted_ports.isolated, station->port))
			return drop_extra(frame, DROP_ISOLATED);
		verdict = send_to_station(frame, station, EVENT_SWITCHED_LOCALLY);
		if (verdict != FLOOD)
			return verdict;
		station = NULL;
	}

	/* RFC 7780 4: without a nickname we cannot ingress, but our own ports still reach each other. */
	request->no_native_on = frame->slot;
	if (!table->nickname)
		return FLOOD;
	start_trill_header(frame, table);
	if (station)
		group = route_station(frame, table, station);
	if (group && !(frame->headers->bits & TRILL_HOP_COUNT) && !(frame->headers->flags & FLAG_EXTENDED_HOP))
		return drop(frame, DROP_TOO_FAR);

	/* RFC 7780 2.4.2: in overload a neighbour floods for us, and our own ports wait for its copy. */
	if (!group && unlikely(table->overloaded) && (group = next_hops_at(table->oomf_server))) {
		struct flood_key unused = {};

		if (classify_multicast(frame, &unused) != SNOOP_NOTHING && settings.snooping)
			snoop(frame, frame->slot);
		frame->group = NOT_CACHEABLE;
		frame->headers->egress = NICKNAME_OOMF;
		set_hop_count(frame->headers, OOMF_HOP_COUNT);
	}
	if (group)
		return send_to_rbridge(frame, hop_for_flow(frame, group), EVENT_ENCAPSULATED);
	choose_tree(frame, request);
	return FLOOD;
}
