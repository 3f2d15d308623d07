/** Files as people type them: each is read as it was meant, or gets an error or a warning that says what to write. */
import { describe, expect, test } from 'vitest';
import { readSettings } from '../../src/daemon/settings.ts';
import { readPlan } from '../../src/lab/plan.ts';
import { settingWarnings } from '../../src/rbridge/config/added-ports.ts';

const read = (text) => readSettings('rb.yaml', Buffer.from(text));
const plan = (text) => readPlan('test', 'lab.yaml', Buffer.from(text));
const port = (settings) => `ports: { eth1: { ${settings} } }`;
const TWO_PORTS = 'ports: { eth1: { trunk: true }, eth2: {} }';

test.for([
  [port('vlans: 10,20,30'), port('vlans: [10, 20, 30]')],
  [port('vlans: 1, 10-12, 30, cost: 5'), port('vlans: "1,10-12,30", cost: 5')],
  [port('level: 1,2'), port('level: [1, 2]')],
  ['topologies: [{ id: 7, dscp: 46,48, vlans: 5,6 }]', 'topologies: [{ id: 7, dscp: [46, 48], vlans: [5, 6] }]'],
  [port('vlans: all'), port('vlans: 1-4094')],
  [port('vlans: 10 to 12'), port('vlans: 10-12')],
  [port('vlans: 10..12'), port('vlans: 10-12')],
  [port('vlans: 1-3, announcing-vlans: all'), port('vlans: 1-3')],
  ['esadi-vlans: ALL', 'esadi-vlans: 1-4094'],
  ['ports:\n  eth1:\n    vlans: 10,\n      20', port('vlans: [10, 20]')],
  ['ports: eth1', 'ports: [eth1]'],
  ['ports: eth1 eth2, eth3', 'ports: [eth1, eth2, eth3]'],
  ['ports: [eth1, eth1]', 'ports: [eth1]'],
  ['ports:\n  - eth1: { trunk: true }\n  - eth2', TWO_PORTS],
  ['ports:\n  - eth1:\n      trunk: true\n  - eth2:', TWO_PORTS],
  ['ports:\n  - eth1:\n    trunk: true\n  - eth2:', TWO_PORTS],
  ['ports:\n  - name: eth1\n    trunk: true\n  - name: eth2', TWO_PORTS],
  ['hello-interval: 2 sec', 'hello-interval: 2000ms'],
  ['hello-interval: 250 msec', 'hello-interval: 250ms'],
  ['hello-interval: .5s', 'hello-interval: 500ms'],
  ['ageing: 5 minutes', 'ageing: 300s'],
  ['ageing: 1 Hour', 'ageing: 3600s'],
  ['ageing: 1m30s', 'ageing: 90s'],
  ['ageing: 1 day 2 hours', 'ageing: 26h'],
  ['metrics: off\nauthentication: none\nstatic-macs: none\ntopologies: none\nborder-nickname: none', ''],
  ['nickname: auto\nsystem-id: auto\ntree-roots: none\nesadi-vlans: none', ''],
  ['```yaml\ntrees: 2\n```\n', 'trees: 2'],
  ['{ "trees": 2.0 }', 'trees: 2'],
  [port('cost: auto, fgl: none'), port('')],
])('%j is read as meant', ([typed, clean]) => {
  expect(read(typed).config).toEqual(read(clean).config);
});

