/* Writes a frame's new headers, native or TRILL, and sends it. */
#pragma once

#include "fragments.h"
#include "frame.h"

/* Without the checksum. */
enum { MIN_FRAME_LEN = 60 };

/* Some NICs take in frames far above their MTU, and show XDP only the first buffer as if it were the whole frame. */
INLINE __u32 largest_arrival(const struct port *port)
{
	return port->native ? port->mtu + sizeof(struct ethernet) + 2 * sizeof(struct tag) : ~0u;
}

INLINE bool tags_trill(const struct port *port)
{
	return port->designated_vlan != port->untagged_vlan;
}

INLINE bool put_tag(struct cursor *cursor, __u16 type, __u16 control)
{
	struct tag *tag = take(cursor, sizeof(*tag));

	if (tag)
		*tag = (struct tag){bpf_htons(type), bpf_htons(control)};
	return tag;
}

INLINE bool put_addresses(struct cursor *cursor, const mac_t *dst, const mac_t *src)
{
	mac_t *addresses = take(cursor, ADDRESSES_LEN);

	if (addresses) {
		addresses[0] = *dst;
		addresses[1] = *src;
	}
	return addresses;
}

/* Where a copy of a frame is going, and the bytes that its new headers replace. */
struct output {
	struct xdp_md *ctx;
	struct port *port;
	struct counters *counters;
	__u32 payload; /* offset of the end station's Ethertype */
	__u32 length;
};

/* An 802.1ad tag is payload to us. As on a Linux bridge, a frame may exceed the MTU by it if it has no other tag. */
INLINE bool fits_with_service_tag(const struct output *out)
{
	__be16 type;

	return out->length - out->payload <= out->port->mtu + sizeof(type) + sizeof(struct tag) &&
	       !bpf_xdp_load_bytes(out->ctx, out->payload, &type, sizeof(type)) &&
	       type == bpf_htons(ETHERTYPE_SERVICE_VLAN);
}

/* Replaces the headers with native ones. Returns XDP_PASS, or counts a drop. */
INLINE int write_native(struct output *out, const struct headers *headers, __u16 vlan)
{
	bool tagged = vlan != out->port->untagged_vlan;
	__u32 size = ADDRESSES_LEN + (tagged ? sizeof(struct tag) : 0);
	__u32 rest = out->length - out->payload;
	struct cursor cursor;
	__be16 *type;

	if (features.topologies && is_closed(out->port, headers->topology))
		return drop_on(out->counters, DROP_TOPOLOGY_OFF);
	if (unlikely(rest > out->port->mtu + sizeof(*type)) && (tagged || !fits_with_service_tag(out)))
		return drop_on(out->counters, DROP_TOO_BIG);
	if (out->payload != size && bpf_xdp_adjust_head(out->ctx, (int)(out->payload - size)))
		return drop_on(out->counters, DROP_NO_HEADROOM);
	cursor = cursor_of(out->ctx);
	if (!put_addresses(&cursor, &headers->dst, &headers->src) ||
	    (tagged && !put_tag(&cursor, ETHERTYPE_VLAN, headers->native_priority | vlan)) ||
	    !(type = peek(&cursor, sizeof(*type))))
		return drop_on(out->counters, DROP_TRUNCATED);
	/* The next switch would take a second tag for the frame's VLAN. */
	if (!tagged && *type == bpf_htons(ETHERTYPE_VLAN))
		return drop_on(out->counters, DROP_NESTED_TAG);
	count_sent(out->counters, size + rest);
	return XDP_PASS;
}

INLINE bool put_label(struct cursor *cursor, const struct headers *headers)
{
	if (!is_fine_grained(headers->label))
		return put_tag(cursor, ETHERTYPE_VLAN, headers->priority | headers->label);
	return put_tag(cursor, ETHERTYPE_FGL, headers->priority | ((headers->label >> 12) & TAG_ID)) &&
	       put_tag(cursor, ETHERTYPE_FGL, headers->native_priority | (headers->label & TAG_ID));
}

INLINE bool put_trill(struct cursor *cursor, const struct headers *headers)
{
	__be16 *words = take(cursor, sizeof(*words) + sizeof(struct trill));
	__be32 *flags;

	if (!words)
		return false;
	words[0] = bpf_htons(ETHERTYPE_TRILL);
	words[1] = bpf_htons(headers->bits);
	words[2] = bpf_htons(headers->egress);
	words[3] = bpf_htons(headers->ingress);
	if (!(headers->bits & TRILL_HAS_FLAGS))
		return true;
	flags = take(cursor, sizeof(*flags));
	if (flags)
		*flags = bpf_htonl(headers->flags);
	return flags;
}

