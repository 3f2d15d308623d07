import { describe, expect, test } from 'vitest';
import { seededRandom } from '../../src/lab/virtual-clock.ts';
import { builtIn, converged, labOf, nicknameOf, portState, rb, settle, simulate } from '../support/campus.ts';
import { fgl, native, station, tag, trill } from '../support/frames.ts';
import { KernelCampus } from '../support/kernel.ts';
import { checkMultilevel, randomMultilevelLab } from '../support/multilevel.ts';
import { disturb } from '../support/random-campus.ts';

const [S, D] = [station(1), station(2)];
/** Each TRILL frame as `from>to ingress egress`, with M for a flood. */
const steps = ({ links }) =>
  links
    .filter(({ trill }) => trill)
    .map(({ node, port, trill }) => `${node}>${port} ${trill.ingress} ${trill.egress}${trill.multi ? ' M' : ''}`);
const along = (path, header) =>
  path
    .split(' ')
    .slice(1)
    .map((to, index) => `${path.split(' ')[index]}>${to} ${header}`);
const forget = (campus, name) => {
  campus.planes.get(name).macs.forget({ where: 'remote' });
  campus.sync([name]);
};

describe('figure 1 of RFC 8397', () => {
  const PATH = 'rb27 rx rz rb2 rb rc rd re rb3 rk rb44';

  test('a flood keeps ingress 27 and root 3 all the way, and unicast keeps 27 and 44 (3.1, 3.2.2)', () => {
    const campus = KernelCampus.of(converged(builtIn('rfc8397')));
    const flood = campus.send('s', native({ src: S }));
    expect([steps(flood), flood.hosts]).toEqual([along(PATH, '27 3 M'), ['d']]);
    campus.send('d', native({ src: D, dst: S }));
    const unicast = campus.send('s', native({ src: S, dst: D }));
    expect([steps(unicast), unicast.hosts]).toEqual([along(PATH, '27 44'), ['d']]);
    expect(campus.stations('rb44').find(({ mac }) => mac === S).nickname).toBe(27);
    expect([...campus.stations('rb2'), ...campus.stations('rb3')]).toEqual([]);
  });

  test('an egress nickname that nobody announces is dropped (4.3)', () => {
    const sim = converged(builtIn('rfc8397'));
    const frame = trill({
      dst: portState(sim, 'rx', 'rb27').mac,
      src: portState(sim, 'rb27', 'rx').mac,
      ingress: 27,
      egress: 45,
    });
    expect(KernelCampus.of(sim).receive('rx', 'rb27', frame).drops).toEqual(['unknown-egress']);
  });
});

describe('figure 1 of RFC 9183', () => {
  const UP = 'rb27 rx rz rb2';
  const ACROSS = 'rb2 rb rc rd re rb3';
  const learned = () => {
    const campus = KernelCampus.of(converged(builtIn('rfc9183')));
    campus.send('d', native({ src: D }));
    return campus;
  };

  test('unicast is 27 to 3, then 2 to 3, then 2 to 44 (3.1)', () => {
    const campus = learned();
    const trace = campus.send('s', native({ src: S, dst: D }));
    expect([steps(trace), trace.hosts]).toEqual([
      [...along(UP, '27 3'), ...along(ACROSS, '2 3'), ...along('rb3 rk rb44', '2 44')],
      ['d'],
    ]);
    expect(['rb2', 'rb44'].map((name) => campus.stations(name).find(({ mac }) => mac === S).nickname)).toEqual([27, 2]);
  });

  test('a flood takes root 39 in Level 2 and root 30 beyond, and neither RB20 nor RB30 moves it (3.2)', () => {
    const campus = KernelCampus.of(converged(builtIn('rfc9183')));
    const trace = campus.send('s', native({ src: S }));
    const root = campus.sim.node('rb27').tables[0].vlanTrees[0].root;
    const wanted = [
      [UP, `27 ${root}`],
      ['rz rb20', `27 ${root}`],
      [ACROSS, '2 39'],
      ['rb rb20', '2 39'],
      ['re rb30', '2 39'],
      ['rb3 rk rb44', '2 30'],
      ['rk rb30', '2 30'],
    ];
    expect([steps(trace).sort(), trace.hosts]).toEqual([
      wanted.flatMap(([path, header]) => along(path, `${header} M`)).sort(),
      ['d'],
    ]);
  });

  test('a destination that RB3 has forgotten becomes a flood in its area (3.2, step 4)', () => {
    const campus = learned();
    forget(campus, 'rb3');
    const trace = campus.send('s', native({ src: S, dst: D }));
    expect([steps(trace).slice(7, 9), trace.hosts]).toEqual([['re>rb3 2 3', 'rb3>rk 2 30 M'], ['d']]);
  });

  test('a flood to a destination that the DBRB knows goes on as unicast (3.2)', () => {
    const campus = learned();
    forget(campus, 'rb27');
    const up = campus.send('s', native({ src: S, dst: D }));
    expect([steps(up).filter((step) => step.startsWith('rb2>')), up.hosts]).toEqual([['rb2>rb 2 3'], ['d']]);
    forget(campus, 'rb2');
    const down = campus.send('s', native({ src: S, dst: D }));
    expect([steps(down).filter((step) => /^rb[23]>/.test(step)), down.hosts]).toEqual([
      ['rb2>rb 2 39 M', 'rb3>rk 2 44'],
      ['d'],
    ]);
  });
});

