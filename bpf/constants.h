/*
 * The constants that the programs share with TypeScript, such as MAX_PORTS and NO_TABLE. They are defined in
 * src/routing/limits.ts and src/dataplane/constants.ts, from which scripts/build writes this header.
 */
#pragma once

#include "../dist/constants.h"

_Static_assert(MAX_TABLES <= 16, "a set of tables is a __u16");
_Static_assert(MAX_TOPOLOGIES <= 32, "a set of topologies is a __u32");
_Static_assert(MAX_RULES == 64, "a set of rules is a __u64, and BIT_NUMBERING numbers all its bits");
