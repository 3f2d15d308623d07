/*
 * Multi-destination frames. rb_receive decides which ports get which kind of copy, and writes that
 * down as metadata in front of the payload. The kernel clones the frame through a devmap, and
 * rb_transmit gives each clone the headers for its port. Three kernel quirks shape this:
 *
 * - A device runs the egress program of the first frame queued to it, for a whole batch. Unicast is
 *   queued with none, since the call would cost more than all its other work. So once a CPU has
 *   queued unicast, its floods go round by the replicator and start a batch of their own. That is
 *   dearer still, so the next FLOOD_CREDIT unicast frames after a flood are queued with the program.
 *   A group source address tells rb_transmit which frames carry metadata.
 * - A devmap skips devices whose MTU the frame exceeds, so the metadata sits in the headroom, which
 *   clones keep. Only its last twelve bytes count towards the length.
 * - Clones cannot tell which devmap entry made them. A port that needs several copies is listed that
 *   often; its clones arrive back to back on one CPU, and a sequence number tells them apart.
 */
#pragma once

#include "flood_plan.h"

/* The flood metadata: which copies to make, and the headers to give them. */
struct flood_meta {
	struct ethernet link; /* the Ethernet header while the frame crosses the replicator */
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

enum { META_IN_HEADROOM = sizeof(struct flood_meta) - ADDRESSES_LEN, FLOOD_CREDIT = 64 };

_Static_assert(META_IN_HEADROOM <= 152, "Intel's drivers leave no more headroom than this");

EXPORT(struct, flood_meta);

/*
 * For each port, the latest flood's sequence number and how many of its clones have arrived. The extra entry holds the
 * counter that gives out sequence numbers.
 */
struct clone_count {
	__u32 sequence;
	__u32 clones;
};
TABLE(clone_counts, BPF_MAP_TYPE_PERCPU_ARRAY, __u32, struct clone_count, MAX_PORTS + 1);

/* On while the daemon runs floods of its own through rb_receive, to send the results to the replicator itself. */
struct injection {
	bool on;
};
GLOBAL(injection);

/* See replicate.h. */
INLINE int send_to_replicator(struct frame *frame, struct flood_meta *meta)
{
	if (!settings.replicator_ifindex)
		return drop(frame, DROP_NO_DEVICE);
	meta->link = (struct ethernet){.dst = ALL_RBRIDGES, .type = bpf_htons(ETHERTYPE_FLOOD_META)};
	note_next_device(settings.replicator_ifindex);
	return bpf_redirect(settings.replicator_ifindex, 0);
}

/* The devmap that will clone this frame, or NULL for a multi-buffer frame, which devmaps cannot clone. */
INLINE void *fanout_for(struct xdp_md *ctx, const struct flood_meta *meta)
{
	return has_fragments(ctx) ? NULL : bpf_map_lookup_elem(&fanouts, &(__u32){meta->copies.fanout});
}

INLINE int broadcast(struct xdp_md *ctx, struct flood_meta *meta, void *fanout, __u64 flags)
{
	struct clone_count *counter = bpf_map_lookup_elem(&clone_counts, &(__u32){MAX_PORTS});

	if (!counter)
		return XDP_ABORTED;
	meta->sequence = ++counter->sequence;
	return bpf_xdp_adjust_head(ctx, META_IN_HEADROOM) ? XDP_ABORTED :
							    bpf_redirect_map(fanout, 0, BPF_F_BROADCAST | flags);
}

INLINE int send_copies(struct frame *frame, const struct plan *plan)
{
	const struct copies *copies = &plan->copies;
	bool includes_ingress =
		copies->crossed || set_has(&copies->trill, frame->slot) || set_has(&copies->native, frame->slot);
	struct cpu *cpu = LOOKUP_SINGLE(cpus);
	struct cursor cursor;
	struct flood_meta *meta;
	void *fanout;

	if (!cpu || bpf_xdp_adjust_head(frame->ctx, (int)(frame->payload - sizeof(*meta))))
		return drop(frame, DROP_NO_HEADROOM);
	cursor = cursor_of(frame->ctx);
	meta = take(&cursor, sizeof(*meta));
	if (!meta)
		return drop(frame, DROP_TRUNCATED);
	meta->copies = *copies;
	meta->headers = *frame->headers;
	meta->mark = ALL_RBRIDGES;
	count(frame, EVENT_FLOODED);
	cpu->flood_credit = FLOOD_CREDIT;
	fanout = fanout_for(frame->ctx, meta);
	/* The devmap will silently skip a port whose MTU is too small, so count that drop here. */
	if (fanout && frame->length - frame->payload > plan->smallest_mtu + sizeof(__be16) + sizeof(struct tag))
		drop(frame, DROP_TOO_BIG);
	if (!fanout || cpu->unicast_queued || unlikely(injection.on))
		return send_to_replicator(frame, meta);
	return broadcast(frame->ctx, meta, fanout, includes_ingress ? 0 : BPF_F_EXCLUDE_INGRESS);
}

/*
 * Per-CPU scratch space that carries a frame's state from one global function to the next. The BPF stack has no room
 * for it.
 */
struct scratch {
	struct plan plan;
	struct flood_request request;
	struct headers headers;
	__u32 slot;
	__u32 length;
	__u32 payload;
	__u16 table;
	__u16 events;
	__u16 group;
};
TABLE(percpu_scratch, BPF_MAP_TYPE_PERCPU_ARRAY, __u32, struct scratch, 1);

INLINE void save_frame(const struct frame *frame, struct scratch *scratch)
{
	scratch->slot = frame->slot;
	scratch->length = frame->length;
	scratch->payload = frame->payload;
	scratch->table = frame->table;
	scratch->events = frame->events;
	scratch->group = frame->group;
}

INLINE bool restore_frame(struct frame *frame, struct xdp_md *ctx, struct scratch *scratch)
{
	*frame = (struct frame){
		.ctx = ctx,
		.counters = counters_of(scratch->slot),
		.headers = &scratch->headers,
		.slot = scratch->slot,
		.length = scratch->length,
		.payload = scratch->payload,
		.table = scratch->table,
	};
	return frame->counters;
}

/* Floods the saved frame. It is a global function, so that the verifier checks it once and not for each call path. */
__noinline int flood(struct xdp_md *ctx)
{
	struct scratch *scratch = LOOKUP_SINGLE(percpu_scratch);
	struct frame frame;

	if (!scratch || !restore_frame(&frame, ctx, scratch))
		return XDP_ABORTED;
	scratch->plan = (struct plan){};
	return plan_flood(&frame, &scratch->request, &scratch->plan) ? send_copies(&frame, &scratch->plan) :
								       drop(&frame, DROP_NO_RECEIVERS);
}

/* Gives a copy the nicknames of the table that it enters. */
INLINE void rewrite_nicknames(struct headers *headers, const struct copies *copies, __u32 table, enum copy_kind kind)
{
	bool aggregated = is_aggregated(topology_in(headers), table);

	if (kind == COPY_UNICAST) {
		headers->bits &= ~TRILL_MULTI_DESTINATION;
		headers->egress = copies->unicast_egress;
		headers->ingress = copies->inner_ingress;
	} else if (table != copies->arrival) {
		headers->egress =
			aggregated ? entry_root(topology_in(headers), table, headers->label) : copies->outer_root;
		headers->ingress = aggregated ? copies->inner_ingress : copies->outer_ingress;
	}
}

/* Turns a frame that starts with flood metadata into one finished copy. Returns XDP_PASS, or counts a drop. */
INLINE int write_copy(struct xdp_md *ctx, const struct flood_meta *meta, struct port *port, __u32 slot,
		      enum copy_kind kind)
{
	struct headers headers = meta->headers;
	struct output out = {ctx, port, counters_of(slot), sizeof(*meta), bpf_xdp_get_buff_len(ctx)};
	__u32 id = headers.label, *mapped;
	struct port_vlan *vlan;

