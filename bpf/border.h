/* Known unicast at a border: RFC 9183 3.1, 4.2 and section 6, and the check on area-local labels. */
#pragma once

#include "flood_plan.h"
#include "transit.h"

/* Readies a frame that passes from one level to the other. Returns its route, or NULL after counting a drop. */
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
	if (!need_inner(frame, layout)) {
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
	headers->egress = member_of(&group->egress, hash_station(&headers->dst, headers->label), headers->egress);
	balanced = route_to(frame, frame->table, headers->egress);
	return balanced ?: route;
}

/*
 * A frame for our own nickname that no port of ours is known to want. Returns the route on which it
 * goes on, or NULL with `order` filled in. `station` is its destination if that is behind a nickname.
 */
INLINE const struct route *pass_on(struct frame *frame, const struct table *table, const struct mac_entry *station,
				   struct flood_order *order)
{
	enum place from = place_of_ingress(frame);
	bool from_leaf = from == PLACE_LEAF && is_aggregated(topology_of(frame), frame->table);
	struct headers *headers = frame->headers;
	struct route *route;
	__u32 areas;

	order->cross = order->native_only = border_of(frame)->joined & ~table_bit(frame->table);
	if (!border_of(frame)->aggregated || mac_is_group(&headers->dst) || is_area_local(frame))
		return NULL;
	if (station && (route = route_to(frame, table_of(frame, station), station->nickname)) && is_remote(route)) {
		bool stays = table_of(frame, station) == frame->table && route->place != PLACE_OUTSIDE;

		if (from_leaf ? !stays || route->place == PLACE_BORDER : route->place != PLACE_OUTSIDE) {
			count(frame, EVENT_REWRITTEN);
			headers->ingress = from_leaf && !stays ? table->nickname : settled_ingress(frame);
			headers->egress = station->nickname;
			return route;
		}
	}
	/*
	 * The area's RPF checks expect floods from outside to come from its Designated Border RBridge.
	 * What comes by way of the area may be from that border, which would only send it back.
	 */
	if (from == PLACE_OUTSIDE && frame->table == border_of(frame)->level2 && border_of(frame)->relay &&
	    (route = route_to(frame, frame->table, border_of(frame)->relay))) {
		headers->egress = border_of(frame)->relay;
		/* Learning the destination would start no new epoch. */
		frame->group = NO_SHORTCUT;
		return route;
	}
	areas = border_of(frame)->aggregated & ~(from_leaf ? table_bit(frame->table) : 0);
	order->cross = border_of(frame)->joined;
	order->native_only = border_of(frame)->joined & ~areas;
	order->as_self = border_of(frame)->floods_as_self || from != PLACE_OUTSIDE;
	headers->bits |= TRILL_MULTI_DESTINATION;
	decrement_hop_count(headers);
	return NULL;
}
