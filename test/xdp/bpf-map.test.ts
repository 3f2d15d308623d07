import { expect, onTestFinished, test } from 'vitest';
import { loadPrograms } from '../../src/dataplane/programs.ts';
import { BpfMap, closeMap, duplicateMap, openMapById, openPinnedMap } from '../../src/linux/bpf-map.ts';
import { integer } from '../../src/linux/layout.ts';

function load(macTableSize = 16) {
  const object = loadPrograms(macTableSize);
  onTestFinished(() => object.close());
  return object;
}

const stations = (count) =>
  Array.from({ length: count }, (_, index) => [
    { label: index + 1, topology: 0, mac: '02:00:00:00:00:01' },
    { nickname: index + 7 },
  ]);

test('setMany writes thousands of entries, and throws when the map is full', () => {
  const macs = load(3000).map('macs');
  macs.setMany(stations(3000));
  expect(stations(3000).map(([key]) => macs.get(key)?.nickname - key.label)).toEqual(Array(3000).fill(6));
  expect(() => macs.setMany(stations(3001))).toThrow(/writing to the map macs.*E2BIG/);
});

test('setMany gives a per-CPU entry its value on the first CPU only', () => {
  const counts = load().map('clone_counts');
  counts.setMany([1, 2, 3].map((slot) => [slot, { clones: 10 * slot }]));
  for (const slot of [1, 2, 3]) {
    const [first, ...others] = counts.getAll(slot).map(({ clones }) => clones);
    expect([first, others.filter(Boolean)]).toEqual([10 * slot, []]);
  }
});

test('a map can be opened by its ID for as long as any descriptor holds it', () => {
  const map = BpfMap.createDevmap('trial', integer(4), integer(4), 5);
  expect(map).toMatchObject({ type: 'devmap', capacity: 5 });
  const duplicate = duplicateMap(map);
  map.close();
  const reopened = new BpfMap('trial', openMapById(map.id), map.key, map.value);
  expect(reopened.id).toBe(map.id);
  reopened.close();
  closeMap(duplicate);
  expect(openMapById(map.id)).toBeUndefined();
  expect(openPinnedMap('/no/such/pin')).toBeUndefined();
});
