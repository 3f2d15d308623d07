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
 * - Clones cannot tell which devmap entry made them. A port that needs a TRILL and a native copy is
 *   listed twice; its clones arrive back to back on one CPU, and a sequence number tells them apart.
 */
#pragma once

#include "learning.h"
#include "multicast.h"

enum copy_kind { COPY_TRILL, COPY_NATIVE };
enum { ETHERTYPE_NOTE = 0x88b5 };

struct note {
	struct ethernet link; /* for the trip through the replicator */
	__u16 fanout;
	port_set_t trill;
	port_set_t native;
	struct headers headers;
	__u16 copy_port; /* set by the replicator */
	__u16 copy_kind;
	__u32 sequence;
	__u16 pad_mark;
	mac_t mark;
};

_Static_assert(sizeof(struct note) == __builtin_offsetof(struct note, mark) + sizeof(mac_t),
	       "the mark must fall on the source address");

enum { NOTE_HIDDEN = sizeof(struct note) - ADDRESSES_LEN };

EXPORT(struct, note);

/* For each port, the last flood seen and how many clones of it. The extra entry numbers the floods. */
struct clone_count {
	__u32 sequence;
	__u32 clones;
};
TABLE(clone_counts, BPF_MAP_TYPE_PERCPU_ARRAY, __u32, struct clone_count, MAX_PORTS + 1);

/* What differs between the reasons to flood. */
struct flood_order {
	nickname_t root;   /* zero for end stations only */
	__u16 no_trill_on; /* a slot, or NO_PORT */
	__u16 no_native_on;
	bool from_campus;
	bool no_egress;
};

INLINE struct flood *find_flood(struct frame *frame, const struct flood_order *order, enum snoop *wanted)
{
	struct flood_key key = {
		.prefix = 8 * (sizeof(key) - sizeof(key.prefix)),
		.table = frame->table,
		.root = order->root,
		.label = bpf_htonl(frame->headers.label),
	};
	struct flood *found;

	*wanted = classify_multicast(frame, &key);
	if (key.class != CLASS_BROADCAST) {
		found = bpf_map_lookup_elem(&floods, &key);
		if (found)
			return found;
		key.class = CLASS_BROADCAST;
	}
	return bpf_map_lookup_elem(&floods, &key);
}

/* See replicate.h. */
INLINE int send_to_replicator(struct frame *frame, struct note *note)
{
	if (!settings.replicator_ifindex)
		return drop(frame, DROP_NO_DEVICE);
	note->link = (struct ethernet){.dst = ALL_RBRIDGES, .type = bpf_htons(ETHERTYPE_NOTE)};
	return bpf_redirect(settings.replicator_ifindex, 0);
}

/* The devmap that can clone this frame, which none can if it spans several buffers. */
INLINE void *fanout_for(struct xdp_md *ctx, const struct note *note)
{
	return bpf_xdp_get_buff_len(ctx) > ctx->data_end - ctx->data ? NULL :
		bpf_map_lookup_elem(&fanouts, &(__u32){note->fanout});
}

INLINE int broadcast(struct xdp_md *ctx, struct note *note, void *fanout, __u64 flags)
{
	struct clone_count *counter = bpf_map_lookup_elem(&clone_counts, &(__u32){MAX_PORTS});

	if (!counter)
		return XDP_ABORTED;
	note->sequence = ++counter->sequence;
	return bpf_xdp_adjust_head(ctx, NOTE_HIDDEN) ? XDP_ABORTED : bpf_redirect_map(fanout, 0, BPF_F_BROADCAST | flags);
}

INLINE int send_copies(struct frame *frame, const struct flood *copies)
{
	bool returns = set_has(&copies->trill, frame->slot) || set_has(&copies->native, frame->slot);
	struct cpu *cpu = ONLY(cpus);
	struct cursor cursor;
	struct note *note;
	void *fanout;

	if (!cpu || bpf_xdp_adjust_head(frame->ctx, (int)(frame->payload - sizeof(*note))))
		return drop(frame, DROP_NO_HEADROOM);
	cursor = cursor_of(frame->ctx);
	note = take(&cursor, sizeof(*note));
	if (!note)
		return drop(frame, DROP_TRUNCATED);
	note->fanout = copies->fanout;
	note->trill = copies->trill;
	note->native = copies->native;
	note->headers = frame->headers;
	note->mark = ALL_RBRIDGES;
	count(frame, EVENT_FLOODED);
	fanout = fanout_for(frame->ctx, note);
	/* The devmap would skip that port without a trace. */
	if (fanout && frame->length - frame->payload > copies->smallest_mtu + sizeof(__be16) + sizeof(struct tag))
		drop(frame, DROP_TOO_BIG);
	if (!fanout || cpu->unicast_queued)
		return send_to_replicator(frame, note);
	return broadcast(frame->ctx, note, fanout, returns ? 0 : BPF_F_EXCLUDE_INGRESS);
}

/* RFC 6325 4.5.5. The TRILL header in `frame` is the one to send. */
INLINE int flood(struct frame *frame, const struct flood_order *order)
{
	enum snoop wanted;
	struct flood *found = find_flood(frame, order, &wanted);
	struct flood copies;

	if (!found)
		return drop(frame, DROP_NO_RECEIVERS);
	copies = *found;
	if (order->no_egress) {
		copies.native = (port_set_t){};
	} else if (!order->from_campus) {
		if (wanted != SNOOP_NOTHING)
			snoop(frame, frame->slot);
	} else if (copies.learn) {
		learn_remote(frame);
		if (wanted == SNOOP_ALWAYS)
			snoop(frame, NO_PORT);
	}
	set_remove(&copies.trill, order->no_trill_on);
	set_remove(&copies.native, order->no_native_on);
	if (set_is_empty(&copies.trill) && set_is_empty(&copies.native))
		return drop(frame, DROP_NO_RECEIVERS);
	return send_copies(frame, &copies);
}

/* Turns a frame that starts with a note into one copy. Returns XDP_PASS, or counts a drop. */
INLINE int write_copy(struct xdp_md *ctx, const struct note *note, struct port *port, __u32 slot,
		      enum copy_kind kind)
{
	struct headers headers = note->headers;
	struct output out = {ctx, port, counters_of(slot), sizeof(*note), bpf_xdp_get_buff_len(ctx)};
	__u32 id = headers.label, *mapped;
	struct port_vlan *vlan;

	if (!out.counters)
		return XDP_DROP;
	if (kind == COPY_TRILL)
		return write_trill(&out, &headers, &ALL_RBRIDGES);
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
	struct note *note;
	struct port *port;
	__u32 slot, index;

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
	if (set_has(&note->trill, slot) && index-- == 0)
		return write_copy(ctx, note, port, slot, COPY_TRILL);
	if (set_has(&note->native, slot) && index == 0)
		return write_copy(ctx, note, port, slot, COPY_NATIVE);
	return XDP_DROP;
}
