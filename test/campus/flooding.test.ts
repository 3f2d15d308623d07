import { describe, expect, test } from 'vitest';
import { fragment } from '../../src/isis/originator.ts';
import { emptyLinkState, readPurgeOriginator, writeLinkState } from '../../src/wire/link-state.ts';
import { buildLsp, E_L1FS, encodePdu } from '../../src/wire/pdu.ts';
import { converged, labOf, logged, nicknameOf, pduOf, rb, record, settle, simulate } from '../support/campus.ts';
import { bytes } from '../support/frames.ts';
import { checkInvariants } from '../support/model.ts';

const A = '0200.0000.0001.00-00';
const FOREIGN = '0900.0000.0001.00-00';
const database = (sim, name, which = 'core') => rb(sim, name).levels.all[0].instance[which].database;
const p2p = { a: { ports: { b: { p2p: true } } }, b: { ports: { a: { p2p: true } } } };

/** Gives b an LSP as if from a. */
function inject(sim, fields) {
  const lsp = buildLsp({
    scope: 'L1',
    id: FOREIGN,
    lifetime: 1200,
    sequence: 1,
    overload: false,
    isType: 1,
    tlvs: [],
    ...fields,
  });
  rb(sim, 'b').receive(0, bytes('0180c2000041 020000010001 22f4', lsp.bytes));
  return lsp;
}

test('LSPs are refreshed before they expire, and a refresh causes no calculation', () => {
  const sim = converged('a-b b-c');
  const { sequence } = database(sim, 'c').entry(A);
  const { count } = rb(sim, 'c').calculations;
  sim.clock.advance(2_000_000);
  expect(database(sim, 'c').entry(A).sequence).toBeGreaterThanOrEqual(sequence + 2);
  expect(rb(sim, 'c').calculations.count).toBe(count);
});

test("a dead RBridge's LSP is purged by name, held for ZeroAgeLifetime, and forgotten (RFC 6232)", () => {
  const sim = converged('a-b b-c');
  sim.stop('a');
  sim.clock.advance(database(sim, 'c').entry(A).lifetime * 1000 + 3000);
  for (const name of 'bc')
    expect([database(sim, name).entry(A).lifetime, readPurgeOriginator(database(sim, name).get(A)).length]).toEqual([
      0, 1,
    ]);
  sim.clock.advance(60_000);
  for (const name of 'bc') expect(database(sim, name).entry(A)).toBeUndefined();
});

test('a purge that names nobody gets the names of its first receiver and its sender (RFC 6232 section 3)', () => {
  const sim = converged('a-b b-c');
  inject(sim, {});
  sim.clock.advance(100);
  inject(sim, { lifetime: 0 });
  sim.clock.advance(100);
  expect(readPurgeOriginator(database(sim, 'c').get(FOREIGN))).toEqual(['0200.0000.0002', '0200.0000.0001']);
});

test('a restart supersedes its old LSP and purges the fragments that it no longer has', () => {
  const vlans = Array.from({ length: 200 }, (_, index) => 1 + 2 * index).join();
  const sim = converged('a-b a-h1', { a: { ports: { h1: { vlans, 'announcing-vlans': 1 } } } });
  const { sequence } = database(sim, 'b').entry(A);
  expect(database(sim, 'b').fragmentsOf('0200.0000.0001.00').length).toBeGreaterThan(1);
  sim.node('a').config = simulate(labOf('a-b a-h1')).node('a').config;
  sim.start('a');
  checkInvariants(settle(sim));
  expect(database(sim, 'b').entry(A).sequence).toBeGreaterThan(sequence);
  expect(database(sim, 'b').fragmentsOf('0200.0000.0001.00')).toHaveLength(1);
});

