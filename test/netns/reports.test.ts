/** What the reporting commands print about a campus with most features on. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { anchorOf, builtCommands, codeIn, readPage } from '../support/docs.ts';
import { native, tag } from '../support/frames.ts';
import { fullCampus, fullName } from '../support/full-campus.ts';
import { RBRIDGE, run, succeeds, uniqueName } from '../support/network.ts';

const TABLES = builtCommands().flatMap(({ name }) => /^show (.*)/.exec(name)?.[1] ?? []);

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

/** The fields whose insides the page describes in general terms only. */
const OPEN_ENDED = { 'show counters': ['events', 'drops', 'isis'], 'map dump': ['key', 'value'], decode: ['layers'] };

function fieldsOf(value, skipped = []) {
  if (typeof value !== 'object' || value === null) return [];
  if (Array.isArray(value)) return value.flatMap((item) => fieldsOf(item, skipped));
  return Object.entries(value).flatMap(([key, item]) => [
    key,
    ...(skipped.includes(key) ? [] : fieldsOf(item, skipped)),
  ]);
}

/** `described` is all that a command's section names, with the sections that it links to. `listed` is its table's first column. */
function documentedFields(command) {
  const sections = readPage('docs/json.md').split(/^## /m);
  const heading = (section) => section.split('\n')[0];
  const own = sections.find((section) => codeIn(heading(section)).includes(command)) ?? '';
  const others = sections.filter(
    (each) => heading(each) === 'Common fields' || own.includes(`(#${anchorOf(heading(each))})`),
  );
  const keys =
    command === 'check' ? ['configuration', 'topologies'].flatMap((page) => codeIn(readPage(`docs/${page}.md`))) : [];
  const camelCase = keys.map((key) => key.replace(/-(.)/g, (_, letter) => letter.toUpperCase()));
  const rows = /^\| field .*\n.*\n((?:\|.*\n)+)/m.exec(own)?.[1].split('\n') ?? [];
  return {
    described: [...[own, ...others].flatMap(codeIn), ...camelCase.flatMap((key) => [key, `${key}Ms`])],
    listed: rows.flatMap((row) => codeIn(row.split('|')[1] ?? '')),
  };
}

test('docs/json.md has every field of every command, and none that is gone', async () => {
  const net = await fullCampus();
  const [config, capture] = ['leaf.json', 'capture.pcapng'].map((name) => join(net.directory, name));
  const outputs = {};
  const record = async (command, ...args) => {
    const env = { ...process.env, RBRIDGE_SOCKET: net.socket('leaf') };
    const line = ['netns', 'exec', net.namespace(command === 'detach' ? 'h2' : 'leaf'), RBRIDGE, ...command.split(' ')];
    const output = JSON.parse(await succeeds(run('ip', [...line, ...args, '--json'], { env })));
    outputs[command] = [...(outputs[command] ?? []), output];
  };
  const h1 = net.probe('h1');
  const dropping = setInterval(() => h1.send(native({ label: tag(999) })), 50);
  await Promise.all([
    record('monitor', '--reason', 'vlan-not-enabled', '--count', '1'),
    record('capture', '--count', '1'),
    record('capture', '--count', '1', '--write', capture),
  ]).finally(() => clearInterval(dropping));
  writeFileSync(config, JSON.stringify({ ...JSON.parse(readFileSync(config, 'utf8')), metrics: 9464 }));
  const readers = [
    ...TABLES.map((table) => [`show ${table}`]),
    ['ping', fullName('far'), '--count', '1'],
    ['trace', fullName('far')],
    ['verify-tree'],
    ['explain', '--port', 'tap100i0'],
    ['decode', capture],
    ['draw', '--tree', '1'],
    ['simulate', 'ring', '--remove-link', 'rb1,rb2', '--remove-rbridge', 'rb4', '--size', '6'],
    ['check', config],
    ['reload', '--dry-run'],
    ['doctor'],
    ['detach'],
    ['map list'],
    ['map dump', 'routes'],
    ['lab up', 'ring', '--dry-run', '--name', uniqueName()],
    ['lab list'],
  ];
  for (let at = 0; at < readers.length; at += 2)
    await Promise.all(readers.slice(at, at + 2).map((each) => record(...each)));
  for (const table of TABLES.filter((each) => each !== 'status'))
    outputs[`show ${table}`].push(await net.show('border', table));
  await record('overload', 'on');
  await record('flush macs');
  await record('clear counters');
  await record('port remove', 'tap100i0');
  await record('port add', 'tap100i0');

  // `lab down` could remove the labs of other tests, so the test of labs checks its one field.
  const reporting = builtCommands().filter(({ flags, name }) => flags.json && name !== 'lab down');
  expect(Object.keys(outputs).sort()).toEqual(reporting.map(({ name }) => name).sort());
  const differences = Object.entries(outputs).flatMap(([command, output]) => {
    const printed = [...new Set(fieldsOf(output, OPEN_ENDED[command]))];
    const { described, listed } = documentedFields(command);
    return [
      ...printed.filter((field) => !described.includes(field)).map((field) => `${command}: ${field} is not documented`),
      ...listed.filter((field) => !printed.includes(field)).map((field) => `${command}: ${field} is not printed`),
    ];
  });
  expect(differences).toEqual([]);
});
