/* TRILL OAM: RFC 7455 sections 3 and 4. A probe goes the way of data, and only the daemon reads or answers one. */
#pragma once

#include "flood.h"

/* The entropy starts at the inner addresses. A topology label does not count, since it comes and goes on the way. */
enum { ENTROPY_BYTES = 96 };

/* Copies the shelved frame to the daemon if it has the Alert flag. Returns FLOOD for a flood, which goes on all the same. */
__noinline int receive_oam(struct xdp_md *ctx, int verdict)
{
	struct scratch *job = ONLY(percpu_scratch);
	struct snooped head;
	struct frame frame;
	__u32 tags;
	__be16 type;

	if (!job || !(job->headers.bits & TRILL_ALERT) || !unshelve(&frame, ctx, job))
		return verdict == FLOOD ? FLOOD : XDP_ABORTED;
	head = (struct snooped){
		.kind = verdict == OAM_EXPIRED ? SNOOPED_EXPIRED_OAM : SNOOPED_OAM,
		.port = frame.slot,
		.table = table_key(topology_of(&frame), frame.table),
		.egress = frame.headers->egress,
	};
	tags = (is_fine_grained(frame.headers->label) ? 2 : 1) * sizeof(struct tag);
	if (bpf_xdp_load_bytes(ctx, frame.payload - ADDRESSES_LEN - tags + ENTROPY_BYTES, &type, sizeof(type)) ||
	    type != bpf_htons(ETHERTYPE_OAM))
		return drop(&frame, DROP_BAD_OAM);
	if (features.dry_run || (within_budget(frame.slot, BUDGET_OAM) && copy_to_daemon(ctx, &head, 0)))
		count(&frame, EVENT_TO_DAEMON);
	else
		drop(&frame, DROP_RATE_LIMITED);
	return verdict == FLOOD ? FLOOD : XDP_DROP;
}

/* What the daemon puts in front of an end station's Ethertype, to ask rb_choose about a flow. */
struct ecmp_query {
	mac_t dst;
	mac_t src;
	label_t label;
	__u32 choices; /* replaced by the answer */
};
EXPORT(struct, ecmp_query);

INLINE int answer_flow(struct xdp_md *ctx)
{
	struct cursor cursor = cursor_of(ctx);
	struct ecmp_query *question = peek(&cursor, sizeof(*question));

	if (!question)
		return XDP_DROP;
	question->choices = spread(ctx, hash_addresses((const __u32 *)question, question->label), sizeof(*question), question->choices);
	return XDP_PASS;
}
