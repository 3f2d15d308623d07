import { expect, test } from 'vitest';
import { CASES } from './cases.ts';
import { MUST } from './exclusions.ts';
import { isolate } from './machine.ts';
import { play } from './run.ts';
import { TestRun } from './test-run.ts';

isolate();
const transport = new TestRun();

test.for(Object.keys(CASES))('%s', (name) => {
  const { failure, tally } = play(CASES[name], transport);
  expect(failure?.report).toBeUndefined();
  expect(tally[MUST], 'deliveries that were demanded').toBeGreaterThan(0);
});
