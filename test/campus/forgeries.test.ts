/** Control frames that are right in all but one respect. Each test shows first that the right frame is taken. */
import { describe, expect, test } from 'vitest';
import { Key } from '../../src/wire/authentication.ts';
import { buildLsp } from '../../src/wire/pdu.ts';
import { circuitOf, converged, labOf, nicknameOf, portState, rb, record, settle } from '../support/campus.ts';
import { bytes, native, readTrill, station, tag, trill, word } from '../support/frames.ts';
import { keyed } from '../support/keys.ts';

const macOf = (sim, node, port) => portState(sim, node, port).mac;

/** Gives a frame to the daemon, and returns the counters that rose for frames that are rejected. */
function rejections(sim, node, port, frame) {
  const { counters, slot } = circuitOf(sim, node, port).port;
  const before = new Map(counters);
  rb(sim, node).receive(slot, frame);
  return [...counters.keys()].filter((name) => name.startsWith('rejected') && counters.get(name) !== before.get(name));
}

const channelMessage = (sim, [node, port], body, fields) =>
  trill({
    dst: macOf(sim, node, port),
    src: macOf(sim, ...Object.values(sim.peersOf({ node, port })[0])),
    hops: 63,
    egress: nicknameOf(sim, node),
    ingress: nicknameOf(sim, sim.peersOf({ node, port })[0].node),
    inner: native({ dst: '01:80:c2:00:00:42', src: station(1), label: tag(1), body: bytes('8946', body) }),
    ...fields,
  });

/** Puts the adjacency of `node` with `deaf` in Detect. */
function deafen(sim, deaf, node) {
  sim.wire = (frame, from, to) => (from.node === node && to.node === deaf ? undefined : frame);
  sim.clock.advance(5000);
  const { adjacencies } = circuitOf(sim, node, 'lan1');
  expect(adjacencies.find(({ system }) => system === rb(sim, deaf).systemId).state).toBe('detect');
}

describe('an LSP', () => {
  const ID = '0200.0000.0009.00-00';
  const offer = (sim, label = '') => {
    const { database } = rb(sim, 'a').levels.all[0].instance.core;
    const lsp = buildLsp({ ...database.get('0200.0000.0001.00-00'), id: ID, tlvs: [] });
    const frame = bytes('0180c2000041', macOf(sim, 'b', 'lan1'), label, '22f4', lsp.bytes);
    return [rejections(sim, 'a', 'lan1', frame), database.get(ID) !== undefined];
  };

  test('is taken only in the Designated VLAN', () => {
    const sim = converged('a+b', { all: { ports: { lan1: { vlans: [1, 2] } } } });
    expect([offer(sim, tag(2)), offer(sim)]).toEqual([
      [['rejected-wrong-vlan'], false],
      [[], true],
    ]);
  });

  test('is not taken from a neighbour that does not hear us', () => {
    const sim = converged('a+b');
    deafen(sim, 'b', 'a');
    expect(offer(sim)).toEqual([['rejected-no-adjacency'], false]);
  });
});

test('ESADI stores no LSP of an RBridge that does not take part in the label (RFC 7357 4.3)', () => {
  const sim = converged('a-b a-c a-h1 b-h2 c-h3', { a: { 'esadi-vlans': 1 }, b: { 'esadi-vlans': 1 } });
  const stored = ['b', 'c'].map((name) => {
    const id = `${rb(sim, name).systemId}.00-00`;
    const lsp = buildLsp({ scope: 64, id, sequence: 1, lifetime: 1200, flags: 1, tlvs: [] });
    rb(sim, 'a').snoop(undefined, 1, bytes('22f4', lsp.bytes));
    return rb(sim, 'a').esadi.in(rb(sim, 'a').levels.ribs[0]).instances.get(1).process.database.get(id) !== undefined;
  });
  expect(stored).toEqual([true, false]);
});

