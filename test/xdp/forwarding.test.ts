import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { converged, portState } from '../support/campus.ts';
import {
  ALL_RBRIDGES,
  BROADCAST,
  bytes,
  fgl,
  ipv4,
  ipv6,
  native,
  payload,
  readTrill,
  station,
  tag,
  trill,
  udp,
} from '../support/frames.ts';
import { KernelCampus } from '../support/kernel.ts';

const [A, B, C] = [0xa, 0xb, 0xc];
const [LOCAL, ALSO_LOCAL, AT_A, AT_C, UNKNOWN] = [1, 2, 3, 4, 5].map(station);

/** b is under test, between a and c. Its link to c has an outer tag. */
describe('one frame through b', () => {
  let campus: KernelCampus;
  const mac = (end) => portState(campus.sim, end[0], end[1]).mac;
  beforeAll(() => {
    const tagged = { vlans: 9 };
    const hosts = { vlans: '1,34', fgl: [{ vlan: 50, label: 0x123456 }] };
    const sim = converged('a-b b-c a-h1 b-h2 b-h3 c-h4 b-h5', {
      a: { nickname: A, ports: { h1: hosts } },
      b: {
        nickname: B,
        ports: {
          c: tagged,
          h2: hosts,
          h3: { vlans: '1,34', untagged: 34, access: true },
          h5: { untagged: 77, color: true, 'extended-color': 2 },
        },
        'static-macs': [
          { mac: LOCAL, vlan: 34, port: 'h2' },
          { mac: LOCAL, label: 0x123456, port: 'h2' },
          { mac: ALSO_LOCAL, vlan: 34, port: 'h3' },
          ...[{ vlan: 34 }, { vlan: 77 }, { label: 0x123456 }].map((label) => ({ mac: AT_A, nickname: A, ...label })),
          { mac: AT_C, vlan: 34, nickname: C },
        ],
      },
      c: { nickname: C, 'tree-root-priority': 0xa000, ports: { b: tagged, h4: { vlans: 34 } } },
    });
    campus = new KernelCampus(sim);
  });
  afterAll(() => campus.close());

  const inner = (fields) => native({ src: AT_A, label: tag(34), ...fields });
  const fromA = (fields) => [
    'a',
    trill({ dst: mac('ba'), src: mac('ab'), ingress: A, egress: C, inner: inner({ dst: AT_C }), ...fields }),
  ];
  const toC = (fields) => [
    'c',
    trill({
      dst: mac('cb'),
      src: mac('bc'),
      outer: tag(9),
      ingress: A,
      egress: C,
      hops: 19,
      inner: inner({ dst: AT_C }),
      ...fields,
    }),
  ];
  const toA = (fields) => ['a', trill({ dst: mac('ab'), src: mac('ba'), ingress: B, egress: A, hops: 9, ...fields })];
  const floodFromA = (fields) => fromA({ dst: ALL_RBRIDGES, inner: inner(), ...fields });
  const floodToC = (fields) => toC({ dst: ALL_RBRIDGES, inner: inner(), ...fields });

  test.for([
    ['transit changes only the outer header and the hop count', () => [fromA(), toC()]],
    ['the last hop count is spent', () => [fromA({ hops: 1 }), toC({ hops: 0 })]],
    [
      'the outer tag takes the inner priority and DEI (RFC 7780 section 7)',
      () => [
        fromA({ inner: inner({ label: tag(34, 5, 1) }) }),
        toC({ outer: tag(9, 5, 1), inner: inner({ label: tag(34, 5, 1) }) }),
      ],
    ],
    [
      'an outer tag is removed',
      () => [
        ['c', trill({ dst: mac('bc'), src: mac('cb'), outer: tag(9), ingress: C, egress: A })],
        toA({ ingress: C, hops: 19 }),
      ],
    ],
    ['the A and C bits cross unchanged', () => [fromA({ bits: 0x3000 }), toC({ bits: 0x3000 })]],
    [
      'flags that are not critical here cross unchanged (RFC 7179)',
      () => [fromA({ flags: '40800438' }), toC({ flags: '40800438' })],
    ],
    [
      'the low hop count runs down first (RFC 7780 10.2.1.3)',
      () => [fromA({ hops: 1, flags: '20010000' }), toC({ hops: 0, flags: '20010000' })],
    ],
    [
      'then it borrows from the extension',
      () => [fromA({ hops: 0, flags: '20010000' }), toC({ hops: 63, flags: '20008000' })],
    ],
    [
      'and the last borrowing clears the critical reserved bit',
      () => [fromA({ hops: 0, flags: '20008000' }), toC({ hops: 63, flags: '00000000' })],
    ],
    [
      'a fine-grained label crosses in transit',
      () => [
        fromA({ inner: inner({ label: fgl(7, 3) }) }),
        toC({ outer: tag(9, 3), inner: inner({ label: fgl(7, 3) }) }),
      ],
    ],
    [
      'ingress keeps priority and DEI',
      () => [
        ['h2', native({ dst: AT_A, label: tag(34, 6, 1) })],
        toA({ inner: native({ dst: AT_A, label: tag(34, 6, 1) }) }),
      ],
    ],
    [
      "ingress gives an untagged frame the port's VLAN",
      () => [['h3', native({ dst: AT_A })], toA({ inner: native({ dst: AT_A, label: tag(34) }) })],
    ],
    [
      'and a priority-tagged one too',
      () => [['h3', native({ dst: AT_A, label: tag(0, 4) })], toA({ inner: native({ dst: AT_A, label: tag(34, 4) }) })],
    ],
    [
      'ingress maps a VLAN to its label (RFC 7172 4.1)',
      () => [
        ['h2', native({ dst: AT_A, label: tag(50, 2) })],
        toA({ inner: native({ dst: AT_A, label: fgl(0x123456, 2) }) }),
      ],
    ],
    [
      'ingress sets Color and Extended Color (RFC 7780 10.1, 10.2.2)',
      () => [
        ['h5', native({ dst: AT_A })],
        toA({ bits: 0x1000, flags: '00000010', inner: native({ dst: AT_A, label: tag(77) }) }),
      ],
    ],
    [
      'egress restores the tag',
      () => [
        fromA({ egress: B, inner: inner({ dst: LOCAL, label: tag(34, 7, 1) }) }),
        ['h2', inner({ dst: LOCAL, label: tag(34, 7, 1) })],
      ],
    ],
    [
      'or removes it, and the flags word',
      () => [
        fromA({ egress: B, flags: '20008000', inner: inner({ dst: ALSO_LOCAL }) }),
        ['h3', inner({ dst: ALSO_LOCAL, label: '' })],
      ],
    ],
    [
      "egress maps a label to the port's VLAN, with its second priority (RFC 7172 4.3)",
      () => [
        fromA({ egress: B, inner: inner({ dst: LOCAL, label: '893b2123 893ba456' }) }),
        ['h2', inner({ dst: LOCAL, label: tag(50, 5) })],
      ],
    ],
    [
      'egress floods an unknown address to its own ports alone',
      () => [
        fromA({ egress: B, inner: inner({ dst: UNKNOWN }) }),
        ['h2', inner({ dst: UNKNOWN })],
        ['h3', inner({ dst: UNKNOWN, label: '' })],
      ],
    ],
    [
      'local stations are switched directly',
      () => [
        ['h2', native({ dst: ALSO_LOCAL, label: tag(34) })],
        ['h3', native({ dst: ALSO_LOCAL })],
      ],
    ],
    [
      'a flood goes on along the tree and out to the stations',
      () => [floodFromA(), floodToC(), ['h2', inner()], ['h3', inner({ label: '' })]],
    ],
    [
      'a flood skips the branch that has no interest in it',
      () => [floodFromA({ inner: inner({ label: fgl(0x123456) }) }), ['h2', inner({ label: tag(50) })]],
    ],
    [
      'a flood with a critical ingress-to-egress flag goes on but not out',
      () => [floodFromA({ flags: '40000400' }), floodToC({ flags: '40000400' })],
    ],
    [
      'an unknown destination is flooded from ingress',
      () => {
        const flooded = {
          dst: ALL_RBRIDGES,
          ingress: B,
          egress: C,
          hops: 9,
          inner: native({ dst: UNKNOWN, label: tag(34) }),
        };
        return [['h3', native({ dst: UNKNOWN })], toC(flooded), toA(flooded), ['h2', flooded.inner]];
      },
    ],
  ])('%s', ([, make]) => {
    const [[port, frame], ...wanted] = make();
    const hex = (copies) => copies.map(([name, copy]) => `${name} ${copy.toString('hex')}`).sort();
    const { out, drops } = campus.receive('b', port, frame);
    expect([hex(out), drops]).toEqual([hex(wanted), []]);
  });

  const big = payload('', 1541);
  test.for([
    ['truncated', () => ['a', fromA()[1].subarray(0, 24)]],
    ['bad-source', () => ['h2', native({ src: BROADCAST })]],
    ['link-local', () => ['h2', native({ dst: '01:80:c2:00:00:0e' })]],
    ['end-stations-off', () => ['a', native()]],
    ['vlan-not-enabled', () => ['h2', native({ label: tag(35) })]],
    ['vlan-not-enabled', () => ['h2', native({ label: tag(4095) })]],
    ['same-link', () => ['h2', native({ dst: LOCAL, src: UNKNOWN.replace('aa', 'bb'), label: tag(34) })]],
    ['not-for-us', () => fromA({ dst: UNKNOWN })],
    ['reserved-address', () => fromA({ dst: '01:80:c2:00:00:42' })],
    ['reserved-address', () => ['h2', native({ dst: ALL_RBRIDGES })]],
    ['trill-off', () => ['h3', floodFromA()[1]]],
    ['not-designated-vlan', () => fromA({ outer: tag(2) })],
    ['bad-version', () => fromA({ bits: 0x4000 })],
    ...[0x400, 0x200, 0x100, 0x80].map((bits) => ['reserved-bits', () => fromA({ bits })]),
    ['hop-count-zero', () => fromA({ hops: 0 })],
    ['hop-count-zero', () => floodFromA({ hops: 0, flags: '00000000' })],
    ['m-bit-mismatch', () => fromA({ multi: true })],
    ['m-bit-mismatch', () => floodFromA({ multi: false })],
    ['no-adjacency', () => fromA({ src: UNKNOWN })],
    ['no-adjacency', () => ['h2', floodFromA()[1]]],
    ['critical-flag', () => fromA({ flags: '88000000' })],
    ['critical-flag', () => fromA({ egress: B, flags: '40000400', inner: inner({ dst: LOCAL }) })],
    ...[0, 0x77, 0xffff].map((egress) => ['unknown-egress', () => fromA({ egress })]),
    ['unknown-tree', () => floodFromA({ egress: A })],
    ['unknown-tree', () => floodFromA({ ingress: B })],
    ['rpf-failed', () => floodFromA({ ingress: C })],
    ...[tag(0), tag(4095), '88a80022', '893b0123 81000456'].map((label) => [
      'bad-label',
      () => fromA({ egress: B, inner: inner({ dst: LOCAL, label }) }),
    ]),
    ['bad-inner-frame', () => fromA({ egress: B, inner: inner({ dst: '01:80:c2:00:00:00' }) })],
    ['bad-inner-frame', () => fromA({ egress: B, inner: inner({ dst: LOCAL, body: bytes('22f3', payload()) }) })],
    ['nested-tag', () => ['h2', native({ dst: ALSO_LOCAL, label: tag(34) + tag(1) })]],
    ['oomf-not-offered', () => fromA({ egress: 0xffc1 })],
    ['no-receivers', () => floodFromA({ inner: inner({ label: tag(99) }) })],
    ['too-big', () => fromA({ inner: inner({ body: big }) })],
    ['too-big', () => ['h3', native({ dst: AT_A, body: big })]],
  ])('dropped as %s (%#)', ([reason, make]) => {
    expect(campus.receive('b', ...make())).toMatchObject({ out: [], drops: [reason] });
  });

  test('IS-IS goes to the daemon', () => {
    expect(
      campus.receive('b', 'a', native({ dst: '01:80:c2:00:00:41', body: bytes('22f4', payload()) })),
    ).toMatchObject({ verdict: 'pass', drops: [] });
  });

  test('every mutated frame is sent on, passed up or dropped with a reason', () => {
    const samples = [
      fromA(),
      fromA({ egress: B, flags: '00000010' }),
      floodFromA(),
      ['h2', native({ dst: AT_A, label: tag(50), body: ipv4({ body: udp(1) }) })],
    ];
    const below = (limit) => Math.floor(campus.sim.random() * limit);
    const reasons = new Set();
    for (let round = 0; round < 3000; round++) {
      const [port, original] = samples[below(samples.length)];
      const frame = Buffer.from(original.subarray(0, round % 5 === 0 ? 14 + below(40) : undefined));
      frame[below(Math.min(48, frame.length))] = below(256);
      const { verdict, out, drops } = campus.receive('b', port, frame);
      expect(out.length > 0 || drops.length > 0 || verdict === 'pass', frame.toString('hex')).toBe(true);
      for (const reason of drops) reasons.add(reason);
    }
    expect(reasons.size).toBeGreaterThan(12);
  });
});

