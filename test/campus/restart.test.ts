import { describe, expect, test } from 'vitest';
import { Backoff } from '../../src/isis/backoff.ts';
import { planOf } from '../../src/lab/built-in.ts';
import { VirtualClock } from '../../src/lab/virtual-clock.ts';
import { checkpointOf } from '../../src/rbridge/checkpoint.ts';
import { neighborRows } from '../../src/rbridge/views/links.ts';
import { routeRows } from '../../src/rbridge/views/routing.ts';
import { Key } from '../../src/wire/authentication.ts';
import { encodePdu } from '../../src/wire/pdu.ts';
import { builtIn, circuitOf, converged, labOf, logged, pduOf, rb, record, settle } from '../support/campus.ts';
import { bytes } from '../support/frames.ts';
import { keyed } from '../support/keys.ts';
import { fieldsOf } from '../support/tshark.ts';

const plain = (value) =>
  JSON.stringify(value, (_, item) => (item instanceof Map ? [...item] : typeof item === 'bigint' ? `${item}` : item));
const statesOf = (sim) =>
  Object.fromEntries([...sim.nodes].map(([name, { forwarding, ports }]) => [name, plain([forwarding, ports])]));
const restartTlv = ({ tlvs }) => tlvs.find(({ type }) => type === 211).value.toString('hex');

/** As after `kill -9`: the old tables stand, and the checkpoint goes through a file. */
function restart(sim, names, downMs = 1500) {
  const checkpoints = names.map((name) => JSON.parse(JSON.stringify(checkpointOf(rb(sim, name), false))));
  for (const name of names) rb(sim, name).stop();
  const { wire } = sim;
  sim.wire = (frame, from, to) => (names.includes(to.node) ? undefined : wire(frame, from, to));
  sim.clock.advance(downMs);
  sim.wire = wire;
  for (const [index, name] of names.entries()) sim.start(name, { checkpoint: checkpoints[index] });
}

function expectNoChange(sim, before, names) {
  for (let passed = 0; passed < 4000; passed += passed < 30 ? 0.5 : 200) {
    sim.clock.advance(passed < 30 ? 0.5 : 200);
    expect(statesOf(sim), `${passed} ms after restarting ${names}`).toEqual(before);
  }
  expect(names.map((name) => rb(sim, name).restarting)).not.toContain(true);
}

const P2P = { p2p: true };
const VLANS = { ports: { lan1: { vlans: '1-12' } } };

describe('a restart changes no table anywhere', () => {
  test.for([
    ['a ring', labOf('a-b b-c c-d d-a a-h1 c-h2')],
    [
      'point-to-point links',
      labOf('a-b b-c a-h1', { a: { ports: { b: P2P } }, b: { ports: { a: P2P, c: P2P } }, c: { ports: { b: P2P } } }),
    ],
    ['a LAN that shares out its VLANs', labOf('a+b+c+h1 a-d', { a: VLANS, b: VLANS, c: VLANS })],
    ['two ports on one LAN', labOf('a:x+a:y+b+h1')],
    ['overload', labOf('a-b b-c a-c a-h1 c-h2', { a: { overload: true } })],
    [
      'BFD',
      labOf('a-b', { a: { ports: { b: { bfd: true } } }, b: { ports: { a: { bfd: true, 'bfd-interval': '1s' } } } }),
    ],
    ['topologies', builtIn('topologies')],
    [
      'a port of the other level that keeps a LAN out of a topology',
      labOf('a+b+x', {
        all: { topologies: [{ id: 7 }], ports: { lan1: { topologies: 7 } } },
        x: { ports: { lan1: { level: 2 } } },
      }),
    ],
    ['unique nicknames', labOf('x-a a=b b-y x-h1 y-h2')],
    [
      'single nicknames',
      labOf('x-a x-c a=b c=b b-y x-h1 y-h2', {
        a: { 'border-nickname': 2 },
        c: { 'border-nickname': 3 },
        b: { 'border-nickname': 4 },
      }),
    ],
  ])('with %s, one RBridge at a time or all at once', ([, lab]) => {
    const sim = converged(lab);
    const before = statesOf(sim);
    const all = [...sim.nodes.keys()];
    for (const names of [...all.map((name) => [name]), all]) {
      restart(sim, names);
      expectNoChange(sim, before, names);
    }
  });
});

