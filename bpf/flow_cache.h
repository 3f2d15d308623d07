/*
 * The flow cache. After the full path forwards a unicast frame that needed the MAC table, its rewrite is cached for
 * later frames with the same headers on the same port. Only the length, the lease and the ECMP choice can differ for
 * those frames, so they are checked each time. A change to any table starts a new epoch, which invalidates every
 * entry. Entries also expire, so that the full path runs often enough to refresh the MAC table.
 */
#pragma once

#include "fast_path.h"
#include "flood.h"

enum { FLOW_CACHE_SIZE = 256, FLOW_KEY_WORDS = 6, FLOW_LIFETIME_TICKS = 16, MAX_HEADERS_LEN = 40 };

struct flow_entry {
	__u64 until_tick;
	__u32 epoch;
	__u32 ifindex;
	__u64 match[FLOW_KEY_WORDS]; /* the headers and the Ethertype behind them */
	__u64 mask[FLOW_KEY_WORDS];
	__u64 hash; /* of the flow's addresses */
	__u32 max_length;
	__s16 growth;
	__u16 group; /* the next-hop group, if it has several hops */
	__u16 events;
	__u8 from;
	__u8 to;
	__u8 payload; /* the size of the old headers; `size` is that of the new ones */
	__u8 size;
	__u16 pad;
	__u32 headers[MAX_HEADERS_LEN / 4];
};
TABLE(flow_cache, BPF_MAP_TYPE_PERCPU_ARRAY, __u32, struct flow_entry, FLOW_CACHE_SIZE);

struct flow_key {
	__u64 word[FLOW_KEY_WORDS];
} __attribute__((may_alias));

/* Hashes the end stations' addresses, at the offsets that they have in an untagged frame. */
INLINE __u32 flow_cache_index(const struct transit_frame *frame, __u32 ifindex)
{
	bool is_trill = (__be16)frame->type_and_bits == bpf_htons(ETHERTYPE_TRILL);
	const __u32 *addresses = is_trill ? frame->inner_addresses : (const __u32 *)frame;

	return ((addresses[1] * 0x9e3779b1 + addresses[2] + ifindex) * 0x85ebca6b) >> 24;
}
_Static_assert(FLOW_CACHE_SIZE == 1 << 8, "the index is a hash's top byte");

INLINE void count_cached_events(struct counters *in, __u32 events)
{
	if (events & 1 << EVENT_ENCAPSULATED)
		in->events[EVENT_ENCAPSULATED]++;
	else if (events & 1 << EVENT_DECAPSULATED)
		in->events[EVENT_DECAPSULATED]++;
	else if (events & 1 << EVENT_TRANSITED)
		in->events[EVENT_TRANSITED]++;
	else
		in->events[EVENT_SWITCHED_LOCALLY]++;
	if (events & 1 << EVENT_REWRITTEN)
		in->events[EVENT_REWRITTEN]++;
	if (events & 1 << EVENT_COLORED)
		in->events[EVENT_COLORED]++;
}

