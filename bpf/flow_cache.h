/*
 * What the full path did with a unicast frame that needed the address table, remembered for the next with the
 * same headers on the same port. Nothing else decides such a frame's fate but its length, the lease and the choice
 * among equal-cost next hops, which are tested each time. Any change to any table starts a new epoch, and
 * voids them all; they also expire, so that the full path keeps the addresses from ageing.
 */
#pragma once

#include "fast_path.h"
#include "flood.h"

enum { SHORTCUTS = 256, SHORTCUT_WORDS = 6, SHORTCUT_TICKS = 16, LONGEST_HEADERS = 40 };

struct flow_entry {
	__u64 until_tick;
	__u32 epoch;
	__u32 ifindex;
	__u64 match[SHORTCUT_WORDS]; /* the headers and the Ethertype behind them */
	__u64 mask[SHORTCUT_WORDS];
	__u64 hash; /* of the flow's addresses */
	__u32 longest;
	__s16 growth;
	__u16 group; /* if it has several next hops */
	__u16 events;
	__u8 from;
	__u8 to;
	__u8 payload; /* the size of the old headers, and of the new */
	__u8 size;
	__u16 pad;
	__u32 headers[LONGEST_HEADERS / 4];
};
TABLE(flow_cache, BPF_MAP_TYPE_PERCPU_ARRAY, __u32, struct flow_entry, SHORTCUTS);

struct words {
	__u64 word[SHORTCUT_WORDS];
} __attribute__((may_alias));

/* By the end stations' addresses, wherever an untagged frame has them. */
INLINE __u32 shortcut_index(const struct express_frame *frame, __u32 ifindex)
{
	bool is_trill = (__be16)frame->type_and_bits == bpf_htons(ETHERTYPE_TRILL);
	const __u32 *addresses = is_trill ? frame->inner_addresses : (const __u32 *)frame;

	return ((addresses[1] * 0x9e3779b1 + addresses[2] + ifindex) * 0x85ebca6b) >> 24;
}
_Static_assert(SHORTCUTS == 1 << 8, "the index is a hash's top byte");

INLINE void count_shortcut(struct counters *in, __u32 events)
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

/* Returns a verdict, or EXPRESS_DECLINED. */
__noinline int take_shortcut(struct xdp_md *ctx)
{
	struct words *frame = (void *)(long)ctx->data;
	struct counters *in, *out;
	struct next_hop *hop = NULL;
	struct next_hops *group;
	struct flow_entry *known;
	struct cursor cursor;
	__u64 difference = 0, length;
	__u32 index, *headers, to;
	struct cpu *cpu = ONLY(cpus);

	if (!cpu)
		return EXPRESS_DECLINED;
	cpu->pending_slot = 0;
	if ((void *)(frame + 1) > (void *)(long)ctx->data_end || mac_is_group((void *)frame))
		return EXPRESS_DECLINED;
	index = shortcut_index((void *)frame, ctx->ingress_ifindex);
	if (!(known = bpf_map_lookup_elem(&flow_cache, &(__u32){index})))
		return EXPRESS_DECLINED;
	if (unlikely(known->epoch != epoch.number || known->until_tick <= bpf_jiffies64())) {
		known->until_tick = 0;
		known->epoch = epoch.number;
		*(struct words *)known->match = *frame;
		cpu->pending_slot = index + 1;
		return EXPRESS_DECLINED;
	}
#pragma unroll
	for (int i = 0; i < SHORTCUT_WORDS; i++)
		difference |= (frame->word[i] ^ known->match[i]) & known->mask[i];
	if (difference || known->ifindex != ctx->ingress_ifindex)
		return EXPRESS_DECLINED;
	length = bpf_xdp_get_buff_len(ctx);
	if (length > known->longest || !lease_holds())
		return EXPRESS_DECLINED;
	to = known->to;
	if (known->group) {
		if (!(group = next_hops_at(known->group)) || length + known->growth > group->fast_path_length)
			return EXPRESS_DECLINED;
		hop = hop_at(group, spread(ctx, known->hash, known->payload, group->count));
		to = hop->port;
	}
	if (!(in = counters_of(known->from)) || !(out = counters_of(to)) || (known->growth && bpf_xdp_adjust_head(ctx, -known->growth)))
		return EXPRESS_DECLINED;

	/* The frame had more than six words, of which it has lost at most the headers that it no longer needs. */
	cursor = cursor_of(ctx);
	if (known->size > ADDRESSES_LEN + sizeof(struct tag)) {
		if (!(headers = peek(&cursor, LONGEST_HEADERS)))
			return XDP_ABORTED;
		((__u64 *)headers)[2] = ((__u64 *)known->headers)[2];
		((__u64 *)headers)[3] = ((__u64 *)known->headers)[3];
		headers[8] = known->headers[8];
		if (known->size == LONGEST_HEADERS)
			headers[9] = known->headers[9];
	}
	if (!(headers = peek(&cursor, ADDRESSES_LEN + sizeof(__be16))))
		return XDP_ABORTED;
	address_to((void *)headers, hop ?: (void *)known->headers);
	if (known->size > ADDRESSES_LEN && (headers = peek(&cursor, ADDRESSES_LEN + sizeof(struct tag))))
		headers[3] = known->headers[3];

	in->events[EVENT_RX_FRAMES]++;
	in->events[EVENT_RX_BYTES] += length;
	count_shortcut(in, known->events);
	count_sent(out, length + known->growth);
	cpu->unicast_queued = true;
	return bpf_redirect_map(&devices, to, XDP_DROP);
}