describe('signed BFD takes no link down', () => {
  const BFD = { bfd: true, 'bfd-interval': '1s' };
  const start = () =>
    settle(
      keyed(labOf('a-b', { a: { ports: { b: BFD } }, b: { ports: { a: BFD } } }), {
        all: [new Key(1, 'hmac-sha256', Buffer.from('secret'))],
      }),
    );

  test.for([0, 1, 20, 100, 200, 400])('when its ends restart %i ms apart', (apartMs) => {
    const sim = start();
    const before = statesOf(sim);
    restart(sim, ['a'], 0);
    restart(sim, ['b'], apartMs);
    expectNoChange(sim, before, ['a', 'b']);
  });

  test('when a restart is cut short by another', () => {
    const sim = start();
    const before = statesOf(sim);
    // With no CSNP, a goes on asking.
    const { wire } = sim;
    sim.wire = (frame) => (pduOf(frame)?.kind === 'csnp' ? undefined : frame);
    restart(sim, ['a'], 0);
    sim.clock.advance(100);
    expect(circuitOf(sim, 'b', 'a').adjacencies[0].restarting).toBe(true);
    sim.wire = wire;
    restart(sim, ['a'], 2100);
    expectNoChange(sim, before, ['a']);
  });
});

test('a multicast router that is not the querier still gets every group after a restart', () => {
  const sim = converged('a-h1 a-h2 a-h3');
  const portOf = (port) => sim.portOf({ node: 'a', port });
  const hear = (port, message) => rb(sim, 'a').stations.snoop(portOf(port), 1, { family: 'ipv4', ...message });
  hear('h2', { kind: 'router' });
  restart(sim, ['a']);
  sim.clock.advance(100);
  hear('h1', { kind: 'query', maxResponseMs: 1000 });
  sim.clock.advance(2000);
  const { snooping } = rb(sim, 'a').stations;
  expect(['h2', 'h3'].map((port) => snooping.wants(portOf(port), 1, 'ipv4').data)).toEqual([true, false]);
});

test('the request and its answer are those of RFC 5306 3.2, as tshark reads them', () => {
  const sim = converged('a-b');
  const seen = record(sim);
  restart(sim, ['a'], 0);
  sim.clock.advance(100);
  const hellos = (node) => seen.filter(({ kind, from }) => kind === 'lan-hello' && from.node === node);
  const answer = hellos('b').find((hello) => restartTlv(hello) !== '00');
  expect([restartTlv(hellos('a')[0]), restartTlv(answer), restartTlv(hellos('a').at(-1))]).toEqual([
    '01',
    '02' + '0003' + '020000000001',
    '00',
  ]);
  expect(
    fieldsOf(
      [answer.raw],
      [
        'isis.hello.clv_restart_flags.ra',
        'isis.hello.clv_restart.remain_time',
        'isis.hello.clv_restart.neighbor',
        '_ws.malformed',
      ],
    ),
  ).toEqual([
    {
      'isis.hello.clv_restart_flags.ra': ['1'],
      'isis.hello.clv_restart.remain_time': ['3'],
      'isis.hello.clv_restart.neighbor': ['0200.0000.0001'],
    },
  ]);
});

/** Rewrites the Hellos of a. */
function rewriteHellos(sim, change) {
  sim.wire = (frame, from) => {
    const pdu = pduOf(frame);
    if (from.node !== 'a' || pdu.kind !== 'lan-hello') return frame;
    return bytes(frame.subarray(0, 14), encodePdu({ ...pdu, tlvs: pdu.tlvs.flatMap(change) }));
  };
}

test('a neighbour that lists nobody keeps its adjacency while it asks, but only for one holding time', () => {
  const sim = converged('a-b');
  rewriteHellos(
    sim,
    (tlv) => ({ 211: { type: 211, value: bytes('01') }, 145: { type: 145, value: bytes('c0') } })[tlv.type] ?? tlv,
  );
  const state = () => circuitOf(sim, 'b', 'a').adjacencies[0]?.state;
  sim.clock.advance(2900);
  expect(state()).toBe('report');
  sim.clock.advance(1200);
  expect(state()).not.toBe('report');
});

test('a storm of restart requests gets only a trickle of answers', () => {
  const sim = converged('a-b');
  const seen = record(sim);
  restart(sim, ['a'], 0);
  const { raw } = seen.find(({ kind }) => kind === 'lan-hello');
  for (let count = 0; count < 400; count++) {
    rb(sim, 'b').receive(0, raw);
    sim.clock.advance(0.25);
  }
  const answers = seen.filter((pdu) => pdu.kind === 'lan-hello' && restartTlv(pdu).startsWith('02'));
  expect(answers.length).toBeGreaterThan(1);
  expect(answers.length).toBeLessThanOrEqual(11);
});

test('a neighbour that sets the SA bit is left out of our LSP until it clears it', () => {
  const sim = converged('a-b');
  rewriteHellos(sim, (tlv) => (tlv.type === 211 ? { type: 211, value: bytes('04') } : tlv));
  expect(settle(sim).node('b').tables[0].routes.size).toBe(1);
  sim.wire = (frame) => frame;
  expect(settle(sim).node('b').tables[0].routes.size).toBe(2);
});

