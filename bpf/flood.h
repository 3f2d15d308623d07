/*
 * Multi-destination frames. rb_receive decides which ports get which kind of copy, and writes that
 * down in a note in front of the payload. The kernel clones the frame through a devmap, and
 * rb_transmit gives each clone the headers for its port. Three kernel quirks shape this:
 *
 * - A device runs the egress program of the first frame queued to it, for a whole batch. Unicast is
 *   queued with none, since the call would cost more than all its other work. So once a CPU has
 *   queued unicast, its floods go round by the replicator and start a batch of their own. Unicast
 *   behind a flood does pass rb_transmit: a group source address marks the frames that carry a note.
 * - A devmap skips devices whose MTU the frame exceeds, so the note hides in the headroom, which
 *   clones keep. Only its last twelve bytes count towards the length.
 * - Clones cannot tell which devmap entry made them. A port that needs several copies is listed that
 *   often; its clones arrive back to back on one CPU, and a sequence number tells them apart.
 */
#pragma once

#include "flood_plan.h"

enum { ETHERTYPE_NOTE = 0x88b5 };

struct flood_meta {
	struct ethernet link; /* for the trip through the replicator */
	__u16 pad;
	struct copies copies;
	struct headers headers;
	__u16 copy_port; /* set by the replicator */
	__u16 copy_kind;
	__u32 sequence;
	__u16 pad_mark;
	mac_t mark;
};

_Static_assert(sizeof(struct flood_meta) == __builtin_offsetof(struct flood_meta, mark) + sizeof(mac_t),
	       "the mark must fall on the source address");

enum { NOTE_HIDDEN = sizeof(struct flood_meta) - ADDRESSES_LEN };

EXPORT(struct, flood_meta);

/* For each port, the last flood seen and how many clones of it. The extra entry numbers the floods. */
struct clone_count {
	__u32 sequence;
	__u32 clones;
};
TABLE(clone_counts, BPF_MAP_TYPE_PERCPU_ARRAY, __u32, struct clone_count, MAX_PORTS + 1);

/* See replicate.h. */
INLINE int send_to_replicator(struct frame *frame, struct flood_meta *note)
{
	if (!settings.replicator_ifindex)
		return drop(frame, DROP_NO_DEVICE);
	note->link = (struct ethernet){.dst = ALL_RBRIDGES, .type = bpf_htons(ETHERTYPE_NOTE)};
	return bpf_redirect(settings.replicator_ifindex, 0);
}

/* The devmap that can clone this frame, which none can if it spans several buffers. */
INLINE void *fanout_for(struct xdp_md *ctx, const struct flood_meta *note)
{
	return bpf_xdp_get_buff_len(ctx) > ctx->data_end - ctx->data ? NULL :
		bpf_map_lookup_elem(&fanouts, &(__u32){note->copies.fanout});
}

INLINE int broadcast(struct xdp_md *ctx, struct flood_meta *note, void *fanout, __u64 flags)
{
	struct clone_count *counter = bpf_map_lookup_elem(&clone_counts, &(__u32){MAX_PORTS});

	if (!counter)
		return XDP_ABORTED;
	note->sequence = ++counter->sequence;
	return bpf_xdp_adjust_head(ctx, NOTE_HIDDEN) ? XDP_ABORTED : bpf_redirect_map(fanout, 0, BPF_F_BROADCAST | flags);
}

INLINE int send_copies(struct frame *frame, const struct plan *plan)
{
	const struct copies *copies = &plan->copies;
	bool returns = copies->crossed || set_has(&copies->trill, frame->slot) || set_has(&copies->native, frame->slot);
	struct cpu *cpu = ONLY(cpus);
	struct cursor cursor;
	struct flood_meta *note;
	void *fanout;

	if (!cpu || bpf_xdp_adjust_head(frame->ctx, (int)(frame->payload - sizeof(*note))))
		return drop(frame, DROP_NO_HEADROOM);
	cursor = cursor_of(frame->ctx);
	note = take(&cursor, sizeof(*note));
	if (!note)
		return drop(frame, DROP_TRUNCATED);
	note->copies = *copies;
	note->headers = *frame->headers;
	note->mark = ALL_RBRIDGES;
	count(frame, EVENT_FLOODED);
	fanout = fanout_for(frame->ctx, note);
	/* The devmap would skip that port without a trace. */
	if (fanout && frame->length - frame->payload > plan->smallest_mtu + sizeof(__be16) + sizeof(struct tag))
		drop(frame, DROP_TOO_BIG);
	if (!fanout || cpu->unicast_queued)
		return send_to_replicator(frame, note);
	return broadcast(frame->ctx, note, fanout, returns ? 0 : BPF_F_EXCLUDE_INGRESS);
}

