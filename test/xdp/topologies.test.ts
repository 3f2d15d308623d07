import { describe, expect, test } from 'vitest';
import { treeRows } from '../../src/rbridge/views/routing.ts';
import { topologyRows } from '../../src/rbridge/views/topologies.ts';
import { builtIn, converged, labOf, nicknameOf, portState, rb, settle } from '../support/campus.ts';
import {
  BROADCAST,
  bytes,
  fgl,
  igmp,
  ipv4,
  ipv6,
  multicast,
  native,
  payload,
  station,
  tag,
  trill,
  udp,
  word,
} from '../support/frames.ts';
import { KernelCampus } from '../support/kernel.ts';

const [S, D] = [station(1), station(2)];
/** RFC 8377 2.4.2. */
const mt = (id) => `9a22${word(id)}`;
const pathOf = ({ links }) =>
  links
    .filter((link) => link.trill)
    .map(({ node, port }) => `${node}>${port}`)
    .join(' ');
/** What each link carries between the inner source address and the payload. */
const labelsOn = ({ links }) =>
  links
    .filter((link) => link.trill)
    .map(({ trill: { inner } }) => inner.toString('hex', 12, inner.length - payload().length));

/** A lab in which the listed links, such as `a-b`, carry all the topologies. */
function confined(wiring, permitted, topologies, settings = {}, label = 'capable') {
  const lab = labOf(wiring, { ...settings, all: { topologies, ...settings.all } });
  for (const ends of permitted.split(' ').map((link) => link.split(/[-=~]/))) {
    for (const [node, port] of [ends, ends.toReversed()]) {
      const { ports } = lab.rbridges[node];
      ports[port] = { topologies: topologies.map(({ id }) => id), 'topology-label': label, ...ports[port] };
    }
  }
  return converged(lab);
}

describe('the built-in lab', () => {
  test('VLAN 70 takes the long way with the right bytes on each link, and stops when that is cut', () => {
    const sim = converged(builtIn('topologies'));
    const campus = KernelCampus.of(sim);
    const labelled = mt(7) + tag(70);
    const flood = campus.send('h2', native({ src: D }));
    expect([pathOf(flood), labelsOn(flood), flood.hosts]).toEqual([
      'd>c c>b b>a',
      [tag(70), labelled, labelled],
      ['h1'],
    ]);
    const frame = native({ src: S, dst: D });
    const unicast = campus.send('h1', frame);
    expect([pathOf(unicast), labelsOn(unicast), unicast.received]).toEqual([
      'a>b b>c c>d',
      [labelled, labelled, tag(70)],
      [['h2', frame]],
    ]);
    expect(unicast.links.filter((link) => link.trill?.multi)).toEqual([]);
    campus.send('h4', native({ src: D }));
    const short = campus.send('h3', frame);
    expect([pathOf(short), labelsOn(short), short.hosts]).toEqual(['a>d', [tag(1)], ['h4']]);

    sim.setPlugged({ node: 'b', port: 'c' }, false);
    settle(sim);
    campus.sync();
    for (const dst of [D, BROADCAST]) expect(pathOf(campus.send('h1', native({ src: S, dst })))).toBe('');
    expect(campus.send('h3', frame).hosts).toEqual(['h4']);
    expect(topologyRows(rb(sim, 'a'))[1]).toMatchObject({
      id: 7,
      rules: ['label 70'],
      members: ['a', 'b'],
      unreachable: ['c', 'd'],
    });
  });

  test('a link that has left the topology carries none of it, even before routes follow', () => {
    const sim = converged(builtIn('topologies'));
    const campus = KernelCampus.of(sim);
    campus.send('h2', native({ src: D }));
    campus.planes
      .get('b')
      .setPorts(
        sim
          .node('b')
          .ports.map((port, index) =>
            index === sim.portOf({ node: 'b', port: 'c' }) ? { ...port, topologies: 1 } : port,
          ),
      );
    expect(campus.send('h1', native({ src: S, dst: D })).drops).toEqual(['b topology-off']);
  });
});