/** Two areas with two borders each, and a host on every RBridge. c is in Level 2 alone. */
const TWO_AREAS =
  'x1-x2 x1-xa x2-xb xa=c xb=c xa=yb ya=c yb=c y1-y2 y1-ya y2-yb x1-h1 x2-h2 y1-h3 y2-h4 xa-h5 xb-h6 ya-h7 yb-h8 c-h9';
const single = (...pairs) =>
  Object.fromEntries(pairs.map(([name, nickname]) => [name, { 'border-nickname': nickname }]));
const SINGLE_X = { ...single(['xa', 2], ['xb', 20]), x1: { nickname: 27 } };
const SINGLE_Y = { ...single(['ya', 3], ['yb', 30]), y1: { nickname: 27 } };
const MODES = {
  unique: {},
  single: { ...SINGLE_X, ...SINGLE_Y },
  mixed: SINGLE_X,
  'fallen back': single(['xa', 2], ['ya', 3], ['yb', 30]),
};

/** Every broadcast arrives exactly once, and then unicast between every pair. Each call uses new addresses. */
let generation = 0;
function expectOneEthernet(campus, hosts) {
  const base = 0x100 * ++generation;
  const addressOf = (host) => station(base + hosts.indexOf(host));
  for (const host of hosts)
    expect(campus.send(host, native({ src: addressOf(host) })).hosts, `broadcast from ${host}`).toEqual(
      hosts.filter((other) => other !== host),
    );
  for (const from of hosts) {
    for (const to of hosts.filter((other) => other !== from))
      expect(
        campus.send(from, native({ src: addressOf(from), dst: addressOf(to) })).hosts,
        `unicast from ${from}`,
      ).toEqual([to]);
  }
}

describe.for(Object.entries(MODES))('two areas with two borders each, %s', ([, settings]) => {
  test('are one Ethernet, also without any one border, and after a split and its healing', () => {
    const sim = converged(TWO_AREAS, settings);
    const campus = KernelCampus.of(sim);
    const hosts = sim.plan.hosts.map(({ name }) => name);
    const check = (without) => {
      settle(sim);
      campus.sync();
      expectOneEthernet(
        campus,
        hosts.filter((host) => host !== without),
      );
    };
    check();
    for (const [border, host] of [
      ['xa', 'h5'],
      ['xb', 'h6'],
      ['ya', 'h7'],
      ['yb', 'h8'],
    ]) {
      sim.stop(border);
      check(host);
      sim.start(border);
    }
    for (const plugged of [false, true]) {
      sim.setPlugged({ node: 'x1', port: 'x2' }, plugged);
      check();
    }
  });
});

test.for([2])(
  'random multilevel campus %i delivers floods and unicast exactly once through the real programs',
  (seed) => {
    const sim = settle(simulate(randomMultilevelLab(seededRandom(200 + seed)), seed));
    const campus = KernelCampus.of(sim);
    expectOneEthernet(campus, sim.plan.hosts.map(({ name }) => name).sort());
    disturb(sim);
    settle(sim);
    campus.sync();
    let number = 0;
    checkMultilevel(sim, (host) => campus.send(host, native({ src: station(++number) })).hosts);
  },
);

