/* TRILL Data that ends here or follows a tree: RFC 6325 4.6.2.4 and 4.6.2.5. */
#pragma once

#include "border.h"
#include "flood.h"

/* Whether the inner frame is one that an end station could have sent, and so may receive. */
INLINE bool is_native(struct frame *frame)
{
	struct cursor cursor = payload_of(frame);
	__be16 *type = peek(&cursor, sizeof(*type));

	return type && *type != bpf_htons(ETHERTYPE_TRILL) && *type != bpf_htons(ETHERTYPE_ISIS) &&
	       mac_is_station(&frame->headers->src) && !mac_is_link_local(&frame->headers->dst) &&
	       !mac_is_trill_group(&frame->headers->dst);
}

/* Whether the frame comes from outside our area under an area-local label. It may then only transit in Level 2. */
INLINE bool is_level2_transit_only(struct frame *frame)
{
	return is_area_local(frame) && place_of_ingress(frame) == PLACE_OUTSIDE;
}

/* Returns a verdict, FLOOD, OAM_FOR_US, or FORWARD_AT_BORDER with `next_route` set. */
INLINE int egress_unicast(struct frame *frame, const struct table *table, struct flood_request *request,
			  const struct route **next_route)
{
	struct headers *headers = frame->headers;
	struct mac_entry *station = NULL;
	int verdict;

	if (headers->flags & FLAG_CRITICAL_INGRESS_TO_EGRESS)
		return drop(frame, DROP_CRITICAL_FLAG);
	if (unlikely(mac_equal(&headers->dst, &ALL_EGRESS_RBRIDGES)) && !is_oam(frame))
		return to_daemon(frame, RATE_CHANNEL);
	/* RFC 7172 4.3: only under a fine-grained label may a flood come as serial unicast. */
	if ((!is_native(frame) || (mac_is_group(&headers->dst) && !is_fine_grained(headers->label))) && !is_oam(frame))
		return drop(frame, DROP_BAD_INNER_FRAME);
	if (is_level2_transit_only(frame))
		return drop(frame, DROP_AREA_LOCAL);
	if (!mac_is_group(&headers->dst)) {
		learn_remote(frame);
		station = find_station(frame, &headers->dst);
	}
	/* Only a single-nickname border forwards an OAM probe, and only to a destination that it has learned. */
	if (unlikely(is_oam(frame)) && !(station && station->nickname && border_of(frame)->aggregated))
		return OAM_FOR_US;
	if (station && !station->nickname) {
		verdict = send_to_station(frame, station, EVENT_DECAPSULATED);
		if (verdict != FLOOD)
			return verdict;
		station = NULL;
	}
	if (!border_of(frame)->joined)
		return FLOOD;
	*next_route = forward_across_border(frame, table, station, request);
	return *next_route ? FORWARD_AT_BORDER : is_oam(frame) ? OAM_FOR_US : FLOOD;
}

/* ESADI (RFC 7357 4.1) and RBridge Channel messages stay in their level, and the daemon gets a copy. */
INLINE void receive_control_flood(struct frame *frame, struct flood_request *request)
{
	struct table *table = table_at(topology_of(frame), frame->table);
	struct cursor cursor = payload_of(frame);
	__be16 *type = peek(&cursor, sizeof(*type));
	bool is_channel = type && *type == bpf_htons(ETHERTYPE_CHANNEL);

	if (!request->shared)
		request->cross = 0;
	/* The other level has no copy of this frame to send in place of ours. */
	request->skip_ports = (port_set_t){};
	if (is_channel || (table && table->esadi))
		snoop_as(frame, is_channel ? SNOOPED_CHANNEL : SNOOPED_PAYLOAD, is_channel ? frame->slot : NO_PORT);
}

/* RFC 7179 2: a flood that we may not egress still goes on along its tree. */
INLINE int follow_tree(struct frame *frame, struct flood_request *request)
{
	request->no_egress =
		(frame->headers->flags & FLAG_CRITICAL_INGRESS_TO_EGRESS) || !is_native(frame) || is_oam(frame);
	if (unlikely(request->no_egress) && mac_equal(&frame->headers->dst, &ALL_EGRESS_RBRIDGES))
		receive_control_flood(frame, request);
	return FLOOD;
}

