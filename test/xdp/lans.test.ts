/** LANs that are not one pseudonode with every RBridge adjacent to every other, and parallel links. */
import { expect, test } from 'vitest';
import { circuitOf, converged, labOf, rb, settle, simulate } from '../support/campus.ts';
import { native, station } from '../support/frames.ts';
import { KernelCampus } from '../support/kernel.ts';

const trillPath = ({ links }) => links.filter(({ trill }) => trill).map(({ node, port }) => `${node}:${port}`);

/** On the LAN, a and b do not get each other's Hellos. The DRB is c. */
function withoutAdjacency(wiring, settings = {}) {
  const sim = simulate(labOf(wiring, { ...settings, c: { ports: { lan1: { 'drb-priority': 100 } } } }));
  sim.wire = (frame, from, to) =>
    from.port === 'lan1' && [from.node, to.node].sort().join() === 'a,b' ? undefined : frame;
  return settle(sim);
}

test('unicast for an RBridge that is on our LAN but not adjacent goes to the DRB (ISO 10589 C.2.4)', () => {
  const sim = withoutAdjacency('a+b+c a-b a-h1 b-h2', {
    a: { ports: { b: { cost: 9000 } } },
    b: { ports: { a: { cost: 9000 } } },
  });
  const { hops } = sim.node('a').tables[0].routes.get(sim.node('b').tables[0].nickname) ?? {};
  expect(hops).toMatchObject([{ port: sim.portOf({ node: 'a', port: 'lan1' }), system: rb(sim, 'c').systemId }]);
});

test('the DRB repeats floods for RBridges on its LAN that are not adjacent', () => {
  const campus = KernelCampus.of(withoutAdjacency('a+b+c+d a-h1 b-h2 c-h3 d-h4'));
  const hosts = ['h1', 'h2', 'h3', 'h4'];
  for (const [index, host] of hosts.entries())
    expect(campus.send(host, native({ src: station(index + 1) })).hosts, `from ${host}`).toEqual(
      hosts.filter((other) => other !== host),
    );
  expect(trillPath(campus.send('h1', native({ src: station(1), dst: station(2) })))).toEqual(['a:lan1', 'c:lan1']);
});

test.for(['a', 'd'])('%s, in overload on a LAN of four with no pseudonode, gets each flood once', (name) => {
  // The tree is a star, so the root repeats on the LAN each flood that another RBridge sends there.
  const root = name === 'd' ? 'a' : 'd';
  const sim = simulate(labOf('a+b+c+d a-h1 b-h2 c-h3 d-h4', { [root]: { 'tree-root-priority': 0xf000 } }));
  for (const node of 'abcd')
    Object.defineProperty(circuitOf(sim, node, 'lan1'), 'sawTwoNeighbors', { get: () => false, set: () => {} });
  rb(sim, name).setOverload(true);
  const campus = KernelCampus.of(settle(sim));
  expect(circuitOf(sim, root, 'lan1').pseudonode()).toBeUndefined();
  const hosts = ['h1', 'h2', 'h3', 'h4'];
  for (const [index, host] of hosts.entries())
    expect(campus.send(host, native({ src: station(index + 1) })).hosts, `from ${host}`).toEqual(
      hosts.filter((other) => other !== host),
    );
});

/** Three cables between a and b. Port IDs rise with the ports' numbers, and the two ends are cabled in opposite orders. */
function parallel(settingsOf) {
  const ports = (node) => Object.fromEntries([1, 2, 3].map((number) => [`p${number}`, settingsOf(node, number)]));
  const sim = converged({
    rbridges: { a: { ports: ports('a') }, b: { ports: ports('b') } },
    hosts: ['h1', 'h2'],
    links: [
      ['a:p1', 'b:p3'],
      ['a:p2', 'b:p2'],
      ['a:p3', 'b:p1'],
      ['a', 'h1'],
      ['b', 'h2'],
    ],
  });
  for (const node of 'ab') {
    const [first, second, third] = [1, 2, 3].map((number) => circuitOf(sim, node, `p${number}`).port.id);
    expect([first < second, second < third, rb(sim, 'a').systemId < rb(sim, 'b').systemId]).toEqual([true, true, true]);
  }
  const campus = KernelCampus.of(sim);
  const traces = ['h1', 'h2'].map((host, index) => campus.send(host, native({ src: station(index + 1) })));
  expect(traces.map(({ hosts }) => hosts)).toEqual([['h2'], ['h1']]);
  return traces.flatMap(trillPath);
}

test.for([
  [
    'the point-to-point link to which the higher system ID gave the highest circuit ID',
    () => ({ p2p: true }),
    ['a:p1', 'b:p3'],
  ],
  ['a point-to-point link before any LAN', (_, number) => ({ p2p: number === 2 }), ['a:p2', 'b:p2']],
  [
    'the LAN with the largest pseudonode ID, where b is DRB',
    (node) => ({ 'drb-priority': node === 'b' ? 100 : 1 }),
    ['a:p1', 'b:p3'],
  ],
  [
    'the LAN with the largest pseudonode ID, where a is DRB',
    (node) => ({ 'drb-priority': node === 'a' ? 100 : 1 }),
    ['a:p3', 'b:p1'],
  ],
])('of parallel links, floods take %s (RFC 6325 4.5.2)', ([, settingsOf, path]) => {
  expect(parallel(settingsOf)).toEqual(path);
});