describe.for(Object.entries(MODES).slice(0, 3))('area-local labels, %s', ([mode, settings]) => {
  test('never leave their area, by flood or by unicast', () => {
    const lab = labOf(TWO_AREAS, settings);
    for (const [name, config] of Object.entries(lab.rbridges)) {
      const host = lab.links.find(({ between }) => between[0] === name && between[1].startsWith('h')).between[1];
      config.ports[host] = { vlans: '1,30', fgl: [{ vlan: 40, label: 0x4040 }] };
      if (/[ab]$/.test(name)) Object.assign(config, { 'area-local-vlans': 30, 'area-local-labels': '0x4000-0x40ff' });
    }
    const campus = KernelCampus.of(converged(lab));
    const { sim } = campus;
    for (const vlan of [30, 40]) {
      const trace = campus.send('h1', native({ label: tag(vlan) }));
      expect([trace.hosts, trace.links.filter(({ port }) => /^(c|yb)$/.test(port))]).toEqual([['h2', 'h5', 'h6'], []]);
      expect(campus.send('h5', native({ src: D, label: tag(vlan) })).hosts).toEqual(['h1', 'h2', 'h6']);
      expect(campus.send('h9', native({ src: D, label: tag(vlan) })).hosts).toEqual([]);
    }
    const rootFor = (label) => campus.send('h1', native({ label })).links.find((link) => link.trill).trill.egress;
    if (mode === 'unique')
      expect([rootFor(tag(30)) < 0xf000, rootFor(tag(40)) < 0xf000, rootFor('') >= 0xf000]).toEqual([true, true, true]);
    for (const label of [tag(30), fgl(0x4040)]) {
      const header = {
        dst: portState(sim, 'xa', 'x1').mac,
        src: portState(sim, 'x1', 'xa').mac,
        ingress: nicknameOf(sim, 'x1'),
        egress: nicknameOf(sim, 'c'),
      };
      expect(campus.receive('xa', 'x1', trill({ ...header, inner: native({ dst: D, label }) })).drops).toEqual([
        'area-local',
      ]);
    }
  });
});

test('a local tree never leaks, even with a campus-wide label on it (RFC 8397 3.2.1)', () => {
  const sim = converged('x1-xa xa=ya ya-y1 x1-h1 y1-h2 xa-h3');
  const [root] = rb(sim, 'xa').levels.base.areas[0].role.localRoots;
  const frame = trill({ src: portState(sim, 'x1', 'xa').mac, ingress: nicknameOf(sim, 'x1'), egress: root });
  expect(
    KernelCampus.of(sim)
      .receive('xa', 'x1', frame)
      .out.map(([port]) => port),
  ).toEqual(['h3']);
});

describe.for(Object.entries({ unique: {}, single: single(['xa', 2], ['xb', 20], ['xc', 21], ['ya', 3]) }))(
  'links in both levels, %s',
  ([, borders]) => {
    test.for(['LAN', 'point-to-point'])('carry each flood once on a %s', (kind) => {
      const lab = labOf('xa~xb xb~xc xa~xc x1-xa xc-x2 xa=ya ya-y1 x1-h1 x2-h2 y1-h3 xa-h4 xb-h5 xc-h6', borders);
      for (const { ports } of Object.values(lab.rbridges))
        for (const port of Object.values(ports)) port.p2p = kind !== 'LAN';
      const campus = KernelCampus.of(converged(lab));
      expect(
        rb(campus.sim, 'xb')
          .ports.at(0)
          .circuits.map(({ adjacencies }) => adjacencies[0].state),
      ).toEqual(['report', 'report']);
      expectOneEthernet(campus, ['h1', 'h2', 'h3', 'h4', 'h5', 'h6']);
    });
  },
);

