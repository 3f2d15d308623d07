/*
 * The tc path. A native frame on an adapted port whose flow is in the cache skips the adapter and XDP: tc makes the
 * cached rewrite, and sends it straight to the outgoing interface. So a guest's 64 KB packets stay whole until the last
 * moment, and between guests they are never cut or checksummed. Like the other fast paths, it leaves any frame that
 * fails a test untouched.
 */
#pragma once

#include "tc_flood.h"

enum { TCP_LEN = 20, TCP_DATA_OFFSET = 12, TC_PATH_MISS = TC_ACT_UNSPEC };
/* Enough for the ECMP hash and the size of a TCP header, behind IPv4 with every option or IPv6. */
enum { HEADERS_TO_READ = sizeof(struct ethernet) + 60 + TCP_LEN };

/* The frames that a packet stands for, as they would be on a wire. */
struct segments {
	__u32 count;
	__u32 longest; /* zero unless it is known exactly */
	__u32 bytes;
};

/* The size of the headers that each segment repeats, or zero unless the packet is plain TCP. */
INLINE __u32 tcp_headers_size(struct __sk_buff *skb)
{
	struct cursor cursor = cursor_of_skb(skb);
	struct ethernet *eth = take(&cursor, sizeof(*eth));
	__u32 size = sizeof(*eth);
	struct ipv4 *v4;
	struct ipv6 *v6;
	__u8 *tcp;

	if (!eth)
		return 0;
	if (eth->type == bpf_htons(ETHERTYPE_IPV4) && (v4 = take_ipv4(&cursor)) && v4->protocol == IP_TCP)
		size += (v4->version_length & 0xf) * 4;
	else if (eth->type == bpf_htons(ETHERTYPE_IPV6) && (v6 = take(&cursor, sizeof(*v6))) && v6->next == IP_TCP)
		size += sizeof(*v6);
	else
		return 0;
	tcp = peek(&cursor, TCP_LEN);
	return tcp ? size + (tcp[TCP_DATA_OFFSET] >> 4) * 4 : 0;
}

/* A virtual machine's packet does not say how many segments it has. */
INLINE struct segments segments_of(struct __sk_buff *skb)
{
	__u32 tag = skb->vlan_present ? sizeof(struct tag) : 0, length = skb->len, size = skb->gso_size, headers, count;

	if (!size)
		return (struct segments){1, length + tag, length + tag};
	headers = tcp_headers_size(skb);
	if (!headers || headers >= length)
		return (struct segments){skb->gso_segs ?: length / size};
	count = (length - headers + size - 1) / size;
	return (struct segments){count, tag + (count > 1 ? headers + size : length),
				 length - headers + count * (headers + tag)};
}

/* The kernel keeps a frame's first tag apart from its bytes. This gives it as the word that it was, or zero. */
INLINE __u32 tag_word_of(struct __sk_buff *skb)
{
	return skb->vlan_present ? skb->vlan_proto | bpf_htons(skb->vlan_tci) << 16 : 0;
}

INLINE bool has_native_headers_of(const struct flow_entry *entry, const __u32 *addresses, __u32 tag, __be16 type)
{
	return pair_at(addresses) == pair_at(entry->match) && addresses[2] == entry->match[2] && type == entry->type &&
	       (tag ? entry->payload == TAGGED_LEN && tag == entry->match[3] : entry->payload == ADDRESSES_LEN);
}

/* The kernel takes the TRILL headers for a long MAC header, and repeats them in each segment. */
INLINE bool rewrite_packet(struct __sk_buff *skb, const struct flow_entry *entry, const struct next_hop *hop, __u32 tag)
{
	__u32 new_tag = entry->size == TAGGED_LEN ? entry->headers[3] : 0;

	if (tag != new_tag &&
	    ((tag && bpf_skb_vlan_pop(skb)) ||
	     (new_tag && bpf_skb_vlan_push(skb, bpf_htons(ETHERTYPE_VLAN), bpf_ntohs(new_tag >> 16)))))
		return false;
	if (entry->size <= TAGGED_LEN)
		return true;
	return !bpf_skb_change_head(skb, entry->size - ADDRESSES_LEN, 0) &&
	       !bpf_skb_store_bytes(skb, 0, entry->headers, clamp_length(entry->size, MAX_HEADERS_LEN), 0) &&
	       (!hop || !bpf_skb_store_bytes(skb, 0, hop, ADDRESSES_LEN, 0));
}

