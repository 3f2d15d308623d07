/* The entry points of the BPF programs. Most of their work is in the headers, one topic to each. */
#include "adapt.h"
#include "ingress.h"
#include "oam.h"
#include "replicate.h"
#include "steering.h"
#include "trill.h"

char LICENSE[] SEC("license") = "Dual MIT/GPL";

/* RFC 7780 5.1.2. */
INLINE int receive_isis(struct frame *frame, const struct ethernet *eth)
{
	rule_set_t unused;

	if (!mac_equal(&eth->dst, &ALL_ISIS_RBRIDGES) && !mac_equal(&eth->dst, &frame->port->mac))
		return drop(frame, mac_is_group(&eth->dst) ? DROP_RESERVED_ADDRESS : DROP_NOT_FOR_US);
	return to_daemon(frame, neighbor_of(frame, &eth->src, &unused) ? RATE_NEIGHBOR : RATE_NON_NEIGHBOR);
}

/* A native RBridge Channel message (RFC 7178 section 4) of src/wire/handover.ts. `cursor` is after its Ethertype. */
INLINE bool is_handover(struct frame *frame, const struct ethernet *eth, struct cursor *cursor)
{
	__be16 *protocol = peek(cursor, sizeof(*protocol));

	return protocol && *protocol == bpf_htons(CHANNEL_HANDOVER) && mac_equal(&eth->dst, &ALL_EDGE_RBRIDGES) &&
	       frame->port->end_stations;
}

/* Sorts a frame into the categories of RFC 6325 1.4. Returns a verdict, or FLOOD with `request` filled in. */
INLINE int receive(struct frame *frame, struct flood_request *request)
{
	struct cursor cursor = cursor_of(frame->ctx);
	struct ethernet *eth = take(&cursor, sizeof(*eth));
	__u16 control = 0, vlan;
	__be16 type, *tagged;

	if (!eth)
		return drop(frame, DROP_TRUNCATED);
	if (unlikely(!mac_is_station(&eth->src)))
		return drop(frame, DROP_BAD_SOURCE);
	type = eth->type;
	frame->payload = ADDRESSES_LEN;
	if (type == bpf_htons(ETHERTYPE_VLAN)) {
		if (!(tagged = take(&cursor, sizeof(struct tag))))
			return drop(frame, DROP_TRUNCATED);
		control = bpf_ntohs(tagged[0]);
		type = tagged[1];
		frame->payload += sizeof(struct tag);
	}
	/* Never forwarded, but the daemon reads BPDUs and the server may run LLDP. */
	if (unlikely(mac_is_link_local(&eth->dst))) {
		if (!rate_limit_allows(frame->slot, RATE_LINK_LOCAL))
			return drop(frame, DROP_RATE_LIMITED);
		drop(frame, DROP_LINK_LOCAL);
		return XDP_PASS;
	}
	if (unlikely(type == bpf_htons(ETHERTYPE_ISIS)))
		return receive_isis(frame, eth);
	/* The next forwarder of a LAN may be so new as to have no lease yet. */
	if (unlikely(type == bpf_htons(ETHERTYPE_CHANNEL)) && is_handover(frame, eth, &cursor))
		return to_daemon(frame, RATE_NON_NEIGHBOR);
	if (unlikely(!frame->port->up))
		return drop(frame, DROP_PORT_DOWN);
	if (unlikely(!lease_is_valid()))
		return drop(frame, DROP_LEASE_EXPIRED);
	if (unlikely(frame->length > largest_arrival(frame->port)))
		return drop(frame, DROP_TOO_BIG);
	vlan = control & TAG_ID ?: frame->port->untagged_vlan;
	if (type == bpf_htons(ETHERTYPE_TRILL))
		return receive_trill(frame, eth, &cursor, vlan, request);
	if (mac_is_trill_group(&eth->dst))
		return drop(frame, DROP_RESERVED_ADDRESS);
	frame->headers->dst = eth->dst;
	frame->headers->src = eth->src;
	frame->headers->priority = frame->headers->native_priority = control & TAG_PRIORITY_DEI;
	return receive_native(frame, vlan, request);
}

/*
 * The full path. Returns a verdict, or a negative value from unicast.h for the caller to act on. It is not inlined, so
 * that the transit fast path does not pay for its registers and stack.
 */
__noinline int receive_full_path(struct xdp_md *ctx)
{
	struct frame frame = {.ctx = ctx};
	struct scratch *scratch = LOOKUP_SINGLE(percpu_scratch);
	__u32 slot;
	int verdict;

	/* This drop cannot be counted. It happens only between attaching a port and writing its entry in `ports`. */
	frame.port = port_of(ctx->ingress_ifindex, &slot);
	if (!scratch || !frame.port || !(frame.counters = counters_of(slot)))
		return XDP_DROP;
	scratch->headers = (struct headers){};
	frame.headers = &scratch->headers;
	frame.slot = slot;
	frame.table = frame.port->table;
	frame.length = bpf_xdp_get_buff_len(ctx);
	count(&frame, EVENT_RX_FRAMES);
	frame.counters->events[EVENT_RX_BYTES] += frame.length;

	scratch->request = (struct flood_request){.no_trill_on = NO_PORT, .no_native_on = NO_PORT};
	verdict = receive(&frame, &scratch->request);
	save_frame(&frame, scratch);
	return verdict;
}

/* How many frames XDP has passed up on each port. If more reach the stack, the driver is not running it. */
TABLE(passed_frames, BPF_MAP_TYPE_ARRAY, __u32, __u64, MAX_PORTS);

