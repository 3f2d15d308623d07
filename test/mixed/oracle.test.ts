import { expect, test } from 'vitest';
import { MUST, NEVER } from './exclusions.ts';
import { checkCopies, checkDelivery } from './laws.ts';
import { Oracle } from './oracle.ts';

/** `a-b` is a link in area x, and `a=b` one in Level 2. Each RBridge has stations on a link of its own name. */
function oracleOf(wiring, { overloaded = [], cut = [], local } = {}) {
  const names = [...new Set(wiring.split(/[-= ]/))];
  const placeOf = (text) => (text.includes('-') ? { area: 'x' } : { level: 2 });
  const linksOf = (name) => wiring.split(' ').filter((link) => link.split(/[-=]/).includes(name));
  const links = Object.fromEntries([
    ...wiring.split(' ').map((link) => {
      const [a, b] = link.split(/[-=]/);
      return [link, { ...placeOf(link), ends: { [a]: {}, [b]: {} } }];
    }),
    ...names.map((name) => [name, { ...placeOf(`${linksOf(name)}`), labels: [1, 30], ends: { [name]: {} } }]),
  ]);
  const scenario = { rbridges: Object.fromEntries(names.map((name) => [name, {}])), links, local };
  const oracle = new Oracle(scenario, { dead: new Set(), overloaded, cut: new Set(cut) });
  return (from, to, label = 1) => oracle.verdict({ link: from, label, dscp: 0 }, to);
}

test('the parts of an area must meet through Level 2, even if an overloaded RBridge joins them', () => {
  expect(oracleOf('w1-a a-m m-b b-w2 w1=c c=w2', { overloaded: ['m'] })('a', 'b')).toBe(MUST);
  expect(oracleOf('a-m m-b', { overloaded: ['m'] })('a', 'b')).toBe(NEVER);
  expect(oracleOf('a-m m-b', { overloaded: ['m'] })('m', 'b')).toBe('overloaded-edge');
});

test('an area-local label stays local when its border loses the area', () => {
  const local = { label: 30, areas: ['x'] };
  expect(oracleOf('a-w w=c', { local })('w', 'a', 30)).toBe(MUST);
  const parted = oracleOf('a-w w=c', { local, cut: ['a-w a'] });
  expect([parted('w', 'c', 30), parted('w', 'c', 1)]).toEqual([NEVER, MUST]);
});

test('an area must keep the largest piece of Level 2, and either of two equal ones', () => {
  const verdict = oracleOf('w1-a a-w2 w1=c1 c1=e w2=c2');
  expect([verdict('a', 'e'), verdict('a', 'c2')]).toEqual([MUST, 'split-level-2']);
  expect(oracleOf('w1-a a-w2 w1=c1 w2=c2')('a', 'c1')).toBe('split-level-2');
});

test('silence, a second copy and a returned frame each break a law', () => {
  const hops = (...links) => [{}, ...links.map((port) => ({ from: { node: 'r', port } }))];
  expect(() => checkDelivery([['b', MUST]], new Set(), 'lost')).toThrow('it did not reach b');
  expect(() => checkCopies({ link: 'a' }, hops('b', 'b'))).toThrow('b got it twice');
  expect(() => checkCopies({ link: 'a' }, hops('b', 'a'))).toThrow('r put it back on a');
});
