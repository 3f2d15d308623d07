import { expect, test } from 'vitest';
import { Campus } from '../../src/routing/campus.ts';
import { campusIn } from '../../src/routing/topology.ts';
import { readLinkState } from '../../src/wire/link-state.ts';
import { builtIn, converged, labOf, nicknameOf, record, settle, simulate } from '../support/campus.ts';
import { bytes, word } from '../support/frames.ts';
import { fieldsOf } from '../support/tshark.ts';

const hexOf = ({ tlvs }, wanted) =>
  tlvs.filter(({ type }) => type === wanted).map(({ value }) => value.toString('hex'));

function recorded(lab) {
  const sim = simulate(lab);
  const seen = record(sim);
  settle(sim);
  const last = (kind, node, port) =>
    seen.findLast(
      (pdu) =>
        pdu.kind === kind &&
        pdu.from.node === node &&
        (port
          ? pdu.from.port === port
          : pdu.id === `${sim.node(node).memory.systemId}.00-00` && typeof pdu.scope === 'string'),
    );
  return { sim, seen, last };
}

test("Hellos list the port's topologies, and bits 14 and 15 say what it does with labels (RFC 8377 2.2, 6.2)", () => {
  const { last } = recorded(builtIn('topologies'));
  const hellos = [
    ['a', 'b'],
    ['b', 'c'],
    ['c', 'd'],
    ['a', 'd'],
  ].map((end) => last('lan-hello', ...end));
  expect(hellos.map((hello) => hexOf(hello, 229))).toEqual([['00000007'], ['00000007'], ['00000007'], ['0000']]);
  expect(hellos.map((hello) => /070500(.{8})/.exec(hexOf(hello, 143)[0])[1])).toEqual([
    '80020000',
    '80010000',
    '80000000',
    '80010000',
  ]);
});

test('an LSP has TLVs 229, 222 and 144, as tshark reads them', () => {
  const { sim, last } = recorded(builtIn('topologies'));
  const lsp = last('lsp', 'a');
  expect([hexOf(lsp, 229), hexOf(lsp, 222)]).toEqual([['00000007'], ['0007' + '02000000000200' + '0007d0' + '00']]);
  expect(hexOf(lsp, 144)[0]).toBe(
    bytes('0007', '0605 40 9000', word(nicknameOf(sim, 'a')), '0706 0001 0010 0000').toString('hex'),
  );
  const [fields] = fieldsOf([lsp.raw], ['isis.lsp.clv_mt', 'isis.lsp.mtid', 'isis.lsp.mt_cap.mtid', '_ws.malformed']);
  expect(fields).toEqual({
    'isis.lsp.clv_mt': ['0x0000', '0x0007'],
    'isis.lsp.mtid': ['7'],
    'isis.lsp.mt_cap.mtid': ['7', '7'],
  });
});

test('an RBridge with no topologies says nothing of them', () => {
  const { seen } = recorded(labOf('a-b'));
  expect(seen.flatMap(({ tlvs = [] }) => tlvs).filter(({ type }) => [144, 222, 229].includes(type))).toEqual([]);
});

test('TLV 222 is ignored for topology zero, and the flags of TLV 229 outside fragment zero (RFC 5120 section 7)', () => {
  const lsp = (...tlvs) => ({ scope: 'l1', tlvs: tlvs.map(([type, value]) => ({ type, value: bytes(value) })) });
  const state = readLinkState([lsp([229, '8007'], [222, '0000 02000000000200 00000a 00']), lsp([229, '8008 0007'])]);
  expect([state.neighbors, [...state.topologies].map(([id, { overload }]) => [id, overload])]).toEqual([
    [],
    [
      [7, true],
      [8, false],
    ],
  ]);
});

test('only TLV 242 claims nicknames (RFC 8377 3.2), and only TLV 229 gives overload in a topology (RFC 5120 section 4)', () => {
  const tlvs = [
    [242, '0000000000 0605 40 8000 0001'],
    [144, '0000 0605 40 8000 0002'],
    [229, '0007'],
  ].map(([type, value]) => ({ type, value: bytes(value) }));
  const campus = new Campus(
    new Map([['0200.0000.0001.00', readLinkState([{ scope: 'L1', overload: true, tlvs }])]]),
    '0200.0000.0001.00',
  );
  expect([[...campus.holders.keys()], campus.graph.overloaded[0], campusIn(campus, 7).graph.overloaded[0]]).toEqual([
    [1],
    1,
    0,
  ]);
});

test('31 topologies fit in Hellos beside the most VLANs, and in fragment zero', () => {
  const ids = Array.from({ length: 31 }, (_, index) => index + 1);
  const vlans = Array.from({ length: 2047 }, (_, index) => 2 * index + 1);
  const port = { vlans, 'announcing-vlans': 1, topologies: ids };
  const sim = converged('a+b+c', { all: { topologies: ids.map((id) => ({ id })), ports: { lan1: port } } });
  const seen = record(sim);
  sim.clock.advance(2000);
  expect(Math.max(...seen.map(({ frame }) => frame.payload.length))).toBeLessThanOrEqual(1470);
  expect(sim.node('a').forwarding.map(({ tables }) => tables[0].routes.size)).toEqual(Array(32).fill(3));
});
