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
	__u32 fast_path_length;	   /* the longest frame that the fast path may send to any of the hops, or zero */
	__u32 single_length;	   /* `fast_path_length` if there is one hop, and otherwise zero */
	__u32 labelled_topologies; /* topology zero, and those that every hop carries with a label */
	__u16 count;
	__u16 pad;
	struct next_hop hops[MAX_NEXT_HOPS];
};
/* Entry zero stays empty. */
TABLE(next_hops, BPF_MAP_TYPE_ARRAY, __u32, struct next_hops, 8192);

/* A crossing route is a remote route on which a border may have to check or rewrite frames: see border.h. */
enum route_kind { ROUTE_NONE, ROUTE_LOCAL, ROUTE_REMOTE, ROUTE_CROSSING };
/* Where a border sees a nickname: in this table's area only, in both the area and Level 2, or outside the area. */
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
	__u8 home;	 /* the area that the nickname is in, or NO_TABLE */
	bool proxied;	 /* borders announce the nickname on behalf of another level */
	bool overloaded; /* set only on a border, for the RBridges of its areas */
	__u8 pad;
};
ARRAY_2D(routes, struct route, NICKNAME_COUNT);

struct ingress_tree {
	nickname_t root;
	__u16 hop_count;
};
struct ingress_trees {
	__u16 count;
	struct ingress_tree trees[MAX_TREES];
};

/*
 * A table is the forwarding state of one IS-IS instance in one topology. Map keys number the tables of all topologies
 * consecutively (see `table_key`). Map values and sets of tables use a table's number within its topology.
 */
struct table {
	nickname_t nickname;
	__u16 forwarding_table; /* the table that forwards this one's frames, usually itself */
	__u16 station_table;	/* the same for native frames */
	__u16 detour;		/* in overload: the next hops that are not overloaded */
	__u16 oomf_server;	/* in overload: the next hop that floods for us */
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
