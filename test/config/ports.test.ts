import { expect, test } from 'vitest';
import { patternPort } from '../../src/daemon/ports/patterns.ts';
import { afterAdding, makePlan, NO_OVERRIDES, withoutInvalid } from '../../src/daemon/ports/plan.ts';
import { readSettings } from '../../src/daemon/settings.ts';
import { matchesName } from '../../src/rbridge/config/port-names.ts';
import { labelsDelivered } from '../../src/rbridge/config/topologies.ts';
import { describeConfig } from '../../src/rbridge/views/config.ts';

const read = (text) => readSettings('test.yaml', Buffer.from(text));
const added = (text, name, ...settings) =>
  makePlan(read(text), afterAdding(makePlan(read(text), NO_OVERRIDES), { name, settings }));

test.for([
  ['tap*', ['tap', 'tap0', 'tap100i0', 'tap0.5'], ['atap0', 'Tap0', 'ta']],
  ['eth?', ['eth0'], ['eth', 'eth10']],
  ['eth[1-3]', ['eth1', 'eth3'], ['eth0', 'eth12']],
  ['eth[!0]', ['eth1'], ['eth0']],
  ['*.10', ['eth0.10', '.10'], ['eth0x10']],
  ['a+(b)*', ['a+(b)1'], ['ab', 'aab']],
  ['eth0.1', ['eth0.1'], ['eth0x1']],
])('%s matches names as in the shell', ([pattern, matching, others]) => {
  expect([...matching, ...others].filter((name) => matchesName(pattern, name))).toEqual(matching);
});

test('the first pattern that matches applies, and a disabled one excludes', () => {
  const { ports, patterns } = read(
    'ports: { "tap9*": { disabled: true }, "tap*": { cost: 5 }, "*": {}, eth0: {} }',
  ).config;
  expect(ports.map(({ name }) => name)).toEqual(['eth0']);
  expect(['tap90', 'tap1', 'eth1'].map((name) => patternPort(patterns, name))).toMatchObject([
    undefined,
    { name: 'tap1', pattern: 'tap*', cost: 5 },
    { name: 'eth1', pattern: '*' },
  ]);
});

test("a topology's rule can name a pattern", () => {
  const { topologies } = read('ports: ["tap*", eth0]\ntopologies: [{ id: 7, ports: "tap*", vlans: 10 }]').config;
  expect([labelsDelivered(topologies, 7, 'tap3'), labelsDelivered(topologies, 7, 'eth0')]).toEqual([[[10, 10]], []]);
  expect(labelsDelivered(topologies, 0, 'tap3').slice(0, 2)).toEqual([
    [1, 9],
    [11, 4094],
  ]);
});

test('--set takes what the file takes, lists and mappings included', () => {
  const settings = ['vlans=1,10-12', ' trunk = no ', 'level=[1, 2]', 'fgl=[{ vlan: 10, label: 0x20 }]', 'area="1"'];
  const file = read('ports: { x: { vlans: "1,10-12", level: [1, 2], fgl: [{ vlan: 10, label: 0x20 }], area: "1" } }');
  expect(added('ports: [eth0]', 'x', ...settings).named[1]).toEqual({ source: 'added', config: file.config.ports[0] });
});

test.for([
  ['ports: [a]', ['cost=1', 'cost=2'], '--set cost: given twice'],
  ['ports: [a]', ['fgl=[{ vlan: 1'], '--set fgl: not valid YAML'],
  ['ports: [a]', ['fgl=[{ vlan: 1 }]'], '--set fgl[0].label: expected a fine-grained label'],
  ['ports: [a]\nnickname-count: 0', ['level=2'], 'a border needs a nickname'],
  ['ports: [a]\ntopologies: [{ id: 7, ports: a }]', ['topologies=7'], 'set "topology-label: required" on port x'],
])('an added port is checked against the rest of the configuration: %j', ([text, settings, message]) => {
  expect(() => added(text, 'x', ...settings)).toThrow(message);
});

test('a restart drops only the added ports that the configuration no longer allows, and names them', () => {
  const ports = [
    { name: 'x', settings: ['topologies=7'] },
    { name: 'y', settings: [] },
  ];
  const warnings = [];
  const kept = withoutInvalid(read('ports: [a]'), { ...NO_OVERRIDES, added: ports }, (text) => warnings.push(text));
  expect([kept.added, warnings]).toEqual([[ports[1]], [expect.stringMatching(/^x is no longer a port: .*topology 7/)]]);
});

test("check --json names the host port, and each level's ports by their places", () => {
  const { config } = read('host-port: trill0\nports: { a: { level: 2 }, b: { level: [1, 2] } }');
  expect(describeConfig(config)).toMatchObject({
    hostPort: 'trill0',
    levels: [
      { level: 1, ports: [1, 2] },
      { level: 2, ports: [0, 1] },
    ],
  });
});

test('rx-cpus takes a word, a number, a list or ranges', () => {
  const cpusOf = (text) => read(`ports: { eth1: { rx-cpus: ${text} } }`).config.ports[0].rxCpus;
  expect(['Auto', 'all', 'none', 'off', '[]', '0', '[3, 1]', '"0-2, 8"'].map(cpusOf)).toEqual([
    ...['auto', 'all', 'none', 'none', 'none'],
    ...[[0], [1, 3], [0, 1, 2, 8]],
  ]);
  expect(read('ports: [eth1]').config.ports[0].rxCpus).toBe('auto');
  for (const text of ['many', '3-1', '-1'])
    expect(() => cpusOf(text)).toThrow(/rx-cpus.*auto, none, all or the numbers/);
});