describe('receiving (RFC 8377 2.4.1 and 2.4.3)', () => {
  const TOPOLOGIES = [{ id: 7, vlans: 70, labels: 0x123456 }];
  const HOST = {
    h1: {
      vlans: [1, 70],
      fgl: [
        { vlan: 5, label: 0x123456 },
        { vlan: 6, label: 6 },
      ],
    },
  };
  const outcomes = (label, labels) => {
    const sim = confined('a-b b-h1', 'a-b', TOPOLOGIES, { b: { ports: HOST } }, label);
    const campus = KernelCampus.of(sim);
    const outer = {
      dst: portState(sim, 'b', 'a').mac,
      src: portState(sim, 'a', 'b').mac,
      ingress: nicknameOf(sim, 'a'),
      egress: nicknameOf(sim, 'b'),
    };
    return labels.map((each, index) => {
      const src = station(index + 10);
      const { out, drops } = campus.receive('b', 'a', trill({ ...outer, inner: native({ src, dst: D, label: each }) }));
      return out.length === 1 ? campus.stations('b').find(({ mac }) => mac === src).topology : drops.join();
    });
  };
  const LAYOUTS = [
    tag(1),
    tag(70),
    fgl(0x123456),
    mt(7) + tag(70),
    mt(7) + fgl(0x123456),
    mt(0) + fgl(6),
    mt(7) + tag(1),
    mt(0) + tag(70),
  ];

  test.for([
    ['required', [0, 0, 0, 7, 7, 0, 7, 0]],
    ['capable', [0, 7, 7, 7, 7, 0, 'topology-mismatch', 'topology-mismatch']],
    ['none', [0, 7, 7, ...Array(5).fill('bad-label')]],
  ])('a port that is %s', ([label, expected]) => expect(outcomes(label, LAYOUTS)).toEqual(expected));

  test('R is ignored, and any other version, topology or layout is dropped', () => {
    const labels = [
      mt(0x3007) + tag(70),
      mt(0x4007) + tag(70),
      mt(9) + tag(70),
      mt(7),
      mt(7) + mt(7) + tag(70),
      mt(7) + fgl(6).slice(0, 8),
    ];
    expect(outcomes('required', labels)).toEqual([
      7,
      'bad-label',
      'topology-off',
      'bad-label',
      'bad-label',
      'bad-label',
    ]);
  });
});

describe('classification', () => {
  const V6 = `2001${'2'.padStart(28, '0')}`;
  const patched = (packet, at, hex) => bytes(packet.subarray(0, at), hex, packet.subarray(at + hex.length / 2));
  const v4 = (protocol, dscp = 0) => patched(ipv4({ protocol, body: udp(1) }), 2, word(0x4500 | (dscp << 2)));
  const v6 = (next, dscp = 0, headers = '') =>
    patched(ipv6({ dst: V6, next, body: bytes(headers, udp(1)) }), 2, word(0x6000 | (dscp << 6)));

  test.for(['none', 'capable'])(
    'every field decides alike at ingress and in transit, in the order of the file, on %s ports',
    (label) => {
      const topologies = [
        { id: 4095, vlans: '10-12', priorities: 5 },
        { id: 2, dscp: 46, or: { ethertypes: 0x8906 } },
        { id: 3, 'ip-protocols': 132 },
        { id: 4, 'ip-version': 6, destination: 'unicast' },
        { id: 5, vlans: 12, labels: '0x100-0x1ff' },
        { id: 6, vlans: 13, destination: 'multi-destination' },
      ];
      const host = {
        vlans: '1,10-13',
        fgl: [
          { vlan: 20, label: 0x1ff },
          { vlan: 21, label: 0x200 },
        ],
      };
      const campus = KernelCampus.of(
        confined(
          'a-b b-c a-h1 c-h2',
          'a-b b-c',
          topologies,
          { a: { ports: { h1: host } }, c: { ports: { h2: host } } },
          label,
        ),
      );
      const cases = [
        [0, {}],
        [4095, { label: tag(12, 5), body: v4(17, 46) }],
        [0, { label: tag(10, 4) }],
        [5, { label: tag(12, 4) }],
        [2, { body: v4(132, 46) }],
        [2, { body: v6(17, 46) }],
        [2, { body: bytes('8906', Buffer.alloc(46)) }],
        [0, { body: v4(17, 45) }],
        [3, { body: v4(132) }],
        [3, { body: v6(60, 0, '2c00000000000000 8400000100000001') }],
        [4, { body: v6(17) }],
        [0, { body: v6(17), dst: BROADCAST }],
        [5, { label: tag(20) }],
        [0, { label: tag(21) }],
        [6, { label: tag(13), dst: BROADCAST }],
        [0, { label: tag(13) }],
      ];
      const found = cases.map(([, fields], index) => {
        const frame = native({ dst: D, src: station(index + 10), ...fields });
        expect(campus.send('h1', frame).received, `case ${index}`).toEqual([['h2', frame]]);
        return ['a', 'c'].map((node) => campus.stations(node).find(({ mac }) => mac === station(index + 10)).topology);
      });
      expect(found).toEqual(cases.map(([id]) => [id, id]));
    },
  );

  test('by port, the same address in one VLAN is two stations that never meet (5.1)', () => {
    const settings = { a: { topologies: [{ id: 7, ports: 'h1' }] }, c: { topologies: [{ id: 7, ports: 'h2' }] } };
    const campus = KernelCampus.of(
      confined('a-b b-c a-h1 c-h2 a-h3 c-h4 b-h5', 'a-b b-c', [{ id: 7 }], settings, 'required'),
    );
    expect(['h1', 'h3'].map((host) => campus.send(host, native({ src: S })).hosts)).toEqual([['h2'], ['h4', 'h5']]);
    expect(['h2', 'h4'].map((host) => campus.send(host, native({ src: D, dst: S })).hosts)).toEqual([['h1'], ['h3']]);
    expect(
      campus
        .stations('a')
        .filter(({ mac }) => mac === S)
        .map(({ topology }) => topology)
        .sort(),
    ).toEqual([0, 7]);
  });

  test('31 topologies and 64 rules work at once', () => {
    const topologies = Array.from({ length: 31 }, (_, index) => ({
      id: 4095 - 100 * index,
      vlans: 100 + index,
      or: (index === 30 ? [300, 400, 200] : [200]).map((first) => ({ vlans: first + index })),
    }));
    const host = { vlans: '100-230' };
    const campus = KernelCampus.of(
      confined('a-b a-h1 b-h2', 'a-b', topologies, { a: { ports: { h1: host } }, b: { ports: { h2: host } } }),
    );
    for (const [index, { id }] of topologies.entries()) {
      for (const label of [tag(100 + index), tag(200 + index)]) {
        const trace = campus.send('h1', native({ label }));
        expect([labelsOn(trace), trace.hosts]).toEqual([[mt(id) + label], ['h2']]);
      }
    }
  });
});

