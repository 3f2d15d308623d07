import { expect, test } from 'vitest';
import { Nicknames } from '../../src/rbridge/nicknames.ts';
import { Campus } from '../../src/routing/campus.ts';
import { emptyLinkState } from '../../src/wire/link-state.ts';
import { converged, labOf, nicknameOf, settle, simulate } from '../support/campus.ts';
import { checkInvariants } from '../support/model.ts';

const holders = (sim, nickname) => [...sim.nodes.keys()].filter((name) => nicknameOf(sim, name) === nickname);

test('item 1: the higher priority keeps a nickname, and then the higher ID', () => {
  expect(holders(converged('a-b', { all: { nickname: 7 } }), 7)).toEqual(['b']);
  expect(holders(converged('a-b', { all: { nickname: 7 }, a: { 'nickname-priority': 65 } }), 7)).toEqual(['a']);
});

test('a configured nickname beats a chosen one', () => {
  const sim = converged('a-b');
  const taken = nicknameOf(sim, 'b');
  sim.node('a').config = { ...sim.node('a').config, nicknames: [taken] };
  sim.start('a');
  checkInvariants(settle(sim));
  expect(holders(sim, taken)).toEqual(['a']);
});

test('item 2: an IS-IS unreachable claim is ignored, and a data unreachable one is not', () => {
  const sim = converged('a-b', { all: { nickname: 7 }, a: { ports: { b: { cost: 2 ** 24 - 1 } } } });
  expect(holders(sim, 7)).toEqual(['b']);
  sim.setPlugged({ node: 'a', port: 'b' }, false);
  expect(holders(settle(sim), 7)).toEqual(['a', 'b']);
});

test('item 4: an RBridge with no room for the rival LSP still gives way', () => {
  const sim = converged('a-b b-c', { a: { nickname: 7, 'max-lsps': 2 }, c: { nickname: 7 } });
  expect(holders(sim, 7)).toEqual(['c']);
});

test('item 4: and so does one with no room for the LSPs that lead to the rival', () => {
  const sim = simulate(labOf('a-b b-d d-c', { a: { nickname: 7, 'max-lsps': 3 }, c: { nickname: 7 } }));
  sim.stop('a');
  settle(sim).start('a');
  expect(holders(settle(sim), 7)).toEqual(['c']);
});

test('a restart keeps its nickname, and does not announce it before it has the database', () => {
  const sim = converged('a-b');
  const nickname = nicknameOf(sim, 'a');
  sim.start('a');
  sim.clock.advance(500);
  expect(nicknameOf(sim, 'a')).toBe(0);
  expect(nicknameOf(settle(sim), 'a')).toBe(nickname);
});

test('an RBridge with none still carries routes and trees', () => {
  const sim = converged('a-b b-c', { b: { 'nickname-count': 0 } });
  expect(sim.node('a').tables[0].routes.get(nicknameOf(sim, 'c')).hops).toHaveLength(1);
  expect(sim.node('b').tables[0].trees.get(nicknameOf(sim, 'c')).rpf.size).toBe(2);
});

test.for([
  ['item 3: one that nobody lists is preferred', { free: [9], unreachable: [8] }, [9]],
  ["item 3: then an unreachable RBridge's", { unreachable: [8], weak: [7] }, [8]],
  ['item 5: then one held at a lower priority', { weak: [7] }, [7]],
  ['item 5: otherwise none', {}, []],
])('in a full campus, %s', ([, { free = [], unreachable = [], weak = [] }, held]) => {
  const [self, rival, far] = [1, 2, 3].map((number) => `0000.0000.000${number}.00`);
  const claims = (nicknames) =>
    nicknames.map((nickname) => ({ nickname, priority: weak.includes(nickname) ? 1 : 100, rootPriority: 0 }));
  const taken = Array.from({ length: 0xffbf }, (_, index) => index + 1).filter(
    (nickname) => ![...free, ...unreachable].includes(nickname),
  );
  const states = new Map([
    [self, { ...emptyLinkState(), neighbors: [{ id: rival, cost: 1 }] }],
    [rival, { ...emptyLinkState(), neighbors: [{ id: self, cost: 1 }], nicknames: claims(taken) }],
    [far, { ...emptyLinkState(), nicknames: claims(unreachable) }],
  ]);
  const quiet = () => {};
  const nicknames = new Nicknames(
    { random: () => 0.5, clock: { now: () => 0 }, log: { info: quiet, warn: quiet } },
    self,
    { nicknames: [], nicknameCount: 1, nicknamePriority: 64 },
    [],
  );
  nicknames.review({ campuses: [new Campus(states, self)], count: 1, informed: true });
  expect(nicknames.held).toEqual(held);
});
