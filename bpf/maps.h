/*
 * Every table that the daemon fills. It reads these layouts from BTF, so they are written only here.
 * Fields named `pad` are left zero and not shown.
 */
#pragma once

#include "port_set.h"

enum {
	MAX_NEXT_HOPS = 16,
	MAX_TREES = 16,
	MAX_TABLES = 16,
	MAX_GROUP = 16,
	MAX_TOPOLOGIES = 32,
	MAX_RULES = 64,
	NO_TABLE = 0xff,
	VLAN_COUNT = 4096,
	NICKNAME_COUNT = 65536,
	PORT_HINTS = 1024,
	NO_PORT = 0xffff,
	ANY_NEIGHBOR = 0,
};

#define TABLE_WITH(name, kind, key_type, value_type, size, flags) \
	struct {                                                  \
		__uint(type, kind);                               \
		__uint(max_entries, size);                        \
		__uint(map_flags, flags);                         \
		__type(key, key_type);                            \
		__type(value, value_type);                        \
	} name SEC(".maps")
#define TABLE(name, kind, key_type, value_type, size) TABLE_WITH(name, kind, key_type, value_type, size, 0)
#define SPARSE_TABLE(name, kind, key_type, value_type, size) \
	TABLE_WITH(name, kind, key_type, value_type, size, BPF_F_NO_PREALLOC)

/* A map of one entry, which the programs read with no lookup. */
#define GLOBAL(name) volatile struct name name SEC(".data." #name)

/* BTF keeps only the types that something refers to. */
#define EXPORT(kind, name) const kind name *const btf_##name SEC(".rodata.btf") = NULL

