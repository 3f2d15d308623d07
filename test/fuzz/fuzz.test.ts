import { afterAll, beforeAll, test, vi } from 'vitest';
import { KernelCampus } from '../support/kernel.ts';
import { recordedCampus } from './corpus.ts';
import { fuzzDaemon } from './daemon.ts';
import { fuzzDecoders } from './decoders.ts';
import { fuzzPrograms } from './programs.ts';

/** A seed from the environment gets a longer run, with data frames from every RBridge. */
const { FUZZ_SEED } = process.env;
const EFFORT = FUZZ_SEED ? 10 : 1;
if (FUZZ_SEED) vi.setConfig({ testTimeout: 0, hookTimeout: 0 });

let campus: KernelCampus;
let corpus: unknown;
beforeAll(() => {
  const recorded = recordedCampus(Number(FUZZ_SEED ?? 1));
  corpus = recorded.corpus;
  campus = new KernelCampus(recorded.sim, FUZZ_SEED ? undefined : ['b', 'd']);
});
afterAll(() => campus.close());

test('no PDU makes a decoder throw', () => fuzzDecoders(campus, corpus, 3000 * EFFORT));

test('the programs account for every frame, and keep a host to its VLAN', () =>
  fuzzPrograms(campus, corpus, 500 * EFFORT));

test('an RBridge shows, saves and installs whatever noise tells it, and recovers', () =>
  fuzzDaemon(campus, corpus, 12 * EFFORT));