test.for([
  ['ports:\n  eth1:\n    vlans:\n      - 10\n       - 20', 'rb.yaml:5:8: wrong indentation'],
  ['ports:\n  eth1:\n    vlans: 10\n      - 20', 'rb.yaml:4:7: wrong indentation'],
  ['esadi-vlans:\n  - 10\n\n    -20', 'rb.yaml:4:5: wrong indentation'],
  ['ports:\n  - eth1\n   - eth2', 'rb.yaml:3:4: wrong indentation'],
  ['esadi-vlans:\n   - 10\n  - 20', 'indentation'],
  ['esadi-vlans:\n  - "10"\n   - "20"', 'indentation'],
  ['name: a\n overload: true', 'indentation'],
  ['ports:\n  eth1:\n  trunk: true', 'rb.yaml:3:3: ports.trunk: this is a setting of a port; indent it'],
  ['ports: [eth1]\nvlans: 10', 'rb.yaml:2:1: vlans: this is a setting of a port'],
  ['ports:\n  eth1:\n  overload: true', 'ports.overload: this is a setting of the whole RBridge'],
  ['ports:\n  eth1:\n    hello-interval: 2s', 'ports.eth1.hello-interval: this is a setting of the whole RBridge'],
  ['ports: { eth1: trunk }', 'write { trunk: true }'],
  [port('cost:5'), 'write "cost: 5", with a colon and a space'],
  [port('mode: access'), 'write "access: true"'],
  [port('pvid: 10'), 'did you mean "untagged"?'],
  [port('vlan: 10'), '"untagged" for hosts that send no tags'],
  [port('untagged: 10,20'), 'ports.eth1.untagged: expected a VLAN from 1 to 4094, or none, found "10,20"'],
  [port('bfd-interval: 50'), 'without a unit, a number is seconds'],
  ['ports: [a, b]\ntopologies: [{ id: 7, ports: a,eth2 }]', 'put that whole value in [ ] or in quotes'],
  ['ports: all', 'ports: expected names, each with its settings, found "all"'],
  ['ports:\n  - eth1: { cost: 1 }\n  - eth1', 'ports.eth1: listed twice'],
  ['ports:\n  - eth1\n  - name: eth2\n    cost: 0', 'rb.yaml:4:5: ports.eth2.cost: expected'],
  ['ports:\n  - eth1\n  - eth2:\n      cost: 0', 'rb.yaml:4:7: ports.eth2.cost: expected'],
  ['ports: [a]\nname: x\nports: [b]', 'rb.yaml:3:1: not valid YAML: "ports" is already given on line 1'],
  ['// exported\n{ "trees": 2 }', 'a comment starts with #'],
  ['max-lsps: 1.000', 'expected a whole number'],
  [port('allowed-macs: off'), 'expected a unicast MAC address'],
  ['ageing: 1m 30', 'expected a time'],
  ['ageing: 2 months', 'expected a time'],
  ['metrics: 10.1:9464', 'expected an address and a port'],
  ['metrics: 010.0.0.1:9464', 'expected an address and a port'],
])('%j is refused with what to write', ([text, message]) => {
  expect(() => read(text)).toThrow(message);
});

test('metrics can listen on a link-local address', () => {
  expect(read('metrics: "[fe80::1%eth0.5]:9464"').config.metrics).toEqual({ host: 'fe80::1%eth0.5', port: 9464 });
});

describe('warnings', () => {
  test.for([
    [port('access: true, vlans: 10'), /^rb.yaml:1:32: ports.eth1.vlans: .*write "untagged: 10"/],
    [port('access: true, vlans: 10-20'), /only frames tagged with VLAN 10-20/],
    [port('trunk: true, vlans: 10-20'), /ports.eth1.vlans: .*every VLAN inside TRILL.*remove "trunk"/],
    [port('trunk: true, untagged: 10'), /ports.eth1.untagged: .*"designated-vlan"/],
    [port('p2p: true, fgl: { vlan: 1, label: 5 }'), /ports.eth1.fgl: .*remove "p2p"/],
    [port('trunk: true, access: true'), /carries no traffic; remove both/],
    [port('p2p: true, access: true'), /carries no traffic; remove both/],
    [port('trunk'), /ports.eth1.trunk: it has no value/],
    ['ports:\n  eth1:\n  vlans:', /ports.vlans: this is taken as the name of an interface/],
    ['ports:\n  - eth1,eth2', /name of one interface/],
    ['hello-interval: 1000', /^rb.yaml:1:1: hello-interval: .*write 1000ms, or 1000s/],
    ['spf-backoff: { short: 5 }', /spf-backoff.short: .*write 5ms/],
    [port('lsp-interval: 5'), /ports.eth1.lsp-interval: .*write 5ms/],
  ])('%j gets one', ([text, warning]) => {
    expect(read(text).warnings).toEqual([expect.stringMatching(warning)]);
  });

  test.for([
    port('access: true, untagged: 10'),
    port('access: true, vlans: 10, untagged: none'),
    port('access: true, vlans: "1,10"'),
    port('trunk: true, p2p: true'),
    port('trunk: true, vlans: 10-20, designated-vlan: 10'),
    port('trunk: true, access: true, disabled: true'),
    'hello-interval: 10\nageing: 600',
    'hello-interval: 1000s',
  ])('%j gets none', (text) => {
    expect(read(text).warnings).toEqual([]);
  });

  test('the meaning stays', () => {
    expect(read(`hello-interval: 1000\n${port('access: true, vlans: 10')}`).config).toMatchObject({
      helloIntervalMs: 1_000_000,
      ports: [{ access: true, untagged: 0, vlans: new Set([10]) }],
    });
  });

  test('added ports and lab files get them too', () => {
    expect(settingWarnings(['access=true', 'vlans=10'])).toEqual([
      expect.stringMatching(/^--set vlans: .*untagged: 10/),
    ]);
    expect(plan('rbridges:\n  a: { hello-interval: 300 }\n  b:\nlinks: [[a, b]]').warnings).toEqual([
      expect.stringMatching(/^lab.yaml:2:8: rbridges.a.hello-interval: .*300ms/),
    ]);
  });
});

