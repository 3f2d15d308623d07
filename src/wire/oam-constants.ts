/** The parts of the OAM format that the BPF programs know too. scripts/build turns every export into a C macro. */

/** The bytes of flow entropy in front of an OAM message. */
export const ENTROPY_SIZE = 96;
/** The first two bytes of a probe's source address: see `oamAddressOf`. */
export const OAM_ADDRESS_PREFIX = 0x5e90;
