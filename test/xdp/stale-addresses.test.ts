/** Addresses that go stale on one side of a border must be forgotten on the other. */
import { describe, expect, test } from 'vitest';
import { converged, portState, rb, settle } from '../support/campus.ts';
import { native, station, tag } from '../support/frames.ts';
import { KernelCampus } from '../support/kernel.ts';

const [S, D, OTHER] = [station(1), station(2), station(3)];
const single = (...names) => Object.fromEntries(names.map((name, index) => [name, { 'border-nickname': 2 + index }]));
const entryOf = (campus, name, address) => campus.stations(name).find(({ mac }) => mac === address);

/** D is on a LAN with a and b, and a forwards for it. Every host has learned where it is. */
function learned(wiring, settings = {}) {
  const lan = (priority) => ({ lan1: { access: true, 'drb-priority': priority } });
  const sim = converged(`a+b+h2 ${wiring}`, {
    ...settings,
    a: { ...settings.a, ports: lan(100) },
    b: { ...settings.b, ports: lan(10) },
  });
  expect(portState(sim, 'a', 'lan1').vlans.get(1).state).toBe('forwarding');
  const campus = KernelCampus.of(sim);
  campus.send('h2', native({ src: D }));
  return campus;
}
const reachesD = (campus, host) =>
  campus.send(host, native({ src: station(0x100 + Number(host[1])), dst: D })).hosts.includes('h2');

/** h1 is on a leaf of another area, h4 on an RBridge that is only in Level 2, and h5 on that area's border. */
const EAST = 'w=c c=e e-x x-h1 c-h4 e-h5';
const PLACES = [
  ['unique-nickname leaves', `a-w b-w ${EAST}`, {}],
  ['single-nickname leaves', `a-w b-w ${EAST}`, single('w', 'e')],
  ['leaves of two unique-nickname areas', `a-w b-v v=c ${EAST}`, {}],
  ['leaves of two single-nickname areas', `a-w w-y b-v v=c ${EAST}`, single('w', 'v', 'e')],
  ['leaves of two areas of one border', `a-w w-y b-w ${EAST}`, { w: { ports: { b: { area: 'north' } } } }],
  ['unique-nickname borders', `a=c b=c a-y b-y w-z ${EAST}`, {}],
  ['RBridges that are only in Level 2', `a=c b=c w-z ${EAST}`, {}],
];

test.for(PLACES)(
  'on a LAN of %s, unicast to a silent host follows each new forwarder',
  async ([, wiring, settings]) => {
    // With h3, a still serves the VLAN after it has lost the LAN.
    const campus = learned(`${wiring} a-h3`, settings);
    const { sim } = campus;
    const unreachedAfter = async (fail) => {
      expect(entryOf(campus, 'x', D)).toBeDefined();
      fail();
      while (portState(sim, 'b', 'lan1').vlans.get(1).state !== 'forwarding') await campus.run(250);
      await campus.run(750);
      return ['h1', 'h4', 'h5'].filter((host) => !reachesD(campus, host));
    };
    expect(await unreachedAfter(() => sim.setPlugged({ node: 'a', port: 'lan1' }, false)), 'a lost its port').toEqual(
      [],
    );
    sim.setPlugged({ node: 'a', port: 'lan1' }, true);
    settle(sim);
    campus.sync();
    expect(portState(sim, 'a', 'lan1').vlans.get(1).state).toBe('forwarding');
    campus.send('h2', native({ src: D }));
    expect(await unreachedAfter(() => sim.stop('a')), 'a died').toEqual([]);
  },
);

test('a flush for one lost port leaves the addresses of the other ports', async () => {
  const campus = learned(`a-w b-w a-h3 ${EAST}`, single('w', 'e'));
  campus.send('h3', native({ src: OTHER }));
  campus.sim.setPlugged({ node: 'a', port: 'lan1' }, false);
  await campus.run();
  expect([entryOf(campus, 'x', D), entryOf(campus, 'x', OTHER).expiresInMs > 200_000]).toEqual([undefined, true]);
});

test('a leaf that comes back with another nickname is reached from other areas', async () => {
  const sim = converged(`a-w b-w a-h2 ${EAST}`);
  const campus = KernelCampus.of(sim);
  campus.send('h2', native({ src: D }));
  const before = entryOf(campus, 'x', D).nickname;
  sim.node('a').memory = { ...sim.node('a').memory, nicknames: [] };
  sim.node('a').config = { ...sim.node('a').config, nicknames: [0x4321] };
  sim.start('a');
  await campus.run(10_000);
  expect(rb(sim, 'a').nicknames.held).not.toContain(before);
  expect(['h1', 'h4', 'h5'].filter((host) => !reachesD(campus, host))).toEqual([]);
});

