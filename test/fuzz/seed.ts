/** A seed from the environment gets a longer run than the usual one. */
export const SEED = Number(process.env.FUZZ_SEED ?? 1);
export const EFFORT = process.env.FUZZ_SEED ? 6 : 1;