test("ingress writes the example packet of RFC 7780 B.3, with usable nicknames for the RFC's reserved ones", () => {
  const link = { untagged: 'none' };
  const sim = converged('a-b b-c c-d d-e e-f f-g a-h1', {
    a: {
      nickname: 0xffbc,
      ports: { b: link, h1: { untagged: 34 } },
      'static-macs': [{ mac: '00005E005322', vlan: 34, nickname: 0xffbf }],
    },
    b: { ports: { a: link } },
    g: { nickname: 0xffbf },
  });
  for (const [name, mac] of [
    ['a', '00:00:5e:00:53:de'],
    ['b', '00:00:5e:00:53:e3'],
  ])
    sim.node(name).rbridge.setLink(0, { up: true, mac, mtu: 1540 });
  sim.settle();
  const ip = '0800 4500001c 35790000 11010000 c0000207 c000020d 08000000 87654321';
  const { out } = KernelCampus.of(sim).receive('a', 'h1', bytes('00005E005322 00005E005344', ip));
  expect(out).toEqual([
    ['b', bytes('00005E0053E3 00005E0053DE 8100 0001 22F3 000E FFBF FFBC 00005E005322 00005E005344 8100 0022', ip)],
  ]);
});

test('the express path does to every frame just what the full path does', () => {
  const sim = converged('a-b b-c', { a: { nickname: A }, c: { nickname: C } });
  const [express, full] = [KernelCampus.of(sim), KernelCampus.of(sim)];
  const ports = full.planes.get('b').object.map('fast_path_ports');
  for (const [key] of [...ports.batches()].flat()) ports.delete(key);
  const original = trill({
    dst: portState(sim, 'b', 'a').mac,
    src: portState(sim, 'a', 'b').mac,
    ingress: A,
    egress: C,
  });
  const flipped = Array.from({ length: 8 * 20 }, (_, bit) =>
    Buffer.from(original).fill(original[bit >> 3] ^ (1 << (bit & 7)), bit >> 3, (bit >> 3) + 1),
  );
  const resized = [37, 38, 1554, 1555].map((length) => Buffer.concat([original], length));
  for (const frame of [original, ...flipped, ...resized, Buffer.from(original).fill(0, 15, 16)])
    expect(express.receive('b', 'a', frame)).toEqual(full.receive('b', 'a', frame));
  const taken = (campus) =>
    campus.planes
      .get('b')
      .object.map('cpus')
      .getAll(0)
      .some((cpu) => cpu.fast_path_in[0].frames > 0);
  expect([taken(express), taken(full), express.planes.get('b').counters()]).toEqual([
    true,
    false,
    full.planes.get('b').counters(),
  ]);
  express.planes.get('b').setLease(0);
  expect(express.receive('b', 'a', original).drops).toEqual(['lease-expired']);
});

