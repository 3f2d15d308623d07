/**
 * The values that the daemon and the BPF programs must agree on, apart from those in routing/limits.ts. They are
 * defined only here: scripts/build turns every export into a C macro.
 */

/** The entries of `port_vlans` for each port. */
export const VLAN_COUNT = 4096;
/** The entries of `routes` for each table. */
export const NICKNAME_COUNT = 65536;
/** In place of a port slot: no port. */
export const NO_PORT = 0xffff;
/** In place of a table's number: no particular table. */
export const NO_TABLE = 0xff;
/** In an RPF entry, in place of a neighbour's number: any neighbour on the port. */
export const ANY_NEIGHBOR = 0;
/** The most bytes of a frame that one trace event holds. */
export const MAX_TRACE_BYTES = 9280;
/** Marks a frame that starts with `struct flood_meta`. IEEE 802 reserves this Ethertype for local use. */
export const ETHERTYPE_FLOOD_META = 0x88b5;
/** A de Bruijn sequence. Multiplying it by a 64-bit word with one bit set gives top six bits unique to that bit. */
export const BIT_NUMBERING = 0x03f79d71b4cb0a89n;
/** The most CPUs that share one port's frames. */
export const MAX_RX_CPUS = 256;
/** How many frames may wait for each of those CPUs. */
export const RX_QUEUE_FRAMES = 4096;