/* The last step of the full path, for a frame that is passed up or may have to be. */
__noinline int finish_passing(struct xdp_md *ctx, int verdict)
{
	struct scratch *scratch = LOOKUP_SINGLE(percpu_scratch);
	__u64 *passed;

	if (!scratch)
		return XDP_ABORTED;
	if (verdict == XDP_REDIRECT && goes_through_tc(ctx))
		verdict = pass_to_tc(ctx, scratch->slot);
	if (verdict == XDP_PASS && (passed = bpf_map_lookup_elem(&passed_frames, &(__u32){scratch->slot})))
		__sync_fetch_and_add(passed, 1);
	return verdict;
}

/* The last steps of the full path, for a frame that it has sent as unicast. Returns the verdict. */
__noinline int finish_unicast(struct xdp_md *ctx)
{
	struct scratch *scratch = LOOKUP_SINGLE(percpu_scratch);
	struct cpu *cpu = LOOKUP_SINGLE(cpus);
	struct ethernet *eth;
	struct cursor cursor;
	__u32 delivery = 0;

	if (!scratch || !cpu)
		return XDP_ABORTED;
	if (is_for_station(scratch))
		delivery = delivery_for(scratch->slot, cpu->last_port, scratch->headers.dst.word[0]);
	if (!features.dry_run)
		flow_cache_insert(ctx, delivery);
	pad(ctx, cpu->last_port);
	if (unlikely(trace_config.on))
		trace_verdict(ctx, true);
	cursor = cursor_of(ctx);
	if (!delivery || !(eth = peek(&cursor, sizeof(*eth))))
		return features.fragments_through_tc ? finish_passing(ctx, XDP_REDIRECT) : XDP_REDIRECT;
	mark_for_delivery(eth, delivery);
	return XDP_PASS;
}

/* Tries the transit fast path, the flow cache, then the full path. */
INLINE int forward_frame(struct xdp_md *ctx)
{
	int verdict = FAST_PATH_MISS;

	if (!features.dry_run && !goes_through_tc(ctx))
		verdict = features.topologies ? fast_transit_in_topologies(ctx) : fast_transit(ctx, false);
	if (verdict == FAST_PATH_MISS && !features.dry_run)
		verdict = flow_cache_forward(ctx);
	if (verdict != FAST_PATH_MISS)
		return verdict;

	if (unlikely(trace_config.on))
		trace_arrival(ctx);
	verdict = receive_full_path(ctx);
	if (verdict == XDP_REDIRECT)
		return finish_unicast(ctx);
	if (verdict < 0 && (verdict = receive_oam(ctx, verdict)) == FLOOD && (verdict = flood(ctx)) == XDP_REDIRECT &&
	    !features.dry_run && !injection.on)
		flood_cache_insert(ctx);
	if (unlikely(trace_config.on))
		trace_verdict(ctx, false);
	return unlikely(verdict == XDP_PASS || features.fragments_through_tc) ? finish_passing(ctx, verdict) : verdict;
}

/* Runs on every frame that arrives on a port. */
SEC("xdp.frags")
int rb_receive(struct xdp_md *ctx)
{
	int verdict;

	if (unlikely(steering.on) && !features.dry_run && (verdict = steer(ctx)) != NOT_STEERED)
		return verdict;
	return forward_frame(ctx);
}

/* Runs on the frames that `steer` has queued. It is loaded only when a port needs it. */
SEC("xdp.frags/cpumap")
int rb_steered(struct xdp_md *ctx)
{
	leave_cpu_queue();
	return forward_frame(ctx);
}

/* Runs on every copy of a flood, and on any unicast frame that follows one in a batch. */
SEC("xdp.frags/devmap")
int rb_transmit(struct xdp_md *ctx)
{
	struct cursor cursor = cursor_of(ctx);
	struct ethernet *eth = peek(&cursor, sizeof(*eth));

	return eth && mac_is_group(&eth->src) ? finish_clone(ctx) : XDP_PASS;
}

SEC("xdp.frags")
int rb_reflood(struct xdp_md *ctx)
{
	return resume_flood(ctx);
}

SEC("tc")
int rb_replicate(struct __sk_buff *skb)
{
	return replicate(skb);
}

SEC("xdp.frags")
int rb_replica(struct xdp_md *ctx)
{
	return finish_replica(ctx);
}

SEC("tc")
int rb_adapt(struct __sk_buff *skb)
{
	return adapt(skb);
}

/* Runs behind XDP on each device, on the frames that it has passed up. */
SEC("tc")
int rb_passed(struct __sk_buff *skb)
{
	struct cursor cursor = cursor_of_skb(skb);
	struct ethernet *eth = peek(&cursor, sizeof(*eth));
	int action = redirect_passed(skb);

	return action == TC_ACT_UNSPEC && eth && mac_is_group(&eth->src) ? deliver(skb, eth) : action;
}

/* Never attached. The daemon runs it to read the tick count, which no system call gives. */
SEC("xdp")
int rb_ticks(struct xdp_md *ctx)
{
	struct cursor cursor = cursor_of(ctx);
	__u64 *ticks = peek(&cursor, sizeof(*ticks));

	if (ticks)
		*ticks = bpf_jiffies64();
	return XDP_PASS;
}

/* Never attached. The daemon runs it to learn which next hop or tree a flow takes. */
SEC("xdp")
int rb_choose(struct xdp_md *ctx)
{
	return answer_ecmp_query(ctx);
}

/* Never attached. The daemon runs it to learn which topology a frame is in. */
SEC("xdp")
int rb_classify(struct xdp_md *ctx)
{
	return answer_topology_query(ctx);
}