/* Forwards a frame from the cache. Returns a verdict, or FAST_PATH_MISS. */
__noinline int flow_cache_forward(struct xdp_md *ctx)
{
	struct flow_key *frame = (void *)(long)ctx->data;
	struct counters *in, *out;
	struct next_hop *hop = NULL;
	struct next_hops *group;
	struct flow_entry *entry;
	struct cursor cursor;
	__u64 difference = 0, length;
	__u32 index, *headers, to;
	struct cpu *cpu = LOOKUP_SINGLE(cpus);

	if (!cpu)
		return FAST_PATH_MISS;
	cpu->pending_slot = 0;
	if ((void *)(frame + 1) > (void *)(long)ctx->data_end || mac_is_group((void *)frame))
		return FAST_PATH_MISS;
	index = flow_cache_index((void *)frame, ctx->ingress_ifindex);
	if (!(entry = bpf_map_lookup_elem(&flow_cache, &(__u32){index})))
		return FAST_PATH_MISS;
	if (unlikely(entry->epoch != epoch.number || entry->until_tick <= bpf_jiffies64())) {
		entry->until_tick = 0;
		entry->epoch = epoch.number;
		*(struct flow_key *)entry->match = *frame;
		cpu->pending_slot = index + 1;
		return FAST_PATH_MISS;
	}
#pragma unroll
	for (int i = 0; i < FLOW_KEY_WORDS; i++)
		difference |= (frame->word[i] ^ entry->match[i]) & entry->mask[i];
	if (difference || entry->ifindex != ctx->ingress_ifindex)
		return FAST_PATH_MISS;
	length = bpf_xdp_get_buff_len(ctx);
	if (length > entry->max_length || !lease_is_valid())
		return FAST_PATH_MISS;
	to = entry->to;
	if (entry->group) {
		if (!(group = next_hops_at(entry->group)) || length + entry->growth > group->fast_path_length)
			return FAST_PATH_MISS;
		hop = hop_at(group, ecmp_select(ctx, entry->hash, entry->payload, group->count));
		to = hop->port;
	}
	if (!(in = counters_of(entry->from)) || !(out = counters_of(to)) ||
	    (entry->growth && bpf_xdp_adjust_head(ctx, -entry->growth)))
		return FAST_PATH_MISS;

	/* The frame was at least six words long and has lost only header bytes, so these bounds checks succeed. */
	cursor = cursor_of(ctx);
	if (entry->size > ADDRESSES_LEN + sizeof(struct tag)) {
		if (!(headers = peek(&cursor, MAX_HEADERS_LEN)))
			return XDP_ABORTED;
		((__u64 *)headers)[2] = ((__u64 *)entry->headers)[2];
		((__u64 *)headers)[3] = ((__u64 *)entry->headers)[3];
		headers[8] = entry->headers[8];
		if (entry->size == MAX_HEADERS_LEN)
			headers[9] = entry->headers[9];
	}
	if (!(headers = peek(&cursor, ADDRESSES_LEN + sizeof(__be16))))
		return XDP_ABORTED;
	set_outer_addresses((void *)headers, hop ?: (void *)entry->headers);
	if (entry->size > ADDRESSES_LEN && (headers = peek(&cursor, ADDRESSES_LEN + sizeof(struct tag))))
		headers[3] = entry->headers[3];

	in->events[EVENT_RX_FRAMES]++;
	in->events[EVENT_RX_BYTES] += length;
	count_cached_events(in, entry->events);
	count_sent(out, length + entry->growth);
	cpu->unicast_queued = true;
	if (unlikely(length + entry->growth < MIN_FRAME_LEN))
		pad(ctx, to);
	return bpf_redirect_map(&devices, to, XDP_DROP);
}

/* Fills the pending cache slot, after the full path has forwarded the saved frame as unicast. */
__noinline int flow_cache_insert(struct xdp_md *ctx)
{
	struct flow_entry *entry;
	struct scratch *scratch = LOOKUP_SINGLE(percpu_scratch);
	struct cpu *cpu = LOOKUP_SINGLE(cpus);
	struct port *port, *arrival;
	__u32 size;
	bool to_station;

	if (!scratch || !cpu || !(entry = bpf_map_lookup_elem(&flow_cache, &(__u32){cpu->pending_slot - 1})) ||
	    !(port = port_at(cpu->last_port)) || !(arrival = port_at(scratch->slot)))
		return 0;
	size = scratch->payload + bpf_xdp_get_buff_len(ctx) - scratch->length;
	to_station = scratch->events & (1 << EVENT_DECAPSULATED | 1 << EVENT_SWITCHED_LOCALLY);
	/* An ECMP flow can be cached only if every hop gets the same headers: no outer tag and no topology label. */
	if (scratch->group == NOT_CACHEABLE || scratch->events & 1 << EVENT_MAC_TABLE_FULL ||
	    scratch->payload > MAX_HEADERS_LEN || size > MAX_HEADERS_LEN ||
	    (scratch->group && (features.topologies || tags_trill(port))) ||
	    (features.topologies && topologies.read_payload) || trace_config.on ||
	    bpf_xdp_load_bytes(ctx, 0, entry->headers, clamp_length(size, MAX_HEADERS_LEN)))
		return 0;
#pragma unroll
	for (int i = 0; i < FLOW_KEY_WORDS; i++) {
		int bytes = scratch->payload + sizeof(__be16) - 8 * i;

		entry->mask[i] = bytes >= 8 ? ~0ull : bytes <= 0 ? 0 : (1ull << 8 * bytes) - 1;
	}
	entry->ifindex = ctx->ingress_ifindex;
	entry->hash = hash_addresses((const __u32 *)&scratch->headers, scratch->headers.label);
	entry->growth = size - scratch->payload;
	entry->max_length = to_station ? scratch->payload + sizeof(__be16) + port->mtu :
					 sizeof(struct ethernet) + tags_trill(port) * sizeof(struct tag) +
						 port->trill_mtu - entry->growth;
	if (entry->max_length > largest_arrival(arrival))
		entry->max_length = largest_arrival(arrival);
	entry->group = scratch->group;
	entry->events = scratch->events;
	entry->from = scratch->slot;
	entry->to = cpu->last_port;
	entry->payload = scratch->payload;
	entry->size = size;
	entry->until_tick = bpf_jiffies64() + FLOW_LIFETIME_TICKS;
	return 0;
}
