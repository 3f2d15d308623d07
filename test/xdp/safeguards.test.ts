/** Checks that matter only for a moment, or only after a while, and that a settled campus therefore never exercises. */
import { availableParallelism } from 'node:os';
import { expect, test, vi } from 'vitest';
import { BpfMap } from '../../src/linux/bpf-map.ts';
import { pinToCpu } from '../../src/linux/system.ts';
import { converged, settle } from '../support/campus.ts';
import { native, station } from '../support/frames.ts';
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

test('a port whose VLAN is mapped to a new label gets nothing more of the old one, even before the tables follow', () => {
  const sim = converged('a-h1 a-h2 a-h3');
  const campus = KernelCampus.of(sim, ['a']);
  campus.send('h1', native({ src: X }));
  const slot = sim.portOf({ node: 'a', port: 'h1' });
  const { ports } = sim.node('a');
  const vlans = new Map([[1, { label: 0x1000005, state: 'forwarding' }]]);
  campus.planes.get('a').setPorts(ports.with(slot, { ...ports[slot], vlans }));
  for (const dst of [X, undefined]) expect(campus.send('h2', native({ src: Y, dst })).hosts).toEqual(['h3']);
});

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

/** The flow cache with its entries as bytes, since a number cannot hold their masks. Each starts with `until_tick`. */
function rawFlowCache({ object }) {
  const { name, fd, key, value } = object.map('flow_cache');
  return new BpfMap(name, fd, key, {
    size: value.size,
    read: (from, at) => Buffer.from(from.subarray(at, at + value.size)),
    write: (entry, to, at) => entry.copy(to, at),
  });
}

/** Gives the one cached flow a lifetime of hours, and puts it in every slot, as if all hashes collided. */
function pinFlow(plane) {
  const cache = rawFlowCache(plane);
  const slots = Array.from({ length: cache.capacity }, (_, index) => cache.getAll(index));
  const entry = slots.flat().find((each) => each.readBigUInt64LE() > 0n);
  entry.writeBigUInt64LE(entry.readBigUInt64LE() + 10_000_000n);
  for (const [index, cpus] of slots.entries()) cache.setAll(index, cpus.fill(entry));
}

/** A flow from h1 to h2 that the flow cache holds. */
function cachedFlow(ports = {}) {
  const campus = KernelCampus.of(converged('a-h1 a-h2 a-h3', { a: { ports } }));
  const plane = campus.planes.get('a');
  const send = () => campus.send('h1', native({ src: X, dst: Y })).hosts;
  campus.send('h2', native({ src: Y }));
  expect(send()).toEqual(['h2']);
  const cached = [...plane.object.map('flow_cache').batches()].flat();
  expect(cached.filter(([, cpus]) => cpus.some(({ until_tick }) => until_tick > 0))).toHaveLength(1);
  return { campus, plane, send };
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
  const { campus, plane, send } = cachedFlow();
  pinFlow(plane);
  const entry = plane.object.map('macs').get(keyOf(Y));
  plane.object.map('macs').delete(keyOf(Y));
  expect(send(), 'the cache answers').toEqual(['h2']);
  plane.object.map('macs').set(keyOf(Y), entry);
  flush(plane.macs, campus.sim.portOf({ node: 'a', port: 'h2' }));
  expect(send()).toEqual(['h2', 'h3']);
});

test('a cached flow serves only the port that it came in by', () => {
  const { campus, plane, send } = cachedFlow({ h3: { untagged: 2 } });
  pinFlow(plane);
  expect([campus.send('h3', native({ src: X, dst: Y })).hosts, send()]).toEqual([[], ['h2']]);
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
