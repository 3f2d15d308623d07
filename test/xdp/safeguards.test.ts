/** Checks that matter only for a moment, or only after a while, and that a settled campus therefore never exercises. */
import { expect, test, vi } from 'vitest';
import { possibleCpus } from '../../src/linux/bpf-map.ts';
import { converged, settle } from '../support/campus.ts';
import { native, station } from '../support/frames.ts';
import { cachedFlows, KernelCampus } from '../support/kernel.ts';
import { stayOnOneCpu } from '../support/one-cpu.ts';

stayOnOneCpu();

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

/** Keeps the one cached flow from expiring while the test runs. */
function pinFlow(plane) {
  const [settings, cache] = [plane.object.map('settings'), plane.object.map('flow_cache')];
  const [[index, [entry]]] = cachedFlows(plane);
  settings.set(0, { ...settings.get(0), refresh_ticks: 2_000_000 });
  cache.set(index, { ...entry, ecmp_hash: 0, until_tick: (entry.until_tick + 1_000_000) % 2 ** 32 });
}

/** A flow from h1 to h2 that the flow cache holds. */
function cachedFlow(ports = {}) {
  const campus = KernelCampus.of(converged('a-h1 a-h2 a-h3', { a: { ports } }));
  const plane = campus.planes.get('a');
  const send = () => campus.send('h1', native({ src: X, dst: Y })).hosts;
  campus.send('h2', native({ src: Y }));
  expect(send()).toEqual(['h2']);
  expect(cachedFlows(plane)).toHaveLength(1);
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

test('a cached flow serves only the port that it came in by, even if the hashes collide', () => {
  const { plane, send } = cachedFlow();
  pinFlow(plane);
  plane.object.map('macs').delete(keyOf(Y));
  expect(send(), 'the cache answers').toEqual(['h2']);
  const [[index, [entry]]] = cachedFlows(plane);
  plane.object.map('flow_cache').set(index, { ...entry, ecmp_hash: 0, ifindex: entry.ifindex + 1 });
  expect(send()).toEqual(['h2', 'h3']);
});

test("a station's move ends its own cached flows, in both directions, and no others", () => {
  const { campus, plane, send } = cachedFlow();
  pinFlow(plane);
  const entry = plane.object.map('macs').get(keyOf(Y));
  plane.object.map('macs').delete(keyOf(Y));
  for (const host of ['h1', 'h3']) campus.send(host, native({ src: station(9) }));
  expect(send(), 'the cache answers').toEqual(['h2']);
  plane.object.map('macs').set(keyOf(Y), entry);
  campus.send('h3', native({ src: X }));
  send();
  expect(campus.send('h2', native({ src: Y, dst: X })).hosts, 'its next frame brings it back').toEqual(['h1']);
});

test('the cache holds nearly as many flows as it has entries, and more flows do not push those out', () => {
  const campus = KernelCampus.of(converged('a-h1 a-h2 a-h3'));
  const { object, devices } = campus.planes.get('a');
  object.map('settings').set(0, { ...object.map('settings').get(0), refresh_ticks: 2_000_000 });
  const entries = object.map('flow_cache').capacity / possibleCpus();
  const lengthOf = (number) =>
    object.program('rb_receive').run(native({ src: station(100 + number), dst: Y }), devices.list[0].ifindex).frame
      .length;
  campus.send('h2', native({ src: Y }));
  for (let number = 0; number < 3 * entries; number++) lengthOf(number);
  object.map('macs').delete(keyOf(Y));
  // Without the cache, each is now a flood, which has metadata in front.
  const cached = Array.from({ length: entries }, (_, number) => lengthOf(number)).filter((length) => length === 60);
  expect(cached.length).toBeGreaterThan(0.9 * entries);
  expect(lengthOf(3 * entries - 1)).toBeGreaterThan(60);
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