test.for([
  ['unique', {}],
  ['single', { 'border-nickname': 2 }],
])('one %s border joins three areas, with or without Level 2 ports (RFC 9183 section 6)', ([mode, own]) => {
  const leaf = mode === 'single' ? { nickname: 27 } : {};
  for (const more of ['', ' b=c c-h5']) {
    const ports = { x: { area: 'west' }, y: { area: 'east' }, z: { area: 'north' } };
    const sim = converged(`b-x b-y b-z x-h1 y-h2 z-h3 b-h4${more}`, {
      b: { ...own, ports },
      x: leaf,
      y: leaf,
      z: leaf,
    });
    expect(new Set([...'xyz'].map((name) => nicknameOf(sim, name))).size).toBe(mode === 'single' ? 1 : 3);
    expectOneEthernet(
      KernelCampus.of(sim),
      sim.plan.hosts.map(({ name }) => name),
    );
  }
});

test('an RBridge behind a border that is not the DBRB gets its floods through the area (RFC 9183 appendix A)', () => {
  const campus = KernelCampus.of(
    converged('c=rb3 c=rb30 rb3-rb30 rb30-rb77 c-h1 rb77-h2', single(['rb3', 3], ['rb30', 30])),
  );
  const trace = campus.send('h1', native());
  expect([
    steps(trace)
      .map((step) => step.split(' ')[0])
      .sort(),
    trace.hosts,
  ]).toEqual([['c>rb3', 'c>rb30', 'rb30>rb77', 'rb3>rb30'], ['h2']]);
});

test('an overloaded border is a leaf of its area, and its hosts are reached through the other', () => {
  for (const settings of [MODES.unique, MODES.single]) {
    const sim = converged(`${TWO_AREAS} xa-xb`, settings);
    rb(sim, 'xa').setOverload(true);
    expectOneEthernet(
      KernelCampus.of(settle(sim)),
      sim.plan.hosts.map(({ name }) => name),
    );
  }
});

describe('load balancing (RFC 9183 section 4)', () => {
  const SQUARE = 'x-xa x-xb xa=c xb=c ya=c yb=c y-ya y-yb x-h1 y-h2';
  const sources = Array.from({ length: 40 }, (_, index) => station(0x500 + index));
  const campusWith = (balancing) =>
    KernelCampus.of(
      converged(
        SQUARE,
        Object.fromEntries(
          Object.entries({ xa: 2, xb: 20, ya: 3, yb: 30 }).map(([name, nickname]) => [
            name,
            { 'border-nickname': nickname, 'border-balancing': balancing },
          ]),
        ),
      ),
    );
  const headerFrom = (trace, node) => trace.links.find((link) => link.trill && link.node.startsWith(node)).trill;

  test('going down, each source gets one of its borders, the same for floods and for every flow', () => {
    const campus = campusWith('ingress');
    const destinations = [D, station(3), station(4), station(5)];
    for (const dst of destinations) campus.send('h2', native({ src: dst }));
    const seen = sources.map(
      (src) =>
        new Set(
          [undefined, ...destinations].map((dst) => headerFrom(campus.send('h1', native({ src, dst })), 'y').ingress),
        ),
    );
    expect(seen.filter(({ size }) => size > 1)).toEqual([]);
    expect(new Set(seen.flatMap((nicknames) => [...nicknames]))).toEqual(new Set([2, 20]));
    expect(
      campus.planes
        .get('y')
        .counters()
        .map(({ events }) => events['mac-moved']),
    ).toEqual([0, 0, 0]);
  });

  test('going up, destinations spread over the nearest borders of their area', () => {
    const campus = campusWith('egress');
    for (const src of sources) campus.send('h2', native({ src }));
    const traces = sources.map((dst) => campus.send('h1', native({ src: S, dst })));
    expect(traces.map(({ hosts }) => hosts)).toEqual(sources.map(() => ['h2']));
    expect(new Set(traces.map((trace) => headerFrom(trace, 'c').egress))).toEqual(new Set([3, 30]));
  });

  test('a border that is not the DBRB hands it a destination that it does not know', () => {
    const campus = campusWith('both');
    for (const src of sources) campus.send('h2', native({ src }));
    for (const name of ['ya', 'yb']) forget(campus, name);
    for (const dst of sources) expect(campus.send('h1', native({ src: S, dst })).hosts).toEqual(['h2']);
  });
});

