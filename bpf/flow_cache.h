/*
 * The flow cache. After the full path forwards a unicast frame that needed the MAC table, its rewrite is cached for
 * later frames with the same headers on the same port. Only the length, the lease and the ECMP choice can differ for
 * those frames, so they are checked each time. A change to any table starts a new epoch, which invalidates every
 * entry, and a station that moves invalidates its own. Entries also expire, so that the full path runs often enough to
 * refresh the MAC table.
 */
#pragma once

#include "adapter_queue.h"
#include "fast_path.h"
#include "flood.h"
#include "flow_table.h"
#include "pass_up.h"

/* The longest headers, and the Ethertype behind them. */
struct flow_key {
	__u32 word[MAX_HEADERS_LEN / 4 + 1];
} __attribute__((may_alias, aligned(4)));

/* The frame that the cache has just missed, as it was before the full path rewrote it. */
struct missed_flow {
	struct flow_key key;
	__u32 hash;
	__u32 changes; /* see `changes_so_far` */
	__u16 hand;    /* see `allocate_flow` */
	bool cacheable;
	__u8 pad;
};
TABLE(missed_flows, BPF_MAP_TYPE_PERCPU_ARRAY, __u32, struct missed_flow, 1);

/* If this changes while a frame is on the full path, the decision may be out of date already. */
INLINE __u32 changes_so_far(void)
{
	return epoch.number + mac_moves.total;
}

/* `words` is the frame, and `pair` the hash of its outer addresses. */
INLINE __u32 hash_of_frame(const __u32 *words, __u64 pair, __u32 ifindex)
{
	if ((__be16)words[3] == bpf_htons(ETHERTYPE_TRILL))
		return flow_hash(pair_hash(words + 5), ifindex, words[8] + words[3], words[9]);
	if ((__be16)words[3] != bpf_htons(ETHERTYPE_VLAN))
		return flow_hash(pair, ifindex, 0, words[3]);
	if ((__be16)words[4] == bpf_htons(ETHERTYPE_TRILL))
		return flow_hash(pair_hash(words + 6), ifindex, words[9] + words[4], words[10]);
	return flow_hash(pair, ifindex, words[3], words[4]);
}

INLINE __u64 pair_at(const __u32 *words)
{
	return *(const __u64 *)words;
}

/* Headers are of four sizes: native ones with or without a tag, and TRILL with or without one more word. */
INLINE bool has_headers_of(const struct flow_entry *entry, const __u32 *words)
{
	const __u32 *match = entry->match;
	__u64 difference = (pair_at(words) ^ pair_at(match)) | (words[2] ^ match[2]);

	if (entry->payload == ADDRESSES_LEN)
		return !difference && (__be16)words[3] == entry->type;
	difference |= words[3] ^ match[3];
	if (entry->payload == TAGGED_LEN)
		return !difference && (__be16)words[4] == entry->type;
	difference |= (pair_at(words + 4) ^ pair_at(match + 4)) | (pair_at(words + 6) ^ pair_at(match + 6)) |
		      (words[8] ^ match[8]);
	if (entry->payload < MAX_HEADERS_LEN)
		return !difference && (__be16)words[9] == entry->type;
	return !difference && words[9] == match[9] && (__be16)words[10] == entry->type;
}

INLINE int growth_of(const struct flow_entry *entry)
{
	return entry->size - entry->payload;
}

/* Counts frames of a flow as the full path would. `bytes` is their size on arrival. */
INLINE void count_flow(const struct flow_entry *entry, struct counters *in, struct counters *out, __u64 frames,
		       __u64 bytes)
{
	__u32 events = entry->events;

	in->events[EVENT_RX_FRAMES] += frames;
	in->events[EVENT_RX_BYTES] += bytes;
	if (events & 1 << EVENT_ENCAPSULATED)
		in->events[EVENT_ENCAPSULATED] += frames;
	else if (events & 1 << EVENT_DECAPSULATED)
		in->events[EVENT_DECAPSULATED] += frames;
	else if (events & 1 << EVENT_TRANSITED)
		in->events[EVENT_TRANSITED] += frames;
	else
		in->events[EVENT_SWITCHED_LOCALLY] += frames;
	if (unlikely(events & 1 << EVENT_REWRITTEN))
		in->events[EVENT_REWRITTEN] += frames;
	if (unlikely(events & 1 << EVENT_COLORED))
		in->events[EVENT_COLORED] += frames;
	out->events[EVENT_TX_FRAMES] += frames;
	out->events[EVENT_TX_BYTES] += bytes + frames * growth_of(entry);
}

