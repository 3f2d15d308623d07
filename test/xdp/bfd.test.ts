import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { neighborRows } from '../../src/rbridge/views/links.ts';
import { Key } from '../../src/wire/authentication.ts';
import { circuitOf, converged, labOf, nicknameOf, portState, rb, record, settle } from '../support/campus.ts';
import { bytes, native, readTrill, station, tag, trill, word } from '../support/frames.ts';
import { KernelCampus } from '../support/kernel.ts';
import { hmac, keyed } from '../support/keys.ts';

const ALL_EGRESS = '01:80:c2:00:00:42';
/** The direct link is not the way from b to a, and Echo packets must take it all the same. */
const LAB = labOf('a-b a-c c-b', {
  a: { ports: { b: { bfd: true } } },
  b: { ports: { a: { bfd: true, cost: 100_000 } } },
});
const rowOf = (sim, node, port) => neighborRows(rb(sim, node)).find((row) => row.port === port);
const protocolOf = (frame) => readTrill(frame)?.inner.readUInt16BE(18);

/** From now on, TRILL Data reaches a daemon only if the real program passes it up. */
function throughXdp(sim) {
  const campus = KernelCampus.of(sim);
  const link = { cut: false, seen: [] };
  const arrive = (frame, to) => {
    link.seen.push(frame);
    const { verdict, out } = campus.receive(to.node, to.port, frame);
    for (const [port, copy] of out) sim.transmit({ node: to.node, port }, copy);
    return verdict === 'pass' ? frame : undefined;
  };
  sim.wire = (frame, from, to) => {
    if (link.cut && from.node !== 'c' && to.node !== 'c') return undefined;
    return readTrill(frame) ? arrive(frame, to) : frame;
  };
  sim.clock.advance(2000);
  return link;
}

test('Echo packets find a silent cut within 120 ms, and the link returns when it heals', () => {
  const sim = converged(LAB);
  const link = throughXdp(sim);
  expect(rowOf(sim, 'a', 'b')).toMatchObject({ state: 'report', bfd: { state: 'up', echo: true, detectionMs: 120 } });
  const echoes = link.seen
    .filter((frame) => protocolOf(frame) === 3)
    .map(readTrill)
    .filter(({ ingress }) => ingress === nicknameOf(sim, 'a'));
  expect(echoes.slice(0, 2).map(({ hops, egress, inner }) => [hops, egress, inner.toString('hex', 12, 22)])).toEqual(
    [63, 62].map((hops) => [hops, nicknameOf(sim, 'a'), '8100e001' + '8946' + '0003' + '4000']),
  );
  const nextHop = () => sim.node('a').tables[0].routes.get(nicknameOf(sim, 'b')).hops[0].system;
  link.cut = true;
  sim.clock.advance(122);
  expect([rowOf(sim, 'a', 'b').state, rowOf(sim, 'b', 'a').state, nextHop()]).toEqual([
    '2-way',
    '2-way',
    '0200.0000.0003',
  ]);
  link.cut = false;
  sim.clock.advance(2000);
  expect(nextHop()).toBe('0200.0000.0002');
});

test('a daemon that is gone for less than a holding time takes no link down', () => {
  const sim = converged(LAB);
  throughXdp(sim);
  rb(sim, 'b').stop();
  sim.node('b').rbridge = undefined;
  sim.clock.advance(1900);
  expect(rowOf(sim, 'a', 'b')).toMatchObject({ state: 'report', bfd: { state: 'up' } });
});

test('Echo packets still find a cut while the neighbour is away for a planned restart', () => {
  const sim = converged(LAB);
  const link = throughXdp(sim);
  rb(sim, 'b').pause();
  rb(sim, 'b').stop();
  sim.clock.advance(2700);
  expect(rowOf(sim, 'a', 'b').state).toBe('report');
  link.cut = true;
  sim.clock.advance(122);
  expect(rowOf(sim, 'a', 'b').state).toBe('2-way');
});

test('without Echo packets, a silence that was announced takes no link down, and the session returns after it', () => {
  const sim = converged(LAB);
  rb(sim, 'b').pause();
  sim.wire = (frame, from) => (from.node === 'b' ? undefined : frame);
  sim.clock.advance(500);
  expect(rowOf(sim, 'a', 'b')).toMatchObject({ state: 'report', bfd: { state: 'down' } });
  sim.wire = (frame) => frame;
  sim.clock.advance(2000);
  expect(rowOf(sim, 'a', 'b')).toMatchObject({ state: 'report', bfd: { state: 'up' } });
});

test('where no Echo packet returns, Control packets find the cut', () => {
  const sim = converged(LAB);
  expect(rowOf(sim, 'a', 'b').bfd).toEqual({ state: 'up', echo: false, detectionMs: 90 });
  sim.wire = (frame, from) => (from.node === 'b' && from.port === 'a' ? undefined : frame);
  sim.clock.advance(92);
  expect([rowOf(sim, 'a', 'b').state, rowOf(sim, 'b', 'a').state]).toEqual(['2-way', '2-way']);
});

test('Echo packets go on after 2^32 of them', () => {
  const sim = converged(LAB);
  throughXdp(sim);
  const { port, adjacencies } = circuitOf(sim, 'a', 'b');
  const { echo } = port.bfd.sessionWith(adjacencies[0]);
  echo.sent = echo.returned = 2 ** 32 - 2;
  sim.clock.advance(300);
  expect([echo.returned > 2 ** 32, rowOf(sim, 'a', 'b').bfd]).toMatchObject([true, { state: 'up', echo: true }]);
});

