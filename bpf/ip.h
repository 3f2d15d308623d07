/* The parts of IP headers that multipath and multicast pruning look at. */
#pragma once

#include "protocol.h"

enum { IP_HOP_BY_HOP = 0, IP_IGMP = 2, IP_TCP = 6, IP_UDP = 17, IP_ICMPV6 = 58, IP_PIM = 103, IP_SCTP = 132 };
enum { IPV4_FRAGMENT = 0x3fff };

struct ipv4 {
	__u8 version_length;
	__u8 service;
	__be16 length;
	__be16 id;
	__be16 fragment;
	__u8 ttl;
	__u8 protocol;
	__be16 checksum;
	__be32 src;
	__be32 dst;
};

struct ipv6 {
	__be32 flow;
	__be16 length;
	__u8 next;
	__u8 hop_limit;
	__be32 src[4];
	__be32 dst[4];
};

/* Leaves the cursor after the header and its options. */
INLINE struct ipv4 *take_ipv4(struct cursor *cursor)
{
	struct ipv4 *ip = peek(cursor, sizeof(*ip));

	if (ip)
		cursor->at += (ip->version_length & 0xf) * 4;
	return ip;
}

enum { IPV6_ROUTING = 43, IPV6_FRAGMENT = 44, IPV6_OPTIONS = 60, IPV6_MAX_EXTENSIONS = 4 };

/* The protocol after the extension headers at the cursor. It stops at a Fragment header, so all fragments agree. */
INLINE __u8 ipv6_protocol(struct cursor *cursor, __u8 next)
{
#pragma unroll
	for (int i = 0; i < IPV6_MAX_EXTENSIONS; i++) {
		__u8 *header = peek(cursor, 2);

		if (header && next == IPV6_FRAGMENT)
			return header[0];
		if (!header || (next != IP_HOP_BY_HOP && next != IPV6_ROUTING && next != IPV6_OPTIONS))
			break;
		next = header[0];
		cursor->at += (header[1] + 1) * 8;
	}
	return next;
}
