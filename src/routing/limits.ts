/**
 * The limits that the kernel's tables put on configuration and routing. They are defined only here: scripts/build
 * turns every export into a C macro for the programs in bpf/.
 */

/** Ports on one RBridge. A set of ports is two 64-bit words. */
export const MAX_PORTS = 128;
/** Equal-cost next hops on one route. */
export const MAX_NEXT_HOPS = 16;
/** Distribution trees in one table. */
export const MAX_TREES = 16;
/** Tables in one topology: one for each area, and one for Level 2. */
export const MAX_TABLES = 16;
/** Borders of one area that share its traffic (RFC 9183 section 4). */
export const MAX_GROUP = 16;
/** Topologies, including topology zero. */
export const MAX_TOPOLOGIES = 32;
/** Rules that sort frames into topologies. A set of rules is one 64-bit word. */
export const MAX_RULES = 64;
/** Addresses in one port's `allowed-macs`. */
export const MAX_ALLOWED_MACS = 1024;
