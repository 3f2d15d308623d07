/* Decides which ports get which kind of copy of a flood: RFC 6325 4.5.5, RFC 8397 3.2.2, RFC 9183 3.2 and section 6. */
#pragma once

#include "learning.h"
#include "multicast.h"
#include "unicast.h"

/* How a frame is to be flooded. The code that receives the frame fills this in, and `plan_flood` reads it. */
struct flood_request {
	port_set_t skip_ports; /* ports to skip, because they get our copy in the other level */
	nickname_t root;       /* zero for end stations only */
	__u16 no_trill_on;     /* a slot, or NO_PORT */
	__u16 no_native_on;
	__u16 cross;	   /* on a border, the other tables into which we flood it */
	__u16 native_only; /* the tables of `cross` in which only end stations get it */
	bool from_campus;
	bool no_egress;
	bool shared;  /* `no_trill_on` also applies in the tables of `cross` */
	bool as_self; /* the copies in the tables of `cross` carry our nickname as ingress */
};

enum copy_kind { COPY_TRILL, COPY_LEVEL2, COPY_UNICAST, COPY_NATIVE, COPY_KINDS };

struct copies {
	port_set_t trill;
	port_set_t native;
	port_set_t level2; /* only if `crossed`: a port in both levels may need a copy for each */
	__u16 fanout;
	/* Copies keep the frame's nicknames in the table that it arrived in, and take these in the other tables. */
	nickname_t outer_root;
	nickname_t outer_ingress;
	nickname_t inner_ingress; /* in single-nickname areas */
	/* If this is not zero, one more copy is sent to it as known unicast. */
	nickname_t unicast_egress;
	__u16 unicast_port;
	mac_t unicast_mac;
	__u8 arrival;
	bool crossed;
	__u8 pad[4];
};

struct plan {
	struct copies copies;
	port_set_t in_unique_areas;
	struct flood_key key;
	__u16 smallest_mtu;
	__u8 topology;
	bool learn;
};

INLINE bool wants_copy(const struct copies *copies, __u32 slot, enum copy_kind kind)
{
	if (kind == COPY_UNICAST)
		return copies->unicast_egress && copies->unicast_port == slot;
	if (kind == COPY_LEVEL2)
		return set_has(&copies->level2, slot);
	return kind == COPY_TRILL ? set_has(&copies->trill, slot) : set_has(&copies->native, slot);
}

INLINE struct flood *find_flood(struct flood_key *key, __u32 topology, __u32 table, nickname_t root)
{
	enum flood_class class = key->class;
	struct flood *found;

	key->table = table_key(topology, table);
	key->root = root;
	found = bpf_map_lookup_elem(&floods, key);
	if (found || class == CLASS_BROADCAST)
		return found;
	key->class = CLASS_BROADCAST;
	found = bpf_map_lookup_elem(&floods, key);
	key->class = class;
	return found;
}

/* Adds a table's copies if it is in `cross`. It is a global function, so that the verifier checks it only once. */
__noinline int add_table_copies(struct plan *plan, __u32 table, __u32 cross, __u32 native_only, __u32 no_trill_on)
{
	struct flood_key key;
	struct flood *found;
	port_set_t trill;
	nickname_t root;

	if (!plan || !(cross & table_bit(table)))
		return 0;
	root = is_aggregated(plan->topology, table) ? entry_root(plan->topology, table, bpf_ntohl(plan->key.label)) :
						      plan->copies.outer_root;
	/* Linux 6.1 takes no map key from memory that a global function was given. */
	key = plan->key;
	found = find_flood(&key, plan->topology, table, native_only & table_bit(table) ? 0 : root);
	if (!found)
		return 0;
	trill = found->trill;
	set_remove(&trill, no_trill_on);
	set_add_all(&plan->copies.native, &found->native);
	plan->learn |= found->learn;
	if (table == border_in(plan->topology)->level2)
		set_add_all(&plan->copies.level2, &trill);
	else
		set_add_all(&plan->copies.trill, &trill);
	if (table != border_in(plan->topology)->level2 && !is_aggregated(plan->topology, table))
		set_add_all(&plan->in_unique_areas, &trill);
	return 0;
}