test('of two LSPs with one sequence number, everyone keeps the higher checksum (RFC 3719 section 10)', () => {
  for (const names of [
    ['x', 'y'],
    ['y', 'x'],
  ]) {
    const sim = converged('a-b b-c');
    const checksums = names.map((name) => {
      const { checksum } = inject(sim, { tlvs: [{ type: 137, value: Buffer.from(name) }] });
      sim.clock.advance(100);
      return checksum;
    });
    expect(checksums[0]).not.toBe(checksums[1]);
    for (const name of 'bc') expect(database(sim, name).entry(FOREIGN).checksum).toBe(Math.max(...checksums));
  }
});

test('at the last sequence number, origination pauses and then starts again from 1', () => {
  const sim = converged('a-b');
  inject(sim, { id: '0200.0000.0002.00-00', sequence: 0xffffffff });
  sim.clock.advance(1_200_000);
  expect([logged(sim, 'b').includes('sequence numbers are used up'), sim.node('a').tables[0].routes.size]).toEqual([
    true,
    1,
  ]);
  sim.clock.advance(70_000);
  checkInvariants(settle(sim));
  expect(database(sim, 'a').entry('0200.0000.0002.00-00').sequence).toBe(1);
});

test('with more to say than 256 fragments hold, fragment zero is whole and the last TLVs are counted as left out', () => {
  const tlvs = Array.from({ length: 1300 }, (_, index) => ({ type: index % 256, value: Buffer.alloc(255) }));
  const { fragments, leftOut } = fragment(tlvs, 'L1', 1470);
  expect([fragments.length, fragments[0], leftOut]).toEqual([256, tlvs.slice(0, 5), 20]);

  const sim = converged('a-b');
  rb(sim, 'a').levels.all[0].instance.core.originator.publish(new Map([[0, tlvs]]));
  expect([database(sim, 'a').size, database(sim, 'a').get(A).tlvs]).toEqual([257, tlvs.slice(0, 5)]);
  expect(sim.node('a').log.at(-1)).toMatchObject({
    level: 'error',
    message: expect.stringContaining('more to advertise than the LSP fragments hold'),
    fields: { leftOut: 20 },
  });
});

test('a large database that arrives with loss and out of order gives the right routes, and delays no Hello', () => {
  const sim = converged('a-b', p2p);
  // A chain of RBridges that hangs from b, at a cost of 7 a link.
  const chain = Array.from({ length: 300 }, (_, index) => `0900.0000.${String(index).padStart(4, '0')}.00`);
  const ends = ['0200.0000.0002.00', ...chain];
  const { instance } = rb(sim, 'b').levels.all[0];
  const publish = instance.publish.bind(instance);
  instance.publish = (own) => publish({ ...own, neighbors: [...own.neighbors, { id: chain[0], cost: 7 }] });
  for (const [index, id] of chain.entries()) {
    const neighbors = [ends[index], ...chain.slice(index + 1, index + 2)].map((other) => ({ id: other, cost: 7 }));
    const nicknames = [{ nickname: 1000 + index, priority: 0xff, rootPriority: 1 }];
    inject(sim, { id: `${id}-00`, tlvs: writeLinkState({ ...emptyLinkState(), neighbors, nicknames }) });
  }
  sim.wire = (frame, _from, to) => {
    if (!/lsp|snp/.test(pduOf(frame).kind)) return frame;
    if (sim.random() > 0.33) sim.clock.after(500 * sim.random(), () => rb(sim, to.node).receive(0, frame));
    return undefined;
  };
  const seen = record(sim);
  sim.start('a');
  settle(sim);
  const { routes } = sim.node('a').tables[0];
  expect(chain.map((_, index) => routes.get(1000 + index)?.cost)).toEqual(chain.map((_, index) => 2007 + 7 * index));
  for (const name of 'ab') {
    const times = seen.filter(({ kind, from }) => kind === 'p2p-hello' && from.node === name).map(({ at }) => at);
    expect(Math.max(...times.slice(1).map((at, index) => at - times[index]))).toBeLessThanOrEqual(1000);
  }
});

