import { describe, expect, test } from 'vitest';
import {
  circuitOf,
  converged,
  labOf,
  logged,
  nicknameOf,
  pduOf,
  portState,
  rb,
  record,
  settle,
  simulate,
} from '../support/campus.ts';
import { bpdu, station } from '../support/frames.ts';
import { forwardersOf } from '../support/model.ts';

const onLan = (settings) => ({ all: { ports: { lan1: settings } } });
const forwarders = (sim, vlan) =>
  forwardersOf(sim, 'h1', vlan)
    .map(({ node }) => node)
    .join();
const shares = (sim, vlans) => vlans.map((vlan) => forwarders(sim, vlan));

/** Fails if any VLAN ever has two forwarders. */
function watch(sim, ms, vlans = [1]) {
  for (let passed = 0; passed < ms; passed += 5) {
    sim.clock.advance(5);
    expect(shares(sim, vlans).filter((names) => names.includes(','))).toEqual([]);
  }
}

describe('appointments (RFC 8139 section 2)', () => {
  test('the DRB spreads the VLANs evenly, with never two forwarders for one', () => {
    const vlans = [1, 2, 3, 4, 5, 6];
    const sim = simulate(labOf('a+b+c+h1', onLan({ vlans })));
    watch(sim, 12_000, vlans);
    expect(shares(sim, vlans).sort()).toEqual([...'aabbcc']);
    sim.stop('c');
    watch(sim, 15_000, vlans);
    expect(shares(sim, vlans).sort()).toEqual([...'aaabbb']);
    sim.start('c');
    watch(sim, 15_000, vlans);
    expect(shares(sim, vlans).sort()).toEqual([...'aabbcc']);
  });

  test('a VLAN goes only to an RBridge that carries it', () => {
    const sim = converged('a+b+h1', {
      a: { ports: { lan1: { vlans: '1,9' } } },
      b: { ports: { lan1: { vlans: '1,2', 'spread-vlans': false } } },
    });
    expect(shares(sim, [1, 2, 9])).toEqual(['b', 'b', 'a']);
  });

  test('an overloaded RBridge is appointed only if nobody else can be (2.4)', () => {
    const sim = converged('a+b+h1', { b: { overload: true, ports: { lan1: { vlans: '1,2' } } } });
    expect(shares(sim, [1, 2])).toEqual(['a', 'b']);
  });

  test('a VLAN goes only to a neighbour that maps it alike, and a difference is logged (RFC 7172 5.2)', () => {
    const fgl = [10, 11].map((vlan) => ({ vlan, label: vlan }));
    const sim = converged('a+b+h1', { a: { ports: { lan1: { vlans: '1,10-11' } } }, b: { ports: { lan1: { fgl } } } });
    expect(shares(sim, [10, 11])).toEqual(['b', 'b']);
    for (const name of 'ab') expect(logged(sim, name)).toContain('maps VLANs to fine-grained labels differently');
    expect(shares(converged('a+b+h1', onLan({ fgl })), [10, 11])).toContain('a');
  });

  test('a DRB with no nickname leaves the link to a neighbour', () => {
    expect(forwarders(converged('a+b+h1', { b: { 'nickname-count': 0 } }))).toBe('a');
  });

  test('a list too long for a Hello goes in E-L1CS (2.1)', () => {
    const vlans = Array.from({ length: 200 }, (_, index) => 1 + 2 * index);
    const sim = converged('a+b+h1', onLan({ vlans, 'announcing-vlans': 1 }));
    expect(shares(sim, vlans).sort().join('')).toBe('a'.repeat(100) + 'b'.repeat(100));
    expect(circuitOf(sim, 'b', 'lan1').forwarders.appointer.inCircuitScope).toHaveLength(100);
  });

  test('a link that maps one VLAN to another gets one forwarder for all (2.5)', () => {
    const sim = converged('a+b+h1', onLan({ vlans: '1-4' }));
    sim.wire = (frame) => {
      const vlan = pduOf(frame).frame.tag?.vlan;
      return vlan === 2 || vlan === 3 ? Buffer.from(frame).fill(5 - vlan, 15, 16) : frame;
    };
    expect(shares(settle(sim), [1, 2, 3, 4])).toEqual([...'bbbb']);
    expect(logged(sim, 'a')).toContain('the link maps one VLAN to another');
  });

  test('of our ports on one link, only one forwards each VLAN (section 5)', () => {
    const sim = converged('a:p+a:q+h1', { a: { ports: { p: { vlans: '1,2' } } } });
    expect([1, 2].map((vlan) => forwardersOf(sim, 'h1', vlan).map(({ port }) => port))).toEqual([['q'], ['p']]);
  });

  test("the DRB's choice of Designated VLAN carries the link state (RFC 7177 4.2.3)", () => {
    const sim = converged('a+b+h1', {
      a: { ports: { lan1: { vlans: '1,9' } } },
      b: { ports: { lan1: { vlans: '1,9', 'designated-vlan': 9 } } },
    });
    const seen = record(sim);
    rb(sim, 'a').setOverload(true);
    settle(sim);
    expect(portState(sim, 'a', 'lan1').designatedVlan).toBe(9);
    expect(new Set(seen.filter(({ kind }) => kind !== 'lan-hello').map(({ frame }) => frame.tag?.vlan))).toEqual(
      new Set([9]),
    );
  });
});