/* `ifindex` is the device that runs XDP for the port. Returns a tc action, or TC_PATH_MISS. */
INLINE int forward_packet(struct __sk_buff *skb, __u32 ifindex, __u64 pair, const struct segments *segments)
{
	struct cursor cursor = cursor_of_skb(skb);
	const __u32 *addresses = take(&cursor, ADDRESSES_LEN);
	__be16 *type = peek(&cursor, sizeof(*type));
	__u32 tag = tag_word_of(skb), to;
	struct next_hop *hop = NULL;
	struct counters *in, *out;
	struct next_hops *group;
	struct flow_entry *entry;
	struct port *port;

	/* The kernel's helpers would take a second tag for the first. */
	if (!addresses || !type || *type == bpf_htons(ETHERTYPE_VLAN) || *type == bpf_htons(ETHERTYPE_SERVICE_VLAN))
		return TC_PATH_MISS;
	entry = find_flow(flow_hash(pair, ifindex, tag, *type));
	if (!entry || !is_current(entry) || entry->ifindex != ifindex ||
	    !has_native_headers_of(entry, addresses, tag, *type) || segments->longest - 1 >= entry->max_length ||
	    !lease_is_valid() || !(in = counters_of(entry->from)))
		return TC_PATH_MISS;
	/* A flood whose untagged copies are short needs padding on some ports and not on others. */
	if (entry->events & 1 << EVENT_FLOODED)
		return skb->gso_size || skb->len < MIN_FRAME_LEN ? TC_PATH_MISS :
								   flood_packet(skb, entry, in, segments->bytes);
	to = entry->to;
	if (entry->group) {
		if (!(group = next_hops_at(entry->group)) ||
		    segments->longest + growth_of(entry) > group->fast_path_length)
			return TC_PATH_MISS;
		hop = hop_at(group, ecmp_choice(entry->ecmp_hash, cursor, group->count));
		to = hop->port;
	}
	port = port_at(to);
	if (!port || !port->tc_ifindex || (entry->size > TAGGED_LEN && !port->software_checksums) ||
	    !(out = counters_of(to)))
		return TC_PATH_MISS;
	if (!rewrite_packet(skb, entry, hop, tag)) {
		drop_on(out, DROP_NO_HEADROOM);
		return TC_ACT_SHOT;
	}
	count_flow(entry, in, out, segments->count, segments->bytes);
	if (unlikely(segments->bytes + growth_of(entry) < MIN_FRAME_LEN) && port->native)
		bpf_skb_change_tail(skb, skb->len + MIN_FRAME_LEN - segments->bytes - growth_of(entry), 0);
	return bpf_redirect(port->tc_ifindex, 0);
}

/* Returns a tc action, or TC_PATH_MISS for a packet that must now enter the adapter. */
INLINE int tc_path(struct __sk_buff *skb, __u32 ifindex)
{
	struct cursor cursor = cursor_of_skb(skb);
	__u32 wanted = skb->len < HEADERS_TO_READ ? skb->len : HEADERS_TO_READ;
	struct adapter_queue *queue;
	struct segments segments;
	struct ethernet *eth;
	int action;
	__u64 pair;

	/* TCP keeps just its headers in the first buffer, and pulling more would copy them. */
	if (cursor.end - cursor.at < wanted && !tcp_headers_size(skb))
		bpf_skb_pull_data(skb, wanted);
	cursor = cursor_of_skb(skb);
	if (!(eth = peek(&cursor, sizeof(*eth))) || eth->type == bpf_htons(ETHERTYPE_TRILL))
		return TC_PATH_MISS;
	pair = pair_hash((const __u32 *)eth);
	if (!(queue = adapter_queue_of(pair)))
		return TC_PATH_MISS;
	segments = segments_of(skb);
	action = has_waiting_frames(queue) ? TC_PATH_MISS : forward_packet(skb, ifindex, pair, &segments);
	if (action == TC_PATH_MISS)
		enter_adapter(queue, segments.count);
	return action;
}
