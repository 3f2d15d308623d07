import { describe, expect, test } from 'vitest';
import { areaRows } from '../../src/rbridge/views/areas.ts';
import { routeRows, treeRows } from '../../src/rbridge/views/routing.ts';
import { converged, labOf, logged, nicknameOf, rb, record, settle, simulate } from '../support/campus.ts';
import { forwardersOf } from '../support/model.ts';
import { walkFlood } from '../support/walk.ts';

const LINE = 'x1-xa xa=c c=ya ya-y1 x1-h1 y1-h2';
const blocksOf = (sim, name) => areaRows(rb(sim, name))[0].blocks;
const isIn = (blocks, nickname) => blocks.some(({ first, last }) => first <= nickname && nickname <= last);
const systemsIn = (sim, name, index) =>
  [...rb(sim, name).levels.all[index].instance.linkStates().values()].map((state) => state.name).sort();

describe('the two levels (RFC 8397 4.1)', () => {
  test("Level 1 link state stays in its area, and Level 2's out of it", () => {
    const sim = converged(LINE);
    expect([systemsIn(sim, 'x1', 0), systemsIn(sim, 'xa', 0), systemsIn(sim, 'xa', 1)]).toEqual([
      ['x1', 'xa'],
      ['x1', 'xa'],
      ['c', 'xa', 'ya'],
    ]);
  });

  test('Level 2 has its own PDUs and flooding scope, and its own Sz', () => {
    const lab = labOf(LINE, { all: { 'lsp-size': 1500 }, x1: { 'lsp-size': 1480 } });
    const sim = simulate(lab);
    const seen = record(sim);
    settle(sim);
    const kinds = (port) =>
      [
        ...new Set(
          seen
            .filter(({ from, kind }) => from.node === 'xa' && from.port === port && /hello|lsp/.test(kind))
            .map(({ level, scope }) => scope ?? level),
        ),
      ].sort();
    expect([kinds('c'), kinds('x1')]).toEqual([
      [2, 67, 'L2'],
      [1, 66, 'L1'],
    ]);
    expect(rb(sim, 'xa').levels.all.map(({ instance }) => instance.sz())).toEqual([1480, 1500]);
  });

  test('one point-to-point Hello speaks for both, and a neighbour in one level gets that one', () => {
    const p2p = (level) => ({ p2p: true, level });
    const sim = simulate(labOf('a-b', { a: { ports: { b: p2p([1, 2]) } }, b: { ports: { a: p2p(2) } } }));
    const seen = record(sim);
    settle(sim);
    expect(
      new Set(
        seen
          .filter(({ kind, from }) => kind === 'p2p-hello' && from.node === 'a')
          .map(({ circuitType }) => circuitType),
      ),
    ).toEqual(new Set([3]));
    expect(
      rb(sim, 'a')
        .ports.at(0)
        .circuits.map(({ adjacencies }) => adjacencies.map(({ state }) => state)),
    ).toEqual([[], ['report']]);
  });

  test.for([
    [1, 2],
    [[1, 2], 2],
    [
      [1, 2],
      [1, 2],
    ],
  ])('a LAN with ports in levels %o and %o has one forwarder', ([first, second]) => {
    const sim = converged('a+b+h1', {
      a: { ports: { lan1: { level: first } } },
      b: { ports: { lan1: { level: second } } },
    });
    expect(forwardersOf(sim, 'h1')).toHaveLength(1);
  });
});

