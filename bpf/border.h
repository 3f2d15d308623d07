/* Known unicast at a border (RFC 9183 3.1, 4.2 and section 6), and the check on area-local labels. */
#pragma once

#include "flood_plan.h"
#include "transit.h"

/* Checks and rewrites a frame that passes between levels. Returns its route, or NULL after counting a drop. */
INLINE const struct route *cross_unicast(struct frame *frame, struct layout *layout, const struct table *table,
					 const struct route *route)
{
	enum place from = place_of_ingress(frame);
	struct headers *headers = frame->headers;
	bool leaving = route->place == PLACE_OUTSIDE;
	struct border_group *group;
	struct route *balanced;

	if (leaving == (from == PLACE_OUTSIDE))
		return route;
	if (!ensure_inner(frame, layout)) {
		drop(frame, DROP_BAD_LABEL);
		return NULL;
	}
	if (is_area_local(frame)) {
		drop(frame, DROP_AREA_LOCAL);
		return NULL;
	}
	if (!leaving || from != PLACE_LEAF || !is_aggregated(topology_of(frame), frame->table))
		return route;

	count(frame, EVENT_REWRITTEN);
	if (mac_is_station(&headers->src))
		learn_remote(frame);
	headers->ingress = table->nickname;
	group = border_group_of(frame, headers->egress);
	if (!group)
		return route;
	headers->egress = select_border(&group->egress, hash_station(&headers->dst, headers->label), headers->egress);
	balanced = route_to(frame, frame->table, headers->egress);
	return balanced ?: route;
}

/* Whether to pass on a frame that did not come from a leaf, to a destination that is behind `route`. */
INLINE bool passes_on(struct frame *frame, enum place from, const struct route *route)
{
	/* A fellow border places a station behind us if we have flooded its frame under our nickname. */
	if (route->place == PLACE_OUTSIDE)
		return from == PLACE_BORDER;
	/* A frame from outside that comes through the area has been passed on once, and might now go back. */
	return route->place != PLACE_BORDER || from != PLACE_OUTSIDE || frame->table == border_of(frame)->level2 ||
	       frame->port->both_levels;
}

/*
 * Handles a frame sent to our nickname whose destination is not known on any of our ports. Returns the route on which
 * to forward it, or NULL with `request` filled in to flood it. `station` is the destination's MAC entry if that is
 * remote.
 */
INLINE const struct route *forward_across_border(struct frame *frame, const struct table *table,
						 const struct mac_entry *station, struct flood_request *request)
{
	enum place from = place_of_ingress(frame);
	bool from_leaf = from == PLACE_LEAF && is_aggregated(topology_of(frame), frame->table);
	struct headers *headers = frame->headers;
	struct route *route;
	__u32 areas;

	request->cross = request->native_only = border_of(frame)->joined & ~table_bit(frame->table);
	if (!border_of(frame)->aggregated || mac_is_group(&headers->dst) || is_area_local(frame))
		return NULL;
	/* Another border may place the destination behind us, while we place it behind that border. */
	if (station && from == PLACE_BORDER && station->nickname == headers->ingress)
		station = NULL;
	if (station && (route = route_to(frame, table_of(frame, station), station->nickname)) && is_remote(route)) {
		bool stays = table_of(frame, station) == frame->table && route->place != PLACE_OUTSIDE;

		if (from_leaf ? !stays || route->place == PLACE_BORDER : passes_on(frame, from, route)) {
			count(frame, EVENT_REWRITTEN);
			headers->ingress = from_leaf && !stays ? table->nickname : designated_ingress(frame);
			headers->egress = station->nickname;
			return route;
		}
	}
	/*
	 * The area's RPF checks expect floods from outside to come from its Designated Border RBridge, so we hand the
	 * frame to that border. A frame that arrived through the area may have come from it, and would only be sent
	 * back.
	 */
	if (from == PLACE_OUTSIDE && frame->table == border_of(frame)->level2 && border_of(frame)->designated_border &&
	    (route = route_to(frame, frame->table, border_of(frame)->designated_border))) {
		headers->egress = border_of(frame)->designated_border;
		/* Learning the destination does not change the epoch, so a cached flow would outlive it. */
		frame->group = NOT_CACHEABLE;
		return route;
	}
	/* The sender may be in any area of the border that the frame came from, and must not get its frame back. */
	areas = border_of(frame)->aggregated &
		~(from_leaf ? table_bit(frame->table) : areas_shared_with(topology_of(frame), headers->ingress));
	request->cross = border_of(frame)->joined;
	request->native_only = border_of(frame)->joined & ~areas;
	request->as_self = border_of(frame)->floods_as_self || from != PLACE_OUTSIDE;
	headers->bits |= TRILL_MULTI_DESTINATION;
	decrement_hop_count(headers);
	return NULL;
}
