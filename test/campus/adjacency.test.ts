import { describe, expect, test } from 'vitest';
import {
  circuitOf,
  converged,
  labOf,
  logged,
  nicknameOf,
  pduOf,
  portState,
  rb,
  record,
  settle,
  simulate,
} from '../support/campus.ts';
import { bytes } from '../support/frames.ts';
import { checkInvariants } from '../support/model.ts';

const states = (sim, node, port) => circuitOf(sim, node, port).adjacencies.map(({ state }) => state);
const both = (settings) => ({ a: { ports: { b: settings } }, b: { ports: { a: settings } } });
const liveLsps = (sim, node) => {
  const { database } = rb(sim, node).levels.all[0].instance.core;
  return database.ids().filter((id) => database.entry(id).lifetime > 0);
};

describe.for([
  ['a LAN', false],
  ['a point-to-point link', true],
])('on %s (RFC 7177 section 3)', ([, p2p]) => {
  test('neighbours reach Report well within a Hello interval', () => {
    const sim = simulate(labOf('a-b', both({ p2p })));
    sim.clock.advance(200);
    expect([states(sim, 'a', 'b'), states(sim, 'b', 'a')]).toEqual([['report'], ['report']]);
  });

  test('a neighbour that does not hear us stays in Detect', () => {
    const sim = converged('a-b', both({ p2p }));
    sim.wire = (frame, from) => (from.node === 'a' ? undefined : frame);
    settle(sim);
    expect([states(sim, 'a', 'b'), states(sim, 'b', 'a')]).toEqual([['detect'], []]);
    expect(sim.node('a').tables[0].routes.size).toBe(1);
  });

  test('a silent neighbour goes after the holding time, and one that shuts down cleanly at once', () => {
    const sim = converged('a-b', both({ p2p }));
    sim.stop('b');
    sim.clock.advance(1900);
    expect(states(sim, 'a', 'b')).toEqual(['report']);
    sim.clock.advance(1200);
    expect(states(sim, 'a', 'b')).toEqual([]);
    sim.start('b');
    settle(sim);
    rb(sim, 'b').leave();
    sim.clock.advance(10);
    expect(sim.node('a').tables[0].routes.size).toBe(1);
  });
});

describe('the DRB (RFC 7177 sections 4 and 7)', () => {
  const drbs = (sim) => [...sim.nodes.keys()].filter((name) => rb(sim, name) && circuitOf(sim, name, 'lan1').isDrb);

  test('priority wins, and then the MAC address', () => {
    expect(drbs(converged('a+b+c'))).toEqual(['c']);
    expect(drbs(converged('a+b+c', { a: { ports: { lan1: { 'drb-priority': 65 } } } }))).toEqual(['a']);
  });

  test('two RBridges bypass the pseudonode, and three use one', () => {
    expect(liveLsps(converged('a+b'), 'a')).toEqual(['0200.0000.0001.00-00', '0200.0000.0002.00-00']);
    expect(liveLsps(converged('a+b+c'), 'a')).toContain('0200.0000.0003.01-00');
  });

  test('when it moves between two RBridges, the third keeps every route', () => {
    const sim = converged('a+b+c+d a-h1 b-h2');
    sim.setPlugged({ node: 'd', port: 'lan1' }, false);
    checkInvariants(settle(sim));
    expect(drbs(sim)).toEqual(['c']);
    sim.setPlugged({ node: 'd', port: 'lan1' }, true);
    checkInvariants(settle(sim));
    expect(liveLsps(sim, 'a').filter((id) => !id.endsWith('.00-00'))).toEqual(['0200.0000.0004.01-00']);
  });

  test('a port with the address of a better one is suspended', () => {
    const sim = converged('a+b');
    rb(sim, 'a').setLink(0, rb(sim, 'b').ports.at(0).link);
    settle(sim);
    expect([circuitOf(sim, 'a', 'lan1').state, circuitOf(sim, 'b', 'lan1').state]).toEqual(['suspended', 'drb']);
  });

  test('at most 250 neighbours are kept, and listed in Hellos of at most 1470 bytes (RFC 7177 8.2)', () => {
    const sim = converged('a+b');
    const seen = record(sim);
    sim.clock.advance(1000);
    const { raw } = seen.find(({ kind, from }) => kind === 'lan-hello' && from.node === 'b');
    for (let number = 0; number < 300; number++)
      rb(sim, 'a').receive(
        0,
        bytes(raw.subarray(0, 6), '0000aa00', Buffer.of(number >> 8, number & 255), raw.subarray(12)),
      );
    seen.length = 0;
    sim.clock.advance(100);
    const hellos = seen.filter(({ kind, from }) => kind === 'lan-hello' && from.node === 'a');
    expect(circuitOf(sim, 'a', 'lan1').adjacencies).toHaveLength(250);
    expect(Math.max(...hellos.map(({ raw }) => raw.length))).toBeLessThanOrEqual(1470);
    expect(
      hellos
        .flatMap(({ tlvs }) => tlvs.filter(({ type }) => type === 145))
        .reduce((sum, { value }) => sum + (value.length - 1) / 9, 0),
    ).toBeGreaterThanOrEqual(250);
  });
});

