/* The maps for multi-destination frames: RPF checks, and the ports that get a copy. */
#pragma once

#include "base.h"

/* RFC 7780 3.6.2. In overload, the entry with ingress zero gives our adjacency on the tree. */
struct rpf_key {
	__u16 table;
	nickname_t root;
	nickname_t ingress;
};
struct rpf {
	__u64 from_tick;       /* not valid before this, since the new neighbour may repeat frames from the old one */
	port_set_t skip_ports; /* `skip_ports`, `cross` and `shared` are explained in `struct flood_request` */
	__u16 cross;
	bool shared;
	bool hairpin; /* the tree goes on to another neighbour on the same link */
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
