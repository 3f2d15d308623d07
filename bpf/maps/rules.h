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

/*
 * The programs number topologies in the order of the configuration, after topology zero. `ids` gives their real IDs,
 * which `macs` and topology labels use.
 */
struct topologies {
	rule_set_t wildcard[FIELD_COUNT]; /* the rules that do not test each field */
	rule_set_t read_payload;
	rule_set_t read_beyond_label;
	rule_set_t read_port;
	__u32 linked
		[MAX_TOPOLOGIES]; /* for each topology, the set of others that may carry the same stations' frames */
	__u16 ids[MAX_TOPOLOGIES];
	__u8 by_rule[MAX_RULES]; /* each rule's topology, indexed as in `topology_of_first_rule` */
};
GLOBAL(topologies);
TABLE(topology_slots, BPF_MAP_TYPE_ARRAY, __u32, __u8, 1);

/* For a VLAN whose transit frames all belong to one topology: that topology's ID and its number. */
struct vlan_topology {
	__u16 id;
	__u16 topology;
};
TABLE(vlan_topologies, BPF_MAP_TYPE_ARRAY, __u32, struct vlan_topology, 1);

struct rule_sets_key {
	__u16 value;
	__u16 field; /* an `enum rule_field` */
};
ARRAY_2D(rule_sets, rule_set_t, 1);
SPARSE_TABLE(label_rules, BPF_MAP_TYPE_LPM_TRIE, struct label_key, rule_set_t, 1 << 20);
