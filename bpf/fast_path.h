/*
 * The transit fast path. It forwards the commonest frame in a fabric in as few instructions as possible: untagged
 * known unicast in transit, with no flags word, from a link's first neighbour. It drops nothing. A frame that fails
 * any test here is left untouched for the full path, which makes every check again.
 */
#pragma once

#include "ecmp.h"
#include "topology.h"

/* These are not XDP verdicts. The second tells the caller to try `fast_transit_with_inner`. */
enum { FAST_PATH_MISS = -1, FAST_PATH_NEEDS_INNER = -2 };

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
			struct inner_fields *inner)
{
	bool labelled = features.topologies && frame->tags[0].type == bpf_htons(ETHERTYPE_TOPOLOGY);
	struct tag tag = labelled ? frame->tags[1] : frame->tags[0];
	__u16 control = bpf_ntohs(tag.control);
	struct vlan_topology *by_vlan;
	rule_set_t rules;
	__u8 *topology_slot;

	*inner = (struct inner_fields){control & TAG_ID,
				       __builtin_offsetof(struct transit_frame, tags[1]) + labelled * sizeof(tag)};
	if (tag.type != bpf_htons(ETHERTYPE_VLAN) || !inner->vlan || inner->vlan == VLAN_RESERVED)
		return false;
	if (!features.topologies)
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

INLINE int fast_transit(struct xdp_md *ctx, bool reads_inner)
{
	struct transit_frame *frame = (void *)(long)ctx->data;
	struct inner_fields inner = {};
	struct fast_path_port *in;
	struct next_hops *group;
	struct next_hop *hop;
	struct route *route;
	struct cpu *cpu;
	__u64 length, from, to;
	__u32 ifindex;

	if ((void *)(frame + 1) + sizeof(__be16) > (void *)(long)ctx->data_end ||
	    (frame->type_and_bits & bpf_htonl(0xffff0000 | FULL_PATH_BITS)) != bpf_htonl(ETHERTYPE_TRILL << 16) ||
	    !(frame->type_and_bits & bpf_htonl(TRILL_HOP_COUNT)) || frame->egress == frame->ingress)
		return FAST_PATH_MISS;
	if (features.topologies && !reads_inner)
		return FAST_PATH_NEEDS_INNER;
	ifindex = ctx->ingress_ifindex;
	in = bpf_map_lookup_elem(&fast_path_ports, &(__u32){ifindex % PORT_HINTS});
	if (!in || in->ifindex != ifindex || frame->addresses != AS_FRAME(in->addresses)->addresses ||
	    frame->addresses_tail != AS_FRAME(in->addresses)->addresses_tail)
		return FAST_PATH_MISS;
	if (reads_inner && !parse_inner(ctx, frame, in, &inner))
		return FAST_PATH_MISS;
	from = in->port % MAX_PORTS;
	route = bpf_map_lookup_elem(&routes,
				    &(__u32){table_key(inner.topology, in->table) << 16 | bpf_ntohs(frame->egress)});
	if (!route || route->kind != ROUTE_REMOTE ||
	    !(group = bpf_map_lookup_elem(&next_hops, &(__u32){route->next_hops})))
		return FAST_PATH_MISS;
	length = bpf_xdp_get_buff_len(ctx);
	if (!reads_inner && length > group->single_length)
		return group->count > 1 ? FAST_PATH_NEEDS_INNER : FAST_PATH_MISS;
	if (reads_inner && (length > group->fast_path_length ||
			    !(group->labelled_topologies >> (inner.topology % MAX_TOPOLOGIES) & 1)))
		return FAST_PATH_MISS;
	if (!lease_is_valid() || !(cpu = LOOKUP_SINGLE(cpus)))
		return FAST_PATH_MISS;

	hop = group->hops;
	if (reads_inner && group->count > 1)
		hop = hop_at(group, ecmp_select(ctx, hash_addresses(frame->inner_addresses, inner.vlan), inner.payload,
						group->count));
	set_outer_addresses(frame, hop);
	frame->type_and_bits -= bpf_htonl(1);
	to = hop->port % MAX_PORTS;
	cpu->fast_path_in[from].frames++;
	cpu->fast_path_in[from].bytes += length;
	cpu->fast_path_out[to].frames++;
	cpu->fast_path_out[to].bytes += length;
	return redirect_unicast(cpu, to);
}

/*
 * The variant for topologies and ECMP. It is not inlined, so that plain transit does not pay for its registers and
 * stack.
 */
__noinline int fast_transit_with_inner(struct xdp_md *ctx)
{
	return fast_transit(ctx, true);
}