/* An array with two indexes. The kernel wants an integer key, so `struct NAME_key` only describes it. */
#define GRID(name, value_type, size) \
	EXPORT(struct, name##_key);  \
	TABLE(name, BPF_MAP_TYPE_ARRAY, __u32, value_type, size)

typedef __u16 nickname_t;
typedef __u32 label_t;

/* One bit for each rule that sorts frames into topologies. The lowest takes precedence. */
typedef __u64 rule_set_t;

/* Set before loading, so that the verifier removes the code of what is not configured. */
struct features {
	__u16 levels;
	bool topologies;
	__u8 pad;
};
const volatile struct features features SEC(".rodata.features");

/* Times are kernel ticks, because reading the tick count costs one load and no helper call. */
struct settings {
	__u32 ageing_ticks;
	__u32 refresh_ticks; /* an address is written again only after this long */
	__u32 hash_seed;
	__u32 replicator_ifindex;
	bool snooping;
	__u8 pad[3];
};
GLOBAL(settings);

struct lease {
	__u64 until_tick;
};
GLOBAL(lease);

/* Ports are numbered by slot. `ifindex` is the device that runs XDP for the port. */
struct port {
	__u32 ifindex;
	mac_t mac;
	mac_t first_neighbor_mac; /* spares most links a lookup in `adjacencies` */
	__u16 first_neighbor;
	__u8 table;         /* for TRILL Data */
	__u8 station_table; /* for native frames */
	__u16 mtu;
	__u16 trill_mtu;
	__u16 untagged_vlan;
	__u16 designated_vlan;
	bool up;
	bool trill;
	bool end_stations;
	bool fgl_blocked;
	bool color;
	__u8 extended_color;
	bool spare; /* another of our ports on the link takes its floods */
	bool both_levels;
	rule_set_t rules; /* those whose topologies the link is in */
	__u32 topologies; /* one bit for each */
	bool takes_topology_label;
	bool requires_topology_label;
	bool sends_topology_label;
	__u8 pad;
};
TABLE(ports, BPF_MAP_TYPE_ARRAY, __u32, struct port, MAX_PORTS);

/* Interface index to slot. The array, indexed by the low bits, is a guess that spares the hash lookup. */
TABLE(port_hints, BPF_MAP_TYPE_ARRAY, __u32, __u32, PORT_HINTS);
TABLE(port_slots, BPF_MAP_TYPE_HASH, __u32, __u32, 2 * MAX_PORTS);

/* Indexed like the hints. Only the ports that express.h may take frames from are here. */
struct express_port {
	mac_t addresses[2];
	__u32 ifindex;
	__u16 port;
	__u16 table;
};
TABLE(express_ports, BPF_MAP_TYPE_ARRAY, __u32, struct express_port, PORT_HINTS);

enum vlan_state { VLAN_DISABLED, VLAN_NOT_FORWARDER, VLAN_INHIBITED, VLAN_LEARNING, VLAN_FORWARDING };

struct port_vlans_key {
	__u32 vlan : 12;
	__u32 port : 20;
};
struct port_vlan {
	label_t label;
	enum vlan_state state;
};
GRID(port_vlans, struct port_vlan, VLAN_COUNT);

/* The VLAN that a fine-grained label takes on a port. */
struct port_label_key {
	__u32 port;
	label_t label;
};
SPARSE_TABLE(port_labels, BPF_MAP_TYPE_HASH, struct port_label_key, __u32, 65536);

/* `neighbor` numbers a neighbouring RBridge, whichever of its ports a frame comes from. */
struct adjacency_key {
	__u16 port;
	mac_t mac;
	__u16 topology; /* other than zero only for the OOMF service */
};
struct adjacency {
	__u16 neighbor;
	nickname_t oomf_root; /* the tree on which we flood for it (RFC 7780 2.4.2), or zero */
	__u16 oomf_hops;
	__u16 oomf_table;
};
SPARSE_TABLE(adjacencies, BPF_MAP_TYPE_HASH, struct adjacency_key, struct adjacency, 32768);

struct next_hop {
	mac_t mac;
	__u16 port;
	__u16 neighbor;
};
struct next_hops {
	mac_t express_addresses[2];
	__u32 express_length; /* the longest frame that express.h may send here, or zero */
	__u16 count;
	struct next_hop hops[MAX_NEXT_HOPS];
};
/* Entry zero stays empty. */
TABLE(next_hops, BPF_MAP_TYPE_ARRAY, __u32, struct next_hops, 8192);

/* A crossing route is a remote one whose frames may need a border's work: see border.h. */
enum route_kind { ROUTE_NONE, ROUTE_LOCAL, ROUTE_REMOTE, ROUTE_CROSSING };
/* On a border: in this table's area, in both it and Level 2, or neither. */
enum place { PLACE_LEAF, PLACE_BORDER, PLACE_OUTSIDE };

struct routes_key {
	nickname_t nickname;
	__u16 table;
};
struct route {
	enum route_kind kind;
	__u16 next_hops;
	__u16 hop_count; /* zero when the egress is too far to reach from here */
	enum place place;
	__u8 home; /* the area that the nickname is in, or NO_TABLE */
	__u8 pad[3];
};
GRID(routes, struct route, NICKNAME_COUNT);

struct ingress_tree {
	nickname_t root;
	__u16 hop_count;
};
struct ingress_trees {
	__u16 count;
	struct ingress_tree trees[MAX_TREES];
};

/*
 * A table is the forwarding state of one IS-IS instance in one topology. Keys number the tables of all
 * topologies in a row; values, and sets of tables, number those of one topology.
 */
struct table {
	nickname_t nickname;
	__u16 stand_in;    /* the table that takes its frames, usually itself */
	__u16 detour;      /* in overload: the next hops that are not overloaded */
	__u16 oomf_server; /* in overload: the next hop that floods for us */
	bool overloaded;
	bool partial; /* some link state is missing */
	bool selects_trees;
	bool esadi;
	struct ingress_trees vlan_trees;
	struct ingress_trees fgl_trees;
};
TABLE(tables, BPF_MAP_TYPE_ARRAY, __u32, struct table, 1);

/* Matched by longest prefix. */
struct label_key {
	__u32 prefix;
	__u32 table;
	__be32 label;
};
enum { LABEL_KEY_BITS = 64 };
SPARSE_TABLE(tree_selections, BPF_MAP_TYPE_LPM_TRIE, struct label_key, struct ingress_trees, 1 << 20);
SPARSE_TABLE(local_labels, BPF_MAP_TYPE_LPM_TRIE, struct label_key, bool, 1 << 20);

/* Sets of tables have one bit for each. */
struct junction {
	__u16 level2;
	__u16 joined;     /* Level 2, and the areas that we are a border of */
	__u16 aggregated; /* those that are single-nickname areas */
	nickname_t relay; /* their Designated Border RBridge, if it floods unknown destinations for us */
	bool floods_as_self;
	bool has_local_labels;
	bool has_groups;
	__u8 pad;
};
struct junctions {
	struct junction by_topology[MAX_TOPOLOGIES];
};
GLOBAL(junctions);

enum rule_field {
	FIELD_PORT,
	FIELD_LABEL,
	FIELD_PRIORITY,
	FIELD_DESTINATION,
	FIELD_ETHERTYPE,
	FIELD_PROTOCOL,
	FIELD_DSCP,
	FIELD_COUNT,
};

/* Topologies are numbered in the order of the configuration, after topology zero. Only `macs` holds their IDs. */
struct topologies {
	rule_set_t indifferent[FIELD_COUNT]; /* the rules that do not test each field */
	rule_set_t read_payload;
	__u16 ids[MAX_TOPOLOGIES];
	__u8 by_rule[MAX_RULES]; /* in the order of BIT_NUMBERING */
};
GLOBAL(topologies);
TABLE(topology_slots, BPF_MAP_TYPE_ARRAY, __u32, __u8, 1);

struct rule_sets_key {
	__u16 value;
	__u16 field; /* an `enum rule_field` */
};
GRID(rule_sets, rule_set_t, 1);
SPARSE_TABLE(label_rules, BPF_MAP_TYPE_LPM_TRIE, struct label_key, rule_set_t, 1 << 20);

/* RFC 9183 section 4: by a border's nickname, those of its area that can take its place. */
struct border_choice {
	__u16 count;
	nickname_t nicknames[MAX_GROUP];
};
struct border_group {
	struct border_choice ingress;
	struct border_choice egress;
};
struct border_key {
	__u16 topology;
	nickname_t nickname;
};
SPARSE_TABLE(border_groups, BPF_MAP_TYPE_HASH, struct border_key, struct border_group, 32768);

/* RFC 7780 3.6.2. In overload, ingress zero names the tree's adjacency. */
struct rpf_key {
	__u16 table;
	nickname_t root;
	nickname_t ingress;
};
struct rpf {
	port_set_t mute; /* these three are explained in `struct flood_order` */
	__u16 cross;
	bool shared;
	bool reflect; /* the tree goes on to another neighbour on the same link */
	__u16 port;
	__u16 neighbor;
};
SPARSE_TABLE(rpf, BPF_MAP_TYPE_HASH, struct rpf_key, struct rpf, 262144);

enum flood_class { CLASS_BROADCAST, CLASS_IPV4, CLASS_IPV6, CLASS_IGMP_REPORT, CLASS_MLD_REPORT };

typedef struct {
	__be32 word[4];
} ip_t; /* IPv4 addresses are IPv4-mapped */


/*
 * Matched by longest prefix, so one entry covers a run of labels, a group MAC address, or one IP group.
 * Root zero floods to end stations only.
 */
struct flood_key {
	__u32 prefix;
	__u16 table;
	nickname_t root;
	enum flood_class class;
	__be32 label;
	__be32 group_mac_tail;
	ip_t group;
};
struct flood {
	port_set_t trill;
	port_set_t native;
	__u16 fanout; /* a devmap that holds at least these copies */
	__u16 smallest_mtu;
	bool learn; /* we are the forwarder for this label somewhere */
	__u8 pad[3];
};
SPARSE_TABLE(floods, BPF_MAP_TYPE_LPM_TRIE, struct flood_key, struct flood, 1 << 20);

struct mac_key {
	label_t label;
	__u16 topology;
	mac_t mac;
};
struct mac_entry {
	__u32 expires_tick;
	nickname_t nickname; /* zero for a station on one of our ports */
	__u16 port;
	__u16 vlan;
	__u8 table;     /* the area that the station is in, or NO_TABLE if any table leads to it */
	bool is_static; /* frames do not change it */
	bool shared;    /* from ESADI, which also removes it */
	__u8 pad[3];
};
TABLE(macs, BPF_MAP_TYPE_HASH, struct mac_key, struct mac_entry, 131072);

/* Devmaps hold `struct bpf_devmap_val`, and those of fanouts name rb_transmit: see flood.h. */
struct devmap {
	__uint(type, BPF_MAP_TYPE_DEVMAP);
	__uint(max_entries, MAX_PORTS);
	__uint(key_size, sizeof(__u32));
	__uint(value_size, sizeof(struct bpf_devmap_val));
} devices SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS);
	__uint(max_entries, 32);
	__type(key, __u32);
	__array(values, struct devmap);
} fanouts SEC(".maps");