/* RFC 9183 3.2: a known destination in the other level gets unicast. Returns the tables still to be flooded. */
INLINE __u32 convert_to_unicast(struct frame *frame, __u32 cross, struct copies *copies)
{
	struct mac_entry *station =
		mac_is_group(&frame->headers->dst) ? NULL : find_station(frame, &frame->headers->dst);
	bool to_level2 = is_aggregated(topology_of(frame), frame->table);
	struct next_hops *group;
	struct next_hop *hop;
	struct route *route;
	__u32 table;

	if (!station || !station->nickname)
		return cross;
	table = table_of(frame, station);
	route = route_to(frame, table, station->nickname);
	/* An overloaded RBridge may hang from two parts of its area. It takes floods from one, but unicast from both. */
	if (!route || route->overloaded || !(group = next_hops_at(route->next_hops)))
		return cross;
	if (to_level2 ? table == frame->table && route->place != PLACE_OUTSIDE :
			!(cross & border_of(frame)->aggregated & table_bit(table)) || route->place != PLACE_LEAF)
		return cross;
	hop = hop_for_flow(frame, group);
	copies->unicast_egress = station->nickname;
	copies->unicast_port = hop->port;
	copies->unicast_mac = hop->mac;
	return to_level2 ? 0 : cross & ~border_of(frame)->aggregated;
}

INLINE void cross_levels(struct frame *frame, const struct flood_request *request, struct plan *plan)
{
	struct table *table = table_at(topology_of(frame), frame->table);
	struct copies *copies = &plan->copies;
	bool rewrite_ingress =
		request->as_self || (is_aggregated(topology_of(frame), frame->table) && !request->native_only);
	__u32 cross = request->cross;

	if (!table)
		return;
	copies->crossed = true;
	copies->fanout = 0;
	copies->arrival = cross & table_bit(frame->table) ? NO_TABLE : frame->table;
	copies->outer_root = is_aggregated(topology_of(frame), frame->table) ?
				     entry_root(topology_of(frame), border_of(frame)->level2, frame->headers->label) :
				     request->root;
	copies->outer_ingress = rewrite_ingress ? table->nickname : frame->headers->ingress;
	copies->inner_ingress = rewrite_ingress ? table->nickname : designated_ingress(frame);
	if (frame->table == border_of(frame)->level2) {
		copies->level2 = copies->trill;
		copies->trill = (port_set_t){};
	} else if (!is_aggregated(topology_of(frame), frame->table)) {
		plan->in_unique_areas = copies->trill;
	}
	if (border_of(frame)->aggregated && request->from_campus && !request->native_only)
		cross = convert_to_unicast(frame, cross, copies);
	for (__u32 index = 0; index < MAX_TABLES; index++)
		add_table_copies(plan, index, cross, request->native_only,
				 request->shared ? request->no_trill_on : NO_PORT);
	/* Outside single-nickname areas both levels' copies are the same, and one serves both. */
	set_remove_all(&copies->level2, &plan->in_unique_areas);
}

/* For a flood that began on an isolated port. */
INLINE void skip_isolated_ports(struct frame *frame, port_set_t *ports)
{
	port_set_t isolated = read_set(&restricted_ports.isolated);

	if (set_intersects(ports, &isolated))
		drop_extra(frame, DROP_ISOLATED);
	set_remove_all(ports, &isolated);
}

/* Fills in `plan`, and returns whether any port gets a copy. `frame` must already hold the TRILL header to send. */
INLINE bool plan_flood(struct frame *frame, const struct flood_request *request, struct plan *plan)
{
	struct copies *copies = &plan->copies;
	struct flood *found = NULL;
	enum snoop snoop_mode;

	plan->topology = topology_of(frame);
	plan->key.prefix = 8 * (sizeof(plan->key) - sizeof(plan->key.prefix));
	plan->key.label = bpf_htonl(frame->headers->label);
	snoop_mode = classify_multicast(frame, &plan->key);
	if (!(request->cross & table_bit(frame->table)))
		found = find_flood(&plan->key, plan->topology, frame->table, request->root);
	plan->smallest_mtu = found ? found->smallest_mtu : 0xffff;
	if (found) {
		copies->trill = found->trill;
		copies->native = found->native;
		copies->fanout = found->fanout;
		plan->learn = found->learn;
	}
	set_remove(&copies->trill, request->no_trill_on);
	set_remove_all(&copies->trill, &request->skip_ports);
	if (unlikely(request->cross) && !is_area_local(frame))
		cross_levels(frame, request, plan);
	set_remove(&copies->native, request->no_native_on);
	if (unlikely(request->no_native_on != NO_PORT && is_among(&restricted_ports.isolated, request->no_native_on)))
		skip_isolated_ports(frame, &copies->native);

	if (request->no_egress) {
		copies->native = (port_set_t){};
		if (plan->learn && is_oam(frame))
			learn_remote(frame);
	} else if (!request->from_campus) {
		if (snoop_mode != SNOOP_NOTHING && settings.snooping)
			snoop(frame, frame->slot);
	} else if (plan->learn) {
		learn_remote(frame);
		if (snoop_mode == SNOOP_ALWAYS && settings.snooping)
			snoop(frame, NO_PORT);
	}
	return !set_is_empty(&copies->trill) || !set_is_empty(&copies->native) || !set_is_empty(&copies->level2) ||
	       copies->unicast_egress;
}
