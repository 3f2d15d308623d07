import { expect, test } from 'vitest';
import { seededRandom } from '../../src/lab/virtual-clock.ts';
import { portStateOf } from '../../src/rbridge/port-states.ts';
import { converged, labOf, logged, rb, record, settle, simulate } from '../support/campus.ts';

const VLANS = { vlans: '1-6' };

/** The simulation gives each port the slot of its place in the configuration. */
function remove(sim, node, port) {
  rb(sim, node).removePort(sim.portOf({ node, port }));
}
function addAgain(sim, node, port) {
  const slot = sim.portOf({ node, port });
  rb(sim, node).addPort(slot, sim.node(node).config.ports[slot]);
  sim.setPlugged({ node, port }, true);
}
/** A removed port takes no frames, and hears nothing of its link. */
function allowGaps(sim) {
  for (const { rbridge } of sim.nodes.values()) {
    for (const method of ['receive', 'setLink']) {
      const original = rbridge[method].bind(rbridge);
      rbridge[method] = (slot, ...rest) => rbridge.ports.at(slot) && original(slot, ...rest);
    }
  }
  return sim;
}
const forwarded = (state) => [...state.vlans].flatMap(([vlan, each]) => (each.state === 'forwarding' ? [vlan] : []));

test('a link event replaces the state of that port and of no other', () => {
  const sim = converged('a-b a-h1 a-h2 a-h3', { a: { ports: { h1: VLANS, h2: VLANS, h3: VLANS } } });
  const before = sim.node('a').ports;
  sim.setPlugged({ node: 'a', port: 'h2' }, false);
  settle(sim);
  sim.setPlugged({ node: 'a', port: 'h2' }, true);
  settle(sim);
  const replaced = sim.node('a').config.ports.filter((_, slot) => sim.node('a').ports[slot] !== before[slot]);
  expect([replaced.map(({ name }) => name), sim.node('a').ports]).toEqual([['h2'], before]);
});

test('a removed port stops forwarding before its neighbour is told, and the neighbour takes over its VLANs', () => {
  const sim = allowGaps(
    converged('a+b+h1 a-b', { all: {}, a: { ports: { lan1: VLANS } }, b: { ports: { lan1: VLANS } } }),
  );
  const [slotOfA, slotOfB] = ['a', 'b'].map((node) => sim.portOf({ node, port: 'lan1' }));
  expect(forwarded(sim.node('a').ports[slotOfA])).toHaveLength(3);
  const statesWhenSent = [];
  sim.wire = (frame, from) => {
    if (from.node === 'a' && from.port === 'lan1') statesWhenSent.push(sim.node('a').ports[slotOfA]);
    return frame;
  };
  remove(sim, 'a', 'lan1');
  settle(sim);
  expect([...new Set(statesWhenSent)]).toEqual([undefined]);
  expect(forwarded(sim.node('b').ports[slotOfB])).toEqual([1, 2, 3, 4, 5, 6]);
  expect(sim.node('a').forgotten).toContainEqual(expect.objectContaining({ where: { port: slotOfA } }));
});

test('no table leads to a slot by the time that another port gets it, not even a tree that is being retired', () => {
  // Losing b, the root, retires its tree.
  const sim = allowGaps(converged('a-b a-c a-h1 b-h2 c-h3', { b: { 'tree-root-priority': 0xf000 } }));
  const slot = sim.portOf({ node: 'a', port: 'b' });
  const uses = () => {
    const [{ routes, trees }] = sim.node('a').tables;
    return [
      [...routes.values()].some(({ hops }) => hops.some(({ port }) => port === slot)),
      [...trees.values()].some(({ floods }) => floods.some(({ trill }) => (trill >> BigInt(slot)) & 1n)),
      [...trees.values()].some(({ rpf }) => [...rpf.values()].some(({ port }) => port === slot)),
    ];
  };
  expect(uses()).toEqual([true, true, true]);
  remove(sim, 'a', 'b');
  rb(sim, 'a').addPort(slot, { ...sim.node('a').config.ports[slot], name: 'guest', access: true });
  expect(uses()).toEqual([false, false, false]);
});

test('a port with new settings keeps its adjacencies and its share of the VLANs', () => {
  const sim = converged('a+b+c+h1', { all: { ports: { lan1: VLANS } } });
  const shares = () => [...sim.nodes.values()].map(({ ports }) => forwarded(ports[0]));
  const [before, seen] = [shares(), record(sim)];
  const logs = [...'abc'].map((node) => logged(sim, node).length);
  for (const node of 'abc') {
    rb(sim, node).changePort(0, { ...sim.node(node).config.ports[0], cost: 77 });
    for (let step = 0; step < 100; step++) {
      expect(shares()).toEqual(before);
      sim.clock.advance(step);
    }
  }
  expect([...'abc'].map((node, at) => logged(sim, node).slice(logs[at])).join()).not.toContain('adjacency');
  expect(seen.some(({ kind }) => kind === 'lsp')).toBe(true);
  expect([...sim.node('a').tables[0].routes.values()].map(({ cost }) => cost).sort()).toEqual([0, 77, 77]);
});

test.for([1, 2])('after random changes %i, what was updated piecemeal equals a review of everything', (seed) => {
  const random = seededRandom(seed);
  const pick = (list) => list[Math.floor(random() * list.length)];
  const lan = { ports: { lan1: VLANS, lan2: { ...VLANS, fgl: [{ vlan: 2, label: 9 }] } } };
  const lab = labOf('a+b+c+h1 b+c+d+h2 a:twin+a+d a-d c=e d-h3', { b: lan, c: lan, a: { ports: { lan1: VLANS } } });
  const sim = allowGaps(settle(simulate(lab, seed)));
  for (let step = 0; step < 40; step++) {
    const { name: node, config, rbridge } = pick([...sim.nodes.values()]);
    const { name: port } = pick(config.ports);
    const slot = sim.portOf({ node, port });
    if (!rbridge.ports.at(slot)) addAgain(sim, node, port);
    else
      pick([
        () => remove(sim, node, port),
        () => sim.setPlugged({ node, port }, random() < 0.6),
        () => rbridge.setOverload(random() < 0.5),
        () => rbridge.changePort(slot, { ...config.ports[slot], drbPriority: pick([1, 100]), trunk: random() < 0.3 }),
      ])();
    settle(sim);
    for (const each of sim.nodes.values()) {
      const { ports, stations, levels } = each.rbridge;
      const installed = ports.all.map((one) => each.ports[one.slot]);
      for (const { circuits } of ports.all) for (const circuit of circuits) circuit.forwarders?.invalidate();
      for (const { circuits } of ports.all) for (const circuit of circuits) circuit.review();
      stations.review();
      expect(installed).toEqual(ports.all.map((one) => portStateOf(one, stations.vlansOn(one.slot), levels)));
      expect(each.ports.filter(Boolean)).toHaveLength(ports.all.length);
    }
  }
});
