/** One station has a MAC entry in each topology that its frames use, and all of them must follow it. */
import { expect, test } from 'vitest';
import { seededRandom } from '../../src/lab/virtual-clock.ts';
import { converged, labOf } from '../support/campus.ts';
import { bytes, ipv4, native, station, tag, udp } from '../support/frames.ts';
import { KernelCampus } from '../support/kernel.ts';

const [GUEST, PEER] = [station(1), station(2)];
const ARP = bytes('0806 0001 0800 06 04 0001', GUEST, '0a000001', Buffer.alloc(6), '0a000001', Buffer.alloc(18));
const VOICE = ipv4({ body: udp(5060) }).fill(46 << 2, 3, 4);
const DATA = ipv4({ body: udp(80) });

/** Every link between RBridges carries the topology, unless `without` lists it. `rule` may depend on the RBridge. */
function campusOf(wiring, rule, settings = {}, without = []) {
  const lab = labOf(wiring, settings);
  for (const [name, rbridge] of Object.entries(lab.rbridges)) {
    rbridge.topologies = [{ id: 2, ...(typeof rule === 'function' ? rule(name) : rule) }];
    for (const port of lab.links.flatMap(({ between }) => (between.includes(name) ? between : []))) {
      if (lab.hosts.includes(port)) rbridge.ports[port] = { fgl: [{ vlan: 6, label: 0x123456 }] };
      else if (port !== name && !without.includes([name, port].sort().join('')))
        rbridge.ports[port] = { topologies: 2, 'topology-label': 'required', ...rbridge.ports[port] };
    }
  }
  return KernelCampus.of(converged(lab));
}

const FLAT = 'a-r b-r c-r a-h1 a-h2 b-h3 c-h4 c-h5';
const AREAS = 'a-w b-w w=e e-c a-h1 a-h2 b-h3 c-h4 c-h5 w-h6';
const SINGLE = { w: { 'border-nickname': 2 }, e: { 'border-nickname': 3 } };
const movesIn = (campus) =>
  [...campus.planes.values()]
    .flatMap((plane) => plane.counters())
    .reduce((sum, { events }) => sum + events['mac-moved'], 0);

test.for([
  ['one area', FLAT, {}, ''],
  ['a fine-grained label', FLAT, {}, tag(6)],
  ['ESADI', FLAT, { all: { 'esadi-vlans': 1 } }, ''],
  ['unique-nickname areas', AREAS, {}, ''],
  ['single-nickname areas', AREAS, SINGLE, ''],
])('with %s, a gratuitous ARP moves a guest in every topology', async ([name, wiring, settings, label]) => {
  const campus = campusOf(wiring, { dscp: 46 }, settings);
  const places = campus.sim.plan.hosts.map((host) => host.name).filter((host) => host !== 'h5');
  const random = seededRandom(3);
  const reached = (body) => campus.send('h5', native({ src: PEER, dst: GUEST, label, body })).hosts;
  let place = 'h1';
  for (let move = 0; move < 12; move++) {
    campus.send(place, native({ src: GUEST, label, body: VOICE }));
    if (name === 'ESADI') await campus.run(1500);
    const others = places.filter((other) => other !== place);
    place = others[Math.floor(random() * others.length)];
    campus.send(place, native({ src: GUEST, label, body: ARP }));
    // The daemons' sweeps must not bring back what ESADI still announces.
    for (const { macs, esadiMacs } of campus.planes.values()) Array.from([...macs.sweep(), ...esadiMacs.restore()]);
    expect(reached(DATA)).toEqual([place]);
    if (wiring === FLAT) expect(reached(VOICE)).toEqual([place]);
    else expect(reached(VOICE)).toContain(place);
    if (name === 'ESADI') await campus.run(1500);
    expect(reached(VOICE)).toContain(place);
  }
});

test('a guest that goes back and forth is followed by a first frame of either topology', () => {
  const campus = campusOf(AREAS, { dscp: 46 });
  const random = seededRandom(5);
  const pick = (list) => list[Math.floor(random() * list.length)];
  for (let move = 0; move < 40; move++) {
    const place = pick(['h1', 'h3', 'h6']);
    campus.send(place, native({ src: GUEST, body: pick([ARP, VOICE]) }));
    for (const body of [DATA, VOICE])
      expect(campus.send('h5', native({ src: PEER, dst: GUEST, body })).hosts).toContain(place);
  }
});

test('a move that only ESADI reports, in one topology, ends the entry in the other', async () => {
  const campus = campusOf(FLAT, { dscp: 46 }, { all: { 'esadi-vlans': 1 } });
  campus.send('h1', native({ src: GUEST, body: VOICE }));
  await campus.run();
  campus.send('h3', native({ src: GUEST, dst: GUEST, body: DATA }));
  await campus.run();
  expect(campus.send('h5', native({ src: PEER, dst: GUEST, body: VOICE })).hosts).toContain('h3');
});

test('one address in two topologies that are chosen by port is two stations', () => {
  const ports = { a: ['h1'], b: ['h3'] };
  const campus = campusOf('a-b a-h1 a-h2 b-h3 b-h4 b-h5 a-h6', (name) => ({ ports: ports[name] }));
  for (let round = 0; round < 3; round++) {
    for (const host of ['h1', 'h5']) campus.send(host, native({ src: GUEST, body: ARP }));
    expect(['h3', 'h2'].map((host) => campus.send(host, native({ src: station(host[1]), dst: GUEST })).hosts)).toEqual([
      ['h1'],
      ['h5'],
    ]);
  }
  expect(movesIn(campus)).toBe(0);
});

test('a station that two topologies reach by different borders stays learned in both', () => {
  const settings = { v: { 'border-nickname': 20 }, w: { 'border-nickname': 2 }, e: { 'border-nickname': 3 } };
  const campus = campusOf('a-v a-w v=e w=e e-c a-h1 a-h2 c-h5', { dscp: 46 }, settings, ['av', 'ev']);
  const exchange = () =>
    [DATA, VOICE].flatMap((body) => [
      campus.send('h1', native({ src: GUEST, dst: PEER, body })),
      campus.send('h5', native({ src: PEER, dst: GUEST, body })),
    ]);
  for (let round = 0; round < 3; round++) exchange();
  const moves = movesIn(campus);
  expect(exchange().map(({ hosts }) => hosts)).toEqual([['h5'], ['h1'], ['h5'], ['h1']]);
  const behind = campus.stations('c').filter(({ mac }) => mac === GUEST);
  expect([behind.map(({ nickname }) => nickname).sort(), movesIn(campus)]).toEqual([[2, 20], moves]);
});
