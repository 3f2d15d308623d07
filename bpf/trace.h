/*
 * Trace events for `monitor` and `capture`. While tracing is off, the full path tests one flag. The transit fast path
 * tests none, because the daemon disables it while tracing is on. The functions are global, so that the verifier
 * checks each only once.
 */
#pragma once

#include "counters.h"

struct trace_config {
	__u32 bytes; /* how many bytes of each frame to capture */
	__u32 ports; /* how many slots are in use */
	bool on;
	bool frames; /* trace every frame, and not only drops and MAC moves */
	__u8 pad[2];
};
GLOBAL(trace_config);

struct trace_stats {
	__u64 missed;
};
GLOBAL(trace_stats);

enum trace_kind { TRACE_ARRIVED, TRACE_SENT, TRACE_COPY_DROPPED, TRACE_MOVED };

/* This header is followed by the frame's first bytes, or by a `struct mac_move`. */
struct trace_event {
	__u64 ns;
	enum trace_kind kind;
	__u32 length;
	__u16 port;
	__u16 drop_port;
	__u32 drop; /* as `last_drop` in `struct counters` */
};
EXPORT(struct, trace_event);

struct mac_move {
	struct mac_key key;
	struct mac_entry from;
	struct mac_entry to;
};
EXPORT(struct, mac_move);

struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 1 << 21);
} trace_events SEC(".maps");

/* Holds a copy of an arriving frame until its verdict is known, since forwarding may rewrite the original. */
struct trace_buffer {
	struct trace_event head;
	__u8 bytes[MAX_TRACE_BYTES];
};
TABLE(trace_buffers, BPF_MAP_TYPE_PERCPU_ARRAY, __u32, struct trace_buffer, 1);

INLINE __u64 captured_length(const struct trace_event *head)
{
	return clamp_length(head->length < trace_config.bytes ? head->length : trace_config.bytes, MAX_TRACE_BYTES);
}

INLINE void emit_event(void *record, __u64 size)
{
	if (bpf_ringbuf_output(&trace_events, record, size, 0))
		trace_stats.missed++;
}

INLINE void capture_frame(struct trace_buffer *buffer, struct xdp_md *ctx, enum trace_kind kind, __u32 slot)
{
	buffer->head = (struct trace_event){bpf_ktime_get_ns(), kind, bpf_xdp_get_buff_len(ctx), slot};
	bpf_xdp_load_bytes(ctx, 0, buffer->bytes, captured_length(&buffer->head));
}

/* Moves the latest drop on any port into `head`. */
__noinline int collect_last_drop(struct trace_event *head)
{
	for (__u32 slot = 0; head && slot < MAX_PORTS && slot < trace_config.ports; slot++) {
		struct counters *port = counters_of(slot);

		if (port && port->last_drop) {
			head->drop = port->last_drop;
			head->drop_port = slot;
			port->last_drop = 0;
		}
	}
	return 0;
}

__noinline int trace_arrival(struct xdp_md *ctx)
{
	struct trace_buffer *buffer = LOOKUP_SINGLE(trace_buffers);
	__u32 slot;

	if (!buffer || !port_of(ctx->ingress_ifindex, &slot))
		return 0;
	collect_last_drop(&buffer->head);
	capture_frame(buffer, ctx, TRACE_ARRIVED, slot);
	return 0;
}

/* Reports a finished frame that is leaving by this port. */
__noinline int trace_departure(struct xdp_md *ctx, __u32 slot)
{
	struct trace_buffer *buffer = LOOKUP_SINGLE(trace_buffers);

	if (buffer && trace_config.frames) {
		capture_frame(buffer, ctx, TRACE_SENT, slot);
		emit_event(buffer, sizeof(buffer->head) + captured_length(&buffer->head));
		buffer->head.ns = 0;
	}
	return 0;
}

/* Reports the frame that `trace_arrival` captured, and its rewritten form if it was forwarded as unicast. */
__noinline int trace_verdict(struct xdp_md *ctx, bool sent)
{
	struct trace_buffer *buffer = LOOKUP_SINGLE(trace_buffers);
	struct cpu *cpu = LOOKUP_SINGLE(cpus);

	if (!buffer || !cpu || !buffer->head.ns)
		return 0;
	collect_last_drop(&buffer->head);
	if (trace_config.frames || buffer->head.drop)
		emit_event(buffer, sizeof(buffer->head) + captured_length(&buffer->head));
	buffer->head.ns = 0;
	return sent ? trace_departure(ctx, cpu->last_port) : 0;
}

/* Reports one copy of a flood. A dropped copy has no finished headers, so its event carries no bytes. */
__noinline int trace_flood_copy(struct xdp_md *ctx, __u32 slot, bool sent)
{
	struct counters *port = counters_of(slot);
	struct trace_event head = {bpf_ktime_get_ns(), TRACE_COPY_DROPPED, 0, slot, slot};

	if (sent || !port)
		return trace_departure(ctx, slot);
	head.drop = port->last_drop;
	emit_event(&head, sizeof(head));
	return 0;
}

INLINE void trace_mac_move(const struct mac_key *key, const struct mac_entry *from, const struct mac_entry *to)
{
	struct trace_buffer *buffer =
		bpf_ringbuf_reserve(&trace_events, sizeof(struct trace_event) + sizeof(struct mac_move), 0);
	struct mac_move *move;

	if (!buffer) {
		trace_stats.missed++;
		return;
	}
	buffer->head = (struct trace_event){bpf_ktime_get_ns(), TRACE_MOVED};
	move = (struct mac_move *)buffer->bytes;
	move->key = *key;
	move->from = *from;
	move->to = *to;
	bpf_ringbuf_submit(buffer, 0);
}