describe('inhibition (RFC 8139 section 3)', () => {
  test('a new DRB waits a holding time', () => {
    const sim = simulate(labOf('a-h1'));
    sim.clock.advance(2990);
    expect(forwarders(sim)).toBe('');
    sim.clock.advance(20);
    expect(forwarders(sim)).toBe('a');
  });

  test.for(['a', 'b'])("when %s's Hellos are lost, there are never two forwarders", (mute) => {
    const sim = converged('a+b+h1', onLan({ vlans: '1,2' }));
    sim.wire = (frame, from) => (from.node === mute ? undefined : frame);
    watch(sim, 15_000, [1, 2]);
    expect(shares(sim, [1, 2])).toEqual(mute === 'a' ? ['b', 'b'] : ['a', 'a']);
    sim.wire = (frame) => frame;
    watch(sim, 15_000, [1, 2]);
    expect(shares(sim, [1, 2]).sort()).toEqual(['a', 'b']);
  });

  test('a claim on a VLAN inhibits it even where the Designated VLAN does not get through', () => {
    const sim = simulate(labOf('a+b+h1', onLan({ vlans: '1,2' })));
    sim.wire = (frame) => (pduOf(frame).frame.tag ? frame : undefined);
    sim.clock.advance(20_000);
    expect(forwarders(sim, 2)).toBe('b');
  });

  test('a link that goes down forgets the claims made on it', () => {
    const sim = converged('a+b+h1', { b: { 'hello-interval': '10m' } });
    sim.stop('b');
    for (const plugged of [false, true]) sim.setPlugged({ node: 'a', port: 'lan1' }, plugged);
    expect(forwarders(settle(sim))).toBe('a');
  });

  test('a change of root bridge pauses the port, and the root is advertised', () => {
    const sim = converged('a-b a-h1', { a: { ports: { h1: { 'root-change-inhibition': '7s' } } } });
    rb(sim, 'a').receive(0, bpdu(station(1)));
    sim.clock.advance(100);
    expect([
      forwarders(sim),
      rb(sim, 'b').levels.all[0].instance.linkStateOf('0200.0000.0001').interests[0].rootBridges,
    ]).toEqual(['a', [station(1)]]);
    rb(sim, 'a').receive(0, bpdu(station(2)));
    sim.clock.advance(6900);
    expect(forwarders(sim)).toBe('');
    sim.clock.advance(200);
    expect(forwarders(sim)).toBe('a');
  });
});

