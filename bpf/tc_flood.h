/*
 * Broadcasts on the tc path. The full path caches which ports got a copy of a guest's broadcast, and tc then clones the
 * later ones itself. Only plain floods are cached: in a VLAN, in one level, and with the same tree for every frame.
 */
#pragma once

#include "flow_cache.h"

/* The daemon keeps these equal to what `ports` says. */
struct tc_ports {
	port_set_t adapted;
	port_set_t untagged_trill; /* those on which tc may send TRILL Data, and it needs no outer tag */
};
GLOBAL(tc_ports);

INLINE bool is_broadcast(const mac_t *mac)
{
	return (mac->word[0] & mac->word[1] & mac->word[2]) == 0xffff;
}

/* Caches the flood that has just been planned, if tc can repeat it. */
__noinline int flood_cache_insert(struct xdp_md *ctx)
{
	struct scratch *scratch = LOOKUP_SINGLE(percpu_scratch);
	port_set_t adapted = read_set(&tc_ports.adapted), ready = read_set(&tc_ports.untagged_trill), others;
	struct adapter_queue *queue;
	struct flow_entry *entry;
	struct headers *headers;
	struct copies *copies;

	if (!scratch || features.topologies || !set_has(&adapted, scratch->slot))
		return 0;
	headers = &scratch->headers;
	copies = &scratch->plan.copies;
	others = copies->trill;
	set_remove_all(&others, &ready);
	if (scratch->request.from_campus || !is_broadcast(&headers->dst) || is_fine_grained(headers->label) ||
	    headers->bits & TRILL_HAS_FLAGS || copies->crossed || !set_is_empty(&others) ||
	    is_among(&restricted_ports.isolated, scratch->slot) || !(entry = start_entry(scratch)))
		return 0;
	*(struct cached_flood *)entry->headers = (struct cached_flood){
		copies->native,
		copies->trill,
		{bpf_htons(headers->bits), bpf_htons(headers->egress), bpf_htons(headers->ingress)},
		bpf_htons(headers->priority | headers->label),
	};
	entry->max_length = scratch->payload + sizeof(__be16) + scratch->plan.smallest_mtu;
	entry->events = 1 << EVENT_FLOODED;
	entry->ifindex = ctx->ingress_ifindex;
	/* The copies have yet to cross the other ports' adapters, and must not be overtaken there either. */
	if ((queue = adapter_queue_of(pair_hash((const __u32 *)headers))))
		enter_adapter(queue, count_bits(copies->native.word[0] & adapted.word[0]) +
					     count_bits(copies->native.word[1] & adapted.word[1]));
	return 0;
}

/* A flood that is being cloned. The packet is changed in place from one copy to the next. */
struct cloning {
	struct __sk_buff *skb;
	struct cached_flood flood; /* without the copies that have been made */
	__u32 rest;		   /* the length from the Ethertype on */
	__u32 last_ifindex;	   /* where the packet itself is to go, as the last copy */
	bool encapsulated;
};

struct trill_headers {
	struct ethernet outer;
	struct trill trill;
	mac_t inner[2];
	struct tag label;
};

/* The checks of `write_copy` and `write_native`. Returns the copy's length, or zero after counting a drop. */
INLINE __u32 make_native(struct cloning *state, __u32 slot, const struct port *port, struct counters *out)
{
	__u16 control = bpf_ntohs(state->flood.label), id = control & TAG_ID;
	struct port_vlan *vlan = port_vlan_at(slot, id);
	bool tagged = id != port->untagged_vlan;
	struct __sk_buff *skb = state->skb;

	if (!vlan || vlan->state != VLAN_FORWARDING || vlan->label != id)
		drop_on(out, DROP_INHIBITED);
	else if (state->rest > port->mtu + sizeof(__be16))
		drop_on(out, DROP_TOO_BIG);
	else if ((skb->vlan_present && bpf_skb_vlan_pop(skb)) ||
		 (tagged && bpf_skb_vlan_push(skb, bpf_htons(ETHERTYPE_VLAN), control)))
		drop_on(out, DROP_NO_HEADROOM);
	else
		return ADDRESSES_LEN + tagged * sizeof(struct tag) + state->rest;
	return 0;
}

INLINE bool encapsulate(struct cloning *state)
{
	struct __sk_buff *skb = state->skb;
	struct trill_headers headers = {
		.outer = {.dst = ALL_RBRIDGES, .type = bpf_htons(ETHERTYPE_TRILL)},
		.trill = state->flood.header,
		.label = {bpf_htons(ETHERTYPE_VLAN), state->flood.label},
	};

	return !bpf_skb_load_bytes(skb, 0, headers.inner, ADDRESSES_LEN) && !bpf_skb_vlan_pop(skb) &&
	       !bpf_skb_change_head(skb, sizeof(headers) - ADDRESSES_LEN, 0) &&
	       !bpf_skb_store_bytes(skb, 0, &headers, sizeof(headers), 0);
}

/* The same for `write_trill`. */
INLINE __u32 make_trill(struct cloning *state, const struct port *port, struct counters *out)
{
	__u32 length = sizeof(struct trill_headers) + state->rest;

	if (length - sizeof(struct ethernet) > port->trill_mtu)
		drop_on(out, DROP_TOO_BIG);
	else if (!(state->encapsulated = state->encapsulated || encapsulate(state)) ||
		 bpf_skb_store_bytes(state->skb, sizeof(mac_t), &port->mac, sizeof(mac_t), 0))
		drop_on(out, DROP_NO_HEADROOM);
	else
		return length;
	return 0;
}

/* The native copies come first, since tc cannot take the TRILL headers off again. */
static long clone_one(__u32 index, struct cloning *state)
{
	struct cached_flood *left = &state->flood;
	bool is_native = !set_is_empty(&left->native), is_last;
	__u32 slot = is_native ? set_take_first(&left->native) : set_take_first(&left->trill), length;
	struct counters *out = counters_of(slot);
	struct port *port = port_at(slot);

	is_last = set_is_empty(&left->native) && set_is_empty(&left->trill);
	if (!port || !out || !(length = is_native ? make_native(state, slot, port, out) : make_trill(state, port, out)))
		return is_last;
	count_sent(out, length);
	if (is_last)
		state->last_ifindex = port->tc_ifindex;
	else
		bpf_clone_redirect(state->skb, port->tc_ifindex, 0);
	return is_last;
}

/* `length` is the frame's on arrival. Returns a tc action. */
INLINE int flood_packet(struct __sk_buff *skb, const struct flow_entry *entry, struct counters *in, __u32 length)
{
	struct cloning state = {
		.skb = skb, .flood = *(const struct cached_flood *)entry->headers, .rest = length - entry->payload};

	in->events[EVENT_RX_FRAMES]++;
	in->events[EVENT_RX_BYTES] += length;
	in->events[EVENT_FLOODED]++;
	bpf_loop(2 * MAX_PORTS, clone_one, &state, 0);
	return state.last_ifindex ? bpf_redirect(state.last_ifindex, 0) : TC_ACT_STOLEN;
}
