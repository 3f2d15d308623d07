/*
 * Kernels before 6.3 drop a redirected frame that spans several buffers, and count nothing. There, such a frame is
 * finished in XDP as usual, but then passed up with its next device in the XDP metadata, and tc redirects it.
 */
#pragma once

#include <linux/pkt_cls.h>

#include "counters.h"

/* The device that the current frame was last redirected to. */
TABLE(next_device, BPF_MAP_TYPE_PERCPU_ARRAY, __u32, __u32, 1);

INLINE bool has_fragments(struct xdp_md *ctx)
{
	return bpf_xdp_get_buff_len(ctx) > ctx->data_end - ctx->data;
}

INLINE bool goes_through_tc(struct xdp_md *ctx)
{
	return features.fragments_through_tc && has_fragments(ctx);
}

INLINE void note_next_device(__u32 ifindex)
{
	__u32 *next = features.fragments_through_tc ? LOOKUP_SINGLE(next_device) : NULL;

	if (next)
		*next = ifindex;
}

/* Takes the place of XDP_REDIRECT. A drop is counted on the port in `slot`. */
INLINE int pass_to_tc(struct xdp_md *ctx, __u32 slot)
{
	__u32 *next = LOOKUP_SINGLE(next_device), *meta;
	struct counters *counters = counters_of(slot);

	if (!next || !counters)
		return XDP_ABORTED;
	if (bpf_xdp_adjust_meta(ctx, -(int)sizeof(*meta)))
		return drop_on(counters, DROP_NO_HEADROOM);
	meta = (void *)(long)ctx->data_meta;
	if ((void *)(meta + 1) > (void *)(long)ctx->data)
		return XDP_ABORTED;
	*meta = *next;
	return XDP_PASS;
}

/* A frame with no metadata is for the daemon. Nothing that arrives on a wire can have any. */
INLINE int redirect_passed(struct __sk_buff *skb)
{
	__u32 *meta = (void *)(long)skb->data_meta;

	return (void *)(meta + 1) > (void *)(long)skb->data ? TC_ACT_UNSPEC : bpf_redirect(*meta, 0);
}