describe('ESADI (RFC 7357)', () => {
  const entry = (campus, name, address) => campus.stations(name).find(({ mac }) => mac === address);

  test("an area's borders share what one of them learns from unicast, and withdraw it (RFC 9183 3.1)", async () => {
    const campus = KernelCampus.of(converged(builtIn('rfc9183')));
    campus.send('d', native({ src: D }));
    campus.send('s', native({ src: S, dst: D }));
    expect(entry(campus, 'rb20', S)).toBeUndefined();
    const packets = await campus.run();
    expect(entry(campus, 'rb20', S)).toMatchObject({ nickname: 27, from_esadi: true });
    expect(
      packets.flatMap(({ hosts, links }) => [...hosts, ...links.filter(({ port }) => /^r[be]$/.test(port))]),
    ).toEqual([]);
    forget(campus, 'rb2');
    await campus.run();
    expect(entry(campus, 'rb20', S)).toBeUndefined();
  });

  test('any RBridge takes part by label, follows a move, and drops what an unreachable one said', async () => {
    const ports = (host) => ({ [host]: { vlans: '1,5', fgl: [{ vlan: 6, label: 6 }] } });
    const taking = { 'esadi-vlans': 1, 'esadi-labels': 6 };
    const sim = converged('a-r b-r c-r a-h1 b-h2 c-h3 a-h4 b-h5', {
      a: { ...taking, ports: ports('h1') },
      b: { ...taking, ports: ports('h2') },
      c: { ...taking, ports: ports('h3') },
    });
    const campus = KernelCampus.of(sim);
    const quietly = (host, label) => campus.send(host, native({ src: S, dst: S, label }));
    for (const label of ['', tag(5), tag(6)]) quietly('h1', label);
    await campus.run();
    expect(
      campus
        .stations('c')
        .map(({ label, nickname }) => [label, nickname])
        .sort(),
    ).toEqual([
      [1, nicknameOf(sim, 'a')],
      [0x1000006, nicknameOf(sim, 'a')],
    ]);
    expect(campus.send('h3', native({ src: D, dst: S })).hosts).toEqual(['h1']);
    expect(campus.stations('r')).toEqual([]);
    quietly('h2', '');
    await campus.run();
    expect(['h3', 'h4'].map((host) => campus.send(host, native({ src: station(9), dst: S })).hosts)).toEqual([
      ['h2'],
      ['h2'],
    ]);
    sim.stop('b');
    await campus.run(5000);
    expect(campus.stations('c').filter(({ mac, label }) => mac === S && label === 1)).toEqual([]);
  });

  test('an address announced with high confidence is not displaced by frames', async () => {
    const sim = converged('a-b a-h1 b-h2', {
      a: { 'esadi-vlans': 1, 'esadi-confidence': 200 },
      b: { 'esadi-vlans': 1 },
    });
    const campus = KernelCampus.of(sim);
    campus.send('h1', native({ src: S }));
    await campus.run();
    campus.send('h2', native({ src: S, dst: S }));
    expect(entry(campus, 'b', S).nickname).toBe(nicknameOf(sim, 'a'));
  });

  test('an LSP that is lost comes with the next CSNP', async () => {
    const sim = converged('a-b a-h1 b-h2', { all: { 'esadi-vlans': 1 } });
    const campus = KernelCampus.of(sim);
    campus.send('h2', native({ src: D, dst: D }));
    await campus.run();
    campus.send('h1', native({ src: S, dst: S }));
    rb(sim, 'a').esadi.announce(campus.stations('a').filter(({ from_esadi }) => !from_esadi));
    sim.wire = (frame) => frame;
    sim.clock.advance(100);
    await campus.run(12_000);
    expect(entry(campus, 'b', S)).toMatchObject({ from_esadi: true });
  });
});

const METHODS = [
  ['unique', {}],
  ['single', { a: { 'border-nickname': 2 }, b: { 'border-nickname': 20 } }],
];
const IN_X_AND_Y = { ports: { x: { area: 'x' }, y: { area: 'y' } } };