	if (!out.counters)
		return XDP_DROP;
	if (kind != COPY_NATIVE) {
		mac_t next_hop = kind == COPY_UNICAST ? meta->copies.unicast_mac : ALL_RBRIDGES;

		if (unlikely(meta->copies.crossed))
			rewrite_nicknames(&headers, &meta->copies,
					  kind == COPY_LEVEL2 ? border_in(headers.topology)->level2 : port->table,
					  kind);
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

/* Finishes one clone. A devmap may list more ports than a flood needs, and the extra clones are discarded uncounted. */
INLINE int finish_clone(struct xdp_md *ctx)
{
	struct clone_count *counter;
	struct cursor cursor;
	struct flood_meta *meta;
	struct port *port;
	enum copy_kind kind = COPY_KINDS;
	__u32 slot, index;
	int verdict;

	port = port_of(ctx->egress_ifindex, &slot);
	if (!port || bpf_xdp_adjust_head(ctx, -META_IN_HEADROOM))
		return XDP_DROP;
	cursor = cursor_of(ctx);
	meta = peek(&cursor, sizeof(*meta));
	counter = bpf_map_lookup_elem(&clone_counts, &slot);
	if (!meta || !counter)
		return XDP_DROP;
	index = counter->sequence == meta->sequence ? counter->clones : 0;
	*counter = (struct clone_count){meta->sequence, index + 1};
#pragma unroll
	for (enum copy_kind each = 0; each < COPY_KINDS; each++)
		if (wants_copy(&meta->copies, slot, each) && index-- == 0)
			kind = each;
	if (kind == COPY_KINDS)
		return XDP_DROP;
	verdict = write_copy(ctx, meta, port, slot, kind);
	if (verdict == XDP_PASS)
		pad(ctx, slot);
	if (unlikely(trace_config.on))
		trace_flood_copy(ctx, slot, verdict == XDP_PASS);
	return verdict;
}