/* Isolates the lowest bit, and turns it into an index with a de Bruijn multiplication. */
INLINE __u32 topology_of_first_rule(rule_set_t rules)
{
	return rules ? topologies.by_rule[((rules & -rules) * BIT_NUMBERING) >> 58] : 0;
}

/* Whether the receiver would put the frame in the wrong topology if it had no topology label. */
INLINE bool needs_topology_label(const struct port *port, const struct headers *headers)
{
	return topology_of_first_rule(headers->rules & port->rules) != headers->topology;
}

/* Replaces the headers with those of TRILL Data for `next_hop`. Returns XDP_PASS, or counts a drop. */
INLINE int write_trill(struct output *out, const struct headers *headers, const mac_t *next_hop)
{
	bool tagged = tags_trill(out->port);
	bool labelled = features.topologies && out->port->sends_topology_label &&
			(headers->topology || needs_topology_label(out->port, headers));
	__u32 outer = sizeof(struct ethernet) + (tagged ? sizeof(struct tag) : 0);
	__u32 inner = sizeof(struct trill) + (headers->bits & TRILL_HAS_FLAGS ? sizeof(__be32) : 0) + ADDRESSES_LEN +
		      (labelled + (is_fine_grained(headers->label) ? 2 : 1)) * sizeof(struct tag);
	__u32 rest = out->length - out->payload;
	struct cursor cursor;

	/* A link leaves a topology here at once, while routes wait for the next calculation. */
	if (features.topologies && !carries_topology(out->port, headers->topology))
		return drop_on(out->counters, DROP_TOPOLOGY_OFF);
	if (features.topologies && !labelled && needs_topology_label(out->port, headers))
		return drop_on(out->counters, DROP_TOPOLOGY_MISMATCH);
	if (unlikely(out->port->fgl_blocked && is_fine_grained(headers->label)))
		return drop_on(out->counters, DROP_FGL_UNSAFE);
	if (inner + rest > out->port->trill_mtu)
		return drop_on(out->counters, DROP_TOO_BIG);
	if (bpf_xdp_adjust_head(out->ctx, (int)(out->payload - outer - inner)))
		return drop_on(out->counters, DROP_NO_HEADROOM);
	cursor = cursor_of(out->ctx);
	if (!put_addresses(&cursor, next_hop, &out->port->mac) ||
	    (tagged && !put_tag(&cursor, ETHERTYPE_VLAN, headers->priority | out->port->designated_vlan)) ||
	    !put_trill(&cursor, headers) || !put_addresses(&cursor, &headers->dst, &headers->src) ||
	    (labelled && !put_tag(&cursor, ETHERTYPE_TOPOLOGY, topology_id(headers))) || !put_label(&cursor, headers))
		return drop_on(out->counters, DROP_TRUNCATED);
	count_sent(out->counters, outer + inner + rest);
	return XDP_PASS;
}

/*
 * Drivers pad short frames for the network stack but not for XDP, and a switch discards a runt. The kernel zeroes the new
 * bytes. If the buffer has no room, the frame leaves as it is, which most hardware pads.
 */
INLINE void pad(struct xdp_md *ctx, __u32 slot)
{
	__u32 length = ctx->data_end - ctx->data;
	struct port *port;

	if (unlikely(length < MIN_FRAME_LEN) && (port = port_at(slot)) && port->native && !has_fragments(ctx))
		bpf_xdp_adjust_tail(ctx, MIN_FRAME_LEN - length);
}

/* Hands a finished frame to a port's device. */
INLINE int transmit(__u32 slot, struct counters *counters)
{
	struct port *port = features.fragments_through_tc ? port_at(slot) : NULL;
	struct cpu *cpu = LOOKUP_SINGLE(cpus);
	int verdict;

	if (!cpu)
		return XDP_ABORTED;
	verdict = redirect_unicast(cpu, slot);
	cpu->last_port = slot;
	if (port)
		note_next_device(port->ifindex);
	return unlikely(verdict != XDP_REDIRECT) ? drop_on(counters, DROP_NO_DEVICE) : verdict;
}
