/**
 * Two cables are pulled one just after the other. The kernel's linkwatch reports the first at once, and the second only
 * when a second has passed.
 */
import assert from 'node:assert/strict';
import { setTimeout } from 'node:timers/promises';
import { until } from '../steps.js';
import { a, adjacent } from './campus.js';
import { kinds, trunkOf } from './hardware.js';
import { setPlugged } from './monitor.js';
import { check } from './results.js';
import { BRIEF_MS } from './traffic.js';

const APART_MS = 100;
const LINKWATCH_MS = 1000;
/** Well short of the 900 ms that linkwatch would take, and well above what emulation costs. */
const TOO_SLOW_MS = 600;

/** Gives the time that each loss took to end its adjacency. */
async function pull(names, events) {
  const pulledAt = [];
  for (const name of names) {
    await setPlugged(name, false);
    pulledAt.push(Date.now());
    await setTimeout(APART_MS);
  }
  return until(
    () =>
      names.map((name, index) => {
        const lost = events.find(({ port, from }) => port === name && from === 'report');
        assert(lost, `the loss of ${name} was not seen`);
        return Math.max(0, Date.parse(lost.time) - pulledAt[index]);
      }),
    BRIEF_MS,
  );
}

export async function checkCables() {
  await check('cables', 'tracing', () => assert(!a.log.includes('cannot trace'), /cannot trace.*/.exec(a.log)?.[0]));
  for (const kind of kinds)
    await check('cables', kind, async () => {
      const names = ['narrow', trunkOf(kind)];
      await adjacent(names);
      // Nothing shows when linkwatch has finished with the last change.
      await setTimeout(LINKWATCH_MS);
      try {
        const [first, second] = await a.watchAdjacencies((events) => pull(names, events));
        const note = `the first was seen after ${first} ms, and the second after ${second} ms`;
        assert(second < TOO_SLOW_MS, note);
        return note;
      } finally {
        for (const name of names) await setPlugged(name, true);
        await adjacent(names);
      }
    });
}
