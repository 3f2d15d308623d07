/** What the reporting commands print about a campus with most features on. */
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fullCampus, fullName } from '../support/full-campus.ts';
import { RBRIDGE, run, succeeds } from '../support/network.ts';

const TABLES = readdirSync(join(import.meta.dirname, '../../src/commands/show')).map((file) => file.slice(0, -3));

test('every table fits 100 columns, with whole names and plain words', async () => {
  const net = await fullCampus();
  const text = (node, ...args) => succeeds(run(RBRIDGE, [...args, '--socket', net.socket(node)]));
  const shown = {};
  for (const table of TABLES)
    shown[table] = (await Promise.all(['leaf', 'border'].map((node) => text(node, 'show', table)))).join('');
  shown.trace = await text('leaf', 'trace', fullName('far'));
  shown.flood = await text('leaf', 'verify-tree');
  expect(Object.values(shown).flatMap((each) => each.split('\n').filter(({ length }) => length > 100))).toEqual([]);

  for (const table of ['areas', 'database', 'neighbors', 'nicknames', 'ports', 'routes', 'rpf', 'topologies', 'trees'])
    expect(shown[table], table).toContain(fullName('border'));
  expect(shown.neighbors).toMatch(/ 0x\w{4} +up /);
  expect(shown.neighbors).not.toMatch(/report/i);
  expect(shown.routes).not.toMatch(/hop count/i);
  expect(shown.trace).toContain(`next hops: ${fullName('core')}`);
  expect(shown.flood).toMatch(/on the tree of \w+-rack07/);
});