describe.for(METHODS)('two %s borders', ([, borders]) => {
  const floods = (sim, hosts) => {
    const campus = KernelCampus.of(sim);
    return hosts.map((host, index) => campus.send(host, native({ src: station(index + 1) })).hosts);
  };

  test('find each other through Level 2 when the RBridge between them has no E-L1FS', () => {
    const sim = simulate(labOf('a=c b=c a-x b-x x-h1 c=d d-y y-h2', borders));
    const [{ instance }] = rb(sim, 'x').levels.all;
    const publish = instance.publish.bind(instance);
    instance.publish = (own) => publish({ ...own, version: own.version & ~0x0c000000 });
    instance.scopes = [];
    const receive = instance.receiveLinkState.bind(instance);
    instance.receiveLinkState = (circuit, src, pdu) => typeof pdu.scope === 'string' && receive(circuit, src, pdu);
    expect(floods(settle(sim), ['h1', 'h2'])).toEqual([['h2'], ['h1']]);
  });

  test.for([
    ['h1-c c=a c=b a-x b-x b-y x-h2', IN_X_AND_Y],
    ['h1-c c=d c=a c=b a-x b-x b=s x-h2', {}],
  ])('leave the area to the one that still reaches most of Level 2: %s', ([wiring, more]) => {
    for (const [lost, kept] of ['ab', 'ba']) {
      const swapped = wiring.replace(/\b[ab]\b/g, (name) => (name === 'b' ? lost : kept));
      const sim = converged(swapped, { ...borders, [lost]: { ...borders[lost], ...more } });
      sim.setPlugged({ node: lost, port: 'c' }, false);
      expect(floods(settle(sim), ['h1', 'h2'])).toEqual([['h2'], ['h1']]);
    }
  });

  test('let an area-local VLAN pass by in Level 2, also on a link in both levels', () => {
    const local = Object.fromEntries(['a', 'b'].map((name) => [name, { ...borders[name], 'area-local-vlans': 1 }]));
    expect(floods(converged('h1-c c=b a~b a-x x-h2 a=d d-h3', local), ['h1', 'h2', 'h3'])).toEqual([
      ['h3'],
      [],
      ['h1'],
    ]);
  });

  test('outrank a leaf of the highest root priority', () => {
    const sim = converged('h1-c c=a c=b a-x b-x x-h2', { ...borders, x: { 'tree-root-priority': 0xffff } });
    expect(floods(sim, ['h1', 'h2'])).toEqual([['h2'], ['h1']]);
  });
});

describe('single-nickname borders that know different things', () => {
  const [, [, BORDERS]] = METHODS;

  test('do not send a frame back and forth', () => {
    const sim = converged('h1-c c=a c=b a-x b-x b-h2 x-h3', BORDERS);
    const campus = KernelCampus.of(sim);
    campus.send('h2', native({ src: D }));
    campus.planes.get('b').macs.forget({ where: { port: sim.portOf({ node: 'b', port: 'h2' }) } });
    campus.sync();
    expect(campus.send('h1', native({ src: S, dst: D })).hosts).toEqual(['h2', 'h3']);
  });

  test('deliver an unknown destination once behind a border of two areas', () => {
    const sim = converged('h1-c c=a c=b a-x b-x b-y y-h2 x-h3', { ...BORDERS, b: { ...BORDERS.b, ...IN_X_AND_Y } });
    const campus = KernelCampus.of(sim);
    campus.send('h2', native({ src: D }));
    forget(campus, 'c');
    expect(campus.send('h1', native({ src: S, dst: D })).hosts.filter((host) => host === 'h2')).toEqual(['h2']);
  });

  test('do not make an address flip between them in Level 2', () => {
    const campus = KernelCampus.of(
      converged('h1-c c=d d=a c=b a-x b-x x-h2', { ...BORDERS, x: { ports: { a: { cost: 9000 } } } }),
    );
    campus.send('h1', native({ src: D }));
    const seen = [undefined, D].map((dst) => [
      campus.send('h2', native({ src: S, dst })).links.findLast((link) => link.trill && link.port === 'c').trill
        .ingress,
      campus.stations('c').find(({ mac }) => mac === S).nickname,
    ]);
    expect(seen).toEqual([
      [2, seen[0][1]],
      [20, seen[0][1]],
    ]);
  });
});
