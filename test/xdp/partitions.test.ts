/** Areas and Level 2 in pieces, through the real programs. */
import { describe, expect, test } from 'vitest';
import { converged, nicknameOf, rb, settle } from '../support/campus.ts';
import { native, station } from '../support/frames.ts';
import { KernelCampus } from '../support/kernel.ts';

const single = (nicknames) =>
  Object.fromEntries(Object.entries(nicknames).map(([name, nickname]) => [name, { 'border-nickname': nickname }]));

let generation = 0;
/** Each of the hosts gets every other's broadcast and unicast exactly once. */
function expectConnected(campus, hosts) {
  const base = 0x100 * ++generation;
  const addressOf = (host) => station(base + hosts.indexOf(host));
  const others = (host) => hosts.filter((other) => other !== host);
  for (const from of hosts)
    expect(campus.send(from, native({ src: addressOf(from) })).hosts, `broadcast from ${from}`).toEqual(others(from));
  for (const from of hosts) {
    for (const to of others(from)) {
      const frame = native({ src: addressOf(from), dst: addressOf(to) });
      expect(campus.send(from, frame).hosts, `unicast from ${from} to ${to}`).toEqual([to]);
    }
  }
}

test.for([
  ['unique nicknames', {}],
  ['configured unique nicknames', { a: { nickname: 11 }, m: { nickname: 12 }, b: { nickname: 13 } }],
  ['a single nickname', single({ w1: 2, w2: 20 })],
])('the halves of an area that overload has parted meet through Level 2, with %s', ([, settings]) => {
  const sim = converged('w1-a a-m m-b b-w2 w1=core core=w2 a-h1 b-h2 core-h3 m-h4 w1-h5 w2-h6', settings);
  const campus = KernelCampus.of(sim);
  for (const overloaded of [true, false]) {
    rb(sim, 'm').setOverload(overloaded);
    settle(sim);
    campus.sync();
    expectConnected(campus, ['h1', 'h2', 'h3', 'h4', 'h5', 'h6']);
  }
  if (settings.m) expect([...'amb'].map((name) => nicknameOf(sim, name))).toEqual([11, 12, 13]);
});

describe('when Level 2 is partitioned', () => {
  test.for([
    ['unique nicknames', {}],
    ['small border nicknames', single({ w1: 2, w2: 20, e1: 3 })],
  ])('an area stays with the largest partition, with %s', ([, settings]) => {
    const sim = converged('x-w1 x-w2 w1=c1 c1=e1 c1=c2 c2=w2 e1-y x-h1 y-h2', settings);
    sim.setPlugged({ node: 'c1', port: 'c2' }, false);
    expectConnected(KernelCampus.of(settle(sim)), ['h1', 'h2']);
  });

  // System IDs rise with the names, so by those alone x would choose one half and y the other.
  test.for([
    ['unique nicknames', {}],
    ['small border nicknames', single({ xa: 2, xb: 20, ya: 3, yb: 30 })],
    ['large border nicknames', single({ xa: 0xf002, xb: 0xf020, ya: 0xf030, yb: 0xf003 })],
  ])('two areas settle on the same one of two equal halves, with %s', ([, settings]) => {
    const sim = converged('x-xa x-xb y-ya y-yb xa=c1 yb=c1 xb=c2 ya=c2 c1=c2 x-h1 y-h2', settings);
    sim.setPlugged({ node: 'c1', port: 'c2' }, false);
    expectConnected(KernelCampus.of(settle(sim)), ['h1', 'h2']);
  });
});
