/** Frames that a neighbour sends only by mistake, in an attack, or while the campus converges. */
import { describe, expect, test } from 'vitest';
import { converged, nicknameOf, portState, rb, settle } from '../support/campus.ts';
import { ALL_RBRIDGES, bytes, fgl, native, payload, station, tag, trill } from '../support/frames.ts';
import { KernelCampus } from '../support/kernel.ts';

const [X, Y] = [station(1), station(2)];

/** b's programs in a campus. `from` gives b TRILL Data from the neighbour on a port, by default for b itself. */
function underTest(sim) {
  const campus = KernelCampus.of(sim, ['b']);
  const from = (port, fields) => {
    const [peer] = sim.peersOf({ node: 'b', port });
    const frame = trill({
      dst: portState(sim, 'b', port).mac,
      src: portState(sim, peer.node, peer.port).mac,
      ingress: nicknameOf(sim, peer.node),
      egress: nicknameOf(sim, 'b'),
      inner: native({ src: X, dst: Y, label: tag(1) }),
      ...fields,
    });
    const { verdict, out, drops } = campus.receive('b', port, frame);
    return verdict === 'pass' ? ['daemon'] : [...out.map(([name]) => name), ...drops];
  };
  return { campus, from };
}

test.for([false, true])('of two links to one neighbour, only one brings floods (overload: %s)', (overload) => {
  const sim = converged('a:p-b:p a:q-b:q b-h1', { a: { 'tree-root-priority': 0xffff }, b: { overload } });
  const { from } = underTest(sim);
  const flood = { dst: ALL_RBRIDGES, egress: nicknameOf(sim, 'a') };
  expect([from('p', flood), from('q', flood)].sort()).toEqual([['h1'], ['rpf-failed']]);
});

test('an IS-IS PDU inside TRILL Data is not let out, where it would pass for that of a neighbour', () => {
  const { from } = underTest(converged('a-b b-h1'));
  const carrying = (type) => from('a', { inner: native({ dst: Y, label: tag(1), body: bytes(type, payload()) }) });
  expect([carrying('22f5'), carrying('22f4')]).toEqual([['h1'], ['bad-inner-frame']]);
});

test('a BPDU inside a flood is not let out, where it would disturb a spanning tree', () => {
  const sim = converged('a-b b-h1', { a: { 'tree-root-priority': 0xffff } });
  const { from } = underTest(sim);
  const floodTo = (dst) =>
    from('a', { dst: ALL_RBRIDGES, egress: nicknameOf(sim, 'a'), inner: native({ dst, label: tag(1) }) });
  expect([floodTo('01:80:c2:00:01:00'), floodTo('01:80:c2:00:00:00')]).toEqual([['h1'], ['no-receivers']]);
});

test('no address is learned behind an unknown or reserved nickname, or our own (RFC 6325 4.6.2.4)', () => {
  const sim = converged('a-b b-h1');
  const { campus, from } = underTest(sim);
  for (const ingress of [0, 0x777, 0xffff, nicknameOf(sim, 'b')]) from('a', { ingress });
  expect(campus.stations('b')).toEqual([]);
  from('a');
  expect(campus.stations('b')).toMatchObject([{ mac: X, nickname: nicknameOf(sim, 'a') }]);
});

test('a port that is not the forwarder learns nothing', () => {
  const { campus } = underTest(converged('b+c+h1'));
  expect([campus.receive('b', 'lan1', native()).drops, campus.stations('b')]).toEqual([['not-forwarder'], []]);
});

describe('in transit', () => {
  test('a fine-grained label is not passed to a VLAN-only RBridge (RFC 7172 5.1)', () => {
    const sim = converged('a-b b-v a-h1', { a: { ports: { h1: { fgl: [{ vlan: 5, label: 5 }] } } } });
    const [{ instance }] = rb(sim, 'v').levels.all;
    const publish = instance.publish.bind(instance);
    instance.publish = (own) => publish({ ...own, version: 0 });
    rb(sim, 'v').setOverload(false);
    const { from } = underTest(settle(sim));
    const under = (label) => from('a', { egress: nicknameOf(sim, 'v'), inner: native({ dst: Y, label }) });
    expect([under(tag(1)), under(fgl(5))]).toEqual([['v'], ['fgl-unsafe']]);
  });

  test('an untagged frame is dropped on a link whose Designated VLAN is tagged', () => {
    const link = { vlans: [1, 9], 'designated-vlan': 9 };
    const sim = converged('a-b b-c', { a: { ports: { b: link } }, b: { ports: { a: link } } });
    const { from } = underTest(sim);
    const egress = nicknameOf(sim, 'c');
    expect([from('a', { egress, outer: tag(9) }), from('a', { egress })]).toEqual([['c'], ['not-designated-vlan']]);
  });

  test('an overloaded RBridge drops a hop count of one, also where it has a route (RFC 7780 2.3)', () => {
    const sim = converged('a-b b-c', { b: { overload: true } });
    const { from } = underTest(sim);
    const egress = nicknameOf(sim, 'c');
    expect([2, 1].map((hops) => from('a', { egress, hops }))).toEqual([['c'], ['hop-count-zero']]);
  });
});

test('a BFD Echo packet is returned only to a neighbour, and only on its first hop (RFC 7175 section 4)', () => {
  const sim = converged('a-b');
  const { from } = underTest(sim);
  const echo = {
    hops: 63,
    egress: nicknameOf(sim, 'a'),
    inner: native({ dst: '01:80:c2:00:00:42', label: tag(1), body: bytes('8946 0003 4000', payload()) }),
  };
  expect([echo, { ...echo, src: X }, { ...echo, hops: 62 }].map((fields) => from('a', fields))).toEqual([
    ['a'],
    ['no-adjacency'],
    ['daemon'],
  ]);
});

describe('at a border', () => {
  test('unicast from Level 2 in an area-local VLAN is dropped, and its source is not learned', () => {
    const sim = converged('a-b b=c b-h1', { b: { 'area-local-vlans': 30, ports: { h1: { vlans: [1, 30] } } } });
    const { campus, from } = underTest(sim);
    const inner = native({ src: X, dst: Y, label: tag(30) });
    expect([from('c', { inner }), campus.stations('b')]).toEqual([['area-local'], []]);
    expect(from('a', { inner })).toEqual(['h1']);
  });

  test.for([
    ['ESADI', '22f4'],
    ['a channel message', '8946'],
  ])('%s stays in its level, though other floods cross', ([, type]) => {
    const sim = converged('a-b b=c a-h1 c-h2');
    const { from } = underTest(sim);
    const flood = (inner) => from('a', { dst: ALL_RBRIDGES, egress: sim.node('a').tables[0].vlanTrees[0].root, inner });
    const control = native({ dst: '01:80:c2:00:00:42', label: tag(1), body: bytes(type, payload()) });
    expect([flood(native({ label: tag(1) })), flood(control)]).toEqual([['c'], ['no-receivers']]);
  });
});
