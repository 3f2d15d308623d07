/* The checks on every TRILL Data frame: RFC 6325 4.6.2, in its order, with RFC 7780 section 10. */
#pragma once

#include "channel.h"
#include "egress.h"
#include "topology.h"

/* The sender's number, or zero if it is not a neighbour on this port. */
INLINE __u16 neighbor_of(struct frame *frame, const mac_t *mac, rule_set_t *rules)
{
	struct adjacency *adjacency;

	*rules = frame->port->first_neighbor_rules;
	if (mac_equal(mac, &frame->port->first_neighbor_mac))
		return frame->port->first_neighbor;
	adjacency = bpf_map_lookup_elem(&adjacencies, &(struct adjacency_key){frame->slot, *mac, 0});
	if (!adjacency)
		return 0;
	*rules = adjacency->rules;
	return adjacency->neighbor;
}

/* Reads and checks the TRILL header. Returns XDP_PASS, or a counted drop. */
INLINE int read_trill(struct frame *frame, struct cursor *cursor, struct layout *layout, bool to_group)
{
	struct trill *trill = take(cursor, sizeof(*trill));
	struct headers *headers = frame->headers;
	__be32 *flags;

	if (!trill)
		return drop(frame, DROP_TRUNCATED);
	headers->bits = bpf_ntohs(trill->bits);
	headers->egress = bpf_ntohs(trill->egress);
	headers->ingress = bpf_ntohs(trill->ingress);
	layout->inner = layout->trill + sizeof(*trill);
	if (unlikely(headers->bits & (TRILL_VERSION | TRILL_RESERVED | TRILL_HAS_FLAGS))) {
		if (headers->bits & TRILL_VERSION)
			return drop(frame, DROP_BAD_VERSION);
		if (headers->bits & TRILL_RESERVED)
			return drop(frame, DROP_RESERVED_BITS);
		if (!(flags = take(cursor, sizeof(*flags))))
			return drop(frame, DROP_TRUNCATED);
		headers->flags = bpf_ntohl(*flags);
		layout->inner += sizeof(*flags);
		if (headers->flags & FLAG_CRITICAL_HOP_BY_HOP)
			return drop(frame, DROP_CRITICAL_FLAG);
	}
	if (!peek(cursor, sizeof(struct ethernet) + sizeof(struct tag)))
		return drop(frame, DROP_TRUNCATED);
	if (unlikely(!(headers->bits & TRILL_HOP_COUNT) && !(headers->flags & FLAG_EXTENDED_HOP)))
		return drop(frame, DROP_HOP_COUNT_ZERO);
	if (to_group != !!(headers->bits & TRILL_MULTI_DESTINATION))
		return drop(frame, DROP_M_BIT_MISMATCH);
	return XDP_PASS;
}

/* The cursor is at the TRILL header. Returns a verdict, or FLOOD with `request` filled in. */
INLINE int receive_trill(struct frame *frame, struct ethernet *outer, struct cursor *cursor, __u16 vlan,
			 struct flood_request *request)
{
	struct layout layout = {.trill = frame->payload + sizeof(__be16), .topology_label = -1};
	bool to_group = mac_is_group(&outer->dst);
	const struct route *route = NULL;
	struct table *table;
	rule_set_t rules;
	__u16 sender;
	int verdict;

	if (to_group && !mac_equal(&outer->dst, &ALL_RBRIDGES))
		return drop(frame, DROP_RESERVED_ADDRESS);
	if (!to_group && !mac_equal(&outer->dst, &frame->port->mac))
		return drop(frame, DROP_NOT_FOR_US);
	if (!frame->port->trill)
		return drop(frame, DROP_TRILL_OFF);
	if (vlan != frame->port->designated_vlan)
		return drop(frame, DROP_NOT_DESIGNATED_VLAN);
	if (read_trill(frame, cursor, &layout, to_group) != XDP_PASS)
		return XDP_DROP;
	sender = neighbor_of(frame, &outer->src, &rules);
	if (!to_group && (verdict = receive_one_hop(frame, cursor, &layout, &outer->src, sender)) != NOT_ONE_HOP)
		return verdict;
	if (!sender)
		return drop(frame, DROP_NO_ADJACENCY);
	if (features.dry_run && !features.topologies)
		read_inner(frame, &layout);
	if (features.topologies) {
		if (!read_inner(frame, &layout))
			return drop(frame, DROP_BAD_LABEL);
		if (classify_trill(frame, layout.topology_label, rules) != XDP_PASS)
			return XDP_DROP;
	}
	if (!(table = enter_topology(frame)))
		return drop(frame, DROP_NO_ADJACENCY);
	/* RFC 7780 2.3: in overload the count must outlast the decrement. */
	if (unlikely(table->overloaded) && (frame->headers->bits & TRILL_HOP_COUNT) == 1 &&
	    !(frame->headers->flags & FLAG_EXTENDED_HOP) && !is_oam(frame))
		return drop(frame, DROP_HOP_COUNT_ZERO);

	if (!to_group && frame->headers->egress != NICKNAME_OOMF) {
		route = route_to(frame, frame->table, frame->headers->egress);
		if (!route || !is_usable_nickname(frame->headers->egress))
			return drop(frame, DROP_UNKNOWN_EGRESS);
	}
	if (!route || route->kind == ROUTE_LOCAL) {
		if (!ensure_inner(frame, &layout))
			return drop(frame, DROP_BAD_LABEL);
		if (frame->headers->bits & TRILL_COLOR)
			count(frame, EVENT_COLORED);
		request->from_campus = true;
		if (to_group)
			return table->overloaded ? receive_flood_in_overload(frame, table, sender, request) :
						   receive_flood(frame, sender, request);
		if (!route)
			return serve_oomf(frame, &outer->src, request);
		if ((verdict = egress_unicast(frame, table, request, &route)) != FORWARD_AT_BORDER)
			return verdict;
	} else if (unlikely(route->kind == ROUTE_CROSSING) && !(route = cross_unicast(frame, &layout, table, route))) {
		return XDP_DROP;
	}
	/* RFC 7455 section 10: a probe sent with a count of one ends at the first hop. */
	if (unlikely(is_oam(frame)) && (frame->headers->bits & TRILL_HOP_COUNT) == 1 &&
	    !(frame->headers->flags & FLAG_EXTENDED_HOP))
		return ensure_inner(frame, &layout) ? OAM_EXPIRED : drop(frame, DROP_BAD_LABEL);
	return transit(frame, &layout, table, route, sender);
}
