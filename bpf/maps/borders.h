/* The maps that a border RBridge uses to pass frames between levels. */
#pragma once

#include "routes.h"

SPARSE_TABLE(local_labels, BPF_MAP_TYPE_LPM_TRIE, struct label_key, bool, 1 << 20);

/* `level2` is a table's number. `joined` and `aggregated` are sets, with one bit for each table. */
struct border_state {
	__u16 level2;
	__u16 joined;		      /* Level 2, and the areas that we are a border of */
	__u16 aggregated;	      /* the joined tables that are single-nickname areas */
	nickname_t designated_border; /* their Designated Border RBridge, if it floods unknown destinations for us */
	bool floods_as_self;
	bool has_local_labels;
	bool has_groups;
	bool sees_groups; /* some area is a single-nickname one, even if none of its borders can replace another */
};
struct border_states {
	struct border_state by_topology[MAX_TOPOLOGIES];
};
GLOBAL(border_states);

/* RFC 9183 section 4: for a border's nickname, the borders of the same area that can be used in its place. */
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
