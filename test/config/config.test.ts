import { describe, expect, test } from 'vitest';
import { wantedMtus } from '../../src/dataplane/ports/mtu.ts';
import { BUILT_IN, planOf } from '../../src/lab/built-in.ts';
import { readPlan } from '../../src/lab/plan.ts';
import { readConfig } from '../../src/rbridge/config/config.ts';

const read = (text, ports) => readConfig('rb.yaml', Buffer.from(text), ports);

const CLEAN = `name: rb2
system-id: 0200.0000.00ab
nickname: 0xF002
overload: false
hello-interval: 1500ms
ports:
  eth1:
    trunk: true
    attach: native
  eth2:
    vlans: "1,10-12"
    fgl: [{ vlan: 10, label: 0x123456 }]
  eth3: {}
`;

test('a file gives its settings, and defaults for the rest', () => {
  expect(read(CLEAN, ['eth1', 'eth4'])).toMatchObject({
    name: 'rb2',
    systemId: '0200.0000.00ab',
    nicknames: [0xf002],
    helloIntervalMs: 1500,
    ports: [
      { name: 'eth1', trunk: true, attach: 'native' },
      { name: 'eth2', vlans: new Set([1, 10, 11, 12]), untagged: 1, fgl: new Map([[10, 0x1123456]]) },
      { name: 'eth3', vlans: new Set([1]), attach: 'auto' },
      { name: 'eth4', trunk: false },
    ],
  });
});

test.for([
  ['a byte-order mark', `\ufeff${CLEAN}`],
  ['UTF-16', Buffer.from(`\ufeff${CLEAN}`, 'utf16le')],
  ['big-endian UTF-16', Buffer.from(`\ufeff${CLEAN}`, 'utf16le').swap16()],
  ['UTF-16 with no mark', Buffer.from(CLEAN, 'utf16le')],
  ['CRLF', CLEAN.replaceAll('\n', '\r\n')],
  ['a comment in Latin-1', Buffer.from(`# Zürich\n${CLEAN}`, 'latin1')],
  ['capitals', CLEAN.replace(/true|false|native|0xF002|00ab|1500ms/g, (word) => word.toUpperCase())],
  ['yes for true', CLEAN.replace('true', 'yes')],
  ['a system ID with colons', CLEAN.replace('0200.0000.00ab', '02:00:00:00:00:AB')],
  ['a system ID with dashes', CLEAN.replace('0200.0000.00ab', '02-00-00-00-00-ab')],
  ['a decimal nickname', CLEAN.replace('0xF002', '61442')],
  ['seconds', CLEAN.replace('1500ms', '1.5 s')],
  ['VLANs in a list', CLEAN.replace('"1,10-12"', '[1, 10-11, 12]')],
  ['a port with nothing after its colon', CLEAN.replace(' {}', '')],
])('%s reads the same as a clean file', ([, text]) => {
  expect(read(text)).toEqual(read(CLEAN));
});

test('YAML does not turn names and IDs into numbers', () => {
  expect(read('name: 1e3\nsystem-id: 020000000010\nports: { 007: {} }')).toMatchObject({
    name: '1e3',
    systemId: '0200.0000.0010',
    ports: [{ name: '007' }],
  });
});

test('a port that lists other VLANs does not carry VLAN 1', () => {
  const [tagged, plain] = read('ports: { a: { vlans: 10 }, b: { untagged: 20 } }').ports;
  expect(tagged).toMatchObject({ vlans: new Set([10]), untagged: 0, designatedVlan: 10 });
  expect(plain).toMatchObject({ vlans: new Set([20]), untagged: 20 });
});