/* What is left to do with a frame, for the next function. It is kept off the stack, which has no room for it. */
struct scratch {
	struct plan plan;
	struct flood_order order;
	struct headers headers;
	__u32 slot;
	__u32 length;
	__u32 payload;
	__u16 table;
	__u16 events;
	__u16 group;
};
TABLE(percpu_scratch, BPF_MAP_TYPE_PERCPU_ARRAY, __u32, struct scratch, 1);

INLINE void shelve(const struct frame *frame, struct scratch *job)
{
	job->slot = frame->slot;
	job->length = frame->length;
	job->payload = frame->payload;
	job->table = frame->table;
	job->events = frame->events;
	job->group = frame->group;
}

INLINE bool unshelve(struct frame *frame, struct xdp_md *ctx, struct scratch *job)
{
	*frame = (struct frame){ctx, NULL, counters_of(job->slot), &job->headers, job->slot, job->length, job->payload, job->table};
	return frame->counters;
}

/* A global function, so that the verifier goes through it once and not for each way to get here. */
__noinline int flood(struct xdp_md *ctx)
{
	struct scratch *job = ONLY(percpu_scratch);
	struct frame frame;

	if (!job || !unshelve(&frame, ctx, job))
		return XDP_ABORTED;
	job->plan = (struct plan){};
	return plan_flood(&frame, &job->order, &job->plan) ? send_copies(&frame, &job->plan) : drop(&frame, DROP_NO_RECEIVERS);
}

/* Gives a copy the nicknames of the table that it enters. */
INLINE void rename_copy(struct headers *headers, const struct copies *copies, __u32 table, enum copy_kind kind)
{
	bool aggregated = is_aggregated(topology_in(headers), table);

	if (kind == COPY_UNICAST) {
		headers->bits &= ~TRILL_MULTI_DESTINATION;
		headers->egress = copies->unicast_egress;
		headers->ingress = copies->inner_ingress;
	} else if (table != copies->arrival) {
		headers->egress = aggregated ? entry_root(topology_in(headers), table, headers->label) : copies->outer_root;
		headers->ingress = aggregated ? copies->inner_ingress : copies->outer_ingress;
	}
}

/* Turns a frame that starts with a note into one copy. Returns XDP_PASS, or counts a drop. */
INLINE int write_copy(struct xdp_md *ctx, const struct flood_meta *note, struct port *port, __u32 slot,
		      enum copy_kind kind)
{
	struct headers headers = note->headers;
	struct output out = {ctx, port, counters_of(slot), sizeof(*note), bpf_xdp_get_buff_len(ctx)};
	__u32 id = headers.label, *mapped;
	struct port_vlan *vlan;

	if (!out.counters)
		return XDP_DROP;
	if (kind != COPY_NATIVE) {
		mac_t next_hop = kind == COPY_UNICAST ? note->copies.unicast_mac : ALL_RBRIDGES;

		if (unlikely(note->copies.crossed))
			rename_copy(&headers, &note->copies,
				    kind == COPY_LEVEL2 ? border_in(headers.topology)->level2 : port->table, kind);
		return write_trill(&out, &headers, &next_hop);
	}
	if (is_fine_grained(headers.label)) {
		mapped = bpf_map_lookup_elem(&port_labels, &(struct port_label_key){slot, headers.label});
		id = mapped ? *mapped : 0;
	}
	/* Inhibition takes effect here at once, while `floods` waits for the next calculation. */
	vlan = port_vlan_at(slot, id);
	if (!vlan || vlan->state != VLAN_FORWARDING || vlan->label != headers.label)
		return drop_on(out.counters, DROP_INHIBITED);
	return write_native(&out, &headers, id);
}

/* Finishes one clone. A devmap may list more than a flood needs; such clones just vanish. */
INLINE int finish_clone(struct xdp_md *ctx)
{
	struct clone_count *seen;
	struct cursor cursor;
	struct flood_meta *note;
	struct port *port;
	enum copy_kind kind = COPY_KINDS;
	__u32 slot, index;
	int verdict;

	port = port_of(ctx->egress_ifindex, &slot);
	if (!port || bpf_xdp_adjust_head(ctx, -NOTE_HIDDEN))
		return XDP_DROP;
	cursor = cursor_of(ctx);
	note = peek(&cursor, sizeof(*note));
	seen = bpf_map_lookup_elem(&clone_counts, &slot);
	if (!note || !seen)
		return XDP_DROP;
	index = seen->sequence == note->sequence ? seen->clones : 0;
	*seen = (struct clone_count){note->sequence, index + 1};
#pragma unroll
	for (enum copy_kind each = 0; each < COPY_KINDS; each++)
		if (wants_copy(&note->copies, slot, each) && index-- == 0)
			kind = each;
	if (kind == COPY_KINDS)
		return XDP_DROP;
	verdict = write_copy(ctx, note, port, slot, kind);
	if (unlikely(trace_config.on))
		watch_copy(ctx, slot, verdict == XDP_PASS);
	return verdict;
}
