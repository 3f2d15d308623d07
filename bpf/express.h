/*
 * The commonest frame in a fabric, in as few instructions as it takes: untagged known unicast with no
 * flags word, from a link's first neighbour, in transit to one next hop. It drops nothing. A frame
 * that fails any test here is left untouched for the full path, which makes every check again.
 */
#pragma once

#include "counters.h"

enum { EXPRESS_DECLINED = -1 };

/* The outer header and the TRILL header, as the words in which they are compared and written. */
struct express_frame {
	__u64 addresses;
	__u32 addresses_tail;
	__be32 type_and_bits;
	__be16 egress;
	__be16 ingress;
} __attribute__((may_alias));

enum {
	EXPRESS_LEAST = 2 * sizeof(struct ethernet) + sizeof(struct trill) + sizeof(struct tag),
	EXPRESS_REFUSED_BITS = TRILL_VERSION | TRILL_MULTI_DESTINATION | TRILL_RESERVED | TRILL_HAS_FLAGS,
};

#define AS_FRAME(addresses) ((const struct express_frame *)(addresses))

INLINE int express_transit(struct xdp_md *ctx)
{
	struct express_frame *frame = (void *)(long)ctx->data;
	struct express_port *in;
	struct next_hops *group;
	struct route *route;
	struct cpu *cpu;
	__u64 length, from, to;
	__u32 ifindex;

	if ((void *)frame + EXPRESS_LEAST > (void *)(long)ctx->data_end ||
	    (frame->type_and_bits & bpf_htonl(0xffff0000 | EXPRESS_REFUSED_BITS)) != bpf_htonl(ETHERTYPE_TRILL << 16) ||
	    !(frame->type_and_bits & bpf_htonl(TRILL_HOP_COUNT)) || frame->egress == frame->ingress)
		return EXPRESS_DECLINED;
	ifindex = ctx->ingress_ifindex;
	in = bpf_map_lookup_elem(&express_ports, &(__u32){ifindex % PORT_HINTS});
	if (!in || in->ifindex != ifindex || frame->addresses != AS_FRAME(in->addresses)->addresses ||
	    frame->addresses_tail != AS_FRAME(in->addresses)->addresses_tail)
		return EXPRESS_DECLINED;
	from = in->port % MAX_PORTS;
	if (!(route = bpf_map_lookup_elem(&routes, &(__u32){in->table << 16 | bpf_ntohs(frame->egress)})) ||
	    route->kind != ROUTE_REMOTE ||
	    !(group = bpf_map_lookup_elem(&next_hops, &(__u32){route->next_hops})))
		return EXPRESS_DECLINED;
	length = bpf_xdp_get_buff_len(ctx);
	if (length > group->express_length || !lease_holds() || !(cpu = ONLY(cpus)))
		return EXPRESS_DECLINED;

	frame->addresses = AS_FRAME(group->express_addresses)->addresses;
	frame->addresses_tail = AS_FRAME(group->express_addresses)->addresses_tail;
	frame->type_and_bits -= bpf_htonl(1);
	to = group->hops[0].port % MAX_PORTS;
	cpu->express_in[from].frames++;
	cpu->express_in[from].bytes += length;
	cpu->express_out[to].frames++;
	cpu->express_out[to].bytes += length;
	cpu->unicast_queued = true;
	return bpf_redirect_map(&devices, to, XDP_DROP);
}