describe('unique nicknames (RFC 8397 4.2 to 4.4)', () => {
  test('Level 2 chooses from 0xF000 up, and each area from an aligned block of 64 of its own', () => {
    const sim = converged(LINE);
    for (const name of ['xa', 'c', 'ya']) expect(nicknameOf(sim, name)).toBeGreaterThanOrEqual(0xf000);
    const [x, y] = ['x1', 'y1'].map((name) => blocksOf(sim, name));
    for (const [{ first, last }] of [x, y]) expect([first % 64, last - first, last < 0xf000]).toEqual([0, 63, true]);
    expect([isIn(x, nicknameOf(sim, 'x1')), isIn(y, nicknameOf(sim, 'y1')), isIn(x, nicknameOf(sim, 'y1'))]).toEqual([
      true,
      true,
      false,
    ]);
    expect(routeRows(rb(sim, 'x1'))).toContainEqual(
      expect.objectContaining({ level: 1, nickname: y[0].first, lastNickname: y[0].last, name: 'xa', viaBorder: true }),
    );
  });

  test('an area gets more blocks as it fills, and nobody moves for that', () => {
    const sim = simulate(
      labOf('x1-xa x2-xa x3-xa xa=c', { x2: { 'nickname-count': 60 }, x3: { 'nickname-count': 60 } }),
    );
    for (const name of ['x2', 'x3']) sim.stop(name);
    const nickname = nicknameOf(settle(sim), 'x1');
    for (const name of ['x2', 'x3']) sim.start(name);
    const held = ['x1', 'x2', 'x3'].flatMap((name) => rb(settle(sim), name).nicknames.held);
    expect([
      new Set(held).size,
      held.every((each) => isIn(blocksOf(sim, 'xa'), each)),
      blocksOf(sim, 'xa').length,
      held[0],
    ]).toEqual([121, true, 3, nickname]);
  });

  test('a border that restarts takes up the same block', () => {
    const sim = converged(LINE);
    const before = [blocksOf(sim, 'x1'), nicknameOf(sim, 'x1')];
    sim.start('xa');
    expect([blocksOf(settle(sim), 'x1'), nicknameOf(sim, 'x1')]).toEqual(before);
  });

  test('when two campuses with the same block merge, one area moves', () => {
    const sim = simulate(labOf('x1-xa xa=c c=d d=ya ya-y1 x1-h1 y1-h2'));
    sim.setPlugged({ node: 'c', port: 'd' }, false);
    for (const name of ['x1', 'y1']) {
      sim.node(name).memory = { ...sim.node(name).memory, nicknames: [1000] };
      sim.start(name);
    }
    for (const name of ['xa', 'ya']) sim.stop(name);
    for (const name of ['xa', 'ya']) settle(sim).start(name);
    expect(blocksOf(settle(sim), 'x1')).toEqual(blocksOf(sim, 'y1'));
    sim.setPlugged({ node: 'c', port: 'd' }, true);
    expect(['x1', 'y1'].map((name) => nicknameOf(settle(sim), name) === 1000)).toEqual([false, true]);
    expect(walkFlood(sim, 'h1').hosts).toEqual(['h2']);
  });

  test('a nickname that is configured in two areas is kept in one', () => {
    const sim = converged(LINE, { x1: { nickname: 27 }, y1: { nickname: 27 } });
    expect(['x1', 'y1'].map((name) => nicknameOf(sim, name) === 27)).toEqual([false, true]);
    expect(sim.node('x1').log).toContainEqual({
      level: 'warn',
      message: 'nickname given up',
      fields: { nickname: '0x001B', to: 'another area' },
    });
  });

  test('a border outranks every leaf as a tree root, and lists separate global and local roots (3.2.2)', () => {
    const sim = converged(LINE, { x1: { 'tree-root-priority': 0xf000 } });
    const trees = treeRows(rb(sim, 'x1'));
    expect(trees.map(({ scope, root }) => [scope, root >= 0xf000])).toEqual([
      ['global', true],
      ['local', false],
    ]);
    expect(treeRows(rb(sim, 'c'))).toMatchObject([{ level: 2, root: trees[0].root }]);
  });

  test('a designated border that returns from overload reports no shortage of nicknames', () => {
    const sim = converged('a-b a-c b=d c=d d-e');
    for (const overloaded of [true, false]) {
      rb(sim, 'c').setOverload(overloaded);
      settle(sim);
    }
    expect(logged(sim, 'c')).toMatch(/no longer a border.*now a border/s);
    expect(logged(sim, 'c')).not.toContain('every nickname is taken');
  });

  test('for an RBridge without the capability, every border lists the outside nicknames plainly, with no conflict', () => {
    const sim = converged('x1-xa x1-xb xa=c xb=c c=ya ya-y1 x1-h1 y1-h2');
    const [{ instance }] = rb(sim, 'x1').levels.all;
    const plain = () =>
      [...instance.linkStates().values()]
        .filter(({ nicknames }) => nicknames.some(({ nickname }) => nickname === nicknameOf(sim, 'y1')))
        .map(({ name }) => name)
        .sort();
    expect(plain()).toEqual([]);
    const publish = instance.publish.bind(instance);
    instance.publish = (own) => publish({ ...own, version: own.version & ~0x04000000 });
    rb(sim, 'x1').setOverload(false);
    settle(sim);
    expect([plain(), walkFlood(sim, 'h2').hosts]).toEqual([['xa', 'xb'], ['h1']]);
  });
});

describe('single nicknames (RFC 9183)', () => {
  const WIRING = 'x1-x2 x1-xa x2-xb xa=c xb=c c=ya ya-y1 x1-h1 x2-h2 y1-h3';
  const BORDERS = { xa: { 'border-nickname': 20 }, xb: { 'border-nickname': 2 }, ya: { 'border-nickname': 3 } };

  test('borders find each other and the other areas, and the smallest nickname is the DBRB (3.2, section 5)', () => {
    const sim = converged(WIRING, BORDERS);
    expect(areaRows(rb(sim, 'xa'))).toMatchObject([
      {
        local: true,
        role: 'border',
        mode: 'single-nickname',
        dbrb: 'xb',
        borders: [{ nickname: 2 }, { nickname: 20 }],
        blocks: [],
        fallback: null,
      },
      { local: false, mode: 'single-nickname', dbrb: 'ya', borders: [{ nickname: 3 }] },
    ]);
    expect([...sim.node('c').tables.at(-1).routes.keys()].sort((a, b) => a - b)).toEqual([
      2,
      3,
      20,
      nicknameOf(sim, 'c'),
    ]);
  });

  test("when an area splits, borders flush what they learned behind its borders, and leaves' entries are cut short (5.2)", () => {
    const sim = converged(WIRING, BORDERS);
    for (const node of sim.nodes.values()) node.forgotten.length = 0;
    sim.setPlugged({ node: 'x1', port: 'x2' }, false);
    settle(sim);
    for (const nickname of [2, 20]) {
      expect(sim.node('ya').forgotten).toContainEqual({ topology: 0, where: { nickname } });
      expect(sim.node('y1').forgotten).toContainEqual({
        topology: 0,
        where: { nickname },
        labels: [[1, 1]],
        withinMs: 15_000,
      });
    }
  });

  test('an area falls back while it has a border with no border nickname, and the others do not (section 8)', () => {
    const sim = converged(WIRING, { ...BORDERS, xb: {} });
    expect(areaRows(rb(sim, 'xa'))).toMatchObject([
      { mode: 'unique-nickname', fallback: 'no border-nickname on xb' },
      { mode: 'single-nickname' },
    ]);
    expect(logged(sim, 'xa')).toContain('falling back to unique nicknames');
    sim.stop('xb');
    expect(areaRows(rb(settle(sim), 'xa'))[0]).toMatchObject({ mode: 'single-nickname', fallback: null });
  });
});
