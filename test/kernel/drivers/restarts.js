/** Reloads and a graceful restart of `a`, which must reset no link and lose no ping. */
import assert from 'node:assert/strict';
import { a, crossing, HELLO_INTERVAL, useTrunk } from './campus.js';
import { accessOf, cablesOf, hostOf, kinds, trunkOf } from './hardware.js';
import { inside } from './network.js';
import { check, wanted } from './results.js';
import { BRIEF_MS, ping, startPinging } from './traffic.js';

/** The holding time must outlast a start, which is slow under emulation. */
const LONG_HELLO_INTERVAL = '40s';

const EVENTS = {
  reload: () => a.reload({ ageing: '400s' }),
  'new-programs': () => a.reload({ 'mac-table-size': 4096 }),
  restart: async () => {
    await a.stop('SIGUSR2');
    await a.start();
    assert((await a.ask('status')).graceful, 'the restart was not graceful');
  },
};

async function carrierChanges() {
  const output = await inside('a', 'sh', '-c', 'cd /sys/class/net && grep . */carrier_changes');
  return Object.fromEntries([...output.matchAll(/^(.*)\/.*:(\d+)$/gm)].map(([, name, count]) => [name, Number(count)]));
}

/** The ports of a kind, and the NICs below them. */
const namesOf = (kind) =>
  new Set([trunkOf(kind), accessOf(kind)].flatMap((port) => [port, ...cablesOf(port).map(({ name }) => name)]));

async function checkEvent(name, pingers) {
  const marks = () => Promise.all(pingers.map((pinger) => pinger.mark().catch(() => undefined)));
  const [first, before] = [await marks(), await carrierChanges()];
  await check(name, 'the daemon', EVENTS[name]);
  const [last, after] = [await marks(), await carrierChanges()];
  for (const [index, kind] of kinds.entries())
    await check(name, kind, () => {
      const reset = [...namesOf(kind)].filter((each) => after[each] !== before[each]);
      assert(reset.length === 0, `the carrier changed on ${reset.join(', ')}`);
      assert(last[index], `its host has no answer ${first[index] ? 'any more' : 'before or after'}`);
      const lost = pingers[index].lostBetween(first[index] ?? 0, last[index]);
      assert(lost === 0, `${lost} pings were lost`);
    });
}

export async function checkRestarts() {
  const names = Object.keys(EVENTS).filter((name) => wanted(name));
  if (names.length === 0) return;
  await a.reload({ 'hello-interval': LONG_HELLO_INTERVAL });
  const pingers = kinds.map((kind) => startPinging(hostOf(kind), 'far'));
  try {
    for (const name of names) await checkEvent(name, pingers);
  } finally {
    for (const pinger of pingers) pinger.stop();
  }
  // Those pings all crossed the spare trunk.
  for (const kind of kinds)
    await check(names.at(-1), kind, async () => {
      await useTrunk(trunkOf(kind));
      await crossing(trunkOf(kind), 1500, () => ping('near', 'far', { patienceMs: BRIEF_MS }));
      return 'its trunk still forwards';
    });
  await useTrunk('spare');
  await a.reload({ 'hello-interval': HELLO_INTERVAL });
}
