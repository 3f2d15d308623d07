/*
 * The replicator is a private veth pair that gives floods a second pass. They come out of it in a
 * batch with no unicast, where a devmap can clone them. Those that span several buffers go on to a tc
 * program, which sends a clone back for each copy; an XDP program finishes each and sends it as unicast.
 */
#pragma once

#include <linux/pkt_cls.h>

#include "flood.h"

INLINE int resume_flood(struct xdp_md *ctx)
{
	struct cursor cursor = cursor_of(ctx);
	struct flood_meta *meta = peek(&cursor, sizeof(*meta));
	struct cpu *cpu = LOOKUP_SINGLE(cpus);
	void *fanout;

	if (!meta || !cpu || meta->link.type != bpf_htons(ETHERTYPE_FLOOD_META))
		return XDP_DROP;
	/* Any unicast that this CPU queued earlier has been flushed by now. */
	cpu->unicast_queued = false;
	fanout = fanout_for(ctx, meta);
	return fanout ? broadcast(ctx, meta, fanout, 0) : XDP_PASS;
}

struct replication {
	struct __sk_buff *skb;
	struct copies copies;
};

static long replicate_one(__u32 index, struct replication *state)
{
	__u16 copy[2] = {index / COPY_KINDS, index % COPY_KINDS};

	if (!wants_copy(&state->copies, copy[0], copy[1]))
		return 0;
	if (!bpf_skb_store_bytes(state->skb, __builtin_offsetof(struct flood_meta, copy_port), copy, sizeof(copy), 0))
		bpf_clone_redirect(state->skb, state->skb->ifindex, 0);
	return 0;
}

INLINE int replicate(struct __sk_buff *skb)
{
	struct replication state = {.skb = skb};

	if (skb->protocol == bpf_htons(ETHERTYPE_FLOOD_META) &&
	    !bpf_skb_load_bytes(skb, __builtin_offsetof(struct flood_meta, copies), &state.copies,
				sizeof(state.copies)))
		bpf_loop(COPY_KINDS * MAX_PORTS, replicate_one, &state, 0);
	return TC_ACT_STOLEN;
}

INLINE int finish_replica(struct xdp_md *ctx)
{
	struct cursor cursor = cursor_of(ctx);
	struct flood_meta *meta = peek(&cursor, sizeof(*meta));
	struct counters *out_counters;
	struct port *port;
	__u32 slot;
	int verdict;

	if (!meta || meta->link.type != bpf_htons(ETHERTYPE_FLOOD_META))
		return XDP_DROP;
	slot = meta->copy_port;
	port = port_at(slot);
	out_counters = counters_of(slot);
	if (!port || !out_counters)
		return XDP_DROP;
	verdict = write_copy(ctx, meta, port, slot, meta->copy_kind);
	if (verdict == XDP_PASS)
		pad(ctx, slot);
	if (unlikely(trace_config.on))
		trace_flood_copy(ctx, slot, verdict == XDP_PASS);
	if (verdict != XDP_PASS)
		return XDP_DROP;
	verdict = transmit(slot, out_counters);
	return verdict == XDP_REDIRECT && goes_through_tc(ctx) ? pass_to_tc(ctx, slot) : verdict;
}
