/* Known unicast passing through: RFC 6325 4.6.2.4. Only the outer header and the hop count change. */
#pragma once

#include "unicast.h"

/* Where things are in a TRILL Data frame. */
struct layout {
	__u32 trill;	    /* offset of the TRILL header */
	__u32 inner;	    /* offset of the inner destination address */
	int topology_label; /* the 16 bits after its Ethertype, or negative if there is none */
};

/* Reads the inner addresses and label. False if they are cut short or are no label that we know. */
INLINE bool read_inner(struct frame *frame, struct layout *layout)
{
	struct headers *headers = frame->headers;
	struct cursor cursor = cursor_of(frame->ctx);
	mac_t *addresses;
	struct tag *tag;
	__u16 control;

	cursor.at += layout->inner & 0xff;
	addresses = take(&cursor, ADDRESSES_LEN + sizeof(*tag) + sizeof(__be16));
	if (!addresses)
		return false;
	headers->dst = addresses[0];
	headers->src = addresses[1];
	tag = (struct tag *)(addresses + 2);
	frame->payload = layout->inner + ADDRESSES_LEN + sizeof(*tag);
	if (features.topologies && tag->type == bpf_htons(ETHERTYPE_TOPOLOGY)) {
		layout->topology_label = bpf_ntohs(tag->control);
		cursor.at -= sizeof(__be16);
		if (!(tag = take(&cursor, sizeof(*tag) + sizeof(__be16))))
			return false;
		frame->payload += sizeof(*tag);
	}
	control = bpf_ntohs(tag->control);
	headers->priority = headers->native_priority = control & TAG_PRIORITY_DEI;
	headers->label = control & TAG_ID;
	if (tag->type == bpf_htons(ETHERTYPE_VLAN))
		return headers->label && headers->label != VLAN_RESERVED;
	cursor.at -= sizeof(__be16);
	if (tag->type != bpf_htons(ETHERTYPE_FGL) || !(tag = peek(&cursor, sizeof(*tag) + sizeof(__be16))))
		return false;
	control = bpf_ntohs(tag->control);
	headers->native_priority = control & TAG_PRIORITY_DEI;
	headers->label = LABEL_FINE_GRAINED | headers->label << 12 | (control & TAG_ID);
	frame->payload += sizeof(*tag);
	return tag->type == bpf_htons(ETHERTYPE_FGL);
}

/* Reads the inner headers if that has not been done. With topologies, they are always read on arrival. */
INLINE bool ensure_inner(struct frame *frame, struct layout *layout)
{
	return features.topologies || read_inner(frame, layout);
}

/* RFC 7780 2.3.1: any neighbour that is not overloaded, except the one that sent the frame. */
INLINE struct next_hop *detour(const struct table *table, __u16 sender)
{
	struct next_hops *group = next_hops_at(table->detour);
	struct next_hop *hop;
	__u32 index;

	if (!group)
		return NULL;
	/* Each neighbour is listed once, so the one after the sender is someone else. */
	index = bpf_get_prandom_u32() % group->count;
	hop = hop_at(group, index);
	if (hop->neighbor == sender)
		hop = hop_at(group, (index + 1) % group->count);
	return hop->neighbor == sender ? NULL : hop;
}

INLINE int forward(struct frame *frame, struct layout *layout, const struct next_hop *hop)
{
	struct headers *headers = frame->headers;
	__u32 slot = hop->port, outer = sizeof(struct ethernet);
	struct counters *out_counters = counters_of(slot);
	struct port *port = port_at(slot);
	struct cursor cursor;
	bool tagged;

	if (!port || !out_counters)
		return drop(frame, DROP_NO_DEVICE);
	if (unlikely(frame->length - layout->trill > port->trill_mtu))
		return drop_on(out_counters, DROP_TOO_BIG);
	tagged = tags_trill(port);
	if (unlikely(tagged || port->fgl_blocked)) {
		read_inner(frame, layout);
		if (port->fgl_blocked && is_fine_grained(headers->label))
			return drop_on(out_counters, DROP_FGL_UNSAFE);
		outer += tagged ? sizeof(struct tag) : 0;
	}
	if (unlikely(outer != layout->trill) && bpf_xdp_adjust_head(frame->ctx, (int)(layout->trill - outer)))
		return drop(frame, DROP_NO_HEADROOM);
	decrement_hop_count(headers);
	cursor = cursor_of(frame->ctx);
	if (!put_addresses(&cursor, &hop->mac, &port->mac) ||
	    (tagged && !put_tag(&cursor, ETHERTYPE_VLAN, headers->priority | port->designated_vlan)) ||
	    !put_trill(&cursor, headers))
		return drop(frame, DROP_TRUNCATED);
	count(frame, EVENT_TRANSITED);
	count_sent(out_counters, frame->length - layout->trill + outer);
	return transmit(slot, out_counters);
}

INLINE int transit(struct frame *frame, struct layout *layout, const struct table *table, const struct route *route,
		   __u16 sender)
{
	struct next_hops *group;
	struct next_hop *hop;

	if (unlikely(table->overloaded)) {
		hop = detour(table, sender);
	} else {
		group = next_hops_at(route->next_hops);
		/* If the label cannot be read, the ECMP hash just covers fewer fields. */
		if (group && group->count > 1)
			ensure_inner(frame, layout);
		hop = group ? hop_for_flow(frame, group) : NULL;
		if (group && group->count > 1 && !frame->group)
			frame->group = route->next_hops;
	}
	if (!hop)
		return drop(frame, DROP_UNKNOWN_EGRESS);
	/* Without the inner headers there is no flow cache key. Such frames have the transit fast path instead. */
	if (table->overloaded || frame->payload < layout->inner)
		frame->group = NOT_CACHEABLE;
	if (!features.topologies)
		return forward(frame, layout, hop);
	/* The topology label may have to be added or removed, so all the headers are rewritten. */
	decrement_hop_count(frame->headers);
	return send_to_rbridge(frame, hop, EVENT_TRANSITED);
}
