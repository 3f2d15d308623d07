/*
 * The flow cache's storage. Each CPU has entries of its own, so none needs a lock. They are given out in order and
 * found through a small index, so that the flows in use fill few memory pages however large the table is.
 */
#pragma once

#include "ecmp.h"

enum { MAX_HEADERS_LEN = 40, TAGGED_LEN = ADDRESSES_LEN + sizeof(struct tag), FLOW_WAYS = 4 };

/* The copies of a broadcast, for tc_flood.h. */
struct cached_flood {
	port_set_t native;
	port_set_t trill;
	struct trill header;
	__be16 label; /* with the priority */
} __attribute__((may_alias));
_Static_assert(sizeof(struct cached_flood) <= MAX_HEADERS_LEN, "it takes the place of a flow's new headers");

/* Two cache lines. `payload` is the size of the old headers and `size` that of the new ones, both without the Ethertype. */
struct flow_entry {
	__u32 until_tick;
	__u32 stamp; /* see `stamp_of` */
	__u32 ifindex;
	__u32 max_length;
	__be16 type;
	__u8 payload;
	__u8 size;
	__u8 from;
	__u8 to;
	__u8 stations[2]; /* indexes into `mac_moves` */
	__u32 match[MAX_HEADERS_LEN / 4];

	__u32 headers[MAX_HEADERS_LEN / 4]; /* for a broadcast, a `struct cached_flood` */
	__u64 ecmp_hash;		    /* of the flow's addresses */
	__u32 hash;			    /* of `flow_hash` */
	__u16 group;			    /* the next-hop group, if it has several hops */
	__u16 events;
	__be16 delivery; /* see pass_up.h; zero if the frame is redirected */
	__u8 pad[6];
};
_Static_assert(sizeof(struct flow_entry) == 128, "an entry must not straddle a third cache line");

/* A tag is some bits of a flow's hash, and zero in a way that is free. */
struct flow_set {
	__u16 tags[FLOW_WAYS];
	__u16 entries[FLOW_WAYS];
};

/* The kernel aligns an array to a page only if it can be mapped. */
TABLE_WITH(flow_cache, BPF_MAP_TYPE_ARRAY, __u32, struct flow_entry, 1, BPF_F_MMAPABLE);
TABLE_WITH(flow_index, BPF_MAP_TYPE_ARRAY, __u32, struct flow_set, 1, BPF_F_MMAPABLE);

/* The same for every frame between two addresses. */
INLINE __u64 pair_hash(const __u32 *addresses)
{
	return (*(const __u64 *)addresses * 0x9e3779b97f4a7c15ull >> 32 ^ addresses[2]) * 0xff51afd7ed558ccdull;
}

/* Adds that in which one pair's frames may differ. `tag` is zero if there is none. */
INLINE __u32 flow_hash(__u64 pair, __u32 ifindex, __u32 tag, __be16 type)
{
	return (pair ^ pair >> 32 ^ ((__u64)ifindex << 32 | tag) ^ (__u64)type << 24) * 0xc4ceb9fe1a85ec53ull >> 32;
}

INLINE __u16 flow_tag(__u32 hash)
{
	return hash >> 16 | 1;
}

/* There are half as many sets as entries. */
INLINE struct flow_set *flow_set_of(__u32 cpu, __u32 hash)
{
	__u32 sets = features.flows_per_cpu / 2;

	return bpf_map_lookup_elem(&flow_index, &(__u32){cpu * sets + (hash & (sets - 1))});
}

INLINE struct flow_entry *flow_at(__u32 cpu, __u32 index)
{
	return bpf_map_lookup_elem(&flow_cache, &(__u32){cpu * features.flows_per_cpu + index});
}

/* The entry that may be this flow's. The caller must compare its headers. */
INLINE struct flow_entry *find_flow(__u32 hash)
{
	__u32 cpu = bpf_get_smp_processor_id(), way;
	struct flow_set *set = flow_set_of(cpu, hash);
	__u64 differences, equal;

	if (!set)
		return NULL;
	/* All four tags are compared at once, since a branch for each would be mispredicted. */
	differences = *(__u64 *)set->tags ^ flow_tag(hash) * 0x0001000100010001ull;
	equal = (differences - 0x0001000100010001ull) & ~differences & 0x8000800080008000ull;
	if (!equal)
		return NULL;
	way = ((equal & -equal) >> 15) * 0x0000001000200030ull >> 48;
	return flow_at(cpu, (__u16)(*(__u64 *)set->entries >> (way & 0x30)));
}

/* Changes with the epoch, and when either of the flow's stations moves. */
INLINE __u32 stamp_of(const struct flow_entry *entry)
{
	return epoch.number + mac_moves.by_hash[entry->stations[0]] + mac_moves.by_hash[entry->stations[1]];
}

INLINE bool is_current(const struct flow_entry *entry)
{
	return entry->until_tick - (__u32)bpf_jiffies64() - 1 < settings.refresh_ticks &&
	       entry->stamp == stamp_of(entry);
}

/*
 * Gives a flow the entry after the one that was given last, unless that is in use. So more flows than the table holds
 * do not push each other out, and cost little more than with no cache.
 */
INLINE struct flow_entry *allocate_flow(__u32 hash, __u16 *hand)
{
	__u32 cpu = bpf_get_smp_processor_id(), index = (*hand)++ & (features.flows_per_cpu - 1);
	struct flow_entry *entry = flow_at(cpu, index);
	struct flow_set *set;
	__u64 way = index;

	if (!entry || is_current(entry) || !(set = flow_set_of(cpu, entry->hash)))
		return NULL;
#pragma unroll
	for (int i = 0; i < FLOW_WAYS; i++)
		set->tags[i] &= -(set->entries[i] != index);
	if (!(set = flow_set_of(cpu, hash)))
		return NULL;
#pragma unroll
	for (int i = 0; i < FLOW_WAYS; i++)
		if (!set->tags[i])
			way = i;
	asm volatile("" : "+r"(way));
	set->tags[way % FLOW_WAYS] = flow_tag(hash);
	set->entries[way % FLOW_WAYS] = index;
	entry->hash = hash;
	return entry;
}