test('ends that have each been asked for silence speak again after a Detection Time (RFC 5880 6.8.18)', () => {
  const sim = converged(LAB);
  const asked = new Set();
  // The last that each hears: AdminDown, with a Required Min RX Interval of zero.
  sim.wire = (frame, from) => {
    if (protocolOf(frame) !== 2) return frame;
    if (asked.has(from.node)) return undefined;
    asked.add(from.node);
    return Buffer.from(frame).fill(0, 43, 44).fill(0, 58, 62);
  };
  sim.clock.advance(10_000);
  expect([asked.size, rowOf(sim, 'a', 'b').bfd.state]).toEqual([2, 'down']);
  sim.wire = (frame) => frame;
  sim.clock.advance(5000);
  expect(rowOf(sim, 'a', 'b').bfd.state).toBe('up');
});

test('an adjacency waits for BFD only if both ends offer it (RFC 7177 section 6)', () => {
  const sim = converged('a-b a-c', {
    a: { ports: { b: { bfd: true }, c: { bfd: true } } },
    b: { ports: { a: { bfd: true } } },
  });
  sim.wire = (frame) => (readTrill(frame) ? undefined : frame);
  sim.start('a');
  settle(sim);
  expect(neighborRows(rb(sim, 'a'))).toMatchObject([
    { name: 'b', state: '2-way', bfd: { state: 'down' } },
    { name: 'c', state: 'report', bfd: null },
  ]);
});

test('Control packets are those of RFC 5880 4.1 and 4.4, under the key of RFC 7175 section 6, and a replay is refused', () => {
  const sim = keyed(LAB, { all: [new Key(5, 'hmac-sha256', Buffer.from('secret'))] });
  const seen = record(sim);
  settle(sim);
  expect(seen.find(({ kind }) => kind === 'lan-hello').tlvs.find(({ type }) => type === 148).value).toEqual(
    bytes('0000c0'),
  );
  const controls = seen.filter(({ raw, from }) => protocolOf(raw) === 2 && from.node === 'a').map(({ raw }) => raw);
  const { hops, egress, inner } = readTrill(controls.at(-1));
  expect([hops, egress, inner.toString('hex', 0, 26), inner.toString('hex', 34, 50)]).toEqual([
    63,
    0xffc0,
    bytes(ALL_EGRESS, '020000000001', tag(1, 7), '8946 0002 0000', '20 c4 03 34').toString('hex'),
    bytes('00007530 00007530 000003e8', '05 1c 05 00').toString('hex'),
  ]);
  const secret = hmac('sha256', Buffer.from('secret'), bytes(Buffer.from('TRILL BFD Control'), '0001 020000000001'));
  expect(inner.subarray(54)).toEqual(
    createHash('sha1')
      .update(bytes(inner.subarray(22, 54), secret.subarray(0, 20)))
      .digest(),
  );

  const refused = () => rb(sim, 'b').ports.at(0).counters.get('rejected-bfd') ?? 0;
  const before = refused();
  rb(sim, 'b').receive(0, controls[0]);
  expect([refused() - before, rowOf(sim, 'b', 'a').bfd.state]).toEqual([1, 'up']);
});

test.for([
  ['8946 0fff 0000', 5],
  ['8946 1002 0000', 3],
  ['8946 0002 2000', 4],
  ['88b6 0000 0000', 2],
  ['8946 00', 1],
  ['8946 0fff 8000', undefined],
  ['8946 1001 0002', undefined],
])('the channel message %s gets the error %s of RFC 7178 3.2', ([body, error]) => {
  const sim = converged('a-b b-c');
  const frame = trill({
    dst: portState(sim, 'c', 'b').mac,
    src: portState(sim, 'b', 'c').mac,
    egress: nicknameOf(sim, 'c'),
    ingress: nicknameOf(sim, 'a'),
    inner: native({ dst: ALL_EGRESS, src: station(1), label: tag(1), body: bytes(body) }),
  });
  expect(KernelCampus.of(sim).receive('c', 'b', frame).verdict).toBe('pass');
  const seen = record(sim);
  rb(sim, 'c').receive(0, frame);
  expect(seen.map(({ raw }) => readTrill(raw)).map(({ egress, inner }) => [egress, inner.subarray(16)])).toEqual(
    error ? [[nicknameOf(sim, 'a'), bytes('8946 0001', word(0xc000 | error), frame.subarray(14))]] : [],
  );
});

test('ESADI is signed with the key of RFC 7357 6.3, and a forged packet is ignored', async () => {
  const sim = settle(
    keyed(
      labOf('a-b a-h1 b-h2', { all: { 'esadi-vlans': 1 }, a: { 'static-macs': [{ mac: station(1), port: 'h1' }] } }),
      { all: [new Key(1, 'hmac-sha256', Buffer.from('secret'))] },
    ),
  );
  const campus = KernelCampus.of(sim);
  const sent = await campus.run();
  expect(campus.stations('b')).toMatchObject([{ mac: station(1), from_esadi: true }]);
  const packet = Buffer.from(
    sent.map(({ links }) => links[0].trill.inner.subarray(16)).findLast((each) => each[6] === 10),
  );
  const pdu = Buffer.from(packet.subarray(2)).fill(0, 10, 12).fill(0, 24, 26).fill('878fe1f3', 34, 66, 'hex');
  expect(packet.subarray(36, 68)).toEqual(
    hmac('sha256', hmac('sha256', Buffer.from('secret'), Buffer.from('TRILL ESADI')), pdu),
  );
  rb(sim, 'b').snoop(undefined, 1, packet.fill(0, 12, 14));
  expect(rb(sim, 'b').esadi.in(rb(sim, 'b').levels.ribs[0]).rejected).toBe(1);
});
