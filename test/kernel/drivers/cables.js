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
const MARGIN_MS = 300;
/** A busy machine can delay any one try, while linkwatch would delay them all. */
const TRIES = 3;

/** Gives the times at which each cable was pulled, and at which that ended its adjacency. */
async function pull(names, events) {
  const pulled = [];
  for (const name of names) {
    pulled.push(Date.now());
    await Promise.all([setPlugged(name, false), setTimeout(APART_MS)]);
  }
  const seenAt = (name) => {
    const lost = events.find(({ port, from }) => port === name && from === 'report');
    assert(lost, `the loss of ${name} was not seen`);
    return Date.parse(lost.time);
  };
  return { pulled, seen: await until(() => names.map(seenAt), BRIEF_MS) };
}

async function pullAndPlugIn(names) {
  await adjacent(names);
  // Nothing shows when linkwatch has finished with the last change.
  await setTimeout(LINKWATCH_MS);
  try {
    return await a.watchAdjacencies((events) => pull(names, events));
  } finally {
    for (const name of names) await setPlugged(name, true);
    await adjacent(names);
  }
}

async function checkSecondCable(kind) {
  const notes = [];
  while (notes.length < TRIES) {
    const { pulled, seen } = await pullAndPlugIn(['narrow', trunkOf(kind)]);
    notes.push(`the first was seen after ${seen[0] - pulled[0]} ms, and the second after ${seen[1] - pulled[1]} ms`);
    if (seen[1] - pulled[0] < LINKWATCH_MS - MARGIN_MS) return notes.join('; ');
  }
  assert.fail(notes.join('; '));
}

export async function checkCables() {
  await check('cables', 'tracing', () => assert(!a.log.includes('cannot trace'), /cannot trace.*/.exec(a.log)?.[0]));
  for (const kind of kinds) await check('cables', kind, () => checkSecondCable(kind));
}
