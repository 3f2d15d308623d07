import fc from 'fast-check';
import { expect, test } from 'vitest';
import { namesOf } from '../../src/cli/names.ts';
import { IF_ANY, textTable } from '../../src/cli/table.ts';

/** Each row is a list of cells. `options` are those of the columns, whose headings are C0, C1 and so on. */
async function print(parts, page, options = []) {
  let text = '';
  const columns = parts[0][0].map((_, index) => [`C${index}`, (row) => row[index], options[index]]);
  const table = textTable(columns, page, async (more) => {
    text += more;
  });
  for (const rows of parts) await table.add(rows);
  await table.end();
  return text;
}

test('a list wraps within its column, between its items', async () => {
  expect(await print([[['rb1', ['spine1 on eth1', 'spine2 on eth2', 'spine3 on eth3'], 5]]], 45)).toBe(
    'C0   C1                                    C2\nrb1  spine1 on eth1, spine2 on eth2,       5\n     spine3 on eth3\n',
  );
});

test('columns that cannot fit go below their row', async () => {
  expect(await print([[['a'.repeat(20), 'b'.repeat(18), 'cc', 'dd', null]]], 40)).toBe(
    `C0                    C1\n${'a'.repeat(20)}  ${'b'.repeat(18)}\n  c2: cc    c3: dd\n`,
  );
});

test('a column that says nothing is left out, unless later rows might need it', async () => {
  expect(await print([[['a', null]]], 100, [{}, IF_ANY])).toBe('C0\na\n');
  const lines = (await print([Array(5000).fill(['a', null]), [['long', 'late']]], 100, [{}, IF_ANY])).split('\n');
  expect([lines[0], ...lines.slice(-3)]).toEqual(['C0  C1', 'C0    C1', 'long  late', '']);
});

test('any table of names up to 63 characters fits, and loses none of them', async () => {
  const name = fc.stringMatching(/^[a-z][a-z.-]{0,62}$/, { size: 'max' });
  const cell = fc.array(name, { minLength: 1, maxLength: 5 });
  const rows = fc
    .integer({ min: 1, max: 12 })
    .chain((width) => fc.array(fc.tuple(...Array(width).fill(cell)), { minLength: 1, maxLength: 4 }));
  await fc.assert(
    fc.asyncProperty(rows, async (table) => {
      const text = await print([table], 100);
      expect(text.split('\n').filter(({ length }) => length > 100)).toEqual([]);
      const words = text.split(/[\s,]+/).filter((word) => /^[a-z][a-z.-]*$/.test(word));
      expect(words.sort()).toEqual(table.flat(2).sort());
    }),
    { seed: 1, numRuns: 50 },
  );
});

test('a nickname that two RBridges hold, in different areas, is not given either name', () => {
  const named = namesOf([
    { nickname: 1, name: 'a' },
    { nickname: 1, name: 'a' },
    { nickname: 2, name: 'west' },
    { nickname: 2, name: 'east' },
    { nickname: 2, name: 'east' },
  ]);
  expect([1, 2, 3].map(named)).toEqual(['a', '0x0002', '0x0003']);
});
