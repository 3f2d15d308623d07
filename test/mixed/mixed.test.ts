import { expect, test } from 'vitest';
import { MUST } from './exclusions.ts';
import { generate } from './generator.ts';
import { isolate } from './machine.ts';
import { play } from './run.ts';
import { TestRun } from './test-run.ts';
import { Veths } from './veths.ts';

isolate();
const [testRun, veths] = [new TestRun(), new Veths()];

function expectLawful(seed, transport) {
  const { failure, tally } = play(generate(seed), transport);
  expect(failure?.report, `scripts/random-campuses --seeds ${seed}`).toBeUndefined();
  expect(tally[MUST], 'deliveries that were demanded').toBeGreaterThan(100);
  expect(tally['known-unicast'], 'frames that crossed as known unicast').toBeGreaterThan(0);
}

test.for([3, 4, 5, 7])('mixed campus %i keeps every law', (seed) => expectLawful(seed, testRun));

test.for([2])('mixed campus %i keeps every law on real veths', (seed) => expectLawful(seed, veths));