test('a LAN port and a point-to-point port ignore each other, and say why', () => {
  const sim = converged('a-b', { a: { ports: { b: { p2p: true } } } });
  expect([states(sim, 'a', 'b'), states(sim, 'b', 'a')]).toEqual([[], []]);
  expect(rb(sim, 'a').ports.at(0).counters.get('rejected-wrong-hello-kind')).toBeGreaterThan(0);
});

test.for([
  [{}, true, true, ['lan-hello']],
  [{ trunk: true }, false, true, ['lan-hello']],
  [{ access: true }, true, false, ['lan-hello']],
  [{ access: true, trunk: true }, false, false, ['lan-hello']],
  [{ p2p: true }, false, true, ['p2p-hello']],
  [{ p2p: true, access: true }, false, false, ['p2p-hello']],
  [{ disabled: true }, false, false, []],
])('port mode %o follows the table of RFC 7780 section 6', ([mode, native, trill, hellos]) => {
  const sim = simulate(labOf('a-b', both({ trunk: false, ...mode })));
  const seen = record(sim);
  settle(sim);
  const kinds = new Set(seen.map(({ kind }) => kind));
  expect(portState(sim, 'a', 'b')).toMatchObject({ endStations: native, trill });
  expect([...kinds].filter((kind) => kind.endsWith('hello'))).toEqual(hellos);
  expect(['lsp', 'csnp', 'mtu-probe'].map((kind) => kinds.has(kind))).toEqual([trill, trill, trill]);
  expect(sim.node('a').tables[0].routes.has(nicknameOf(sim, 'b'))).toBe(trill);
});

