/*
 * Keeps a guest's frames in order. The tc path would let a frame overtake those that still wait in the port's adapter,
 * so those are counted by the hash of their addresses, and later ones follow them until XDP has seen them all.
 */
#pragma once

#include "maps.h"

enum { ADAPTER_QUEUE_BITS = 10 };

struct adapter_queue {
	__s32 frames;
	__u32 since_tick; /* when it was last empty */
};
TABLE(adapter_queues, BPF_MAP_TYPE_ARRAY, __u32, struct adapter_queue, 1 << ADAPTER_QUEUE_BITS);

INLINE struct adapter_queue *adapter_queue_of(__u64 pair)
{
	return bpf_map_lookup_elem(&adapter_queues, &(__u32){pair >> (64 - ADAPTER_QUEUE_BITS)});
}

/* A frame that the adapter drops never leaves it, so a count is believed for only about 30 ms. */
INLINE bool has_waiting_frames(const struct adapter_queue *queue)
{
	return queue->frames > 0 && (__u32)bpf_jiffies64() - queue->since_tick <= settings.refresh_ticks / 32;
}

INLINE void enter_adapter(struct adapter_queue *queue, __u32 frames)
{
	if (has_waiting_frames(queue))
		__sync_fetch_and_add(&queue->frames, frames);
	else
		*queue = (struct adapter_queue){frames, bpf_jiffies64()};
}

INLINE void leave_adapter(__u64 pair)
{
	struct adapter_queue *queue = adapter_queue_of(pair);

	if (queue && unlikely(queue->frames > 0))
		__sync_fetch_and_add(&queue->frames, -1);
}
