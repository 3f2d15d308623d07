/* A frame on its way through the full path, with its headers as values. */
#pragma once

#include "rate_limit.h"
#include "trace.h"

/* Everything in front of the end station's own Ethertype. */
struct headers {
	mac_t dst;
	mac_t src;
	label_t label;
	__u32 flags;	       /* the flags word, if `bits` has TRILL_HAS_FLAGS */
	__u16 priority;	       /* priority and DEI across the campus, placed as in a tag */
	__u16 native_priority; /* the same for the end station; differs only under a fine-grained label */
	__u16 bits;	       /* the first 16 bits of the TRILL header */
	nickname_t egress;
	nickname_t ingress;
	__u8 topology;
	rule_set_t rules; /* the rules that the frame matches, except those that test its ingress port */
};

/* One frame on its way through rb_receive. */
struct frame {
	struct xdp_md *ctx;
	struct port *port;
	struct counters *counters;
	struct headers *headers; /* kept in a map, to save stack and so that the verifier does not track each value */
	__u32 slot;
	__u32 length;
	__u32 payload; /* offset of the end station's Ethertype */
	__u16 table;
	__u16 events; /* one bit for each event counted for this frame */
	__u16 group;  /* the next-hop group if ECMP chose among several hops, or NOT_CACHEABLE */
};

enum { NOT_CACHEABLE = 0xffff };
_Static_assert(EVENT_COUNT <= 16, "each event needs a bit");

INLINE __u32 topology_in(const struct headers *headers)
{
	return features.topologies ? headers->topology : 0;
}

INLINE __u32 topology_of(const struct frame *frame)
{
	return topology_in(frame->headers);
}

/* Bounds a topology index in a way that the verifier can follow. */
INLINE __u64 bounded_topology(__u64 topology)
{
	asm volatile("" : "+r"(topology));
	return topology % MAX_TOPOLOGIES;
}

INLINE __u16 topology_id(const struct headers *headers)
{
	return features.topologies ? topologies.ids[bounded_topology(headers->topology)] : 0;
}

INLINE struct route *route_to(const struct frame *frame, __u32 table, nickname_t nickname)
{
	return bpf_map_lookup_elem(&routes, &(struct routes_key){nickname, table_key(topology_of(frame), table)});
}

INLINE int drop(struct frame *frame, enum drop_reason reason)
{
	return drop_on(frame->counters, reason);
}

/* For the reasons beyond BASIC_DROP_REASONS. */
INLINE int drop_extra(struct frame *frame, enum drop_reason reason)
{
	struct extra_drops *extra = bpf_map_lookup_elem(&extra_drops, &(__u32){frame->slot});

	if (extra)
		extra->drops[reason - BASIC_DROP_REASONS]++;
	frame->counters->last_drop = reason + 1;
	return XDP_DROP;
}

INLINE void count(struct frame *frame, enum event event)
{
	frame->counters->events[event]++;
	frame->events |= 1 << event;
}

/* The frame goes up the stack, to the daemon's packet socket. */
INLINE int to_daemon(struct frame *frame, enum rate_class kind)
{
	if (!rate_limit_allows(frame->slot, kind))
		return drop(frame, DROP_RATE_LIMITED);
	count(frame, EVENT_TO_DAEMON);
	return XDP_PASS;
}

/* A cursor at the end station's Ethertype. */
INLINE struct cursor payload_of(struct frame *frame)
{
	struct cursor cursor = cursor_of(frame->ctx);

	cursor.at += frame->payload & 0xff;
	return cursor;
}

INLINE bool is_oam(const struct frame *frame)
{
	return frame->headers->bits & TRILL_ALERT;
}

INLINE bool is_fine_grained(label_t label)
{
	return label & LABEL_FINE_GRAINED;
}

/* RFC 7780 10.2.1.2: the high bits of a hop count above 63 go in the flags word. */
INLINE void set_hop_count(struct headers *headers, __u32 hops)
{
	__u32 extended = hops >> TRILL_HOP_COUNT_BITS;

	headers->bits = (headers->bits & ~TRILL_HOP_COUNT) | (hops & TRILL_HOP_COUNT);
	headers->flags &= ~(FLAG_EXTENDED_HOP | FLAG_CRITICAL_RESERVED);
	if (extended) {
		headers->bits |= TRILL_HAS_FLAGS;
		headers->flags |= FLAG_CRITICAL_RESERVED | extended << FLAG_EXTENDED_HOP_SHIFT;
	}
}

/* RFC 7780 10.2.1.3. The caller has checked that the count is not zero. */
INLINE void decrement_hop_count(struct headers *headers)
{
	if (unlikely(!(headers->bits & TRILL_HOP_COUNT))) {
		headers->bits |= TRILL_HOP_COUNT;
		headers->flags -= 1u << FLAG_EXTENDED_HOP_SHIFT;
		if (!(headers->flags & FLAG_EXTENDED_HOP))
			headers->flags &= ~FLAG_CRITICAL_RESERVED;
	} else {
		headers->bits--;
	}
}
