import { expect, test } from 'vitest';
import { converged, nicknameOf, settle } from '../support/campus.ts';
import { native, station } from '../support/frames.ts';
import { KernelCampus } from '../support/kernel.ts';

const [X, Y] = [station(1), station(2)];
const WIRING = 'a-b a-h1 a-h2 b-h3 b-h4';

test('an unknown address is flooded, and once learned is not', () => {
  const campus = KernelCampus.of(converged(WIRING));
  expect(campus.send('h1', native({ src: X, dst: Y })).hosts).toEqual(['h2', 'h3', 'h4']);
  expect(campus.send('h3', native({ src: Y, dst: X })).hosts).toEqual(['h1']);
  expect(campus.send('h1', native({ src: X, dst: Y })).hosts).toEqual(['h3']);
  expect(campus.stations('b').find(({ mac }) => mac === X)).toMatchObject({
    label: 1,
    nickname: nicknameOf(campus.sim, 'a'),
  });
});

test('every table follows a station on its first frame, through hundreds of moves', () => {
  const campus = KernelCampus.of(converged(WIRING));
  for (let move = 0; move < 300; move++) {
    const host = ['h1', 'h2', 'h3'][move % 3];
    campus.send(host, native({ src: X }));
    expect(campus.send('h4', native({ src: Y, dst: X })).hosts).toEqual([host]);
  }
});

test('an expired address is flooded again at once, and swept away later', () => {
  const campus = KernelCampus.of(converged(WIRING));
  const { object, macs } = campus.planes.get('a');
  const key = { label: 1, topology: 0, mac: X };
  campus.send('h1', native({ src: X }));
  expect(campus.stations('a')[0].expiresInMs).toBeGreaterThan(200_000);
  const entry = object.map('macs').get(key);
  object.map('macs').set(key, { ...entry, expires_tick: (entry.expires_tick - 1_000_000) >>> 0 });
  expect(campus.send('h2', native({ src: Y, dst: X })).hosts).toEqual(['h1', 'h3', 'h4']);
  Array.from(macs.sweep());
  expect(object.map('macs').get(key)).toBeUndefined();
});

test('a lost appointment empties the local table and shortens the remote one (RFC 7780 section 11)', () => {
  const campus = KernelCampus.of(converged(WIRING));
  campus.send('h1', native({ src: X }));
  campus.sim.setPlugged({ node: 'a', port: 'h1' }, false);
  settle(campus.sim);
  campus.sync();
  expect(campus.stations('a')).toEqual([]);
  expect(campus.stations('b')[0].expiresInMs).toBeLessThanOrEqual(15_000);
});

test('in a full table static entries survive, unknown addresses are flooded, and a counter shows it', () => {
  const campus = KernelCampus.of(
    converged(WIRING, { a: { 'mac-table-size': 8, 'static-macs': [{ mac: X, port: 'h2' }] } }),
  );
  for (let number = 1; number <= 20; number++) campus.send('h1', native({ src: station(number) }));
  expect(campus.stations('a')).toHaveLength(8);
  expect(campus.planes.get('a').counters()[campus.sim.portOf({ node: 'a', port: 'h1' })].events['mac-table-full']).toBe(
    12,
  );
  expect(campus.send('h3', native({ src: station(99), dst: X })).hosts).toEqual(['h2']);
  expect(campus.send('h3', native({ src: station(99), dst: station(20) })).hosts).toEqual(['h1', 'h2']);
});

test('programs whose lease has ended forward nothing', () => {
  const campus = KernelCampus.of(converged(WIRING));
  campus.planes.get('a').setLease(0);
  expect(campus.send('h1', native())).toMatchObject({ hosts: [], drops: ['a lease-expired'] });
  expect(campus.send('h3', native())).toMatchObject({ hosts: ['h4'], drops: ['a lease-expired'] });
});

test('state that has not changed causes no map write', () => {
  const campus = KernelCampus.of(converged(WIRING));
  const { writeStats } = campus.planes.get('a');
  const { writes } = writeStats;
  campus.sim.node('a').rbridge.setOverload(false);
  settle(campus.sim);
  campus.sync();
  expect([writes > 0, writeStats.writes]).toEqual([true, writes]);
});
