/* The rules that sort frames into topologies. */
#pragma once

#include "routes.h"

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
	rule_set_t read_beyond_label;
	__u16 ids[MAX_TOPOLOGIES];
	__u8 by_rule[MAX_RULES]; /* in the order of BIT_NUMBERING */
};
GLOBAL(topologies);
TABLE(topology_slots, BPF_MAP_TYPE_ARRAY, __u32, __u8, 1);

/* For a VLAN whose frames are all in one topology in transit: that topology, and the label that names it. */
struct vlan_topology {
	__u16 id;
	__u16 topology;
};
TABLE(vlan_topologies, BPF_MAP_TYPE_ARRAY, __u32, struct vlan_topology, 1);

struct rule_sets_key {
	__u16 value;
	__u16 field; /* an `enum rule_field` */
};
GRID(rule_sets, rule_set_t, 1);
SPARSE_TABLE(label_rules, BPF_MAP_TYPE_LPM_TRIE, struct label_key, rule_set_t, 1 << 20);
