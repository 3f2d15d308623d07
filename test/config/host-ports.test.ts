import { expect, test } from 'vitest';
import { readSettings } from '../../src/daemon/settings.ts';

const read = (text, flags) => readSettings('test.yaml', Buffer.from(text), ['eth1'], flags).config;
const hostPorts = (...args) => read(...args).ports.filter(({ kind }) => kind === 'host');

test('a plain name gives an edge port that goes at a stop', () => {
  expect(hostPorts('host-port: trill0')).toMatchObject([
    { name: 'trill0', access: true, edge: true, host: { addresses: [], persistent: false } },
  ]);
  expect(hostPorts('host-port: trill0\nports: { trill0: { edge: false } }')).toMatchObject([{ edge: false }]);
});

test('the long form stays, and there can be one for each VLAN', () => {
  const text = `host-port:
  - { name: trill0, addresses: [192.0.2.9/24, "2001:DB8:0::9/64"], gateway: 192.0.2.1, master: br0, mac: eth1 }
  - { name: trill10, addresses: 10.0.0.1/24 10.0.1.1/24, vlan: 10, mac: 02-00-00-00-00-0A }
  - trill20`;
  expect(hostPorts(text)).toMatchObject([
    {
      untagged: 1,
      host: {
        addresses: ['192.0.2.9/24', '2001:db8::9/64'],
        gateways: ['192.0.2.1'],
        master: 'br0',
        mac: { port: 'eth1' },
        persistent: true,
      },
    },
    {
      untagged: 10,
      vlans: new Set([10]),
      host: { addresses: ['10.0.0.1/24', '10.0.1.1/24'], mac: { address: '02:00:00:00:00:0a' } },
    },
    { name: 'trill20', host: { persistent: false } },
  ]);
});

test.for(['no', 'false', 'None', 'off', '[]', ''])('host-port: %s makes none', (word) => {
  expect(hostPorts(`host-port: ${word}`)).toEqual([]);
});

test.for([
  ['true', 'such as trill0, found "true"'],
  ['[yes]', 'host-port[0]: expected an interface name'],
  ['"tap*"', 'expected an interface name'],
  ['{ addresses: 192.0.2.9/24 }', 'host-port.name: expected an interface name'],
  ['{ name: t, adresses: 192.0.2.9/24 }', 'host-port.adresses: unknown key; did you mean "addresses"?'],
  ['{ name: t, addresses: 192.0.2.9 }', 'with its prefix length'],
  ['{ name: t, addresses: 192.0.2/24 }', 'with its prefix length'],
  ['{ name: t, addresses: 192.0.2.09/24 }', 'with its prefix length'],
  ['{ name: t, addresses: 192.0.2.9/33 }', 'with its prefix length'],
  ['{ name: t, addresses: 192.0.2.9/24, gateway: 192.0.3.1 }', 'not in the subnet'],
  ['{ name: t, addresses: 192.0.2.9/24, gateway: 192.0.2.9 }', 'own address'],
  ['{ name: t, addresses: 192.0.2.9/24, gateway: [192.0.2.1, 192.0.2.2] }', 'at most one IPv4 gateway'],
  ['{ name: t, mac: eth9 }', 'neither a MAC address nor one of the ports'],
  ['{ name: t, mac: "01:00:5e:00:00:01" }', 'a unicast MAC address'],
  ['{ name: t, master: eth1 }', 'eth1 is a port'],
  ['[t, t]', 't is given twice'],
  ['[{ name: t, master: br0 }, { name: u, master: br0 }]', 'would make a loop'],
  ['{ name: t, vlan: 10 }\nports: { t: { untagged: 20 } }', 'set both here and by "vlan"'],
])('host-port: %s is refused', ([text, reason]) => {
  expect(() => read(`host-port: ${text}`)).toThrow(reason);
});

test('a gateway may be outside the subnet of a lone address, or link-local', () => {
  const [{ host }] = hostPorts('host-port: { name: t, addresses: 192.0.2.9/32, gateway: [198.51.100.1, "fe80::1"] }');
  expect(host.gateways).toEqual(['198.51.100.1', 'fe80::1']);
});

test('the flags of `run` are checked like the file, and errors name the flag', () => {
  expect(hostPorts('', { name: 't' })).toMatchObject([{ host: { persistent: false } }]);
  expect(hostPorts('', { name: 't', addresses: ['192.0.2.9/24'] })).toMatchObject([{ host: { persistent: true } }]);
  expect(() => read('', { name: 't', addresses: ['192.0.2.9'] })).toThrow(/^--address: expected an address/);
  expect(() => read('host-port: t', { name: 't' })).toThrow('t is given twice');
});

test.for(['edge: true', 'mac-limit: 5', 'isolated: true', 'allowed-macs: 02:00:00:00:00:01'])(
  '%s is refused on a trunk',
  (setting) => expect(() => read(`ports: { eth1: { trunk: true, ${setting} } }`)).toThrow('a trunk port serves none'),
);
