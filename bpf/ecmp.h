/* The ECMP hash. It covers only inner headers, so the A and C bits never move a flow (RFC 7780 10). */
#pragma once

#include "frame.h"
#include "ip.h"

/* Each step waits for the one before, so it takes eight bytes. */
INLINE __u64 mix(__u64 hash, __u64 word)
{
	hash = (hash ^ word) * 0x9e3779b97f4a7c15ull;
	return hash ^ hash >> 32;
}

INLINE __u64 mix_ports(__u64 hash, struct cursor *cursor, __u8 protocol)
{
	__be32 *l4_ports = peek(cursor, sizeof(*l4_ports));

	if (l4_ports && (protocol == IP_TCP || protocol == IP_UDP || protocol == IP_SCTP))
		return mix(hash, *l4_ports);
	return hash;
}

INLINE __u64 mix_payload(__u64 hash, struct cursor cursor)
{
	__be16 *type = take(&cursor, sizeof(*type));

	if (type && *type == bpf_htons(ETHERTYPE_IPV4)) {
		struct ipv4 *ip = take_ipv4(&cursor);

		if (!ip)
			return hash;
		hash = mix(hash, *(__u64 *)&ip->src);
		/* Only the first fragment has ports, and all fragments must take the same path. */
		return ip->fragment & bpf_htons(IPV4_FRAGMENT) ? hash : mix_ports(hash, &cursor, ip->protocol);
	}
	if (type && *type == bpf_htons(ETHERTYPE_IPV6)) {
		struct ipv6 *ip = take(&cursor, sizeof(*ip));

		if (!ip)
			return hash;
#pragma unroll
		for (int i = 0; i < 4; i++)
			hash = mix(hash, ((__u64 *)ip->src)[i]);
		return mix_ports(hash, &cursor, ip->next);
	}
	return hash;
}

/* The seed differs between RBridges, or each stage of a fabric would repeat the choice of the one before. */
INLINE __u64 hash_addresses(const __u32 *addresses, label_t label)
{
	return mix(mix(settings.hash_seed, *(const __u64 *)addresses), (__u64)label << 32 | addresses[2]);
}

/* Returns a number below `choices` that is the same for every frame of a flow. The cursor is at its Ethertype. */
INLINE __u32 ecmp_choice(__u64 hash, struct cursor cursor, __u32 choices)
{
	return ((mix(mix_payload(hash, cursor), 0) >> 32) * choices) >> 32;
}

/* The same as a global function, which the verifier checks only once. */
__noinline __u32 ecmp_select(struct xdp_md *ctx, __u64 hash, __u32 payload, __u32 choices)
{
	struct cursor cursor = cursor_of(ctx);

	cursor.at += payload & 0xff;
	return ecmp_choice(hash, cursor, choices);
}

INLINE __u32 ecmp_select_for_frame(struct frame *frame, __u32 choices)
{
	return ecmp_select(frame->ctx, hash_addresses((const __u32 *)frame->headers, frame->headers->label),
			   frame->payload, choices);
}

INLINE struct next_hops *next_hops_at(__u32 index)
{
	struct next_hops *group = bpf_map_lookup_elem(&next_hops, &index);

	return group && group->count ? group : NULL;
}

INLINE struct next_hop *hop_at(struct next_hops *group, __u64 index)
{
	asm volatile("" : "+r"(index));
	return &group->hops[index % MAX_NEXT_HOPS];
}