const T7 = [{ id: 7, vlans: 1 }];

describe('links (RFC 8377 2.2 and section 4)', () => {
  const port = (label, topologies = 7) => ({
    topologies: T7,
    ports: { lan1: { topologies, 'topology-label': label } },
  });

  test.for([
    [null, 'required', port('capable')],
    [null, 'capable', port('none')],
    ["a port requires topology labels, and c's cannot send them", 'required', port('none')],
    ["c's port does not carry it", 'capable', port('capable', 0)],
    ["c's port does not carry it", 'capable', {}],
  ])('on a LAN, one port decides for all: %s', ([reason, label, c]) => {
    const sim = converged('a+b+c a-h1 b-h2', { a: port('capable'), b: port(label), c });
    expect(topologyRows(rb(sim, 'a'))[1].links[0]).toMatchObject({ port: 'lan1', usable: reason === null, reason });
    const trace = KernelCampus.of(sim).send('h1', native());
    expect(labelsOn(trace)).toEqual(reason ? [] : [(label === 'required' ? mt(7) : '') + tag(1)]);
    expect(trace.hosts).toEqual(reason ? [] : ['h2']);
  });

  test.for([
    ['required', ['h2'], []],
    ['capable', [], ['b topology-mismatch']],
    ['none', [], ['a topology-mismatch']],
  ])(
    "a legacy RBridge's frames stay in topology zero, or stop at a %s link that would take them for another",
    ([label, hosts, drops]) => {
      const sim = confined('h1-x x-a a-b b-y y-h2', 'a-b', T7, { x: { topologies: [] }, y: { topologies: [] } }, label);
      expect(KernelCampus.of(sim).send('h1', native())).toMatchObject({ hosts, drops });
    },
  );
});

