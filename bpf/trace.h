/*
 * `monitor` and `capture`. While they are off, the full path tests one flag and the express path none: the
 * daemon closes that for as long as anyone watches. Global functions, so that the verifier goes through each once.
 */
#pragma once

#include "counters.h"

enum { WATCH_BYTES = 9280 };

struct trace_config {
	__u32 bytes; /* to keep of each frame */
	__u32 ports; /* how many slots are in use */
	bool on;
	bool frames; /* otherwise only drops and moves */
	__u8 pad[2];
};
GLOBAL(trace_config);

struct trace_stats {
	__u64 missed;
};
GLOBAL(trace_stats);

enum trace_kind { TRACE_ARRIVED, TRACE_SENT, TRACE_COPY_DROPPED, TRACE_MOVED };

/* Then come the frame's first bytes, or a `struct mac_move`. */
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

/* An arriving frame waits here for its fate, since that may rewrite it. */
struct exhibit {
	struct trace_event head;
	__u8 bytes[WATCH_BYTES];
};
TABLE(trace_buffers, BPF_MAP_TYPE_PERCPU_ARRAY, __u32, struct exhibit, 1);

INLINE __u64 bytes_kept(const struct trace_event *head)
{
	return length_within(head->length < trace_config.bytes ? head->length : trace_config.bytes, WATCH_BYTES);
}

INLINE void report(void *record, __u64 size)
{
	if (bpf_ringbuf_output(&trace_events, record, size, 0))
		trace_stats.missed++;
}

INLINE void keep(struct exhibit *exhibit, struct xdp_md *ctx, enum trace_kind kind, __u32 slot)
{
	exhibit->head = (struct trace_event){bpf_ktime_get_ns(), kind, bpf_xdp_get_buff_len(ctx), slot};
	bpf_xdp_load_bytes(ctx, 0, exhibit->bytes, bytes_kept(&exhibit->head));
}

/* Moves the latest drop on any port into `head`. */
__noinline int take_drop(struct trace_event *head)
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

__noinline int watch_arrival(struct xdp_md *ctx)
{
	struct exhibit *exhibit = ONLY(trace_buffers);
	__u32 slot;

	if (!exhibit || !port_of(ctx->ingress_ifindex, &slot))
		return 0;
	take_drop(&exhibit->head);
	keep(exhibit, ctx, TRACE_ARRIVED, slot);
	return 0;
}

/* A finished frame leaves by this port. */
__noinline int watch_departure(struct xdp_md *ctx, __u32 slot)
{
	struct exhibit *exhibit = ONLY(trace_buffers);

	if (exhibit && trace_config.frames) {
		keep(exhibit, ctx, TRACE_SENT, slot);
		report(exhibit, sizeof(exhibit->head) + bytes_kept(&exhibit->head));
		exhibit->head.ns = 0;
	}
	return 0;
}

/* Reports the frame that `watch_arrival` kept, and what it became if it was sent on as unicast. */
__noinline int watch_outcome(struct xdp_md *ctx, bool sent)
{
	struct exhibit *exhibit = ONLY(trace_buffers);
	struct cpu *cpu = ONLY(cpus);

	if (!exhibit || !cpu || !exhibit->head.ns)
		return 0;
	take_drop(&exhibit->head);
	if (trace_config.frames || exhibit->head.drop)
		report(exhibit, sizeof(exhibit->head) + bytes_kept(&exhibit->head));
	exhibit->head.ns = 0;
	return sent ? watch_departure(ctx, cpu->last_port) : 0;
}

/* One copy of a flood, which is no whole frame if it was dropped. */
__noinline int watch_copy(struct xdp_md *ctx, __u32 slot, bool sent)
{
	struct counters *port = counters_of(slot);
	struct trace_event head = {bpf_ktime_get_ns(), TRACE_COPY_DROPPED, 0, slot, slot};

	if (sent || !port)
		return watch_departure(ctx, slot);
	head.drop = port->last_drop;
	report(&head, sizeof(head));
	return 0;
}

INLINE void watch_move(const struct mac_key *key, const struct mac_entry *from, const struct mac_entry *to)
{
	struct exhibit *exhibit = bpf_ringbuf_reserve(&trace_events, sizeof(struct trace_event) + sizeof(struct mac_move), 0);
	struct mac_move *move;

	if (!exhibit) {
		trace_stats.missed++;
		return;
	}
	exhibit->head = (struct trace_event){bpf_ktime_get_ns(), TRACE_MOVED};
	move = (struct mac_move *)exhibit->bytes;
	move->key = *key;
	move->from = *from;
	move->to = *to;
	bpf_ringbuf_submit(exhibit, 0);
}