test.for([
  ['a+b+h1', 'a'],
  ['a+b+h1', 'b'],
  ['a+b+c+h1', 'a'],
  ['a+b+c+h1', 'c'],
])('on %s, the lease of a dead %s ends before anyone takes over its VLANs', ([wiring, dead]) => {
  for (let phase = 0; phase < 1000; phase += 190) {
    const sim = converged(wiring, onLan({ vlans: '1-3' }));
    sim.clock.advance(phase);
    const held = [1, 2, 3].filter((vlan) => forwarders(sim, vlan) === dead);
    const until = rb(sim, dead).renewLease();
    expect(until - sim.clock.now()).toBeGreaterThanOrEqual(2000);
    sim.stop(dead);
    sim.clock.advance(until - sim.clock.now() - 1);
    expect(shares(sim, held)).toEqual(held.map(() => ''));
    expect(shares(settle(sim), held)).not.toContain('');
  }
});

test('the lease of a dead DRB with slow Hellos ends before a quick neighbour takes over', () => {
  const sim = converged('a+b+h1', { b: { 'hello-interval': '10s' } });
  sim.clock.advance(60_000);
  sim.clock.advance(7000 - (sim.clock.now() - circuitOf(sim, 'b', 'lan1').forwarders.claimedAt));
  const until = rb(sim, 'b').renewLease();
  expect(forwarders(sim)).toBe('b');
  sim.stop('b');
  sim.clock.advance(until - sim.clock.now() - 1);
  expect(forwarders(sim)).toBe('');
});

test("a port that has just come up does not take a dead forwarder's VLANs while its lease runs", () => {
  const vlans = [1, 2, 3, 4, 5, 6];
  const sim = simulate(labOf('a+b+c+h1', onLan({ vlans })));
  sim.setPlugged({ node: 'a', port: 'lan1' }, false);
  settle(sim);
  const until = rb(sim, 'b').renewLease();
  const held = vlans.filter((vlan) => shares(sim, [vlan]).includes('b'));
  sim.stop('b');
  sim.setPlugged({ node: 'a', port: 'lan1' }, true);
  sim.clock.advance(until - sim.clock.now() - 1);
  expect(shares(sim, held)).toEqual(['', '', '']);
  expect(shares(settle(sim), vlans)).toContain('a');
});

describe('forgetting addresses (RFC 6325 4.8.3, RFC 7780 section 11)', () => {
  const upon = (sim, change) => {
    for (const node of sim.nodes.values()) node.forgotten.length = 0;
    change();
    return settle(sim);
  };

  test("losing one of two appointments raises the counter, and shortens others' entries to Forward Delay", () => {
    const sim = converged('a-b a-h1 a-h2 b-h3', { b: { 'forward-delay': '9s' } });
    upon(sim, () => sim.setPlugged({ node: 'a', port: 'h1' }, false));
    expect(rb(sim, 'b').levels.all[0].instance.linkStateOf('0200.0000.0001').interests).toMatchObject([
      { lostCount: 1 },
    ]);
    expect(sim.node('a').forgotten).toMatchObject([{ where: { port: 1 }, labels: [[1, 1]] }]);
    expect(sim.node('b').forgotten).toEqual([
      { topology: 0, where: { nickname: nicknameOf(sim, 'a') }, labels: [[1, 1]], withinMs: 9000 },
    ]);
  });

  test('losing the last makes both sides forget at once', () => {
    const sim = converged('a-b a-h1 b-h3');
    upon(sim, () => sim.setPlugged({ node: 'a', port: 'h1' }, false));
    expect(sim.node('a').forgotten).toContainEqual({ where: 'remote', labels: [[1, 1]] });
    expect(sim.node('b').forgotten).toEqual([
      { topology: 0, where: { nickname: nicknameOf(sim, 'a') }, labels: [[1, 1]] },
    ]);
  });
});
