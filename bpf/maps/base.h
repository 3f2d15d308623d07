/* Macros that declare maps, and the settings that apply to the whole RBridge. */
#pragma once

#include "../port_set.h"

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

/* Makes a type visible to the daemon. BTF keeps only the types that something refers to. */
#define EXPORT(kind, name) const kind name *const btf_##name SEC(".rodata.btf") = NULL

/* An array with two indexes. The kernel wants an integer key, so `struct NAME_key` only describes it. */
#define ARRAY_2D(name, value_type, size) \
	EXPORT(struct, name##_key);      \
	TABLE(name, BPF_MAP_TYPE_ARRAY, __u32, value_type, size)

typedef __u16 nickname_t;
typedef __u32 label_t;

/* One bit for each rule that sorts frames into topologies. The lowest takes precedence. */
typedef __u64 rule_set_t;

/* Set before loading, so that the verifier removes the code of what is not configured. */
struct features {
	__u16 levels;
	bool topologies;
	__u8 last_topology; /* as an index */
	bool dry_run;	    /* set in the second copy of the programs that `explain` runs, which learns nothing */
	bool fragments_through_tc; /* see fragments.h */
	bool passes_up;		   /* see pass_up.h; unset in the copies that run where no GRO follows */
	__u32 flows_per_cpu;	   /* a power of two */
};
const volatile struct features features SEC(".rodata.features");

/* Times are kernel ticks, because reading the tick count costs one load and no helper call. */
struct settings {
	__u32 ageing_ticks;
	__u32 refresh_ticks; /* the least time between two refreshes of a MAC entry, and the life of a cached flow */
	__u32 hash_seed;
	__u32 replicator_ifindex;
	bool snooping;
	__u8 pad[3];
};
GLOBAL(settings);

/* The programs forward only until this time, which the daemon keeps extending while it is alive. */
struct lease {
	__u64 until_tick;
};
GLOBAL(lease);

/* Set to a new random number after each change that could make a flow cache entry wrong. */
struct epoch {
	__u32 number;
};
GLOBAL(epoch);

/* The value of an array that has one entry. */
#define LOOKUP_SINGLE(map) bpf_map_lookup_elem(&map, &(__u32){0})

INLINE bool lease_is_valid(void)
{
	return (__s64)(lease.until_tick - bpf_jiffies64()) > 0;
}