#define ONLY(map) bpf_map_lookup_elem(&map, &(__u32){0})

INLINE bool lease_holds(void)
{
	return (__s64)(lease.until_tick - bpf_jiffies64()) > 0;
}

INLINE struct port *port_at(__u32 slot)
{
	return bpf_map_lookup_elem(&ports, &slot);
}

INLINE struct port *port_of(__u32 ifindex, __u32 *slot)
{
	__u32 *found = bpf_map_lookup_elem(&port_hints, &(__u32){ifindex % PORT_HINTS});
	struct port *port;

	if (!found)
		return NULL;
	*slot = *found;
	port = port_at(*slot);
	if (unlikely(!port || port->ifindex != ifindex)) {
		found = bpf_map_lookup_elem(&port_slots, &(__u32){ifindex});
		if (!found)
			return NULL;
		*slot = *found;
		return port_at(*slot);
	}
	return port;
}

INLINE struct port_vlan *port_vlan_at(__u32 slot, __u32 vlan)
{
	return bpf_map_lookup_elem(&port_vlans, &(struct port_vlans_key){.vlan = vlan, .port = slot});
}

INLINE __u32 table_key(__u32 topology, __u32 table)
{
	return topology * features.levels + table;
}

INLINE bool carries_topology(const struct port *port, __u32 topology)
{
	return port->topologies >> (topology % MAX_TOPOLOGIES) & 1;
}

INLINE bool is_remote(const struct route *route)
{
	return route->kind >= ROUTE_REMOTE;
}

INLINE struct table *table_at(__u32 topology, __u32 table)
{
	return bpf_map_lookup_elem(&tables, &(__u32){table_key(topology, table)});
}
