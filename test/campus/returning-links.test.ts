import { expect, test } from 'vitest';
import { circuitOf, converged, nicknameOf, pduOf, settle } from '../support/campus.ts';

/** An RBridge that acts on every LSP as late as the default back-off ever does. */
const LATE = { 'spf-backoff': { initial: '100ms', short: '100ms' } };
const SQUARE = 'a-b b-d a-c c-d';
/** The way from a to d is by b, and while that link is down, b's way is back through a. */
const DEAR_C = { c: { ports: { a: { cost: 9000 }, d: { cost: 9000 } } } };
const FAR_LINK = { node: 'b', port: 'd' };

function ring(size) {
  const names = Array.from({ length: size }, (_, at) => `r${at}`);
  return names.map((name, at) => `${name}-${names[(at + 1) % size]}`).join(' ');
}

const routeOf = (sim, from, to) => sim.node(from).tables[0].routes.get(nicknameOf(sim, to));
const portsTowards = (sim, from, to) =>
  routeOf(sim, from, to).hops.map(({ port }) => sim.node(from).config.ports[port].name);

/** What would stop a frame on each of its equal-cost paths, by the installed routes and adjacencies. */
function faultsOf(sim, from, to, hopCount = routeOf(sim, from, to)?.hopCount, passed = []) {
  if (from === to) return [];
  if (passed.includes(from)) return [`${passed} loops`];
  if (!hopCount || !routeOf(sim, from, to)) return [`${passed} ends at ${from}`];
  return routeOf(sim, from, to).hops.flatMap(({ port, mac }) => {
    const { config, ports } = sim.node(from);
    const stateOf = (end) => sim.node(end.node).ports[sim.portOf(end)];
    const next = sim.peersOf({ node: from, port: config.ports[port].name }).find((end) => stateOf(end).mac === mac);
    if (!next || !stateOf(next).neighbors.some((neighbor) => neighbor.mac === ports[port].mac))
      return `${next?.node} has no adjacency with ${from}`;
    return faultsOf(sim, next.node, to, hopCount - 1, [...passed, from]);
  });
}

/** Follows unicast between all RBridges, or to some, at every instant of the next seconds. */
function faultsDuring(sim, ms = 3000, destinations = [...sim.nodes.keys()]) {
  const faults = new Set();
  let seen = [];
  for (let passed = 0; passed < ms; passed += 0.25) {
    sim.clock.advance(0.25);
    const installed = [...sim.nodes.values()].flatMap(({ ports, forwarding }) => [ports, forwarding]);
    if (installed.every((each, at) => each === seen[at])) continue;
    seen = installed;
    for (const from of sim.nodes.keys())
      for (const to of destinations) for (const fault of faultsOf(sim, from, to)) faults.add(`to ${to}: ${fault}`);
  }
  return [...faults];
}

function withLinkBack(sim, end) {
  sim.setPlugged(end, false);
  sim.settle(3000);
  sim.setPlugged(end, true);
  return sim;
}

/** The first MTU-ack for this RBridge is lost, so its adjacency reaches Report 100 ms after its neighbour's. */
function loseFirstAck(sim, node) {
  let lost = false;
  sim.wire = (frame, _from, to) => {
    if (lost || to.node !== node || pduOf(frame).kind !== 'mtu-ack') return frame;
    lost = true;
    return undefined;
  };
}

test('a link that returns loses no unicast, though the RBridge at its end calculates last', () => {
  const sim = withLinkBack(converged(SQUARE, { ...DEAR_C, b: LATE }), FAR_LINK);
  expect(faultsDuring(sim)).toEqual([]);
  expect([portsTowards(sim, 'a', 'd'), portsTowards(sim, 'b', 'd')]).toEqual([['b'], ['d']]);
});

test('nor does one that closes a ring, where routes turn round far from it and hop counts shrink', () => {
  const sim = converged(ring(14), { r0: LATE, r2: LATE, r4: LATE, r12: LATE });
  expect(faultsDuring(withLinkBack(sim, { node: 'r0', port: 'r13' }), 2000, ['r0', 'r13'])).toEqual([]);
  expect([portsTowards(sim, 'r5', 'r13'), routeOf(sim, 'r5', 'r13').hopCount]).toEqual([['r4'], 6 + 8]);
});

test('a parallel link, which shows in no LSP, is used only once its other end takes frames', () => {
  const sim = withLinkBack(converged('a:x-b:x a:y-b:y'), { node: 'a', port: 'y' });
  loseFirstAck(sim, 'b');
  expect(faultsDuring(sim)).toEqual([]);
  expect(portsTowards(sim, 'a', 'b')).toEqual(['x', 'y']);
});

test('an RBridge that leaves overload draws no frames before it forwards them by its routes', () => {
  const sim = converged(ring(6), { r1: LATE });
  sim.node('r0').rbridge.setOverload(true);
  sim.settle(3000);
  sim.node('r0').rbridge.setOverload(false);
  expect(faultsDuring(sim)).toEqual([]);
  expect(portsTowards(sim, 'r1', 'r5')).toEqual(['r0']);
});

test('a failure ends the wait for a link that has returned', () => {
  const sim = withLinkBack(converged(SQUARE, DEAR_C), FAR_LINK);
  sim.clock.advance(50);
  expect([circuitOf(sim, 'b', 'd').usable().length, portsTowards(sim, 'a', 'd')]).toEqual([1, ['c']]);
  sim.setPlugged({ node: 'c', port: 'd' }, false);
  sim.clock.advance(20);
  expect([portsTowards(sim, 'a', 'd'), portsTowards(sim, 'b', 'd')]).toEqual([['b'], ['d']]);
});

test('after a short outage, which one RBridge never saw, the others wait no longer than it lasted', () => {
  const sim = converged(SQUARE, { ...DEAR_C, a: LATE });
  sim.setPlugged(FAR_LINK, false);
  sim.clock.advance(20);
  sim.setPlugged(FAR_LINK, true);
  sim.clock.advance(130);
  expect(faultsDuring(sim)).toEqual([]);
});

test('nobody waits while an RBridge does not say that it does, or it would get its frames back', () => {
  const sim = converged(SQUARE, { ...DEAR_C, a: { 'spf-backoff': { long: '400ms' } } });
  withLinkBack(sim, FAR_LINK).clock.advance(50);
  expect([portsTowards(sim, 'a', 'd'), portsTowards(sim, 'b', 'd')]).toEqual([['b'], ['d']]);
  expect(faultsDuring(settle(sim), 1)).toEqual([]);
});