describe('a file with too much in it', () => {
  const names = Array.from({ length: 60_000 }, (_, index) => `e${index}`);

  // Each file ends in a second mistake, which a reader that got that far would report instead.
  test.for([
    [`ports:\n${names.map((name) => `  ${name}: {}\n`).join('')}`, 'rb.yaml:1:1: ports: expected at most 128 entries'],
    [`ports:\n${names.map((name) => `- ${name}\n`).join('')}`, 'ports: expected at most 128 entries'],
    [`ports: [${names}]\n`, 'ports: expected at most 128 entries'],
    [`{"ports": {${names.map((name) => `"${name}":{}`)}}}\n`, 'ports: expected at most 128 entries'],
    [names.map((name) => `${name}: 1\n`).join(''), 'expected at most 5000 entries'],
    [`topologies:\n${'- id: 7\n'.repeat(60_000)}`, 'topologies: expected at most 5000 entries'],
    [`name: ${'['.repeat(100_000)}`, 'nested too deeply'],
  ])('is refused before it is read to the end (%#)', ([text, message]) => {
    expect(() => read(`${text}]`)).toThrow(message);
  });

  test('the limit on ports is exact', () => {
    const file = (count) =>
      `ports:\n${names
        .slice(0, count)
        .map((name) => `  ${name}:\n  # a comment\n`)
        .join('')}`;
    expect(read(file(128)).config.ports).toHaveLength(128);
    expect(() => read(file(129))).toThrow('expected at most 128');
    expect(() => read(`ports: ${names.join(' ')}`)).toThrow('expected at most 128 names, found 60000');
  });
});

describe('lab files', () => {
  test('take the same forms of names and ports', () => {
    const typed = plan(
      'rbridges:\n  - a: { ports: [{ name: b, cost: 5 }] }\n  - b\nhosts: h1\nlinks: [[a, b], [a, h1]]',
    );
    const clean = plan('rbridges: { a: { ports: { b: { cost: 5 } } }, b: {} }\nhosts: [h1]\nlinks: [[a, b], [a, h1]]');
    expect(typed).toEqual(clean);
    expect(typed.rbridges[0].config.ports[0].cost).toBe(5);
  });

  const withAddress = (address) => plan(`rbridges: a\nhosts: { h: { address: "${address}" } }\nlinks: [[a, h]]`);

  test('take IPv6 addresses', () => {
    expect(withAddress('2001:DB8::1/64').hosts[0].address).toBe('2001:db8::1/64');
  });

  test.for(['10.0.0.1', '10.1/8', '010.0.0.1/8', '10.0.0.1/33', '::1/129', 'fe80::1%eth0/64'])(
    'refuse %s',
    (address) => {
      expect(() => withAddress(address)).toThrow('expected an address with its prefix length');
    },
  );
});