test.for([PLACES[0], PLACES[3], PLACES[4]])(
  'if no Address Flush arrives from %s, link state ends the entries within the forward delay',
  ([, wiring, settings]) => {
    const campus = learned(wiring, settings);
    campus.sim.stop('a');
    settle(campus.sim);
    campus.sync();
    for (const name of ['x', 'c', 'e']) expect(entryOf(campus, name, D)?.expiresInMs ?? 0).toBeLessThanOrEqual(15_000);
  },
);

test("a leaf's area-local VLAN is not named outside its area, and other areas keep their addresses in it", async () => {
  const host = { ports: { h1: { vlans: [1, 30] }, h2: { vlans: [1, 30] }, h3: { vlans: [1, 30] } } };
  const only = (...names) => ({ ports: Object.fromEntries(names.map((name) => [name, host.ports[name]])) });
  const local = { 'area-local-vlans': 30 };
  const sim = converged('a-w b-w w=e e-x e-y a-h2 x-h1 y-h3', {
    a: only('h2'),
    x: only('h1'),
    y: only('h3'),
    w: local,
    e: local,
  });
  const campus = KernelCampus.of(sim);
  campus.send('h2', native({ src: D, label: tag(30) }));
  campus.send('h2', native({ src: D }));
  campus.send('h3', native({ src: OTHER, label: tag(30) }));
  sim.setPlugged({ node: 'a', port: 'h2' }, false);
  const inLevel2 = (await campus.run()).flatMap(({ links }) => links.filter(({ node, port }) => node + port === 'we'));
  expect(inLevel2.length).toBeGreaterThan(0);
  // The carrying VLAN is 1, and so is every block of VLANs: no 0x01e is anywhere behind the inner addresses.
  for (const { trill } of inLevel2) expect(trill.inner.subarray(12).includes(Buffer.of(0, 30))).toBe(false);
  expect(campus.stations('x').filter(({ nickname }) => nickname)).toMatchObject([{ mac: OTHER, label: 30 }]);
});

describe('in single-nickname areas, no frame returns to its sender', () => {
  const BOTH = { ports: { y: { area: 'north' } } };
  test.for([
    ['a fellow border', 'v-x w-x v=c w=c v-h1 w-h2 w-h3 x-h4', single('v', 'w')],
    ['the DBRB', 'v-x w-x v=c w=c v-h1 w-h2 w-h3 x-h4', single('w', 'v')],
    [
      'a border of the same two areas',
      'v-x w-x v-y w-y v=c w=c y-h1 w-h2 w-h3 x-h4',
      { v: { 'border-nickname': 2, ...BOTH }, w: { 'border-nickname': 3, ...BOTH } },
      // For x, S is in another area, and so rightly behind either border.
      ['v'],
    ],
  ])('when %s has lost the destination', ([, wiring, settings, watchers = ['v', 'x']]) => {
    const campus = KernelCampus.of(converged(wiring, settings));
    campus.send('h1', native({ src: S }));
    campus.send('h2', native({ src: D }));
    expect(campus.send('h1', native({ src: S, dst: D })).hosts).toEqual(['h2']);
    const placesOfS = () => watchers.map((name) => entryOf(campus, name, S)?.nickname);
    const before = placesOfS();
    campus.planes.get('w').macs.forget({ where: { port: campus.sim.portOf({ node: 'w', port: 'h2' }) } });
    campus.sync();
    const { hosts } = campus.send('h1', native({ src: S, dst: D }));
    expect([hosts.includes('h1'), hosts.includes('h2'), placesOfS()]).toEqual([false, true, before]);
  });

  test('when two borders each place the destination behind the other', () => {
    const campus = KernelCampus.of(converged('v-x w-x v=c w=c v-h1 w-h2', single('v', 'w')));
    campus.send('h2', native({ src: D }));
    const [v, w] = ['v', 'w'].map((name) => campus.planes.get(name).object.map('macs'));
    const key = { label: 1, topology: 0, mac: D };
    w.set(key, { ...v.get(key), nickname: 2 });
    expect(campus.send('h1', native({ src: S, dst: D })).hosts).toEqual(['h2']);
  });
});
