/* Sets of ports. */
#pragma once

#include "constants.h"
#include "protocol.h"

_Static_assert(MAX_PORTS == 128, "these functions handle exactly two words");

/* One bit for each port slot. */
typedef struct {
	__u64 word[MAX_PORTS / 64];
} port_set_t;

/* Written without a variable index, which older verifiers refuse on the stack. */
INLINE bool set_has(const port_set_t *set, __u32 slot)
{
	__u64 low = set->word[0], high = set->word[1];

	asm volatile("" : "+r"(low), "+r"(high));
	return ((slot < 64 ? low : high) >> (slot % 64)) & 1;
}

/* Copies a set out of a global. */
INLINE port_set_t read_set(const volatile port_set_t *set)
{
	return (port_set_t){{set->word[0], set->word[1]}};
}

INLINE void set_remove(port_set_t *set, __u32 slot)
{
	__u64 bit = 1ull << (slot % 64);

	set->word[0] &= ~(slot < 64 ? bit : 0);
	set->word[1] &= ~(slot / 64 == 1 ? bit : 0);
}

INLINE void set_add_all(port_set_t *set, const port_set_t *more)
{
	set->word[0] |= more->word[0];
	set->word[1] |= more->word[1];
}

INLINE void set_remove_all(port_set_t *set, const port_set_t *others)
{
	set->word[0] &= ~others->word[0];
	set->word[1] &= ~others->word[1];
}

INLINE bool set_is_empty(const port_set_t *set)
{
	return !(set->word[0] | set->word[1]);
}

INLINE bool set_intersects(const port_set_t *set, const port_set_t *other)
{
	return (set->word[0] & other->word[0]) | (set->word[1] & other->word[1]);
}

INLINE __u32 count_bits(__u64 word)
{
	word -= word >> 1 & 0x5555555555555555ull;
	word = (word & 0x3333333333333333ull) + (word >> 2 & 0x3333333333333333ull);
	return ((word + (word >> 4)) & 0x0f0f0f0f0f0f0f0full) * 0x0101010101010101ull >> 56;
}

/* Removes the lowest slot and returns it. An empty set gives MAX_PORTS. */
INLINE __u32 set_take_first(port_set_t *set)
{
	__u64 low = set->word[0], high = set->word[1], word = low ?: high;

	set->word[0] = low & (low - 1);
	set->word[1] = low ? high : high & (high - 1);
	return (low ? 0 : 64) + count_bits((word & -word) - 1);
}
