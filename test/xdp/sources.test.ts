/** `mac-limit`, `allowed-macs` and `isolated`, through the real programs. */
import { expect, test } from 'vitest';
import { SourceRules } from '../../src/dataplane/source-rules.ts';
import { converged, rb, settle } from '../support/campus.ts';
import { bytes, ipv4, native, payload, station, tag, udp } from '../support/frames.ts';
import { KernelCampus } from '../support/kernel.ts';

const campusWith = (ports, more = {}) =>
  KernelCampus.of(converged('a-b a-h1 a-h2 a-h3 b-h4', { ...more, a: { ports } }));
const from = (campus, host, number, more = {}) => campus.send(host, native({ src: station(number), ...more }));

function sweep(campus) {
  const { macs, sourceRules } = campus.planes.get('a');
  Array.from(macs.sweep([sourceRules.survey() ?? []].flat()));
}

test('a port learns up to its limit, drops further sources, and goes on serving those that it has', () => {
  const campus = campusWith({ h1: { 'mac-limit': 2, vlans: '1,2' } });
  for (const number of [1, 2, 1, 2]) expect(from(campus, 'h1', number).hosts).toEqual(['h2', 'h3', 'h4']);
  for (const when of ['before a sweep', 'after it']) {
    expect(from(campus, 'h1', 3), when).toMatchObject({ hosts: [], drops: ['a mac-limit'] });
    expect(from(campus, 'h1', 1, { label: tag(2) }).drops, when).toEqual(['a mac-limit']);
    expect(from(campus, 'h1', 2).hosts, when).toHaveLength(3);
    sweep(campus);
  }
  for (const name of 'ab') expect(campus.stations(name)).toHaveLength(2);
  expect(from(campus, 'h2', 3).hosts).toHaveLength(3);
  // Nor can it draw another port's address to itself.
  expect(from(campus, 'h1', 3).drops).toEqual(['a mac-limit']);
  expect(from(campus, 'h4', 9, { dst: station(3) }).hosts).toEqual(['h2']);
});

test.for([
  ['moves to another port', (campus) => from(campus, 'h2', 1)],
  ['moves to another RBridge', (campus) => from(campus, 'h4', 1)],
  [
    'is flushed',
    (campus) => {
      campus.planes.get('a').macs.forget({ where: { port: campus.sim.portOf({ node: 'a', port: 'h1' }) } });
      sweep(campus);
    },
  ],
])('an address that %s makes room for exactly one more', ([, remove]) => {
  const campus = campusWith({ h1: { 'mac-limit': 1 } });
  from(campus, 'h1', 1);
  remove(campus);
  expect([2, 3].map((number) => from(campus, 'h1', number).drops)).toEqual([[], ['a mac-limit']]);
});

test("a limit leaves no room in a predecessor's MAC table until its addresses have been counted", () => {
  const campus = campusWith({});
  from(campus, 'h1', 1);
  const plane = campus.planes.get('a');
  plane.sourceRules = new SourceRules(plane.object, () => {}, true);
  plane.sourceRules.set(campus.sim.portOf({ node: 'a', port: 'h1' }), { macLimit: 2, isolated: false });
  expect([1, 2].map((number) => from(campus, 'h1', number).drops)).toEqual([[], ['a mac-limit']]);
  sweep(campus);
  expect([2, 3].map((number) => from(campus, 'h1', number).drops)).toEqual([[], ['a mac-limit']]);
});

test('a limit that is first set on a running port counts the addresses that the port has already', () => {
  const campus = campusWith({});
  sweep(campus);
  for (const number of [1, 2]) from(campus, 'h1', number);
  const slot = campus.sim.portOf({ node: 'a', port: 'h1' });
  campus.planes.get('a').setPort(slot, { ...campus.sim.node('a').config.ports[slot], macLimit: 3 });
  expect([1, 2, 3].map((number) => from(campus, 'h1', number).drops)).toEqual([[], [], ['a mac-limit']]);
  sweep(campus);
  expect([3, 4].map((number) => from(campus, 'h1', number).drops)).toEqual([[], ['a mac-limit']]);
});

test('an address counts once, in however many topologies it sends', () => {
  const ports = { h1: { 'mac-limit': 2 } };
  const campus = campusWith(ports, { all: { topologies: [{ id: 2, priorities: 5 }] } });
  for (const number of [1, 2]) {
    for (const label of ['', tag(1, 5)]) expect(from(campus, 'h1', number, { label }).hosts).toContain('h2');
    sweep(campus);
  }
  expect(campus.stations('a')).toHaveLength(4);
  expect(from(campus, 'h1', 3, { label: tag(1, 5) }).drops).toEqual(['a mac-limit']);
});

test('a port takes only its allowed sources, and a change applies to flows that are running', () => {
  const campus = campusWith({ h1: { 'allowed-macs': [station(1), station(2)] } });
  const flow = (number) => from(campus, 'h1', number, { dst: station(9), body: ipv4({ body: udp(1) }) });
  from(campus, 'h4', 9);
  expect([1, 2, 2].map((number) => flow(number).hosts)).toEqual([['h4'], ['h4'], ['h4']]);
  const slot = campus.sim.portOf({ node: 'a', port: 'h1' });
  campus.planes.get('a').setPort(slot, { ...campus.sim.node('a').config.ports[slot], allowedMacs: [station(1)] });
  for (const number of [2, 3]) expect(flow(number)).toMatchObject({ hosts: [], drops: ['a mac-not-allowed'] });
  expect(flow(1).hosts).toEqual(['h4']);
  expect(campus.stations('a').map(({ mac }) => mac)).not.toContain(station(3));
});

test.for([false, true])('isolated ports reach everyone but each other (overload: %s)', (overload) => {
  const campus = campusWith({ h1: { isolated: true }, h2: { isolated: true } });
  rb(campus.sim, 'a').setOverload(overload);
  settle(campus.sim);
  campus.sync();
  expect(from(campus, 'h1', 1)).toMatchObject({ hosts: ['h3', 'h4'], drops: ['a isolated'] });
  expect(from(campus, 'h1', 1, { dst: station(2) }).hosts).toEqual(['h3', 'h4']);
  expect(from(campus, 'h2', 2).hosts).toEqual(['h3', 'h4']);
  expect(from(campus, 'h3', 3).hosts).toEqual(['h1', 'h2', 'h4']);
  expect(from(campus, 'h4', 4).hosts).toEqual(['h1', 'h2', 'h3']);
  expect(from(campus, 'h1', 1, { dst: station(2) })).toMatchObject({ hosts: [], drops: ['a isolated'] });
  for (const number of [3, 4]) {
    expect(from(campus, 'h1', 1, { dst: station(number) }).hosts).toEqual([`h${number}`]);
    expect(from(campus, `h${number}`, number, { dst: station(2) }).hosts).toEqual(['h2']);
  }
});

test('a frame may exceed the MTU by an 802.1ad tag, and by nothing else', () => {
  const campus = campusWith({});
  for (const [name, plane] of campus.planes)
    plane.setPorts(campus.sim.node(name).ports.map((port) => ({ ...port, mtu: 1500 })));
  from(campus, 'h4', 4);
  for (const dst of [station(4), undefined]) {
    const stacked = (size) => from(campus, 'h1', 1, { dst, body: bytes('88a8 0064', payload('', size)) });
    expect(stacked(1500).received.find(([host]) => host === 'h4')[1]).toHaveLength(1518);
    expect(stacked(1501).hosts).toEqual([]);
    expect(from(campus, 'h1', 1, { dst, body: payload('', 1501) }).drops).toContain('b too-big');
  }
});