test('beside a neighbour that knows no graceful restart, it still changes nothing', () => {
  const sim = converged('a-b b-c a-h1');
  const before = statesOf(sim);
  rewriteHellos(sim, (tlv) => (tlv.type === 211 ? [] : tlv));
  restart(sim, ['a']);
  expectNoChange(sim, before, ['a']);
});

test('what changed meanwhile is taken up', () => {
  const sim = converged('a-b b-c c-d');
  const checkpoint = checkpointOf(rb(sim, 'a'), false);
  sim.setPlugged({ node: 'c', port: 'd' }, false);
  sim.start('a', { checkpoint });
  expect(settle(sim).node('a').tables[0].routes.size).toBe(3);
});

test('a reload that puts a port in front leaves the others their IDs and adjacencies', () => {
  const sim = converged('a-b a-h1');
  const node = sim.node('a');
  const [reordered] = planOf('test', labOf('a-b a-h1', { a: { ports: { h1: { vlans: '1,5' } } } })).rbridges;
  expect([node.config, reordered.config].map(({ ports }) => ports[0].name)).toEqual(['b', 'h1']);
  const checkpoint = checkpointOf(node.rbridge, true);
  const logBefore = logged(sim, 'b');
  node.config = reordered.config;
  // The simulation numbers addresses by position.
  const links = Object.fromEntries(node.rbridge.ports.all.map(({ name, link }) => [name, link]));
  sim.report = (end) => node.rbridge.setLink(sim.portOf(end), links[end.port]);
  sim.start('a', { checkpoint, whole: true });
  sim.clock.advance(1);
  const states = () => [...node.ports[0].vlans.values()].map(({ state }) => state);
  expect([node.rbridge.restarting, node.rbridge.ports.all.map(({ id }) => id), states()]).toEqual([
    false,
    [2, 1],
    ['forwarding', 'inhibited'],
  ]);
  settle(sim);
  expect([states(), logged(sim, 'b').slice(logBefore.length)]).toEqual([
    ['forwarding', 'forwarding'],
    '\na neighbour is restarting',
  ]);
});

test.for([
  ['a topology', { topologies: [{ id: 7, vlans: 1 }], ports: { lan1: { topologies: 7 } } }],
  ['Level 2', { topologies: [{ id: 7 }], 'border-nickname': 9, ports: { d: { level: 2, topologies: 7 } } }],
  ['port modes', { ports: { lan1: { trunk: true, bfd: true, 'mtu-test': false }, d: { access: true } } }],
])('a restart that adds or removes %s ends where a cold start does', ([, changed]) => {
  const labs = [{}, changed].map((a) =>
    labOf('a+b+c+h1 a-d', {
      all: { topologies: [{ id: 7 }] },
      a: { topologies: [], ...a },
      d: { ports: { a: { level: [1, 2] } } },
    }),
  );
  const reach = (sim) =>
    [
      ...neighborRows(rb(sim, 'a')).map(({ systemId, level, state }) => `${systemId} ${level} ${state}`),
      ...new Set(routeRows(rb(sim, 'b')).map(({ name, topology }) => `${name} ${topology}`)),
    ].sort();
  const sims = labs.map((lab) => converged(lab));
  const cold = sims.map((sim) => ({ config: sim.node('a').config, reach: reach(sim) }));
  const [sim] = sims;
  // The simulation numbers addresses by position.
  const links = Object.fromEntries(rb(sim, 'a').ports.all.map(({ name, link }) => [name, link]));
  sim.report = (end) => rb(sim, 'a').setLink(sim.portOf(end), links[end.port]);
  for (const { config, reach: wanted } of cold.toReversed()) {
    const checkpoint = checkpointOf(rb(sim, 'a'), false);
    sim.node('a').config = config;
    sim.start('a', { checkpoint });
    expect(reach(settle(sim))).toEqual(wanted);
  }
});

test('calculations back off as RFC 8405 section 5 has it', () => {
  const clock = new VirtualClock();
  const runs = [];
  const backoff = new Backoff(
    clock,
    { initialMs: 50, shortMs: 200, longMs: 5000, learnMs: 500, holddownMs: 10_000 },
    () => runs.push(clock.now()),
  );
  for (const at of [0, 20, 100, 400, 700, 1000, 10_900, 21_000]) {
    clock.advance(at - clock.now());
    backoff.request();
  }
  clock.advance(10_000);
  expect(runs).toEqual([50, 300, 600, 5700, 15_900, 21_050]);
});