describe('nothing leaks', () => {
  const port = (label, topologies = 7) => ({ topologies, 'topology-label': label });

  test('when the receiver on a LAN with no labels hears of an outsider before the sender does', () => {
    const member = { topologies: T7, ports: { lan1: port('none') } };
    const sim = converged('a+b+c a-h1 b-h2', { a: member, b: member });
    sim.stop('c');
    settle(sim);
    const campus = KernelCampus.of(sim);
    expect(campus.send('h1', native()).hosts).toEqual(['h2']);
    sim.start('c');
    settle(sim);
    campus.sync(['b']);
    expect(campus.send('h1', native())).toMatchObject({ hosts: [], drops: expect.arrayContaining(['b topology-off']) });
  });

  test('when a link lacks the first topology whose rule a legacy frame meets, and has the second', () => {
    const topologies = [{ id: 6, vlans: 1 }, ...T7];
    const sim = converged('h1-x x-a a-b b-h2', {
      a: { topologies, ports: { b: port('none') } },
      b: { topologies, ports: { a: port('none') } },
    });
    expect(KernelCampus.of(sim).send('h1', native()).drops).toEqual(['a topology-mismatch']);
  });

  test('as native frames on a link between RBridges that is no trunk', () => {
    const open = (name) => ({ ports: { [name]: { trunk: false } } });
    const sim = confined('a-b b-c a-c a-h1 c-h2', 'a-b b-c', T7, { a: open('c'), c: open('a') });
    const campus = KernelCampus.of(sim);
    for (const [host, other] of [
      ['h1', 'h2'],
      ['h2', 'h1'],
    ]) {
      const { links, hosts } = campus.send(host, native());
      expect([links.map(({ node, port }) => `${node}>${port}`).join(), hosts]).toEqual([
        expect.not.stringMatching(/a>c|c>a/),
        [other],
      ]);
    }
    expect(campus.receive('c', 'a', native()).drops).toEqual(['topology-off']);
  });

  test('to a port that is in the topology for another VLAN', () => {
    const trunk = { vlans: [70, 80] };
    const edge = (first, second) => ({
      topologies: [{ id: 7, ports: first, vlans: 70, or: { ports: second, vlans: 80 } }],
      ports: { [first]: trunk, [second]: trunk },
    });
    const campus = KernelCampus.of(
      confined('a-b a-h1 a-h3 b-h2 b-h4', 'a-b', [{ id: 7 }], { a: edge('h1', 'h3'), b: edge('h2', 'h4') }, 'required'),
    );
    expect(
      [70, 80].flatMap((vlan) => ['h1', 'h3'].map((host) => campus.send(host, native({ label: tag(vlan) })).hosts)),
    ).toEqual([['h2'], ['h4'], ['h2'], ['h4']]);
  });

  test('to a LAN with a port of the other level that lacks the topology, for as long as it is heard', () => {
    const member = { topologies: T7, ports: { lan1: port('capable') } };
    const sim = converged('a+b+c', { a: member, b: member, c: { ports: { lan1: { level: 2 } } } });
    const reason = () => topologyRows(rb(sim, 'a'))[1].links[0].reason;
    expect(reason()).toMatch(/port does not carry it/);
    sim.stop('c');
    settle(sim);
    expect(reason()).toBeNull();
  });
});

describe('trees (RFC 8377 3.4.1)', () => {
  const rootsOf = (sim, name, id) =>
    treeRows(rb(sim, name))
      .filter(({ topology }) => topology === id)
      .map((tree) => tree.name);

  test('each topology and island has its own roots', () => {
    const settings = { a: { topologies: [{ ...T7[0], 'tree-root-priority': 0xa000, trees: 2 }] } };
    const sim = confined('a-b b-c c-d', 'a-b c-d', T7, settings);
    expect([rootsOf(sim, 'b', 0), rootsOf(sim, 'b', 7), rootsOf(sim, 'c', 7)]).toEqual([['d'], ['a', 'b'], ['d']]);
  });

  test('with a count of zero there are none, and only known unicast crosses', () => {
    const settings = { a: { 'static-macs': [{ mac: D, nickname: 9, topology: 7 }] }, b: { nickname: 9 } };
    const sim = confined('a-b a-h1 b-h2', 'a-b', [{ ...T7[0], trees: 0 }], settings);
    const campus = KernelCampus.of(sim);
    expect([
      rootsOf(sim, 'a', 7),
      pathOf(campus.send('h1', native())),
      campus.send('h1', native({ dst: D })).hosts,
    ]).toEqual([[], '', ['h2']]);
  });

  test('IP multicast is pruned by the listeners in the topology', async () => {
    const sim = confined('a-b a-c a-h1 b-h2 c-h3', 'a-b a-c', T7);
    const campus = KernelCampus.of(sim);
    const snoop = async (host, frame) => {
      const running = campus.run(2000);
      campus.send(host, frame);
      await running;
    };
    await snoop('h1', igmp('query', '0.0.0.0', S));
    await snoop('h2', igmp('report', '239.1.1.1', D));
    const trace = campus.send('h1', multicast('239.1.1.1', S));
    expect([pathOf(trace), trace.hosts]).toEqual(['a>b', ['h2']]);
  });

  test('an overloaded RBridge carries no transit, and a neighbour in the topology floods for it', () => {
    const sim = confined('a-b a-c b-c c-d b-d a-h1 b-h2 c-h3 d-h4', 'a-b b-c c-d b-d', T7, {
      a: { overload: true },
      d: { overload: true },
    });
    const campus = KernelCampus.of(sim);
    const hosts = ['h1', 'h2', 'h3', 'h4'];
    for (const [index, host] of hosts.entries()) {
      const trace = campus.send(host, native({ src: station(index + 1) }));
      expect(trace.hosts).toEqual(hosts.filter((other) => other !== host));
      expect(pathOf(trace)).not.toMatch(/a>c|c>a/);
    }
  });
});

