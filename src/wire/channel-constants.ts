/** Shared with the programs in bpf/: scripts/build turns every export into a C macro. */

/** The RBridge Channel protocol of handover.ts, from the range for private use (RFC 7178 7.1). */
export const CHANNEL_HANDOVER = 0xffb;