/* `key` is NULL for a frame that is not to be cached. */
INLINE int miss_flow(const struct flow_key *key, __u32 hash)
{
	struct missed_flow *missed = LOOKUP_SINGLE(missed_flows);

	if (!missed)
		return FAST_PATH_MISS;
	missed->cacheable = key;
	if (key) {
		missed->key = *key;
		missed->hash = hash;
		missed->changes = changes_so_far();
	}
	return FAST_PATH_MISS;
}

/* The caller has made room for them. */
INLINE bool write_cached_headers(struct xdp_md *ctx, const struct flow_entry *entry, const struct next_hop *hop)
{
	struct cursor cursor = cursor_of(ctx);
	__u32 *headers;

	if (entry->size > TAGGED_LEN) {
		if (!(headers = peek(&cursor, MAX_HEADERS_LEN)))
			return false;
		((__u64 *)headers)[2] = pair_at(entry->headers + 4);
		((__u64 *)headers)[3] = pair_at(entry->headers + 6);
		headers[8] = entry->headers[8];
		if (entry->size == MAX_HEADERS_LEN)
			headers[9] = entry->headers[9];
	}
	if (!(headers = peek(&cursor, TAGGED_LEN)))
		return false;
	set_outer_addresses((void *)headers, hop ?: (void *)entry->headers);
	if (entry->size > ADDRESSES_LEN)
		headers[3] = entry->headers[3];
	if (entry->delivery)
		mark_for_delivery((void *)headers, entry->delivery);
	return true;
}

/* Forwards a frame from the cache. Returns a verdict, or FAST_PATH_MISS. */
__noinline int flow_cache_forward(struct xdp_md *ctx)
{
	struct cursor cursor = cursor_of(ctx);
	const __u32 *addresses = peek(&cursor, sizeof(struct ethernet));
	__u32 ifindex = ctx->ingress_ifindex, hash, to;
	struct counters *in, *out;
	struct next_hop *hop = NULL;
	struct next_hops *group;
	struct flow_entry *entry;
	struct flow_key *key;
	__u64 length, pair;
	struct cpu *cpu;

	if (!addresses)
		return miss_flow(NULL, 0);
	pair = pair_hash(addresses);
	leave_adapter(pair);
	if (!(key = peek(&cursor, sizeof(*key))))
		return miss_flow(NULL, 0);
	hash = hash_of_frame(key->word, pair, ifindex);
	/* Only tc makes use of a cached flood. */
	entry = mac_is_group((void *)key) ? NULL : find_flow(hash);
	if (!entry || !is_current(entry) || entry->ifindex != ifindex || !has_headers_of(entry, key->word))
		return miss_flow(key, hash);
	length = bpf_xdp_get_buff_len(ctx);
	if (length > entry->max_length || !lease_is_valid() || (!entry->delivery && goes_through_tc(ctx)))
		return miss_flow(NULL, 0);
	to = entry->to;
	if (entry->group) {
		if (!(group = next_hops_at(entry->group)) || length + growth_of(entry) > group->fast_path_length)
			return miss_flow(NULL, 0);
		hop = hop_at(group, ecmp_select(ctx, entry->ecmp_hash, entry->payload, group->count));
		to = hop->port;
	}
	if (!(in = counters_of(entry->from)) || !(out = counters_of(to)) || !(cpu = LOOKUP_SINGLE(cpus)) ||
	    (growth_of(entry) && bpf_xdp_adjust_head(ctx, -growth_of(entry))))
		return miss_flow(NULL, 0);
	/* The frame was at least as long as a key and has lost only header bytes, so this succeeds. */
	if (!write_cached_headers(ctx, entry, hop))
		return XDP_ABORTED;
	count_flow(entry, in, out, 1, length);
	if (entry->delivery)
		return XDP_PASS;
	if (unlikely(length + growth_of(entry) < MIN_FRAME_LEN))
		pad(ctx, to);
	return redirect_unicast(cpu, to);
}

