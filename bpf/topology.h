/*
 * Which topology a frame is in: RFC 8377 2.4. Each field of a frame gives the set of rules that it
 * satisfies, and the first rule in all of those sets decides.
 */
#pragma once

#include "ip.h"
#include "output.h"

/* The rules that test this field and list this value. */
INLINE rule_set_t rules_listing(enum rule_field field, __u16 value)
{
	rule_set_t *found = bpf_map_lookup_elem(&rule_sets, &(struct rule_sets_key){.value = value, .field = field});

	return found ? *found : 0;
}

INLINE rule_set_t rules_matching(enum rule_field field, __u16 value)
{
	return topologies.wildcard[field] | rules_listing(field, value);
}

INLINE rule_set_t rules_matching_label(label_t label)
{
	rule_set_t *found;

	if (!is_fine_grained(label))
		return rules_matching(FIELD_LABEL, label);
	found = bpf_map_lookup_elem(&label_rules, &(struct label_key){LABEL_KEY_BITS, 0, bpf_htonl(label)});
	return topologies.wildcard[FIELD_LABEL] | (found ? *found : 0);
}

INLINE rule_set_t rules_matching_payload(struct cursor cursor)
{
	__be16 *type = take(&cursor, sizeof(*type));
	rule_set_t rules;
	struct ipv4 *v4;
	struct ipv6 *v6;

	if (!type)
		return 0;
	rules = rules_matching(FIELD_ETHERTYPE, bpf_ntohs(*type));
	if (*type == bpf_htons(ETHERTYPE_IPV4) && (v4 = peek(&cursor, sizeof(*v4))))
		return rules & rules_matching(FIELD_DSCP, v4->service >> 2) &
		       rules_matching(FIELD_PROTOCOL, v4->protocol);
	if (*type == bpf_htons(ETHERTYPE_IPV6) && (v6 = take(&cursor, sizeof(*v6)))) {
		rules &= rules_matching(FIELD_DSCP, (bpf_ntohl(v6->flow) >> 22) & 0x3f);
		return rules & rules_matching(FIELD_PROTOCOL, ipv6_protocol(&cursor, v6->next));
	}
	return rules & topologies.wildcard[FIELD_DSCP] & topologies.wildcard[FIELD_PROTOCOL];
}

/*
 * The rules that match a label, priority and payload. It is a global function, so that the verifier checks it only
 * once.
 */
__noinline rule_set_t apply_rules(struct xdp_md *ctx, __u32 payload, label_t label, __u32 priority)
{
	rule_set_t rules = rules_matching_label(label) & rules_matching(FIELD_PRIORITY, priority);
	struct cursor cursor = cursor_of(ctx);

	cursor.at += payload & 0xff;
	return rules & topologies.read_payload ? rules & rules_matching_payload(cursor) : rules;
}

/*
 * Returns the rules that match the frame, ignoring its port. `frame->headers` must hold its addresses, label and
 * priority.
 */
INLINE rule_set_t classify(struct frame *frame)
{
	struct headers *headers = frame->headers;
	rule_set_t rules =
		apply_rules(frame->ctx, frame->payload, headers->label, headers->priority >> TAG_PRIORITY_SHIFT) &
		rules_matching(FIELD_DESTINATION, mac_is_group(&headers->dst));

	headers->rules = rules & topologies.wildcard[FIELD_PORT];
	return rules;
}

INLINE void classify_native(struct frame *frame)
{
	frame->headers->topology = topology_of_first_rule(classify(frame) & rules_matching(FIELD_PORT, frame->slot));
}

/*
 * RFC 8377 2.4.1. `label` is the topology label's second half, or negative, and `shared` has the rules that
 * the sender may have applied. Returns XDP_PASS, or a counted drop.
 */
INLINE int classify_trill(struct frame *frame, int label, rule_set_t shared)
{
	struct headers *headers = frame->headers;
	const struct port *port = frame->port;
	__u8 *topology_slot;

	classify(frame);
	headers->topology = port->requires_topology_label ? 0 : topology_of_first_rule(headers->rules & shared);
	if (label >= 0) {
		if (!port->takes_topology_label || (label & TOPOLOGY_VERSION))
			return drop(frame, DROP_BAD_LABEL);
		topology_slot = bpf_map_lookup_elem(&topology_slots, &(__u32){label & TAG_ID});
		if (!topology_slot || ((label & TAG_ID) && !*topology_slot))
			return drop(frame, DROP_TOPOLOGY_OFF);
		/* OAM and RBridge Channel messages may be in any topology, whatever the rules say. */
		if (!port->requires_topology_label && *topology_slot != headers->topology && !is_oam(frame) &&
		    !mac_equal(&headers->dst, &ALL_EGRESS_RBRIDGES))
			return drop(frame, DROP_TOPOLOGY_MISMATCH);
		headers->topology = *topology_slot;
	}
	return carries_topology(port, headers->topology) ? XDP_PASS : drop(frame, DROP_TOPOLOGY_OFF);
}

/*
 * Returns the frame's table. If its topology is absent from this level of a border, it moves to the level that has it.
 */
INLINE struct table *enter_topology(struct frame *frame)
{
	struct table *table = table_at(topology_of(frame), frame->table);

	if (!features.topologies || !table || table->forwarding_table == frame->table)
		return table;
	frame->table = table->forwarding_table;
	return table_at(topology_of(frame), frame->table);
}

/* A border's stations may be in another area in this topology than in topology zero. */
INLINE void enter_topology_as_native(struct frame *frame)
{
	struct table *table = table_at(topology_of(frame), frame->table);

	if (table)
		frame->table = table->station_table;
}

/* What the daemon puts in front of an end station's Ethertype, to ask rb_classify for the frame's topology. */
struct topology_query {
	rule_set_t rules; /* only these count */
	label_t label;
	mac_t dst;
	__u16 priority;
	__u16 port;	/* the slot that a native frame enters by, or NO_PORT */
	__u16 topology; /* the answer, as a topology ID */
};
EXPORT(struct, topology_query);

INLINE int answer_topology_query(struct xdp_md *ctx)
{
	struct cursor cursor = cursor_of(ctx);
	struct topology_query *query = peek(&cursor, sizeof(*query));
	struct headers headers = {};
	struct frame frame = {.ctx = ctx, .headers = &headers, .payload = sizeof(*query)};
	rule_set_t rules;

	if (!query)
		return XDP_DROP;
	headers.dst = query->dst;
	headers.label = query->label;
	headers.priority = query->priority << TAG_PRIORITY_SHIFT;
	rules = query->rules & rules_matching(FIELD_PORT, query->port);
	headers.topology = topology_of_first_rule(classify(&frame) & rules);
	query->topology = topology_id(&headers);
	return XDP_PASS;
}