test.for([
  ['name: a\nnicknmae: 5', 'rb.yaml:2:1: nicknmae: unknown key; did you mean "nickname"?'],
  ['ports:\n  eth1:\n    Trunk: true', 'rb.yaml:3:5: ports.eth1.Trunk: unknown key; did you mean "trunk"?'],
  ['nickname: 0xFFC0', 'rb.yaml:1:1: nickname[0]: expected a nickname from 0x0001 to 0xFFBF, found "0xFFC0"'],
  ['nickname: 1e3', 'found "1e3"'],
  ['system-id: 0200.0000', 'system-id: expected a system ID such as 0200.0000.0002, found "0200.0000"'],
  ['ports:\n  eth1:\n    vlans: 10-4095', 'rb.yaml:3:5: ports.eth1.vlans[0]: expected VLANs from 1 to 4094'],
  ['ports: { eth1: { attach: fast } }', 'expected auto, native or adapted, found "fast"'],
  [
    'ports: { eth1: { fgl: [{ vlan: 1, label: 5 }, { vlan: 2, label: 5 }] } }',
    'fgl[1].label: fgl:0x000005 already has a VLAN on this port',
  ],
  ['ports: { eth1: 5 }', 'ports.eth1: expected a mapping of keys to values, found "5"'],
  [
    'static-macs: [{ mac: 02:00:00:00:00:01, port: eth9 }]\nports: [eth1]',
    '"eth9" is not a port; did you mean "eth1"?',
  ],
  ['border-nickname: 2\nports: [eth1]', 'border-nickname: only a border can use this, and no port is in Level 2'],
  [
    'area-local-vlans: 30\nports: { eth1: { level: 2 } }',
    'area-local-vlans: only a border can use this, and no port is in Level 1',
  ],
  ['ports: { eth1: { level: 2, area: west } }', 'ports.eth1.area: areas are in Level 1'],
  ['ports: { eth1: { level: 3 } }', 'expected 1, 2 or [1, 2], found "3"'],
  ['nickname-count: 0\nports: { eth1: { level: [1, 2] } }', 'nickname-count: a border needs a nickname'],
  ['name: a\nname: b', 'rb.yaml:2:1: not valid YAML'],
  ['a: &a [*a]', 'not valid YAML'],
  ['- eth1', 'expected a mapping of keys to values, found a list'],
  [`# ${'x'.repeat(1 << 20)}`, 'larger than the limit'],
])('a bad file is refused with its place and cause (%#)', ([text, message]) => {
  expect(() => read(text)).toThrow(message);
});

test('every problem in a file is reported at once', () => {
  expect(() => read('trees: many\nnicknmae: 1\nports: { eth1: { cost: 0 } }')).toThrow(
    /^rb.yaml:1:.*\nrb.yaml:2:.*\nrb.yaml:3:[^\n]*$/,
  );
});

test('ports that carry TRILL are raised to fit the largest host, and no others', () => {
  const ports = read(
    'ports: { host: { access: true }, trunk: { trunk: true }, large: { trunk: true }, both: {} }',
  ).ports;
  const wanted = (...mtus) => wantedMtus(ports.map((settings, index) => ({ settings, mtu: mtus[index] })));
  expect(wanted(1500, 1500, 9216, 1500)).toEqual([1500, 1540, 9216, 1540]);
  expect(wanted(9000, 1500, 9216, 1500)).toEqual([9000, 9040, 9216, 9040]);
});

describe('lab files', () => {
  const plan = (text) => readPlan('test', 'lab.yaml', Buffer.from(text));

  test('ports are named after what they lead to, and cables between RBridges are native trunks', () => {
    const { rbridges, hosts } = plan(
      'rbridges: { a: { ports: { b: { cost: 5 } } }, b: {} }\nhosts: [h1]\nlinks: [[a, b], [a, b], [a, b, h1], ["a:up", "b:down"]]',
    );
    expect(rbridges[0].config.ports.map(({ name, attach, trunk, cost }) => [name, attach, trunk, cost])).toEqual([
      ['b', 'native', true, 5],
      ['b-2', 'native', true, undefined],
      ['lan1', 'auto', false, undefined],
      ['up', 'native', true, undefined],
    ]);
    expect(hosts).toEqual([{ name: 'h1', address: '10.0.0.1/16' }]);
  });

  test.for([
    [
      'rbridges: [rb1, rb2]\nlinks:\n  - [rb1, rb2]\n  - [rb1, rb22]',
      'lab.yaml:4:11: links[1][1]: "rb22" is not one of the RBridges or hosts; did you mean "rb2"?',
    ],
    [
      'rbridges:\n  a:\n    treees: 2\n  b:\nlinks: [[a, b]]',
      'lab.yaml:3:5: rbridges.a.treees: unknown key; did you mean "trees"?',
    ],
    ['rbridges: { a: { ports: { c: {} } }, b: {} }\nlinks: [[a, b]]', 'rbridges.a.ports.c: no link makes this port'],
    ['rbridges: ["a b"]', 'expected a name of up to 12 letters'],
  ])('a bad lab is refused with its place and cause (%#)', ([text, message]) => {
    expect(() => plan(text)).toThrow(message);
  });

  test.for(Object.keys(BUILT_IN))('the built-in lab %s is valid', (name) => {
    expect(planOf(name, BUILT_IN[name].make({ size: 2, spines: 1 })).rbridges.length).toBeGreaterThan(1);
  });
});