describe('multipath', () => {
  const square = () => {
    const sim = converged('a-b b-c b-d c-e d-e a-h1', { a: { nickname: A }, e: { nickname: 0xe } });
    const campus = KernelCampus.of(sim);
    const header = { dst: portState(sim, 'b', 'a').mac, src: portState(sim, 'a', 'b').mac, ingress: A, egress: 0xe };
    return (body, fields) =>
      campus.receive('b', 'a', trill({ ...header, inner: native({ dst: AT_C, label: tag(1), body }), ...fields }))
        .out[0];
  };

  test.for([
    ['IPv4', (port, text) => ipv4({ body: udp(port, text) })],
    ['IPv6', (port, text) => ipv6({ dst: '1'.padStart(32, '0'), body: udp(port, text) })],
  ])(
    '%s flows spread by their ports, and neither data, hop count, A nor C moves one (RFC 7780 section 10)',
    ([, packet]) => {
      const send = square();
      const ports = Array.from({ length: 200 }, (_, flow) => send(packet(flow))[0]);
      expect(ports.filter((port) => port === 'c').length).toBeGreaterThan(50);
      expect(ports.filter((port) => port === 'd').length).toBeGreaterThan(50);
      expect(
        ports.map((_, flow) => send(packet(flow, 'other'), { bits: 0x3000, hops: 7, flags: '00000018' })[0]),
      ).toEqual(ports);
    },
  );

  test('with tree-choice per-flow, floods spread over the trees', () => {
    const campus = KernelCampus.of(converged('a-b a-h1 b-h2', { all: { trees: 2, 'tree-choice': 'per-flow' } }));
    const roots = Array.from(
      { length: 40 },
      (_, flow) => readTrill(campus.receive('a', 'h1', native({ src: station(flow + 1) })).out[0][1]).egress,
    );
    expect(new Set(roots).size).toBe(2);
  });
});
