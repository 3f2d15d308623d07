/*
 * Which topology a frame is in: RFC 8377 2.4. Each field of a frame gives the set of rules that it
 * satisfies, and the first rule in all of those sets decides.
 */
#pragma once

#include "frame.h"
#include "ip.h"

/* The rules that test a field and accept this value. */
INLINE rule_set_t rules_for(enum rule_field field, __u16 value)
{
	rule_set_t *found = bpf_map_lookup_elem(&rule_sets, &(struct rule_sets_key){.value = value, .field = field});

	return found ? *found : 0;
}

INLINE rule_set_t accepting(enum rule_field field, __u16 value)
{
	return topologies.indifferent[field] | rules_for(field, value);
}

INLINE rule_set_t accepting_label(label_t label)
{
	rule_set_t *found;

	if (!is_fine_grained(label))
		return accepting(FIELD_LABEL, label);
	found = bpf_map_lookup_elem(&label_rules, &(struct label_key){LABEL_KEY_BITS, 0, bpf_htonl(label)});
	return topologies.indifferent[FIELD_LABEL] | (found ? *found : 0);
}

INLINE rule_set_t accepting_payload(struct cursor cursor)
{
	__be16 *type = take(&cursor, sizeof(*type));
	rule_set_t rules;
	struct ipv4 *v4;
	struct ipv6 *v6;

	if (!type)
		return 0;
	rules = accepting(FIELD_ETHERTYPE, bpf_ntohs(*type));
	if (*type == bpf_htons(ETHERTYPE_IPV4) && (v4 = peek(&cursor, sizeof(*v4))))
		return rules & accepting(FIELD_DSCP, v4->service >> 2) & accepting(FIELD_PROTOCOL, v4->protocol);
	if (*type == bpf_htons(ETHERTYPE_IPV6) && (v6 = take(&cursor, sizeof(*v6)))) {
		rules &= accepting(FIELD_DSCP, (bpf_ntohl(v6->flow) >> 22) & 0x3f);
		return rules & accepting(FIELD_PROTOCOL, ipv6_protocol(&cursor, v6->next));
	}
	return rules & topologies.indifferent[FIELD_DSCP] & topologies.indifferent[FIELD_PROTOCOL];
}

/* Multiplying by this de Bruijn sequence gives each single bit its own top six bits. */
#define BIT_NUMBERING 0x03f79d71b4cb0a89ull

INLINE __u32 topology_of_first(rule_set_t rules)
{
	return rules ? topologies.by_rule[((rules & -rules) * BIT_NUMBERING) >> 58] : 0;
}

enum { FACT_NATIVE = 1, FACT_GROUP = 2, FACT_PRIORITY_SHIFT = 13 };

/*
 * Gives the frame's topology on its port, and in the next byte the one that its contents alone imply.
 * A global function, so that the verifier goes through it only once.
 */
__noinline int apply_rules(struct xdp_md *ctx, __u32 slot, __u32 payload, label_t label, __u32 facts)
{
	struct cursor cursor = cursor_of(ctx);
	struct port *port = port_at(slot);
	rule_set_t rules, anywhere;

	if (!port)
		return 0;
	rules = accepting_label(label) & accepting(FIELD_PRIORITY, facts >> FACT_PRIORITY_SHIFT) &
		accepting(FIELD_DESTINATION, (facts & FACT_GROUP) / FACT_GROUP);
	if (rules & topologies.read_payload) {
		cursor.at += payload & 0xff;
		rules &= accepting_payload(cursor);
	}
	anywhere = rules & topologies.indifferent[FIELD_PORT];
	rules = facts & FACT_NATIVE ? rules & accepting(FIELD_PORT, slot) : anywhere & port->rules;
	return topology_of_first(rules) | topology_of_first(anywhere) << 8;
}

/* The frame's addresses, label and priority must be in its headers. */
INLINE void classify(struct frame *frame, bool native)
{
	struct headers *headers = &frame->headers;
	__u32 facts = headers->priority | (headers->dst.word[0] & bpf_htons(0x0100) ? FACT_GROUP : 0) | native;
	__u32 both = apply_rules(frame->ctx, frame->slot, frame->payload, headers->label, facts);

	headers->topology = both;
	headers->implied = both >> 8;
}

/* RFC 8377 2.4.1. `label` is the topology label's second half, or negative. Returns XDP_PASS, or a counted drop. */
INLINE int classify_trill(struct frame *frame, int label)
{
	const struct port *port = frame->port;
	__u8 *named;

	classify(frame, false);
	if (label < 0) {
		if (port->requires_topology_label)
			frame->headers.topology = 0;
		return XDP_PASS;
	}
	if (!port->takes_topology_label || (label & TOPOLOGY_VERSION))
		return drop(frame, DROP_BAD_LABEL);
	named = bpf_map_lookup_elem(&topology_slots, &(__u32){label & TAG_ID});
	if (!named || ((label & TAG_ID) && !(*named && carries_topology(port, *named))))
		return drop(frame, DROP_TOPOLOGY_OFF);
	if (!port->requires_topology_label && *named != frame->headers.topology)
		return drop(frame, DROP_TOPOLOGY_MISMATCH);
	frame->headers.topology = *named;
	return XDP_PASS;
}

/* Where a topology does not reach a border's own level, the frame belongs to the level that it does reach. */
INLINE struct table *enter_topology(struct frame *frame)
{
	struct table *table = table_at(topology_of(frame), frame->table);

	if (!features.topologies || !table || table->stand_in == frame->table)
		return table;
	frame->table = table->stand_in;
	return table_at(topology_of(frame), frame->table);
}
