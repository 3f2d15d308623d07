/*
 * The transit fast path. It forwards the commonest frame in a fabric in as few instructions as possible: untagged
 * known unicast in transit, with no flags word, from a link's first neighbour. It drops nothing. A frame that fails
 * any test here is left untouched for the full path, which makes every check again.
 */
#pragma once

#include "ecmp.h"
#include "topology.h"

/* This is not an XDP verdict. */
enum { FAST_PATH_MISS = -1 };

/* A TRILL Data frame's headers, grouped into the words that the fast path compares and writes. */
struct transit_frame {
	__u64 addresses;
	__u32 addresses_tail;
	__be32 type_and_bits;
	__be16 egress;
	__be16 ingress;
	__u32 inner_addresses[3];
	struct tag tags[2];
} __attribute__((may_alias));

enum { FULL_PATH_BITS = TRILL_VERSION | TRILL_ALERT | TRILL_MULTI_DESTINATION | TRILL_RESERVED | TRILL_HAS_FLAGS };

#define AS_FRAME(addresses) ((const struct transit_frame *)(addresses))

INLINE void set_outer_addresses(struct transit_frame *frame, const struct next_hop *hop)
{
	frame->addresses = AS_FRAME(hop)->addresses;
	frame->addresses_tail = AS_FRAME(hop)->addresses_tail;
}

/* What `parse_inner` reads. It succeeds only for a frame in a VLAN whose inner headers need no rewriting. */
struct inner_fields {
	label_t vlan;
	__u32 payload;
	__u32 topology;
};

INLINE bool parse_inner(struct xdp_md *ctx, const struct transit_frame *frame, const struct fast_path_port *in,
			struct inner_fields *inner, bool has_topologies)
{
	bool labelled = has_topologies && frame->tags[0].type == bpf_htons(ETHERTYPE_TOPOLOGY);
	struct tag tag = labelled ? frame->tags[1] : frame->tags[0];
	__u16 control = bpf_ntohs(tag.control);
	struct vlan_topology *by_vlan;
	rule_set_t rules;
	__u8 *topology_slot;

	*inner = (struct inner_fields){control & TAG_ID,
				       __builtin_offsetof(struct transit_frame, tags[1]) + labelled * sizeof(tag)};
	if (tag.type != bpf_htons(ETHERTYPE_VLAN) || !inner->vlan || inner->vlan == VLAN_RESERVED)
		return false;
	if (!has_topologies)
		return true;
	if (labelled) {
		by_vlan = bpf_map_lookup_elem(&vlan_topologies, &(__u32){inner->vlan});
		if (by_vlan && by_vlan->id == bpf_ntohs(frame->tags[0].control) &&
		    in->classified_topologies >> (by_vlan->topology % MAX_TOPOLOGIES) & 1) {
			inner->topology = by_vlan->topology;
			return true;
		}
		/* A label with version or reserved bits set is beyond the end of the array, so the lookup fails. */
		topology_slot = bpf_map_lookup_elem(&topology_slots, &(__u32){bpf_ntohs(frame->tags[0].control)});
		if (!topology_slot || !*topology_slot ||
		    !(in->labelled_topologies >> (*topology_slot % MAX_TOPOLOGIES) & 1))
			return false;
		inner->topology = *topology_slot;
		if (in->requires_topology_label)
			return true;
	}
	rules = rules_matching(FIELD_LABEL, inner->vlan) & topologies.wildcard[FIELD_PORT];
	if (rules & topologies.read_beyond_label)
		rules &= apply_rules(ctx, inner->payload, inner->vlan, control >> TAG_PRIORITY_SHIFT) &
			 rules_matching(FIELD_DESTINATION, frame->inner_addresses[0] & 1);
	return labelled ? topology_of_first_rule(rules & in->rules) == inner->topology : !rules;
}

INLINE int send_in_transit(struct transit_frame *frame, const struct next_hop *hop, __u64 from, __u64 length)
{
	struct cpu *cpu = LOOKUP_SINGLE(cpus);
	__u64 to = hop->port % MAX_PORTS;

	if (!lease_is_valid() || !cpu)
		return FAST_PATH_MISS;
	set_outer_addresses(frame, hop);
	frame->type_and_bits -= bpf_htonl(1);
	cpu->fast_path_in[from].frames++;
	cpu->fast_path_in[from].bytes += length;
	cpu->fast_path_out[to].frames++;
	cpu->fast_path_out[to].bytes += length;
	return redirect_unicast(cpu, to);
}

/* `has_topologies` is a constant. Without them, only a frame with several next hops has its inner headers read. */
INLINE int fast_transit(struct xdp_md *ctx, bool has_topologies)
{
	struct transit_frame *frame = (void *)(long)ctx->data;
	struct inner_fields inner = {};
	struct fast_path_port *in;
	struct next_hops *group;
	struct next_hop *hop;
	struct route *route;
	__u64 length, from;
	__u32 ifindex;

	if ((void *)(frame + 1) + sizeof(__be16) > (void *)(long)ctx->data_end ||
	    (frame->type_and_bits & bpf_htonl(0xffff0000 | FULL_PATH_BITS)) != bpf_htonl(ETHERTYPE_TRILL << 16) ||
	    !(frame->type_and_bits & bpf_htonl(TRILL_HOP_COUNT)) || frame->egress == frame->ingress)
		return FAST_PATH_MISS;
	ifindex = ctx->ingress_ifindex;
	in = bpf_map_lookup_elem(&fast_path_ports, &(__u32){ifindex % PORT_HINTS});
	if (!in || in->ifindex != ifindex || frame->addresses != AS_FRAME(in->addresses)->addresses ||
	    frame->addresses_tail != AS_FRAME(in->addresses)->addresses_tail)
		return FAST_PATH_MISS;
	if (has_topologies && !parse_inner(ctx, frame, in, &inner, true))
		return FAST_PATH_MISS;
	from = in->port % MAX_PORTS;
	route = bpf_map_lookup_elem(&routes,
				    &(__u32){table_key(inner.topology, in->table) << 16 | bpf_ntohs(frame->egress)});
	if (!route || route->kind != ROUTE_REMOTE ||
	    !(group = bpf_map_lookup_elem(&next_hops, &(__u32){route->next_hops})))
		return FAST_PATH_MISS;
	length = bpf_xdp_get_buff_len(ctx);
	if (!has_topologies && length <= group->single_length)
		return send_in_transit(frame, group->hops, from, length);
	if (length > group->fast_path_length || (!has_topologies && !parse_inner(ctx, frame, in, &inner, false)) ||
	    (has_topologies && !(group->labelled_topologies >> (inner.topology % MAX_TOPOLOGIES) & 1)))
		return FAST_PATH_MISS;
	hop = group->hops;
	if (group->count > 1) {
		struct cursor cursor = {(void *)frame + inner.payload, (void *)(long)ctx->data_end};

		hop = hop_at(group,
			     ecmp_choice(hash_addresses(frame->inner_addresses, inner.vlan), cursor, group->count));
	}
	return send_in_transit(frame, hop, from, length);
}

/* It is not inlined, so that plain transit does not pay for its registers and stack. */
__noinline int fast_transit_in_topologies(struct xdp_md *ctx)
{
	return fast_transit(ctx, true);
}
