/* Sorts IP multicast for pruning, and copies IGMP, MLD, ESADI and flooded channel messages to the daemon. */
#pragma once

#include "frame.h"
#include "ip.h"

enum { SNOOP_BYTES = 1502 };

/*
 * A payload or a channel message is copied from its Ethertype on. An OAM frame is copied whole, whether it is addressed to us or its hop
 * count expired here.
 */
enum snooped_kind { SNOOPED_PAYLOAD, SNOOPED_CHANNEL, SNOOPED_OAM, SNOOPED_EXPIRED_OAM };

struct snooped {
	enum snooped_kind kind;
	label_t label;
	__u32 table;
	__u16 port;   /* for a payload, NO_PORT if it came across the campus */
	__u16 length; /* of what follows this record */
	nickname_t egress;
	nickname_t ingress;
};
struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 1 << 20);
} snoop_queue SEC(".maps");

EXPORT(struct, snooped);

enum { IGMP_QUERY = 0x11, IGMP_V1_REPORT = 0x12, IGMP_V2_REPORT = 0x16, IGMP_LEAVE = 0x17 };
enum { IGMP_V3_REPORT = 0x22, MLD_QUERY = 130, MLD_REPORT = 131, MLD_DONE = 132, MLD_V2_REPORT = 143 };
enum { ICMPV6_ROUTER_DISCOVERY = 151 };

/* When the daemon needs a copy of a frame: never, only if it came from one of our end stations, or always. */
enum snoop { SNOOP_NOTHING, SNOOP_IF_LOCAL, SNOOP_ALWAYS };

INLINE enum snoop classify_ipv4(struct cursor *cursor, struct flood_key *key)
{
	struct ipv4 *ip = take_ipv4(cursor);
	__u8 *message;

	if (!ip || (ip->dst & bpf_htonl(0xf0000000)) != bpf_htonl(0xe0000000))
		return SNOOP_NOTHING;
	if (ip->protocol == IP_IGMP) {
		message = peek(cursor, 1);
		if (!message)
			return SNOOP_NOTHING;
		if (*message == IGMP_V1_REPORT || *message == IGMP_V2_REPORT || *message == IGMP_LEAVE ||
		    *message == IGMP_V3_REPORT)
			key->class = CLASS_IGMP_REPORT;
		return *message == IGMP_QUERY ? SNOOP_ALWAYS : SNOOP_IF_LOCAL;
	}
	/* A router that is not the querier shows itself only by its PIM Hellos. */
	if (ip->protocol == IP_PIM)
		return SNOOP_IF_LOCAL;
	/* RFC 4541 2.1.2: 224.0.0.X goes everywhere. */
	if ((ip->dst & bpf_htonl(0xffffff00)) != bpf_htonl(0xe0000000)) {
		key->class = CLASS_IPV4;
		key->group = (ip_t){{0, 0, bpf_htonl(0xffff), ip->dst}};
	}
	return SNOOP_NOTHING;
}

/* ff02::X and the solicited-node groups go everywhere, so neighbour discovery never depends on snooping. */
INLINE bool ipv6_always_flooded(const __be32 *group)
{
	if (group[0] != bpf_htonl(0xff020000) || group[1])
		return false;
	if (!group[2])
		return !(group[3] & bpf_htonl(0xffffff00));
	return group[2] == bpf_htonl(1) && (group[3] & bpf_htonl(0xff000000)) == bpf_htonl(0xff000000);
}

INLINE enum snoop classify_ipv6(struct cursor *cursor, struct flood_key *key)
{
	struct ipv6 *ip = take(cursor, sizeof(*ip));
	__u8 *options, *message;

	if (!ip || (ip->dst[0] & bpf_htonl(0xff000000)) != bpf_htonl(0xff000000))
		return SNOOP_NOTHING;
	if (ip->next == IP_PIM)
		return SNOOP_IF_LOCAL;
	/* MLD always follows a Router Alert option. */
	options = peek(cursor, 2);
	if (ip->next == IP_HOP_BY_HOP && options && options[0] == IP_ICMPV6) {
		cursor->at += (options[1] + 1) * 8;
		message = peek(cursor, 1);
		if (message && *message == MLD_QUERY)
			return SNOOP_ALWAYS;
		if (message && *message == ICMPV6_ROUTER_DISCOVERY)
			return SNOOP_IF_LOCAL;
		if (message && (*message == MLD_REPORT || *message == MLD_DONE || *message == MLD_V2_REPORT)) {
			key->class = CLASS_MLD_REPORT;
			return SNOOP_IF_LOCAL;
		}
	}
	if (!ipv6_always_flooded(ip->dst)) {
		key->class = CLASS_IPV6;
		key->group = (ip_t){{ip->dst[0], ip->dst[1], ip->dst[2], ip->dst[3]}};
	}
	return SNOOP_NOTHING;
}

/* Fills in the key's class and group, unless the frame is to be treated as a broadcast. */
INLINE enum snoop classify_multicast(struct frame *frame, struct flood_key *key)
{
	const mac_t *dst = &frame->headers->dst;
	struct cursor cursor;
	__be16 *type;

	if (dst->word[0] != bpf_htons(0x0100) && dst->word[0] != bpf_htons(0x3333))
		return SNOOP_NOTHING;
	cursor = payload_of(frame);
	type = take(&cursor, sizeof(*type));
	key->group_mac_tail = bpf_htonl((__u32)bpf_ntohs(dst->word[1]) << 16 | bpf_ntohs(dst->word[2]));
	if (type && *type == bpf_htons(ETHERTYPE_IPV4) && dst->word[0] == bpf_htons(0x0100))
		return classify_ipv4(&cursor, key);
	if (type && *type == bpf_htons(ETHERTYPE_IPV6) && dst->word[0] == bpf_htons(0x3333))
		return classify_ipv6(&cursor, key);
	return SNOOP_NOTHING;
}

/*
 * Queues `head` for the daemon, followed by the frame from offset `start`. It is a global function, so that the
 * verifier checks it only once.
 */
__noinline int copy_to_daemon(struct xdp_md *ctx, struct snooped *head, __u32 start)
{
	__u64 length;
	struct snooped *record;

	if (!head || !(record = bpf_ringbuf_reserve(&snoop_queue, sizeof(*record) + SNOOP_BYTES, 0)))
		return false;
	length = clamp_length(bpf_xdp_get_buff_len(ctx) - start, SNOOP_BYTES);
	if (bpf_xdp_load_bytes(ctx, start, record + 1, length))
		length = 0;
	*record = *head;
	record->length = length;
	bpf_ringbuf_submit(record, 0);
	return true;
}

INLINE void snoop_as(struct frame *frame, enum snooped_kind kind, __u16 slot)
{
	struct snooped head = {
		.kind = kind,
		.label = frame->headers->label,
		.table = table_key(topology_of(frame), frame->table),
		.port = slot,
		.ingress = frame->headers->ingress,
	};

	if (!features.dry_run &&
	    !(rate_limit_allows(frame->slot, RATE_SNOOP) && copy_to_daemon(frame->ctx, &head, frame->payload)))
		count(frame, EVENT_SNOOP_QUEUE_FULL);
}

INLINE void snoop(struct frame *frame, __u16 slot)
{
	snoop_as(frame, SNOOPED_PAYLOAD, slot);
}
