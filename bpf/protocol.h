/* Addresses, Ethertypes and the TRILL header, as they are on the wire. */
#pragma once

#include <linux/bpf.h>
#include <linux/types.h>
#include <stdbool.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#define INLINE static __always_inline
#define unlikely(x) __builtin_expect(!!(x), 0)

enum {
	ETHERTYPE_IPV4 = 0x0800,
	ETHERTYPE_TRILL = 0x22f3,
	ETHERTYPE_ISIS = 0x22f4,
	ETHERTYPE_VLAN = 0x8100,
	ETHERTYPE_IPV6 = 0x86dd,
	ETHERTYPE_SERVICE_VLAN = 0x88a8,
	ETHERTYPE_OAM = 0x8902,
	ETHERTYPE_FGL = 0x893b,
	ETHERTYPE_CHANNEL = 0x8946,
	ETHERTYPE_TOPOLOGY = 0x9a22,
};

typedef struct {
	__be16 word[3];
} mac_t;

struct ethernet {
	mac_t dst;
	mac_t src;
	__be16 type;
};

/* A C-VLAN tag, one half of a fine-grained label (RFC 7172 2.3), or a topology label (RFC 8377 2.4.2). */
struct tag {
	__be16 type;
	__be16 control;
};

enum {
	TAG_ID = 0x0fff,
	TAG_PRIORITY_DEI = 0xf000,
	TAG_PRIORITY_SHIFT = 13,
	VLAN_RESERVED = 0x0fff,
	TOPOLOGY_VERSION = 0xc000
};
enum { ADDRESSES_LEN = 2 * sizeof(mac_t) };

/* RFC 7780 section 10. */
struct trill {
	__be16 bits;
	__be16 egress;
	__be16 ingress;
};

enum {
	TRILL_VERSION = 0xc000,
	TRILL_ALERT = 0x2000,
	TRILL_COLOR = 0x1000,
	TRILL_MULTI_DESTINATION = 0x0800,
	TRILL_RESERVED = 0x0780,
	TRILL_HAS_FLAGS = 0x0040,
	TRILL_HOP_COUNT = 0x003f,
	TRILL_HOP_COUNT_BITS = 6,
};

/* The flags word, RFC 7780 10.3. */
#define FLAG_CRITICAL_HOP_BY_HOP 0x80000000u
#define FLAG_CRITICAL_INGRESS_TO_EGRESS 0x40000000u
#define FLAG_CRITICAL_RESERVED 0x20000000u
#define FLAG_EXTENDED_HOP_SHIFT 15
#define FLAG_EXTENDED_HOP (7u << FLAG_EXTENDED_HOP_SHIFT)
#define FLAG_EXTENDED_COLOR_SHIFT 3

enum { NICKNAME_FIRST_RESERVED = 0xffc0, NICKNAME_ANY = 0xffc0, NICKNAME_OOMF = 0xffc1 };

INLINE bool is_usable_nickname(__u16 nickname)
{
	return nickname && nickname < NICKNAME_FIRST_RESERVED;
}

/* A label is a VLAN ID, or this bit and a 24-bit fine-grained label. */
enum { LABEL_FINE_GRAINED = 0x1000000 };

#define ALL_RBRIDGES ((mac_t){{bpf_htons(0x0180), bpf_htons(0xc200), bpf_htons(0x0040)}})
#define ALL_ISIS_RBRIDGES ((mac_t){{bpf_htons(0x0180), bpf_htons(0xc200), bpf_htons(0x0041)}})
#define ALL_EGRESS_RBRIDGES ((mac_t){{bpf_htons(0x0180), bpf_htons(0xc200), bpf_htons(0x0042)}})
#define ALL_EDGE_RBRIDGES ((mac_t){{bpf_htons(0x0180), bpf_htons(0xc200), bpf_htons(0x0046)}})

INLINE bool mac_equal(const mac_t *a, const mac_t *b)
{
	return !((a->word[0] ^ b->word[0]) | (a->word[1] ^ b->word[1]) | (a->word[2] ^ b->word[2]));
}

INLINE bool mac_is_group(const mac_t *mac)
{
	return mac->word[0] & bpf_htons(0x0100);
}

INLINE bool mac_is_station(const mac_t *mac)
{
	return !mac_is_group(mac) && (mac->word[0] | mac->word[1] | mac->word[2]);
}

INLINE bool mac_in_ieee_block(const mac_t *mac)
{
	return mac->word[0] == bpf_htons(0x0180) && mac->word[1] == bpf_htons(0xc200);
}

/* Layer 2 control frames, RFC 6325 1.4. */
INLINE bool mac_is_link_local(const mac_t *mac)
{
	return mac_in_ieee_block(mac) && (!(mac->word[2] & bpf_htons(0xfff0)) || mac->word[2] == bpf_htons(0x0021));
}

/* The 16 group addresses assigned to TRILL, RFC 6325 7.2. */
INLINE bool mac_is_trill_group(const mac_t *mac)
{
	return mac_in_ieee_block(mac) && (mac->word[2] & bpf_htons(0xfff0)) == bpf_htons(0x0040);
}

/* Reads a frame front to back. */
struct cursor {
	void *at;
	void *end;
};

INLINE struct cursor cursor_of(struct xdp_md *ctx)
{
	return (struct cursor){(void *)(long)ctx->data, (void *)(long)ctx->data_end};
}

INLINE struct cursor cursor_of_skb(struct __sk_buff *skb)
{
	return (struct cursor){(void *)(long)skb->data, (void *)(long)skb->data_end};
}

/* The next `size` bytes, or NULL if the frame ends before them. */
INLINE void *peek(struct cursor *cursor, __u32 size)
{
	void *at = cursor->at;

	/* Without this, clang merges checks into forms that the verifier cannot follow. */
	asm volatile("" : "+r"(at));
	if (at + size > cursor->end)
		return NULL;
	__builtin_assume(at);
	return at;
}

INLINE void *take(struct cursor *cursor, __u32 size)
{
	void *at = peek(cursor, size);

	if (at)
		cursor->at = at + size;
	return at;
}

/*
 * Clamps a length to between 1 and `max`, for a helper that needs it provably above zero. Linux 6.1 learns no bound
 * from a test for zero.
 */
INLINE __u64 clamp_length(__u64 length, __u64 max)
{
	__u64 last = length - 1;

	asm volatile("" : "+r"(last));
	if (last >= max)
		last = max - 1;
	asm volatile("" : "+r"(last));
	return last + 1;
}
