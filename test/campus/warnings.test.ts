/** The warnings of `show status`: each appears with its case, and goes with its remedy. */
import { expect, test } from 'vitest';
import { areaRows } from '../../src/rbridge/views/areas.ts';
import { warningsOf } from '../../src/rbridge/warnings.ts';
import { FGL_SAFE } from '../../src/wire/capabilities.ts';
import { converged, labOf, rb, settle, simulate } from '../support/campus.ts';

const warnings = (sim) =>
  [...sim.nodes.keys()].flatMap((node) => warningsOf(rb(sim, node)).map(({ name }) => `${node} ${name}`));
const messageOf = (sim, node) => warningsOf(rb(sim, node))[0].message;
const cut = (sim, node, port) => sim.setPlugged({ node, port }, false) ?? settle(sim);

const TOPOLOGY = { topologies: [{ id: 7, vlans: 10 }] };
const inTopology = (ports, label = 'required') => ({
  ...TOPOLOGY,
  ports: Object.fromEntries([...ports].map((port) => [port, { topologies: 7, 'topology-label': label }])),
});

test('forwarder-choice: the RBridges of a LAN are cut off from each other', () => {
  const access = { ports: { lan1: { access: true } } };
  const sim = converged('a+b+h1 a-b', { all: access });
  expect(warnings(sim)).toEqual([]);
  expect(warnings(cut(sim, 'a', 'b'))).toEqual(['a forwarder-choice', 'b forwarder-choice']);
  expect(messageOf(sim, 'a')).toContain('the stations on lan1');
});

test('split-level-2: the border that stands down names the other', () => {
  const sim = converged('x-v x-w v=c c=d c=e e=w');
  expect(warnings(sim)).toEqual([]);
  expect(warnings(cut(sim, 'c', 'e'))).toEqual(['w split-level-2']);
  expect(messageOf(sim, 'w')).toContain('does not join us to v,');
});

test('topology-in-pieces: only where there are borders', () => {
  const settings = { a: inTopology('b'), b: inTopology('ac'), c: inTopology('bd'), d: inTopology('c') };
  const parted = (more) => {
    const sim = converged(`a-b b-c c-d a-d${more}`, settings);
    expect(warnings(sim)).toEqual([]);
    return warnings(cut(sim, 'b', 'c'));
  };
  expect(parted('')).toEqual([]);
  expect(parted(' d=e')).toEqual([...'abcd'].map((name) => `${name} topology-in-pieces`));
});

test.for([
  ['capable', 10, ['b rules-differ', 'c rules-differ']],
  ['capable', 20, []],
  ['required', 10, []],
])(
  'rules-differ: with %s ports, beside an RBridge that serves VLAN %i without the topology',
  ([label, vlan, names]) => {
    const a = { ports: { h1: { vlans: [1, vlan] } } };
    const sim = converged('a-b b-c a-h1', { a, b: inTopology('c', label), c: inTopology('b', label) });
    expect(warnings(sim).filter((each) => each.endsWith('rules-differ'))).toEqual(names);
  },
);

test('overloaded-edge: only with ports for end stations', () => {
  const sim = converged('a-b a-h1', { all: { overload: true }, b: { ports: { a: { trunk: true } } } });
  expect(warnings(sim)).toEqual(['a overloaded-edge']);
});

test('vlan-only-between: the direct link of two FGL-safe RBridges fails', () => {
  const sim = simulate(labOf('a-m m-b a-b a-h1', { a: { ports: { h1: { fgl: [{ vlan: 1, label: 5 }] } } } }));
  const [{ instance }] = rb(sim, 'm').levels.all;
  const publish = instance.publish.bind(instance);
  instance.publish = (own) => publish({ ...own, version: (own.version & ~FGL_SAFE) >>> 0 });
  expect(warnings(settle(sim))).toEqual([]);
  expect(warnings(cut(sim, 'a', 'b'))).toEqual(['a vlan-only-between', 'b vlan-only-between']);
});

test('partly-connected-lan: two members do not hear each other', () => {
  const sim = converged('a+b+c');
  expect(warnings(sim)).toEqual([]);
  sim.wire = (frame, from, to) => (from.node === 'c' || to.node === 'c' ? frame : undefined);
  expect(warnings(settle(sim))).toEqual(['a partly-connected-lan', 'b partly-connected-lan']);
});

test('show areas lists no area for a border that has one of each kind', () => {
  const ports = { x: { area: 'x' }, y: { area: 'y' } };
  const sim = converged('u-x w-x w-y v-y u=c v=c w=c', {
    u: { 'border-nickname': 2 },
    w: { 'border-nickname': 3, ports },
  });
  const areas = areaRows(rb(sim, 'c')).map(({ mode, borders }) => `${mode} ${borders.map(({ name }) => name).sort()}`);
  expect(areas).toEqual(['single-nickname u,w', 'unique-nickname v,w']);
});