INLINE bool is_for_station(const struct scratch *scratch)
{
	return scratch->events & (1 << EVENT_DECAPSULATED | 1 << EVENT_SWITCHED_LOCALLY);
}

INLINE __u32 longest_frame(const struct scratch *scratch, const struct port *arrival, const struct port *port,
			   int growth)
{
	__u32 length = is_for_station(scratch) ? scratch->payload + sizeof(__be16) + port->mtu :
						 sizeof(struct ethernet) + tags_trill(port) * sizeof(struct tag) +
							 port->trill_mtu - growth;

	return length < largest_arrival(arrival) ? length : largest_arrival(arrival);
}

/*
 * Gives an entry for the flow that was missed, with all that does not depend on where it went, or NULL. The caller
 * fills in the rest, and then its `ifindex`.
 */
INLINE struct flow_entry *start_entry(const struct scratch *scratch)
{
	struct missed_flow *missed = LOOKUP_SINGLE(missed_flows);
	struct flow_entry *entry;

	if (!missed || !missed->cacheable || scratch->group == NOT_CACHEABLE || scratch->payload > MAX_HEADERS_LEN ||
	    scratch->events & 1 << EVENT_MAC_TABLE_FULL || trace_config.on ||
	    !(entry = find_flow(missed->hash) ?: allocate_flow(missed->hash, &missed->hand)))
		return NULL;
	entry->ifindex = 0;
	entry->stations[0] = move_index(&scratch->headers.dst);
	entry->stations[1] = move_index(&scratch->headers.src);
	entry->stamp = stamp_of(entry);
	if (missed->changes != changes_so_far())
		return NULL;
	__builtin_memcpy(entry->match, missed->key.word, MAX_HEADERS_LEN);
	entry->type = missed->key.word[clamp_length(scratch->payload / 4, MAX_HEADERS_LEN / 4)];
	entry->payload = scratch->payload;
	entry->from = scratch->slot;
	entry->until_tick = bpf_jiffies64() + settings.refresh_ticks;
	return entry;
}

/* Caches the flow that was missed, after the full path has forwarded its frame as unicast. */
__noinline int flow_cache_insert(struct xdp_md *ctx, __u32 delivery)
{
	struct scratch *scratch = LOOKUP_SINGLE(percpu_scratch);
	struct cpu *cpu = LOOKUP_SINGLE(cpus);
	struct port *port, *arrival;
	struct flow_entry *entry;
	__u64 size;

	if (!scratch || !cpu || !(port = port_at(cpu->last_port)) || !(arrival = port_at(scratch->slot)))
		return 0;
	size = scratch->payload + bpf_xdp_get_buff_len(ctx) - scratch->length;
	/* An ECMP flow can be cached only if every hop gets the same headers: no outer tag and no topology label. */
	if (size > MAX_HEADERS_LEN || (scratch->group && (features.topologies || tags_trill(port))) ||
	    (features.topologies && topologies.read_payload) || !(entry = start_entry(scratch)) ||
	    bpf_xdp_load_bytes(ctx, 0, entry->headers, clamp_length(size, MAX_HEADERS_LEN)))
		return 0;
	entry->size = size;
	entry->ecmp_hash = hash_addresses((const __u32 *)&scratch->headers, scratch->headers.label);
	entry->max_length = longest_frame(scratch, arrival, port, growth_of(entry));
	entry->group = scratch->group;
	entry->events = scratch->events;
	entry->delivery = delivery;
	entry->to = cpu->last_port;
	entry->ifindex = ctx->ingress_ifindex;
	return 0;
}
