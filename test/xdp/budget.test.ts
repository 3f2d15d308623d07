import { afterAll, beforeAll, expect, test } from 'vitest';
import { converged, nicknameOf, portState } from '../support/campus.ts';
import { bpdu, bytes, igmp, native, payload, station, tag, trill } from '../support/frames.ts';
import { KernelCampus } from '../support/kernel.ts';

const LATER_NS = 2 ** 62;
let campus: KernelCampus;
beforeAll(() => {
  const open = { trunk: false };
  campus = new KernelCampus(
    converged('a-b b-c', { b: { ports: { a: { ...open, 'drb-priority': 99 }, c: { ...open, 'drb-priority': 99 } } } }),
    ['b'],
  );
});
afterAll(() => campus.close());

const mac = (node, port) => portState(campus.sim, node, port).mac;
const isis = (src) => native({ dst: '01:80:c2:00:00:41', src, body: bytes('22f4', payload()) });
const channel = (port, src) =>
  trill({
    dst: mac('b', port),
    src,
    egress: nicknameOf(campus.sim, 'b'),
    ingress: nicknameOf(campus.sim, port),
    inner: native({ dst: '01:80:c2:00:00:42', label: tag(1), body: bytes('8946 0002 0000', payload()) }),
  });

const probe = (port) =>
  trill({
    dst: mac('b', port),
    src: mac(port, 'b'),
    bits: 0x2000,
    egress: nicknameOf(campus.sim, 'b'),
    ingress: nicknameOf(campus.sim, port),
    inner: native({ dst: station(2), label: tag(1), body: bytes(Buffer.alloc(80), '8902 60030004') }),
  });

/** In the order of `enum rate_class`. */
const FRAMES = {
  neighbor: (port) => [isis(mac(port, 'b'))],
  stranger: (port) => [isis(station(1)), channel(port, station(1))],
  'link-local': () => [bpdu(station(1))],
  snoop: () => [igmp('report', '239.1.2.3', station(1))],
  channel: (port) => [channel(port, mac(port, 'b'))],
  oam: (port) => [probe(port)],
};
const KINDS = Object.keys(FRAMES);

/** Whether each frame was kept from the daemon. IGMP is still forwarded, so it is counted apart. */
const limited = (kind, port) =>
  FRAMES[kind](port).map((frame) => {
    const { verdict, drops, events } = campus.receive('b', port, frame);
    if (kind === 'snoop') return events.includes('snoop-queue-full');
    if (kind === 'oam') {
      expect([...drops, ...events].filter((name) => name === 'rate-limited' || name === 'to-daemon')).toHaveLength(1);
      return drops.includes('rate-limited');
    }
    expect(verdict).toBe(drops.includes('rate-limited') ? 'drop' : 'pass');
    return verdict === 'drop';
  });

const setBudgets = (fullAt) => campus.planes.get('b').object.map('rate_limits').set(0, { full_at_ns: fullAt });

test.for(KINDS)('a spent %s budget limits its own frames on its own port, until it is whole again', (spent) => {
  setBudgets(KINDS.map((kind) => (kind === spent ? LATER_NS : 0)));
  for (const kind of KINDS)
    for (const port of 'ac')
      expect(new Set(limited(kind, port)), `${kind} on ${port}`).toEqual(new Set([kind === spent && port === 'a']));
  setBudgets(KINDS.map(() => 0));
  expect(limited(spent, 'a')).not.toContain(true);
});

test("a storm spends a budget, but only after a second's worth", () => {
  setBudgets(KINDS.map(() => 0));
  const { object } = campus.planes.get('b');
  const { ifindex } = object.map('ports').get(0);
  const frame = bpdu(station(1));
  let passed = 0;
  while (passed < 100_000 && object.program('rb_receive').run(frame, ifindex).verdict === 'pass') passed++;
  expect([passed >= 1000, passed < 100_000]).toEqual([true, true]);
  expect(limited('link-local', 'c')).toEqual([false]);
});
