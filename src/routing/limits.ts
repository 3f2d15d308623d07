/** The sizes of the kernel's tables. */
export const MAX_PORTS = 128;
export const MAX_NEXT_HOPS = 16;
export const MAX_TREES = 16;
export const MAX_TABLES = 16;
export const MAX_GROUP = 16;
export const MAX_TOPOLOGIES = 32;
export const MAX_RULES = 64;
