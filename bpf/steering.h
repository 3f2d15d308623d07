/*
 * `rx-cpus`. A NIC cannot hash TRILL Data, so all of it arrives on one CPU. This queues each frame for the CPU that its
 * inner flow hashes to, where rb_steered forwards it. A flow's frames share one queue, and so stay in order.
 */
#pragma once

#include "ecmp.h"
#include "fragments.h"

enum { NOT_STEERED = -1 };

/* Whether any port is steered, so that others pay for only this test. */
struct steering {
	bool on;
};
GLOBAL(steering);

struct rx_cpus {
	__u16 count;
	__u16 cpus[MAX_RX_CPUS];
};
TABLE(rx_cpus, BPF_MAP_TYPE_ARRAY, __u32, struct rx_cpus, MAX_PORTS);

/* Its values are `struct bpf_cpumap_val`. */
struct {
	__uint(type, BPF_MAP_TYPE_CPUMAP);
	__uint(max_entries, 1);
	__uint(key_size, sizeof(__u32));
	__uint(value_size, sizeof(struct bpf_cpumap_val));
} cpu_queues SEC(".maps");

/* The kernel drops uncounted when a queue is full, so we keep its length. Each side writes a cache line of its own. */
struct queue_length {
	__u32 entered;
	__u32 seen_left;    /* `left` when it was last read */
	__u32 stalled_tick; /* since when it has been full with no frame leaving, or zero */
	__u8 pad[52];
	__u32 left;
	__u8 pad_end[60];
};
TABLE_WITH(queue_lengths, BPF_MAP_TYPE_ARRAY, __u32, struct queue_length, 1, BPF_F_MMAPABLE);

/* Takes a place in a queue, if it has one. */
INLINE bool enter_cpu_queue(struct queue_length *queue)
{
	__u32 left, now;

	if (unlikely((__s32)(queue->entered - queue->seen_left) >= RX_QUEUE_FRAMES)) {
		left = queue->left;
		now = bpf_jiffies64();
		if (left != queue->seen_left) {
			queue->stalled_tick = 0;
		} else if (!queue->stalled_tick) {
			queue->stalled_tick = now;
		} else if (now - queue->stalled_tick > settings.refresh_ticks) {
			/* Frames that the kernel has lost on the way would hold their places for ever. */
			queue->entered = left;
			queue->stalled_tick = 0;
		}
		queue->seen_left = left;
		if ((__s32)(queue->entered - left) >= RX_QUEUE_FRAMES)
			return false;
	}
	__sync_fetch_and_add(&queue->entered, 1);
	return true;
}

INLINE void leave_cpu_queue(void)
{
	struct queue_length *queue = bpf_map_lookup_elem(&queue_lengths, &(__u32){bpf_get_smp_processor_id()});

	if (queue)
		queue->left++;
}

/* Leaves the cursor at the inner Ethertype. Returns the inner addresses, or NULL unless the frame is TRILL Data. */
INLINE const __u32 *inner_flow(struct cursor *cursor)
{
	const __u32 *addresses;
	struct tag *tag;

	cursor->at += ADDRESSES_LEN;
	if ((tag = peek(cursor, sizeof(*tag))) && tag->type == bpf_htons(ETHERTYPE_VLAN))
		cursor->at += sizeof(*tag);
	/* The Ethertype and the first bits of the TRILL header have the shape of a tag. */
	if (!(tag = take(cursor, sizeof(__be16) + sizeof(struct trill))) || tag->type != bpf_htons(ETHERTYPE_TRILL))
		return NULL;
	if (tag->control & bpf_htons(TRILL_HAS_FLAGS))
		cursor->at += sizeof(__be32);
	addresses = take(cursor, ADDRESSES_LEN);
	if ((tag = peek(cursor, sizeof(*tag))) && tag->type == bpf_htons(ETHERTYPE_TOPOLOGY))
		cursor->at += sizeof(*tag);
	if ((tag = take(cursor, sizeof(*tag))) && tag->type == bpf_htons(ETHERTYPE_FGL))
		cursor->at += sizeof(*tag);
	return addresses;
}

/* Returns a verdict, or NOT_STEERED. */
__noinline int steer(struct xdp_md *ctx)
{
	struct cursor cursor = cursor_of(ctx);
	const __u32 *addresses = inner_flow(&cursor);
	struct queue_length *queue;
	struct counters *counters;
	struct rx_cpus *choices;
	__u32 slot, cpu;
	__u64 index;

	/* BFD and other messages for the daemon must not wait behind data. */
	if (!addresses || mac_equal((const mac_t *)addresses, &ALL_EGRESS_RBRIDGES) || goes_through_tc(ctx) ||
	    !port_of(ctx->ingress_ifindex, &slot) || !(choices = bpf_map_lookup_elem(&rx_cpus, &slot)) ||
	    !choices->count || !(counters = counters_of(slot)))
		return NOT_STEERED;
	/* No label is zero, so this choice is independent of the next hop's. */
	index = ecmp_choice(hash_addresses(addresses, 0), cursor, choices->count);
	asm volatile("" : "+r"(index));
	cpu = choices->cpus[index % MAX_RX_CPUS];
	if (!(queue = bpf_map_lookup_elem(&queue_lengths, &cpu)) ||
	    bpf_redirect_map(&cpu_queues, cpu, XDP_DROP) != XDP_REDIRECT)
		return NOT_STEERED;
	if (enter_cpu_queue(queue))
		return XDP_REDIRECT;
	counters->events[EVENT_RX_FRAMES]++;
	counters->events[EVENT_RX_BYTES] += bpf_xdp_get_buff_len(ctx);
	return drop_extra(&(struct frame){.slot = slot, .counters = counters}, DROP_CPU_QUEUE_FULL);
}
