import { expect, test } from 'vitest';
import { planFaults } from '../../bench/resilience/faults.ts';
import { frameOf, readNumbered, renumber, tallyOf } from '../../bench/resilience/streams.ts';
import { seededRandom } from '../../src/lab/virtual-clock.ts';
import { internetChecksumHolds } from '../../src/wire/checksum.ts';

test('a numbered frame is IPv4 that a router takes, and gives its number back', () => {
  const frame = renumber(frameOf({ from: 3, to: 17 }, { round: 2, stream: 300, number: 0 }), 70_000);
  expect(internetChecksumHolds(frame.subarray(14, 34))).toBe(true);
  expect(readNumbered(frame)).toEqual({ round: 2, stream: 300, number: 70_000 });
});

test('a tally counts what the addressees missed, every second copy, and what came back', () => {
  const sentAt = [0, 1, 5, 6];
  const copies = [
    [0, 0, 0, 1],
    [1, 0, 3, 1],
    [0, 0, 2, 1],
  ];
  const extras = { sent: 4, duplicated: 3, returned: 1 };
  expect(tallyOf({ from: 0, to: 1, perSecond: 1000 }, sentAt, copies)).toEqual({ ...extras, lost: 1, lostMs: 4 });
  expect(tallyOf({ from: 0, perSecond: 1000 }, sentAt, copies)).toEqual({ ...extras, lost: 3, lostMs: 5 });
});

test('the faults of a soak follow from its seed, and are of every kind', () => {
  const plan = (seed) =>
    planFaults({ links: [[{ node: 'a', port: 'b' }]], nodes: [...'abcde'] }, 90_000, seededRandom(seed));
  expect(plan(1)).toEqual(plan(1));
  expect(plan(1)).not.toEqual(plan(2));
  expect(new Set(plan(1).map(({ name }) => name)).size).toBe(6);
});
