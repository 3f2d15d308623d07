/** The two RBridges of network.js. Every trunk has an adjacency, but only one at a time carries data. */
import assert from 'node:assert/strict';
import { until } from '../steps.js';
import { accessOf, kinds, trunkOf } from './hardware.js';
import { addressOf, HOST_PORT, TAGGED_VLAN } from './network.js';
import { RBridge } from './rbridge.js';

/** Emulation makes a daemon slow to answer. */
export const HELLO_INTERVAL = '3s';
/** Time enough for a link to come up, and for a daemon to notice and mend a port that does not work. */
export const RECOVERY_MS = 30_000;
const CARRIES_NO_DATA = 16777215;

export const trunks = [...kinds.map(trunkOf), 'spare', 'narrow', 'narrow-vlan'];

/**
 * Among parallel links, floods ignore cost and take the one whose DRB has the highest system ID: RFC 6325 4.5.2.
 * So `b` is the DRB of the trunk that is used, and `a` of the others.
 */
function trunkPorts(rbridge, used) {
  const settings = (isUsed) => ({
    trunk: true,
    cost: isUsed ? 10 : CARRIES_NO_DATA,
    'drb-priority': isUsed === (rbridge === 'b') ? 100 : 10,
  });
  return Object.fromEntries(trunks.map((name) => [name, settings(name === used)]));
}

const access = { access: true, edge: true, vlans: [1, TAGGED_VLAN] };

export const a = new RBridge('a', {
  'system-id': '0200.0000.000a',
  'host-port': { name: HOST_PORT, addresses: [`${addressOf('a')}/24`] },
  'hello-interval': HELLO_INTERVAL,
  ports: {
    ...trunkPorts('a', 'spare'),
    ...Object.fromEntries(kinds.map((kind) => [accessOf(kind), access])),
    near: access,
    lro: { ...access, attach: 'adapted' },
  },
});
export const b = new RBridge('b', {
  'system-id': '0200.0000.000b',
  'hello-interval': HELLO_INTERVAL,
  ports: { ...trunkPorts('b', 'spare'), far: access },
});

/** Waits until both ends of these trunks have their adjacency. */
export const adjacent = (names, patienceMs = RECOVERY_MS) =>
  until(async () => {
    for (const rbridge of [a, b]) {
      const up = (await rbridge.ask('neighbors')).filter(({ state }) => state === 'report').map(({ port }) => port);
      const missing = names.filter((name) => !up.includes(name));
      assert(missing.length === 0, `${rbridge.name} has no adjacency on ${missing.join(', ')}`);
    }
  }, patienceMs);

/** Waits until these ports of `a` are adapted, or have been seen to run their program. */
export const verified = (names) =>
  until(async () => {
    for (const name of names) assert((await a.port(name)).attachVerified !== false, `${name} is not seen to work`);
  }, RECOVERY_MS);

/** Makes this the only trunk that carries data. */
export async function useTrunk(name) {
  for (const rbridge of [a, b])
    await rbridge.reload({ ports: { ...rbridge.config.ports, ...trunkPorts(rbridge.name, name) } });
}

/** Runs `action`, and fails unless at least `bytes` came in at each end of the trunk meanwhile. */
export async function crossing(trunk, bytes, action) {
  const received = () =>
    Promise.all(
      [a, b].map(async (each) => (await each.ask('counters')).find(({ port }) => port === trunk).events['rx-bytes']),
    );
  const before = await received();
  await action();
  for (const [end, count] of (await received()).entries())
    assert(count - (before[end] ?? 0) >= bytes, `the frames did not cross ${trunk}`);
}
