/* TRILL OAM: RFC 7455 sections 3 and 4. Probes are forwarded like data, and only the daemon reads or answers them. */
#pragma once

#include "flood.h"

/* The flow entropy starts at the inner addresses. It excludes any topology label, which links may add or remove. */

/* Copies the saved frame to the daemon if it has the Alert flag. Returns FLOOD if it must still be flooded. */
__noinline int receive_oam(struct xdp_md *ctx, int verdict)
{
	struct scratch *scratch = LOOKUP_SINGLE(percpu_scratch);
	struct snooped head;
	struct frame frame;
	__u32 tags;
	__be16 type;

	if (!scratch || !(scratch->headers.bits & TRILL_ALERT) || !restore_frame(&frame, ctx, scratch))
		return verdict == FLOOD ? FLOOD : XDP_ABORTED;
	head = (struct snooped){
		.kind = verdict == OAM_EXPIRED ? SNOOPED_EXPIRED_OAM : SNOOPED_OAM,
		.port = frame.slot,
		.table = table_key(topology_of(&frame), frame.table),
		.egress = frame.headers->egress,
	};
	tags = (is_fine_grained(frame.headers->label) ? 2 : 1) * sizeof(struct tag);
	if (bpf_xdp_load_bytes(ctx, frame.payload - ADDRESSES_LEN - tags + ENTROPY_SIZE, &type, sizeof(type)) ||
	    type != bpf_htons(ETHERTYPE_OAM))
		return drop(&frame, DROP_BAD_OAM);
	if (features.dry_run || (rate_limit_allows(frame.slot, RATE_OAM) && copy_to_daemon(ctx, &head, 0)))
		count(&frame, EVENT_TO_DAEMON);
	else
		drop(&frame, DROP_RATE_LIMITED);
	return verdict == FLOOD ? FLOOD : XDP_DROP;
}

/* The daemon's input to rb_choose. The flow's Ethertype and payload follow it. */
struct ecmp_query {
	mac_t dst;
	mac_t src;
	label_t label;
	__u32 choices; /* replaced by the answer */
};
EXPORT(struct, ecmp_query);

INLINE int answer_ecmp_query(struct xdp_md *ctx)
{
	struct cursor cursor = cursor_of(ctx);
	struct ecmp_query *query = peek(&cursor, sizeof(*query));

	if (!query)
		return XDP_DROP;
	query->choices =
		ecmp_select(ctx, hash_addresses((const __u32 *)query, query->label), sizeof(*query), query->choices);
	return XDP_PASS;
}