describe('MTU (RFC 7780 section 5)', () => {
  const narrow = (sim, size) => {
    sim.wire = (frame) => (frame.length - 14 > size ? undefined : frame);
    sim.clock.advance(15_000);
    return settle(sim);
  };

  test('a link that cannot carry Sz is flagged and not used, until it can', () => {
    const sim = narrow(simulate(labOf('a-b')), 1469);
    const seen = record(sim);
    sim.clock.advance(1000);
    const neighbors = seen.find(({ kind }) => kind === 'lan-hello').tlvs.find(({ type }) => type === 145);
    expect([states(sim, 'a', 'b'), neighbors.value[1] & 0x80]).toEqual([['2-way'], 0x80]);
    expect(logged(sim, 'a')).toContain('its MTU is below the campus minimum');
    expect(states(narrow(sim, 1470), 'a', 'b')).toEqual(['report']);
  });

  test("a failure that only the neighbour's test finds takes the link out at both ends", () => {
    const sim = narrow(simulate(labOf('a-b', { a: { ports: { b: { 'mtu-test': false } } } })), 1400);
    expect([portState(sim, 'a', 'b').neighbors, portState(sim, 'b', 'a').neighbors]).toEqual([[], []]);
  });

  test('a link that carries less than its ports is measured and reported', () => {
    const sim = narrow(converged('a-b'), 1504);
    expect(circuitOf(sim, 'a', 'b').adjacencies[0].mtuTest.tested).toBe(1504);
    expect(sim.node('a').log.at(-1)).toMatchObject({
      level: 'warn',
      fields: { port: 'b', neighbor: 'b', linkMtu: 1504 },
    });
  });

  test('LSPs are made again in smaller fragments when Sz shrinks', () => {
    const vlans = Array.from({ length: 300 }, (_, index) => 1 + 2 * index).join();
    const lab = labOf('a-b b-c a-h1', {
      a: { 'lsp-size': 4000, ports: { h1: { vlans, 'announcing-vlans': 1 } } },
      b: { 'lsp-size': 4000 },
    });
    for (const link of lab.links) link.mtu = 4000;
    const sim = simulate(lab);
    const largest = () =>
      Math.max(
        ...liveLsps(sim, 'b').map((id) => rb(sim, 'b').levels.all[0].instance.core.database.get(id).bytes.length),
      );
    sim.stop('c');
    settle(sim);
    expect([rb(sim, 'a').levels.all[0].instance.sz(), largest() > 1470]).toEqual([4000, true]);
    sim.start('c');
    settle(sim);
    expect([rb(sim, 'a').levels.all[0].instance.sz(), largest() > 1470]).toEqual([1470, false]);
    expect(rb(sim, 'c').levels.all[0].instance.linkStateOf('0200.0000.0001').interests).toHaveLength(300);
  });
});

describe('control packets (RFC 7780 section 8)', () => {
  test('each kind has its priority', () => {
    const sim = simulate(labOf('a-b', { all: { 'nickname-count': 2 }, ...both({ untagged: 'none' }) }));
    const seen = record(sim);
    settle(sim);
    const priorities = new Set(
      seen.map(({ kind, scope, frame }) => `${kind.replace(/csnp|psnp/, 'lsp')} ${scope ?? '-'} ${frame.tag.priority}`),
    );
    expect([...priorities].sort()).toEqual([
      'lan-hello - 7',
      'lsp 64 5',
      'lsp 66 4',
      'lsp L1 6',
      'mtu-ack - 7',
      'mtu-probe - 7',
    ]);
  });

  test('unknown PDUs are counted by type, and disturb nothing', () => {
    const sim = converged('a-b');
    for (const type of ['1d', '1d', '05'])
      rb(sim, 'a').receive(0, bytes('0180c2000041 020000020001 22f4 83080100', type, '010001'));
    expect(Object.fromEntries(rb(sim, 'a').ports.at(0).counters)).toMatchObject({
      'unknown-pdu-type-29': 2,
      'unknown-pdu-type-5': 1,
    });
    expect(states(settle(sim), 'a', 'b')).toEqual(['report']);
  });

  test('no mutation of a real PDU makes an RBridge throw', () => {
    const sim = simulate(
      labOf('a+b+c+h1 a-b', { all: { 'nickname-count': 2, 'max-lsps': 50 }, ...both({ p2p: true }) }),
    );
    const seen = record(sim);
    settle(sim);
    const samples = seen
      .filter(({ to }) => to.node === 'a')
      .filter(({ kind }) => kind !== 'mtu-probe' || sim.random() < 0.1);
    const below = (limit) => Math.floor(sim.random() * limit);
    const outcomes = new Set();
    for (let round = 0; round < 20_000; round++) {
      const { raw, to } = samples[below(samples.length)];
      const frame = Buffer.from(raw);
      for (let changes = 1 + below(3); changes > 0; changes--)
        frame[6 + below(Math.min(120, frame.length - 6))] = below(256);
      outcomes.add(pduOf(frame).kind);
      rb(sim, 'a').receive(sim.portOf(to), frame);
      if (round % 50 === 0) sim.clock.advance(20);
    }
    expect(outcomes.size).toBe(9);
    expect(rb(sim, 'a').levels.all[0].instance.core.database.size).toBeLessThanOrEqual(55);
  });
});
