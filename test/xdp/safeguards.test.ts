/** Checks that matter only for a moment, or only after a while, and that a settled campus therefore never exercises. */
import { availableParallelism } from 'node:os';
import { expect, test, vi } from 'vitest';
import { pinToCpu } from '../../src/linux/system.ts';
import { converged, settle } from '../support/campus.ts';
import { bytes, ipv6, native, station, udp } from '../support/frames.ts';
import { KernelCampus } from '../support/kernel.ts';

// Each CPU has its own flow cache.
pinToCpu(process.pid % availableParallelism());

const [X, Y] = [station(1), station(2)];
const keyOf = (mac) => ({ label: 1, topology: 0, mac });

test.for(['inhibited', 'learning'])(
  'a port that is %s passes no native frame, even before the tables follow',
  (state) => {
    const sim = converged('a-b a-h1 a-h2 b-h3');
    const campus = KernelCampus.of(sim);
    campus.send('h1', native({ src: X }));
    const slot = sim.portOf({ node: 'a', port: 'h1' });
    const { ports } = sim.node('a');
    campus.planes.get('a').setPorts(ports.with(slot, { ...ports[slot], vlans: new Map([[1, { label: 1, state }]]) }));

    expect(campus.send('h1', native({ src: station(7) }))).toMatchObject({ hosts: [], drops: ['a inhibited'] });
    expect(campus.stations('a').some(({ mac }) => mac === station(7))).toBe(state === 'learning');
    for (const [from, other] of [
      ['h2', 'h3'],
      ['h3', 'h2'],
    ]) {
      expect(campus.send(from, native({ src: Y, dst: X })).hosts, `unicast from ${from}`).not.toContain('h1');
      expect(campus.send(from, native({ src: Y })).hosts, `a flood from ${from}`).toEqual([other]);
    }
  },
);

test('each table refreshes an address that is in use', () => {
  const campus = KernelCampus.of(converged('a-b a-h1 b-h2'));
  const lifetimes = () => ['a', 'b'].map((name) => campus.stations(name)[0].expiresInMs > 290_000);
  campus.send('h1', native({ src: X }));
  for (const { macs } of campus.planes.values()) {
    for (const where of ['remote', { port: campus.sim.portOf({ node: 'a', port: 'h1' }) }])
      macs.forget({ where, withinMs: 100_000 });
    Array.from(macs.sweep());
  }
  expect(lifetimes()).toEqual([false, false]);
  campus.send('h1', native({ src: X }));
  expect(lifetimes()).toEqual([true, true]);
});

/** A flow from h1 to h2 that the flow cache holds. */
function cachedFlow() {
  const campus = KernelCampus.of(converged('a-h1 a-h2 a-h3'));
  const plane = campus.planes.get('a');
  const send = () => campus.send('h1', native({ src: X, dst: Y })).hosts;
  const cached = () => [...plane.object.map('flow_cache').batches()].flat();
  campus.send('h2', native({ src: Y }));
  expect(send()).toEqual(['h2']);
  expect(cached().filter(([, cpus]) => cpus.some(({ until_tick }) => until_tick > 0))).toHaveLength(1);
  return { campus, plane, send, cached };
}

test('a cached flow expires, so that it cannot outlive the MAC entry that it was made from', async () => {
  const { plane, send } = cachedFlow();
  // Like ageing, this starts no new epoch.
  plane.object.map('macs').delete(keyOf(Y));
  await vi.waitFor(() => expect(send()).toEqual(['h2', 'h3']), { timeout: 10_000 });
});

test.for([
  ['a sweep', (macs, port) => [macs.forget({ where: { port } }), ...macs.sweep()]],
  ['flush macs', (macs) => macs.remove([keyOf(Y)])],
])('%s ends the cached flows at once', ([, flush]) => {
  const { campus, plane, send, cached } = cachedFlow();
  // With a lifetime of hours, only a new epoch can end the entry.
  for (const [index, cpus] of cached())
    plane.object.map('flow_cache').setAll(
      index,
      cpus.map((entry) => ({ ...entry, until_tick: entry.until_tick && entry.until_tick + 1e7 })),
    );
  const entry = plane.object.map('macs').get(keyOf(Y));
  plane.object.map('macs').delete(keyOf(Y));
  expect(send(), 'the cache answers').toEqual(['h2']);
  plane.object.map('macs').set(keyOf(Y), entry);
  flush(plane.macs, campus.sim.portOf({ node: 'a', port: 'h2' }));
  expect(send()).toEqual(['h2', 'h3']);
});

test.for([
  [3_600_000, []],
  [undefined, ['h2']],
])('after an RPF change, floods from the new neighbour wait for the gap (%s ms)', async ([rpfGapMs, hosts]) => {
  const sim = converged('a-b a-c b-c a-h1 b-h2', { a: { 'tree-root-priority': 0xffff } });
  const campus = KernelCampus.of(sim, undefined, { rpfGapMs });
  expect(campus.send('h1', native()).hosts).toEqual(['h2']);
  sim.setPlugged({ node: 'a', port: 'b' }, false);
  settle(sim);
  campus.sync();
  await vi.waitFor(() => expect(campus.send('h1', native()).hosts).toEqual(hosts));
  if (rpfGapMs) expect(campus.send('h1', native()).drops).toContain('b rpf-failed');
});

test('the daemon and a real frame agree on the topology of UDP behind IPv6 Destination Options', () => {
  const campus = KernelCampus.of(converged('a-h1 a-h2', { a: { topologies: [{ id: 7, 'ip-protocols': 17 }] } }));
  const topologiesOf = (src, next) => {
    const options = bytes(Buffer.of(next), '00 0104 00000000');
    const payload = ipv6({ dst: `20010db8${'2'.padStart(24, '0')}`, next: 60, body: bytes(options, udp(1)) });
    campus.send('h1', native({ src, dst: Y, body: payload }));
    const asked = campus.planes.get('a').queries.classify({ src, dst: Y, label: 1, priority: 0, payload });
    return [asked, campus.stations('a').find(({ mac }) => mac === src).topology];
  };
  expect([topologiesOf(X, 17), topologiesOf(station(3), 6)]).toEqual([
    [7, 7],
    [0, 0],
  ]);
});
