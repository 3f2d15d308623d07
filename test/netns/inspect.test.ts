import { expect, test } from 'vitest';
import { Network, RBRIDGE, run, until } from '../support/network.ts';

test('draw and simulate read a live database, and the campus then does what was foretold', async () => {
  const net = await Network.running('a-b b-c c-a c-d');
  await net.quiet();
  const rbridge = (...args) => run(RBRIDGE, [...args, '--socket', net.socket('a')]);
  const { nickname } = await net.status('d');
  const [drawn, simulated] = await Promise.all([
    rbridge('draw', '--path', `a,${nickname}`),
    rbridge('simulate', '--remove-link', 'a,c', '--from', 'a', '--to', 'd', '--json'),
  ]);
  const route = async () => (await net.show('a', 'routes')).find(({ name }) => name === 'd');
  const { cost } = await route();
  expect(drawn.stdout).toMatch(new RegExp(`<svg.*The path from a to d, at a cost of ${cost}<`, 's'));
  expect(drawn.stderr).toMatch(/parallel links as one/);

  const { paths, cutOff, singlePointsOfFailure } = JSON.parse(simulated.stdout);
  const weak = singlePointsOfFailure.map(({ name }) => name.split(',').sort().join()).sort();
  expect([cutOff, weak]).toEqual([[], ['a,b', 'b', 'b,c', 'c', 'c,d']]);
  const [{ before, after }] = paths.changes;
  expect([before, after]).toMatchObject([{ cost, nextHops: ['c'] }, { nextHops: ['b'] }]);
  await net.ip('a', 'link set dev c down');
  await until(async () => expect(await route()).toMatchObject({ cost: after.cost, nextHops: [{ name: 'b' }] }));
});