test.for([
  ['capable', T7],
  ['none', T7],
  ['capable', [{ id: 7, dscp: 46 }]],
])(
  'ESADI shares an address within its topology, over %s links, with the rules %j (5.1.2)',
  async ([label, topologies]) => {
    const sim = confined(
      'a-b b-c a-c a-h1 c-h2',
      'a-b b-c',
      topologies,
      { all: { 'esadi-vlans': 1 }, a: { 'static-macs': [{ mac: S, port: 'h1', topology: 7 }] } },
      label,
    );
    const campus = KernelCampus.of(sim);
    const sent = await campus.run();
    expect(campus.stations('c')).toMatchObject([
      { mac: S, topology: 7, from_esadi: true, nickname: nicknameOf(sim, 'a') },
    ]);
    expect(sent.map(pathOf).join()).not.toMatch(/a>c|c>a/);
  },
);

describe.for([
  ['unique', {}],
  [
    'single',
    Object.fromEntries(['xa', 'xb', 'ya', 'yb'].map((name, index) => [name, { 'border-nickname': index + 2 }])),
  ],
])('with %s nicknames', ([, borders]) => {
  const WIRING = 'x1-xa x1-xb xa=c xb=c c=ya c=yb y1-ya y1-yb x1-h1 y1-h2 xa-h3 xb-h4';

  test.for([
    'x1-xa xa=c c=ya y1-ya x1-xb',
    'x1-xb xb=c c=yb y1-yb x1-xa',
    'x1-xa xa=c c=yb y1-yb xb=c',
    'x1-xb xb=c c=ya y1-ya xa=c c=yb',
    'x1-xa x1-xb xa=c xb=c c=ya c=yb y1-ya y1-yb',
  ])('the borders that a topology has in both levels carry it, and the others reach it: %s', (permitted) => {
    const campus = KernelCampus.of(confined(WIRING, permitted, T7, borders));
    const hosts = ['h1', 'h2', 'h3', 'h4'];
    const allowed = permitted
      .split(' ')
      .flatMap((link) => [link.split(/[-=]/).join('>'), link.split(/[-=]/).reverse().join('>')]);
    const send = (from, dst) => {
      const trace = campus.send(hosts[from], native({ src: station(from + 1), dst }));
      expect(allowed).toEqual(expect.arrayContaining(pathOf(trace).split(' ')));
      return trace.hosts;
    };
    for (const from of hosts.keys()) expect(send(from, BROADCAST), hosts[from]).toEqual(hosts.toSpliced(from, 1));
    for (const from of hosts.keys())
      for (const to of hosts.keys())
        if (to !== from) expect(send(from, station(to + 1)), hosts[from]).toEqual([hosts[to]]);
  });

  test('an area-local VLAN in a topology stays in its area', () => {
    const local = Object.fromEntries(['xa', 'xb'].map((name) => [name, { ...borders[name], 'area-local-vlans': 1 }]));
    const campus = KernelCampus.of(confined(WIRING, 'x1-xa x1-xb xa=c xb=c c=ya y1-ya', T7, { ...borders, ...local }));
    expect(['h1', 'h2'].map((host) => campus.send(host, native()).hosts)).toEqual([['h3', 'h4'], []]);
  });
});
