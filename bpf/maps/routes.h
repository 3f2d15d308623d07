/* Routes and trees: one table for each level and topology. */
#pragma once

#include "base.h"

struct next_hop {
	mac_t mac;
	mac_t from; /* our port's address */
	__u16 port;
	__u16 neighbor;
};
struct next_hops {
	__u32 fast_path_length;      /* the longest frame that needs no other test on any of them, or zero */
	__u32 single_length;       /* the same, but zero if there are several */
	__u32 labelled_topologies; /* zero, and those that all of them carry with labels */
	__u16 count;
	__u16 pad;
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

INLINE __u32 table_key(__u32 topology, __u32 table)
{
	return topology * features.levels + table;
}

INLINE bool is_remote(const struct route *route)
{
	return route->kind >= ROUTE_REMOTE;
}

INLINE struct table *table_at(__u32 topology, __u32 table)
{
	return bpf_map_lookup_elem(&tables, &(__u32){table_key(topology, table)});
}
