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
	struct flood_meta *note = peek(&cursor, sizeof(*note));
	struct cpu *cpu = ONLY(cpus);
	void *fanout;

	if (!note || !cpu || note->link.type != bpf_htons(ETHERTYPE_NOTE))
		return XDP_DROP;
	/* Whatever this CPU queued before has been sent. */
	cpu->unicast_queued = false;
	fanout = fanout_for(ctx, note);
	return fanout ? broadcast(ctx, note, fanout, 0) : XDP_PASS;
}

struct replication {
	struct __sk_buff *skb;
	struct copies copies;
};

static long replicate_one(__u32 index, struct replication *job)
{
	__u16 copy[2] = {index / COPY_KINDS, index % COPY_KINDS};

	if (!wants_copy(&job->copies, copy[0], copy[1]))
		return 0;
	if (!bpf_skb_store_bytes(job->skb, __builtin_offsetof(struct flood_meta, copy_port), copy, sizeof(copy), 0))
		bpf_clone_redirect(job->skb, job->skb->ifindex, 0);
	return 0;
}

INLINE int replicate(struct __sk_buff *skb)
{
	struct replication job = {.skb = skb};

	if (skb->protocol == bpf_htons(ETHERTYPE_NOTE) &&
	    !bpf_skb_load_bytes(skb, __builtin_offsetof(struct flood_meta, copies), &job.copies, sizeof(job.copies)))
		bpf_loop(COPY_KINDS * MAX_PORTS, replicate_one, &job, 0);
	return TC_ACT_STOLEN;
}

INLINE int finish_replica(struct xdp_md *ctx)
{
	struct cursor cursor = cursor_of(ctx);
	struct flood_meta *note = peek(&cursor, sizeof(*note));
	struct counters *counted;
	struct port *port;
	__u32 slot;
	int verdict;

	if (!note || note->link.type != bpf_htons(ETHERTYPE_NOTE))
		return XDP_DROP;
	slot = note->copy_port;
	port = port_at(slot);
	counted = counters_of(slot);
	if (!port || !counted)
		return XDP_DROP;
	verdict = write_copy(ctx, note, port, slot, note->copy_kind);
	if (unlikely(trace_config.on))
		watch_copy(ctx, slot, verdict == XDP_PASS);
	return verdict == XDP_PASS ? transmit(slot, counted) : XDP_DROP;
}