INLINE struct rpf *rpf_of(struct frame *frame, nickname_t ingress)
{
	struct rpf_key key = {table_key(topology_of(frame), frame->table), frame->headers->egress, ingress};

	return bpf_map_lookup_elem(&rpf, &key);
}

INLINE struct rpf *rpf_for(struct frame *frame)
{
	return frame->headers->ingress ? rpf_of(frame, frame->headers->ingress) : NULL;
}

INLINE bool rpf_allows(const struct rpf *expected, struct frame *frame, __u16 sender)
{
	return expected && expected->port == frame->slot &&
	       (expected->neighbor == sender || expected->neighbor == ANY_NEIGHBOR) &&
	       expected->from_tick <= bpf_jiffies64();
}

/* RFC 7780 2.3.2: in overload we are a leaf, and have RPF entries only for a link in both levels. */
INLINE int receive_flood_in_overload(struct frame *frame, const struct table *table, __u16 sender,
				     struct flood_request *request)
{
	struct rpf *parent = rpf_of(frame, 0), *exact = rpf_for(frame);
	struct mac_entry *source;

	if (!is_usable_nickname(frame->headers->egress) || !is_usable_nickname(frame->headers->ingress) ||
	    (!parent && !table->partial))
		return drop(frame, DROP_UNKNOWN_TREE);
	/* The port group check still holds, and so does the tree adjacency check on the trees that we know. */
	if ((parent ? parent->port != frame->slot : frame->port->flood_standby) ||
	    (exact && !rpf_allows(exact, frame, sender)))
		return drop(frame, DROP_RPF_FAILED);
	/* A link in both levels also carries Level 2's floods in our area-local labels. */
	if (is_level2_transit_only(frame))
		return drop(frame, DROP_AREA_LOCAL);
	/* This is our own flood, returned by the OOMF neighbour. The link that it came from must not get a copy. */
	if (frame->headers->ingress == table->nickname) {
		source = find_station(frame, &frame->headers->src);
		if (!source || source->nickname)
			return drop(frame, DROP_SAME_LINK);
		request->no_native_on = source->port;
	}
	return follow_tree(frame, request);
}

/* RFC 7780 3.6.2: the tree and the ingress nickname allow one port, and one neighbour on it. */
INLINE int receive_flood(struct frame *frame, __u16 sender, struct flood_request *request)
{
	struct rpf *expected = rpf_for(frame);

	/* A frame does not carry its level, so on a link in both levels we use the one whose RPF check it passes. */
	if (unlikely(frame->port->both_levels) && border_of(frame)->joined &&
	    (!rpf_allows(expected, frame, sender) || is_level2_transit_only(frame))) {
		frame->table = border_of(frame)->level2;
		if (!rpf_for(frame) && expected)
			return drop(frame, DROP_RPF_FAILED);
		expected = rpf_for(frame);
	}
	if (!rpf_allows(expected, frame, sender))
		return drop(frame, expected ? DROP_RPF_FAILED : DROP_UNKNOWN_TREE);
	decrement_hop_count(frame->headers);
	request->root = frame->headers->egress;
	request->no_trill_on = expected->hairpin ? NO_PORT : frame->slot;
	request->skip_ports = expected->skip_ports;
	request->cross = expected->cross;
	request->shared = expected->shared;
	return follow_tree(frame, request);
}

/* RFC 7780 2.4.2.3: we start a flood for an overloaded neighbour, which gets a copy too. */
INLINE int serve_oomf(struct frame *frame, const mac_t *sender, struct flood_request *request)
{
	struct adjacency_key key = {frame->slot, *sender, topology_of(frame)};
	struct adjacency *client = bpf_map_lookup_elem(&adjacencies, &key);
	struct rpf *tree_rpf;

	if (!client || !client->oomf_root)
		return drop(frame, DROP_OOMF_NOT_OFFERED);
	request->root = frame->headers->egress = client->oomf_root;
	frame->headers->bits |= TRILL_MULTI_DESTINATION;
	set_hop_count(frame->headers, client->oomf_hops);
	frame->table = client->oomf_table;
	if ((tree_rpf = rpf_for(frame)))
		request->cross = tree_rpf->cross;
	return follow_tree(frame, request);
}
