/*
 * The commonest frame in a fabric, in as few instructions as it takes: untagged known unicast with no
 * flags word, from a link's first neighbour, in transit. It drops nothing. A frame that fails any test
 * here is left untouched for the full path, which makes every check again.
 */
#pragma once

#include "ecmp.h"
#include "topology.h"

/* Not XDP verdicts. The second asks for the variant that reads the inner headers. */
enum { EXPRESS_DECLINED = -1, EXPRESS_LOOK_INSIDE = -2 };

/* The headers, as the words in which they are compared and written. */
struct express_frame {
	__u64 addresses;
	__u32 addresses_tail;
	__be32 type_and_bits;
	__be16 egress;
	__be16 ingress;
	__u32 inner_addresses[3];
	struct tag tags[2];
} __attribute__((may_alias));

enum { EXPRESS_REFUSED_BITS = TRILL_VERSION | TRILL_ALERT | TRILL_MULTI_DESTINATION | TRILL_RESERVED | TRILL_HAS_FLAGS };

#define AS_FRAME(addresses) ((const struct express_frame *)(addresses))

INLINE void address_to(struct express_frame *frame, const struct next_hop *hop)
{
	frame->addresses = AS_FRAME(hop)->addresses;
	frame->addresses_tail = AS_FRAME(hop)->addresses_tail;
}

/* What the inner headers say, if they have a VLAN and would keep them on any link that labels. */
struct inside {
	label_t vlan;
	__u32 payload;
	__u32 topology;
};

INLINE bool look_inside(struct xdp_md *ctx, const struct express_frame *frame, const struct fast_path_port *in,
			struct inside *inside)
{
	bool labelled = features.topologies && frame->tags[0].type == bpf_htons(ETHERTYPE_TOPOLOGY);
	struct tag tag = labelled ? frame->tags[1] : frame->tags[0];
	__u16 control = bpf_ntohs(tag.control);
	struct vlan_topology *usual;
	rule_set_t rules;
	__u8 *named;

	*inside = (struct inside){control & TAG_ID, __builtin_offsetof(struct express_frame, tags[1]) + labelled * sizeof(tag)};
	if (tag.type != bpf_htons(ETHERTYPE_VLAN) || !inside->vlan || inside->vlan == VLAN_RESERVED)
		return false;
	if (!features.topologies)
		return true;
	if (labelled) {
		usual = bpf_map_lookup_elem(&vlan_topologies, &(__u32){inside->vlan});
		if (usual && usual->id == bpf_ntohs(frame->tags[0].control) &&
		    in->classified_topologies >> (usual->topology % MAX_TOPOLOGIES) & 1) {
			inside->topology = usual->topology;
			return true;
		}
		/* The array ends where the version and reserved bits begin. */
		named = bpf_map_lookup_elem(&topology_slots, &(__u32){bpf_ntohs(frame->tags[0].control)});
		if (!named || !*named || !(in->labelled_topologies >> (*named % MAX_TOPOLOGIES) & 1))
			return false;
		inside->topology = *named;
		if (in->requires_topology_label)
			return true;
	}
	rules = accepting(FIELD_LABEL, inside->vlan) & topologies.indifferent[FIELD_PORT];
	if (rules & topologies.read_beyond_label)
		rules &= apply_rules(ctx, inside->payload, inside->vlan, control >> TAG_PRIORITY_SHIFT) &
			 accepting(FIELD_DESTINATION, frame->inner_addresses[0] & 1);
	return labelled ? topology_of_first(rules & in->rules) == inside->topology : !rules;
}

INLINE int express_transit(struct xdp_md *ctx, bool reads_inside)
{
	struct express_frame *frame = (void *)(long)ctx->data;
	struct inside inside = {};
	struct fast_path_port *in;
	struct next_hops *group;
	struct next_hop *hop;
	struct route *route;
	struct cpu *cpu;
	__u64 length, from, to;
	__u32 ifindex;

	if ((void *)(frame + 1) + sizeof(__be16) > (void *)(long)ctx->data_end ||
	    (frame->type_and_bits & bpf_htonl(0xffff0000 | EXPRESS_REFUSED_BITS)) != bpf_htonl(ETHERTYPE_TRILL << 16) ||
	    !(frame->type_and_bits & bpf_htonl(TRILL_HOP_COUNT)) || frame->egress == frame->ingress)
		return EXPRESS_DECLINED;
	if (features.topologies && !reads_inside)
		return EXPRESS_LOOK_INSIDE;
	ifindex = ctx->ingress_ifindex;
	in = bpf_map_lookup_elem(&fast_path_ports, &(__u32){ifindex % PORT_HINTS});
	if (!in || in->ifindex != ifindex || frame->addresses != AS_FRAME(in->addresses)->addresses ||
	    frame->addresses_tail != AS_FRAME(in->addresses)->addresses_tail)
		return EXPRESS_DECLINED;
	if (reads_inside && !look_inside(ctx, frame, in, &inside))
		return EXPRESS_DECLINED;
	from = in->port % MAX_PORTS;
	route = bpf_map_lookup_elem(&routes, &(__u32){table_key(inside.topology, in->table) << 16 | bpf_ntohs(frame->egress)});
	if (!route || route->kind != ROUTE_REMOTE || !(group = bpf_map_lookup_elem(&next_hops, &(__u32){route->next_hops})))
		return EXPRESS_DECLINED;
	length = bpf_xdp_get_buff_len(ctx);
	if (!reads_inside && length > group->single_length)
		return group->count > 1 ? EXPRESS_LOOK_INSIDE : EXPRESS_DECLINED;
	if (reads_inside && (length > group->fast_path_length || !(group->labelled_topologies >> (inside.topology % MAX_TOPOLOGIES) & 1)))
		return EXPRESS_DECLINED;
	if (!lease_holds() || !(cpu = ONLY(cpus)))
		return EXPRESS_DECLINED;

	hop = group->hops;
	if (reads_inside && group->count > 1)
		hop = hop_at(group, spread(ctx, hash_addresses(frame->inner_addresses, inside.vlan), inside.payload, group->count));
	address_to(frame, hop);
	frame->type_and_bits -= bpf_htonl(1);
	to = hop->port % MAX_PORTS;
	cpu->fast_path_in[from].frames++;
	cpu->fast_path_in[from].bytes += length;
	cpu->fast_path_out[to].frames++;
	cpu->fast_path_out[to].bytes += length;
	cpu->unicast_queued = true;
	return bpf_redirect_map(&devices, to, XDP_DROP);
}

/* For topologies and equal-cost paths. Not inlined, or its registers and stack would weigh on plain transit. */
__noinline int express_inside(struct xdp_md *ctx)
{
	return express_transit(ctx, true);
}