describe('signed BFD', () => {
  const [CONTROL, ECHO] = [2, 3];
  /** The first packet of this kind that a sends once the link is cut, which b has therefore not seen. */
  function intercepted(protocol) {
    const lab = labOf('a+b', { all: { ports: { lan1: { bfd: true } } } });
    const sim = settle(keyed(lab, { all: [new Key(1, 'hmac-sha256', Buffer.from('secret'))] }));
    const isWanted = (frame, from) => from.node === 'a' && readTrill(frame)?.inner.readUInt16BE(18) === protocol;
    const held = [];
    sim.wire = (frame, from) => {
      if (!isWanted(frame, from)) return frame;
      held.push(frame);
    };
    for (let passed = 0; passed < 10_000 && held.length === 0; passed += 5) sim.clock.advance(5);
    return { sim, packet: held[0] };
  }
  const withHops = (frame, hops) => Buffer.from(frame).fill(hops, 15, 16);
  const withBadDigest = (frame) => bytes(frame.subarray(0, -1), Buffer.of(frame.at(-1) ^ 1));

  test.for([
    ['has a wrong digest (RFC 5880 6.7.4)', withBadDigest],
    ['has crossed another RBridge (RFC 7175 3.2)', (frame) => withHops(frame, 62)],
  ])('refuses a Control packet that %s', ([, spoil]) => {
    const { sim, packet } = intercepted(CONTROL);
    expect([spoil(packet), packet].map((frame) => rejections(sim, 'b', 'lan1', frame))).toEqual([['rejected-bfd'], []]);
  });

  test('refuses an Echo packet that we did not make', () => {
    const { sim, packet } = intercepted(ECHO);
    const returned = withHops(bytes(packet.subarray(6, 12), packet.subarray(0, 6), packet.subarray(12)), 62);
    expect([withBadDigest(returned), returned].map((frame) => rejections(sim, 'a', 'lan1', frame))).toEqual([
      ['rejected-bfd'],
      [],
    ]);
  });
});

test('only a neighbour that hears us may relay Port-Shutdown for another RBridge', () => {
  const stateOfC = (sim) => {
    const message = channelMessage(sim, ['a', 'lan1'], '0006 4000 0001', { ingress: nicknameOf(sim, 'c') });
    rb(sim, 'a').receive(0, message);
    return circuitOf(sim, 'a', 'lan1').adjacencies.find(({ system }) => system === rb(sim, 'c').systemId).state;
  };
  const [hearing, deaf] = [converged('a+b+c'), converged('a+b+c')];
  deafen(deaf, 'b', 'a');
  expect([hearing, deaf].map(stateOfC)).toEqual(['detect', 'report']);
});

test('faulty channel messages get one error in 100 ms, however many come (RFC 7178 3.2)', () => {
  const sim = converged('a-b');
  const seen = record(sim);
  const errors = [0, 99, 1].map((ms) => {
    sim.clock.advance(ms);
    for (let copy = 0; copy < 5; copy++) rb(sim, 'a').receive(0, channelMessage(sim, ['a', 'b'], '0fff 0000'));
    return seen.filter(({ raw }) => readTrill(raw)).length;
  });
  expect(errors).toEqual([1, 1, 2]);
});

describe('Address Flush', () => {
  /** For the sender's own nickname, in VLANs 29 to 31. */
  const FLUSH = `0009 4000 00 01 ${word(29)} ${word(31)}`;
  const flushed = (sim, end, fields) => {
    const { forgotten } = sim.node(end[0]);
    forgotten.length = 0;
    const rejected = rejections(sim, ...end, channelMessage(sim, end, FLUSH, fields));
    return [...rejected, ...forgotten.flatMap(({ labels }) => labels.map((range) => range.join('-')))];
  };

  test.for([
    ['comes from no neighbour', { src: station(1) }, 'rejected-no-adjacency'],
    ['is for another nickname', { egress: 0x777 }, 'rejected-channel-not-for-us'],
    ['has a link-local address, which the programs pass up', { dst: '0180c200000e' }, 'rejected-channel-not-for-us'],
  ])('is refused if it %s', ([, fields, counter]) => {
    const sim = converged('a-b');
    expect([flushed(sim, ['a', 'b']), flushed(sim, ['a', 'b'], fields)]).toEqual([['29-31'], [counter]]);
  });

  test('reaches an area-local VLAN only from within the area', () => {
    const sim = converged('x-w w=c', { w: { 'area-local-vlans': 30 } });
    expect([flushed(sim, ['w', 'x']), flushed(sim, ['w', 'c'])]).toEqual([['29-31'], ['29-29', '31-31']]);
  });
});
