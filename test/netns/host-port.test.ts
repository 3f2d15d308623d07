/** The server's own place on the campus, with real daemons. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cli, restart } from '../support/daemons.ts';
import { Network, RBRIDGE, succeeds, until } from '../support/network.ts';

const QUICK = { 'hello-interval': '600ms' };
const json = async (net, node, ...args) => JSON.parse(await succeeds(net.exec(node, 'ip', '-j', ...args)));
const addressesOf = async (net, name) =>
  (await json(net, 'a', 'address', 'show', 'dev', name))[0].addr_info
    .filter(({ scope }) => scope === 'global')
    .map(({ local, prefixlen }) => `${local}/${prefixlen}`);
const gateways = async (net) =>
  (await json(net, 'a', 'route', 'show', 'default')).map((each) => `${each.gateway} ${each.dev}`);
const problemOf = async (net, port) => (await net.show('a', 'ports')).find(({ name }) => name === port).problem;
const cached = async (net, node, address) => (await json(net, node, 'neigh', 'show', address))[0]?.lladdr;

function configure(net, settings) {
  const { source } = net.plan.rbridges[0];
  writeFileSync(join(net.directory, 'a.json'), JSON.stringify(Object.assign(source, settings)));
}

test('a host port keeps its addresses through a stop, follows a reload, and goes with detach', async () => {
  const net = await Network.build('a-h1', { a: QUICK });
  const host = { name: 'trill0', addresses: ['10.0.0.9/16', '2001:db8::9/64'], gateway: ['10.0.0.1', '2001:db8::1'] };
  configure(net, { 'host-port': host });
  net.start('a');
  await net.ping('h1', '10.0.0.9');
  expect(await gateways(net)).toEqual(['10.0.0.1 trill0']);
  expect(await json(net, 'a', '-6', 'route', 'show', 'default')).toMatchObject([{ gateway: '2001:db8::1' }]);
  await net.ip('a', 'address add 198.51.100.9/24 dev trill0', 'link set dev trill0 alias mine', 'route del default');
  await until(async () => expect(await gateways(net), 'a deleted route comes back').toEqual(['10.0.0.1 trill0']));
  const { index } = net.link('a', 'trill0');

  await net.stop('a');
  expect(net.link('a', 'trill0')).toMatchObject({ up: true, carrier: false });
  expect([await gateways(net), await addressesOf(net, 'trill0')]).toEqual([
    [],
    ['10.0.0.9/16', '198.51.100.9/24', '2001:db8::9/64'],
  ]);

  // What the file no longer has goes, and what someone else added stays.
  configure(net, { 'host-port': { name: 'trill0', addresses: '10.0.0.10/16', gateway: '10.0.0.2' } });
  net.start('a');
  await net.ping('h1', '10.0.0.10');
  expect(net.link('a', 'trill0').index).toBe(index);
  expect((await addressesOf(net, 'trill0')).sort()).toEqual(['10.0.0.10/16', '198.51.100.9/24']);
  await net.ip('a', 'link set dev trill0 down', 'link set dev trill0 up');
  await until(async () => expect(await gateways(net)).toEqual(['10.0.0.2 trill0']));

  await net.ip('a', 'address add 10.0.0.50/16 dev trill0');
  configure(net, {
    'host-port': [
      { name: 'trill0', addresses: '10.0.0.11/16' },
      { name: 'trill7', vlan: 7 },
    ],
  });
  await succeeds(cli(net, 'a', 'reload'));
  await net.ping('h1', '10.0.0.11');
  expect(await gateways(net)).toEqual([]);
  expect((await addressesOf(net, 'trill0')).sort()).toEqual(['10.0.0.11/16', '10.0.0.50/16', '198.51.100.9/24']);
  await until(async () =>
    expect(await net.show('a', 'ports')).toContainEqual(expect.objectContaining({ name: 'trill7', forwarding: '7' })),
  );
  await net.stop('a');
  await succeeds(net.exec('a', RBRIDGE, 'detach'));
  expect((await json(net, 'a', 'link')).map(({ ifname }) => ifname)).toEqual(['lo', 'h1']);
});

test('a host port waits for its bridge, puts its addresses there, and keeps the guests through a stop', async () => {
  const net = await Network.build('a-h1 a-h2', { a: QUICK });
  configure(net, {
    'host-port': [{ name: 'trill0', master: 'br0', addresses: '10.0.0.9/16' }, 'plain'],
    ports: { h1: {} },
  });
  net.start('a');
  await until(async () => expect(await problemOf(net, 'trill0')).toContain('waiting for the bridge br0'));
  await net.ip('a', 'link add name br0 type bridge', 'link set dev h2 master br0');
  await net.ping('h2', '10.0.0.1');
  await net.ping('h1', '10.0.0.9');
  expect([await addressesOf(net, 'br0'), await problemOf(net, 'trill0')]).toEqual([['10.0.0.9/16'], null]);

  // A plain one stays too, if somebody has put it in a bridge.
  await net.ip('a', 'link add name br1 type bridge', 'link set dev plain master br1');
  await net.stop('a');
  for (const [port, bridge] of [
    ['trill0', 'br0'],
    ['plain', 'br1'],
  ])
    expect(net.link('a', port)).toMatchObject({ carrier: false, master: net.link('a', bridge).index });
  net.start('a');
  await net.ping('h2', '10.0.0.1');

  configure(net, { 'host-port': 'off' });
  await succeeds(cli(net, 'a', 'reload'));
  expect([net.link('a', 'trill0'), await addressesOf(net, 'br0')]).toEqual([undefined, []]);
});

test('what leaves the file while the daemon is stopped is undone at the next start', async () => {
  const net = await Network.build('a-h1', { a: QUICK });
  const mac = '02:00:00:00:00:99';
  await net.ip('a', 'link add name br0 type bridge');
  configure(net, {
    'host-port': [
      { name: 'old', addresses: '10.0.0.9/16' },
      { name: 'kept', addresses: '192.0.2.9/24', master: 'br0', mac },
    ],
  });
  net.start('a');
  await net.ping('h1', '10.0.0.9');
  await net.stop('a');
  configure(net, {
    'host-port': [
      { name: 'new', addresses: '10.0.0.9/16' },
      { name: 'kept', addresses: '192.0.2.9/24' },
    ],
  });
  net.start('a');
  await net.ready();
  const kept = net.link('a', 'kept');
  expect([net.link('a', 'old'), kept.master, kept.mac === mac]).toEqual([undefined, undefined, false]);
  await net.ping('h1', '10.0.0.9');

  // The addresses also follow when another tool moves the host port.
  for (const [change, holder] of [
    ['master br0', 'br0'],
    ['nomaster', 'kept'],
  ]) {
    await net.ip('a', `link set dev kept ${change}`);
    await until(async () => {
      for (const name of ['br0', 'kept'])
        expect(await addressesOf(net, name)).toEqual(name === holder ? ['192.0.2.9/24'] : []);
    });
  }
});

test("a server's moved address is announced, so that neighbours' caches follow without asking", async () => {
  const net = await Network.build('a:eth1-h1');
  await net.ip('h1', 'address add 2001:db8::1/64 dev eth0 nodad');
  const old = net.link('a', 'eth1').mac;
  // Stale entries are believed, and are not checked while nothing is sent.
  const remember = (address) => net.ip('h1', `neigh replace ${address} lladdr ${old} dev eth0 nud stale`);
  for (const address of ['10.0.0.9', '2001:db8::9']) await remember(address);
  net.start('a', ['--host-port', 'trill0', '--address', '10.0.0.9/16', 'eth1', '--address', '2001:db8::9/64']);
  for (const address of ['10.0.0.9', '2001:db8::9'])
    await until(async () => expect(await cached(net, 'h1', address)).toBe(net.link('a', 'trill0')?.mac ?? 'made'));

  // So is one that the server's own tools add later, on a device above the host port.
  await remember('10.0.0.10');
  await net.ip('a', 'link add link trill0 name upper up type macvlan', 'address add 10.0.0.10/32 dev upper');
  await until(async () => expect(await cached(net, 'h1', '10.0.0.10')).toBe(net.link('a', 'upper').mac));
});

test("a host port takes a port's MAC address, which then appears on the wire only as the server's", async () => {
  const net = await Network.build('a:eth1-h1', { a: QUICK });
  const { mac } = net.link('a', 'eth1');
  const ipv6Off = () => succeeds(net.exec('a', 'cat', '/proc/sys/net/ipv6/conf/eth1/disable_ipv6'));
  const hellos = net.probe('h1', 'eth0', (frame) => frame.readUInt16BE(12) === 0x22f4);
  configure(net, { 'host-port': { name: 'trill0', addresses: '10.0.0.9/16', mac: 'eth1' } });
  net.start('a');
  await net.ping('h1', '10.0.0.9');
  expect([await cached(net, 'h1', '10.0.0.9'), await ipv6Off()]).toEqual([mac, '1\n']);
  const sources = new Set(hellos.frames.map((frame) => frame.toString('hex', 6, 12)));
  expect([sources.size, sources.has(mac.replaceAll(':', ''))]).toEqual([1, false]);
  await net.stop('a');
  expect([net.link('a', 'eth1').mac, await ipv6Off()]).toEqual([mac, '0\n']);
});

test('an interface is refused if anything above it holds an address, even in a container', async () => {
  const net = await Network.build('a:eth1-h1 a:eth2-h2 a:eth3-h3');
  await net.ip(
    'a',
    'link add link eth1 name direct type macvlan',
    'address add 192.0.2.1/24 dev direct',
    'link add link eth2 name member type macvlan',
    'link add name br0 type bridge',
    'link set dev member master br0',
    'address add 2001:db8::1/64 dev br0',
    'link add link eth3 name moved type macvlan',
    `link set dev moved netns ${net.namespace('h1')}`,
  );
  await net.ip('h1', 'address add 198.51.100.1/24 dev moved');
  for (const [port, reason] of [
    ['eth1', 'direct above it holds the IP address 192.0.2.1/24'],
    ['eth2', 'br0 above it holds the IP address 2001:db8::1/64'],
    ['eth3', 'moved above it, in another network namespace, holds the IP address 198.51.100.1/24'],
  ])
    expect(await net.exec('a', RBRIDGE, ...net.runArguments('a'), port)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(`cannot use ${port}: ${reason}`),
    });
});

test('a port whose program is removed is repaired, one that is given an address is named, and a restart goes through', async () => {
  const net = await Network.running('a-b a-h1 b-h2', { all: { 'hello-interval': '2s' } });
  const repairs = () => net.daemons.get('a').log.match(/attaching it again/g)?.length ?? 0;
  for (const command of ['tc qdisc del dev h1 clsact', 'tc filter del dev h1 ingress', 'ip link set dev b xdp off']) {
    const before = repairs();
    await succeeds(net.exec('a', ...command.split(' ')));
    await until(() => expect(repairs()).toBe(before + 1));
    await net.ping('h1', '10.0.0.2');
  }
  await net.ip('a', 'address add 192.0.2.1/24 dev h1');
  await until(async () => expect(await problemOf(net, 'h1')).toContain('it holds the IP address 192.0.2.1/24'));
  await restart(net, 'a', 'SIGUSR2');
  await net.ping('h1', '10.0.0.2');
  expect(await problemOf(net, 'h1')).toContain('it holds the IP address');
  await net.ip('a', 'address del 192.0.2.1/24 dev h1');
  await until(async () => expect(await problemOf(net, 'h1')).toBe(null));
});

test('doctor and show ports say what the underlay of a VXLAN port needs, and the port follows when it has it', async () => {
  const net = await Network.build('a:eth1-h1');
  await net.ip(
    'a',
    'address add 10.0.0.9/16 dev eth1',
    'link add name vx type vxlan id 1 dev eth1 remote 10.0.0.1 dstport 4789',
  );
  const need = 'the underlay needs an MTU of 1590, where eth1 has 1500';
  const { findings } = JSON.parse((await net.exec('a', RBRIDGE, 'doctor', '--json', 'vx')).stdout);
  expect(findings.find(({ check }) => check === 'mtu')).toMatchObject({
    status: 'warning',
    detail: expect.stringContaining(need),
  });
  net.start('a', ['vx']);
  await until(async () => expect(await problemOf(net, 'vx')).toContain(need));
  await net.ip('a', 'link set dev eth1 mtu 1590');
  await until(async () => expect([net.link('a', 'vx').mtu, await problemOf(net, 'vx')]).toEqual([1540, null]));
});