test.for([
  ['a LAN', {}],
  ['a point-to-point link', p2p],
])('a large database crosses %s that loses a third of it', ([, settings]) => {
  const sim = converged('a-b', settings);
  sim.wire = (frame) => (/lsp|snp/.test(pduOf(frame).kind) && sim.random() < 0.33 ? undefined : frame);
  for (let number = 0; number < 2000; number++)
    inject(sim, { id: `0900.0000.${String(number).padStart(4, '0')}.00-00` });
  sim.start('a');
  sim.node('a').log.length = 0;
  sim.clock.advance(240_000);
  expect(database(sim, 'a').size).toBe(2002);
  expect(logged(sim, 'a')).not.toContain('adjacency lost');
});

describe('overload (RFC 7780 section 2)', () => {
  test('when configured, the very first LSP carries it', () => {
    const sim = simulate(labOf('a-b', { a: { overload: true } }));
    const seen = record(sim);
    settle(sim);
    expect(
      new Set(
        seen
          .filter(({ kind, id, scope }) => kind === 'lsp' && id === A && scope === 'L1')
          .map(({ overload }) => overload),
      ),
    ).toEqual(new Set([true]));
  });

  test('so do LSPs that are small on the wire but hold many records', () => {
    const sim = converged('a-b', { b: { 'max-lsps': 500 } });
    const tlvs = Array(5).fill({ type: 242, value: bytes('0000000000 08f2 0001', Buffer.alloc(240, 1)) });
    for (let number = 0; number < 400; number++)
      inject(sim, { id: `0900.0000.${String(number).padStart(4, '0')}.00-00`, tlvs });
    expect(rb(sim, 'b').overload).toBe('database-full');
    expect(database(sim, 'b').size).toBeLessThan(60);
  });

  test('a full database causes it, and it ends once there is room', () => {
    const sim = converged('a-b b-c', { b: { 'max-lsps': 4 } });
    for (const id of [FOREIGN, '0900.0000.0002.00-00']) inject(sim, { id, lifetime: 20 });
    sim.clock.advance(1000);
    expect([rb(sim, 'b').overload, database(sim, 'b').size]).toEqual(['database-full', 4]);
    expect(sim.node('a').tables[0].routes.has(nicknameOf(sim, 'c'))).toBe(false);
    sim.clock.advance(90_000);
    expect(rb(sim, 'b').overload).toBeUndefined();
    checkInvariants(settle(sim));
  });
});

describe('E-L1FS (RFC 7780 8.1)', () => {
  test('NickFlags cross the campus in it', () => {
    const sim = converged('a-b b-c', {
      a: { nickname: [5, 6] },
      b: { ports: { c: { p2p: true } } },
      c: { ports: { b: { p2p: true } } },
    });
    expect(rb(sim, 'c').levels.all[0].instance.linkStateOf('0200.0000.0001').nickFlags).toEqual([
      { nickname: 5, ingress: true },
      { nickname: 6, ingress: false },
    ]);
  });

  test('a neighbour that does not announce it is sent none', () => {
    const sim = simulate(labOf('a-b', { ...p2p, a: { ...p2p.a, nickname: [5, 6] } }));
    sim.stop('b');
    sim.wire = (frame, from) => {
      const pdu = pduOf(frame);
      return from.node === 'b' && pdu.kind === 'p2p-hello'
        ? bytes(frame.subarray(0, 14), encodePdu({ ...pdu, tlvs: pdu.tlvs.filter(({ type }) => type !== 243) }))
        : frame;
    };
    const seen = record(sim);
    sim.start('b');
    settle(sim);
    expect(seen.filter(({ from, scope }) => from.node === 'a' && scope === E_L1FS)).toEqual([]);
    expect([...sim.node('b').tables[0].routes.keys()]).toEqual(expect.arrayContaining([5, 6]));
  });

  test('an LSP of an unknown scope is refused with the U bit (RFC 7356 section 5)', () => {
    const sim = converged('a-b', p2p);
    const seen = record(sim);
    inject(sim, { scope: 99 });
    expect(seen).toMatchObject([{ kind: 'psnp', scope: 99, unsupported: true }]);
  });
});