/* After the full path has sent a shelved frame on as unicast. */
__noinline int remember(struct xdp_md *ctx)
{
	struct flow_entry *known;
	struct scratch *job = ONLY(percpu_scratch);
	struct cpu *cpu = ONLY(cpus);
	struct port *port;
	__u32 size;
	bool to_station;

	if (!job || !cpu || !(known = bpf_map_lookup_elem(&flow_cache, &(__u32){cpu->pending_slot - 1})) || !(port = port_at(cpu->last_port)))
		return 0;
	size = job->payload + bpf_xdp_get_buff_len(ctx) - job->length;
	to_station = job->events & (1 << EVENT_DECAPSULATED | 1 << EVENT_SWITCHED_LOCALLY);
	/* Only a group of untagged links has the same headers for each, and only if there are no topology labels. */
	if (job->group == NO_SHORTCUT || job->events & 1 << EVENT_MAC_TABLE_FULL || job->payload > LONGEST_HEADERS ||
	    size > LONGEST_HEADERS || (job->group && (features.topologies || tags_trill(port))) ||
	    (features.topologies && topologies.read_payload) || trace_config.on ||
	    bpf_xdp_load_bytes(ctx, 0, known->headers, length_within(size, LONGEST_HEADERS)))
		return 0;
#pragma unroll
	for (int i = 0; i < SHORTCUT_WORDS; i++) {
		int bytes = job->payload + sizeof(__be16) - 8 * i;

		known->mask[i] = bytes >= 8 ? ~0ull : bytes <= 0 ? 0 : (1ull << 8 * bytes) - 1;
	}
	known->ifindex = ctx->ingress_ifindex;
	known->hash = hash_addresses((const __u32 *)&job->headers, job->headers.label);
	known->growth = size - job->payload;
	known->longest = to_station ? job->payload + sizeof(__be16) + port->mtu
				    : sizeof(struct ethernet) + tags_trill(port) * sizeof(struct tag) + port->trill_mtu - known->growth;
	known->group = job->group;
	known->events = job->events;
	known->from = job->slot;
	known->to = cpu->last_port;
	known->payload = job->payload;
	known->size = size;
	known->until_tick = bpf_jiffies64() + SHORTCUT_TICKS;
	return 0;
}
