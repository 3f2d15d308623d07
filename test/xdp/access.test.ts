import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { nicknameRows } from '../../src/rbridge/views/routing.ts';
import { circuitOf, converged, labOf, portState, rb, record, settle, simulate } from '../support/campus.ts';
import { ALL_RBRIDGES, bytes, fgl, native, payload, station, tag, trill } from '../support/frames.ts';
import { KernelCampus } from '../support/kernel.ts';

const [A, B] = [0xa, 0xb];
const SECRET = 20;
const LABEL = 0x123456;

/** h1 is in VLAN 10, with h2 and h3. VLAN 20, which has its own topology, is on the trunk h3, and on h4 and h5. */
describe('a host on an access port', () => {
  let campus: KernelCampus;
  beforeAll(() => {
    const link = { topologies: 7, bfd: true, 'bfd-interval': '1s' };
    const sim = converged('a-b a-h1 b-h2 b-h3 b-h4 a-h5 b-h6', {
      all: { topologies: [{ id: 7, vlans: SECRET }] },
      a: { nickname: A, ports: { b: link, h1: { access: true, untagged: 10 }, h5: { untagged: SECRET } } },
      b: {
        nickname: B,
        ports: {
          a: link,
          h2: { untagged: 10 },
          h3: { vlans: [10, SECRET] },
          h4: { untagged: SECRET },
          h6: { untagged: 30, fgl: [{ vlan: 30, label: LABEL }] },
        },
      },
    });
    campus = new KernelCampus(sim);
  });
  afterAll(() => campus.close());

  const mac = (node, port) => portState(campus.sim, node, port).mac;
  const forged = (fields) =>
    trill({ src: mac('b', 'a'), ingress: B, egress: A, inner: native({ label: tag(SECRET) }), ...fields });
  const channel = (body) => native({ dst: '01:80:c2:00:00:42', label: tag(1), body: bytes(body, Buffer.alloc(40)) });

  test('cannot send TRILL Data, even in the name of a neighbour', () => {
    const inners = [native({ label: tag(SECRET) }), channel('8946 0002 0000'), channel('8946 0003 4000')];
    for (const dst of [ALL_RBRIDGES, mac('a', 'h1')])
      for (const outer of ['', tag(0), tag(10)])
        for (const egress of [A, B, 0xffc0, 0xffc1])
          for (const inner of inners)
            expect(campus.receive('a', 'h1', forged({ dst, outer, egress, inner, hops: 63 }))).toMatchObject({
              verdict: 'drop',
              drops: ['trill-off'],
            });
  });

  test('cannot send a channel message or ESADI as a native frame', () => {
    for (const dst of ['01:80:c2:00:00:42', '01:80:c2:00:00:46'])
      for (const type of ['8946', '22f4'])
        expect(campus.receive('a', 'h1', native({ dst, body: bytes(type, payload()) }))).toMatchObject({
          verdict: 'drop',
          drops: ['reserved-address'],
        });
  });

  test.for([
    ['h1', () => '01:80:c2:00:00:0e'],
    ['h5', () => mac('a', 'h5')],
  ])('on %s, gets no answer to a channel message that the programs pass up', ([port, dst]) => {
    const { sim } = campus;
    const frame = forged({ dst: dst(), inner: channel('8946 0fff 0000') });
    expect(campus.receive('a', port, frame).verdict).toBe('pass');
    sim.clock.advance(200);
    const seen = record(sim);
    rb(sim, 'a').receive(sim.portOf({ node: 'a', port }), frame);
    expect(seen).toEqual([]);
  });

  const nested = `22f30014000b000a${native({ label: tag(SECRET), body: '' }).toString('hex')}`;
  const harmless = [`88a80014`, `88a8000a${tag(SECRET)}`, fgl(LABEL), `9a220007${tag(SECRET)}`, `88a8000a${nested}`];
  test.for(harmless)('stays in its VLAN with %s in front of the payload', (header) => {
    for (const own of ['', tag(0), tag(10)])
      expect(campus.send('h1', native({ label: own + header })).received).toEqual([
        ['h2', native({ label: header })],
        ['h3', native({ label: tag(10) + header })],
      ]);
  });

  test.for([tag(SECRET), tag(0) + tag(SECRET), tag(SECRET) + nested])(
    'never has the second tag %s laid bare',
    (header) => {
      for (const own of [tag(0), tag(10)])
        expect(campus.send('h1', native({ label: own + header }))).toMatchObject({
          received: [['h3', native({ label: tag(10) + header })]],
          drops: ['b nested-tag'],
        });
    },
  );

  test('cannot reach a known station of another VLAN', () => {
    for (const [host, number] of [
      ['h4', 4],
      ['h5', 5],
    ])
      campus.send(host, native({ src: station(number) }));
    for (const dst of [station(4), station(5)]) {
      expect(campus.send('h1', native({ dst })).hosts).toEqual(['h2', 'h3']);
      expect(campus.send('h1', native({ dst, label: tag(SECRET) }))).toMatchObject({
        hosts: [],
        drops: ['a vlan-not-enabled'],
      });
    }
  });
});

test('an RBridge behind an access port cannot claim a nickname, even with link state that it was not asked for', () => {
  const rogue = { nickname: A, 'nickname-priority': 127, 'tree-root-priority': 0xffff };
  const labWith = (access) => labOf('a-b a-x', { a: { nickname: A, ports: { x: { access } } }, x: rogue });
  const open = simulate(labWith(false));
  const seen = record(open);
  expect(rb(settle(open), 'a').nicknames.held).not.toContain(A);

  const sim = converged(labWith(true));
  for (const { raw, from, to } of seen) if (from.node === 'x') rb(sim, 'a').receive(sim.portOf(to), raw);
  settle(sim);
  expect(circuitOf(sim, 'a', 'x').adjacencies).toHaveLength(1);
  expect(circuitOf(sim, 'a', 'x').port.counters.get('rejected-trill-off')).toBeGreaterThan(0);
  expect(rb(sim, 'a').nicknames.held).toEqual([A]);
  expect(
    nicknameRows(rb(sim, 'b'))
      .map(({ name }) => name)
      .sort(),
  ).toEqual(['a', 'b']);
});
