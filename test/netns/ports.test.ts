import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { DataPlane } from '../../src/dataplane/data-plane.ts';
import { attach } from '../../src/dataplane/ports/attachment.ts';
import { InterfaceClaim } from '../../src/dataplane/ports/claim.ts';
import { asNative } from '../../src/dataplane/ports/judgement.ts';
import { loadPrograms } from '../../src/dataplane/programs.ts';
import { Simulation } from '../../src/lab/simulation.ts';
import { settle } from '../support/campus.ts';
import { native } from '../support/frames.ts';
import { inNamespace, Network, RBRIDGE, until } from '../support/network.ts';

const QUICK = { all: { 'hello-interval': '600ms' } };

test('ports in other use are refused with the reason, and nothing is touched', async () => {
  const net = await Network.build('a:eth1-h1 a:eth2-h2 a:eth3-h3 a:eth4-h4');
  await net.ip(
    'a',
    'address add 192.0.2.1/24 dev eth2',
    'link add name br0 type bridge',
    'link set dev eth3 master br0',
  );
  inNamespace(net.namespace('a'), () => {
    const object = loadPrograms(1);
    object.program('rb_ticks').attachXdp(net.link('a', 'eth4'));
    object.close();
  });
  const before = net.link('a', 'eth1');
  writeFileSync(join(net.directory, 'bad.yaml'), 'ports:\n  eth1: { trunc: true }\n');
  writeFileSync(join(net.directory, 'native.yaml'), 'ports:\n  br0: { attach: native }\n');
  for (const [args, reason] of [
    [['eth2'], 'cannot use eth2: it holds the IP address 192.0.2.1/24'],
    [['eth3'], 'cannot use eth3: it is enslaved to br0'],
    [['eth4'], "cannot use eth4: it has someone else's XDP program (rb_ticks"],
    [['eht1'], 'cannot use eht1: there is no such interface; did you mean "eth1"?'],
    [['lo'], 'cannot use lo: it is not an Ethernet interface'],
    [
      ['--config', join(net.directory, 'bad.yaml')],
      'bad.yaml:2:11: ports.eth1.trunc: unknown key; did you mean "trunk"?',
    ],
    [['--config', join(net.directory, 'native.yaml'), 'br0'], 'cannot attach br0 natively'],
  ]) {
    expect(await net.exec('a', RBRIDGE, ...net.runArguments('a'), 'eth1', ...args)).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining(reason),
    });
    expect(net.link('a', 'eth1')).toEqual(before);
  }
  const weak = await net.exec('a', 'setpriv', '--bounding-set=-net_raw', RBRIDGE, ...net.runArguments('a'), 'eth1');
  expect(weak).toMatchObject({ code: 1, stderr: expect.stringContaining('missing CAP_NET_RAW') });
});

test('a NIC whose driver refuses XDP is attached adapted, with the reason, and its frames reach the program', async () => {
  const net = await Network.build('a:eth1-h1');
  // A bridge has no driver XDP, and without its kind it passes for a physical NIC.
  await net.ip('a', 'link add name nic type bridge', 'link set dev eth1 master nic up');
  const link = { ...net.link('a', 'nic'), kind: undefined };
  const plane = new DataPlane(net.plan.rbridges[0].config, console);
  onTestFinished(() => plane.close());
  const [claim, attachment] = inNamespace(net.namespace('a'), () => {
    const claim = new InterfaceClaim(link);
    return [claim, attach(plane.object, link, claim, asNative('it claims to run XDP'), true)];
  });
  onTestFinished(() => inNamespace(net.namespace('a'), () => claim.restore(link)));
  expect(attachment).toMatchObject({ mode: 'adapted', reason: expect.stringContaining('attaching XDP to nic') });
  plane.setPort(0, net.plan.rbridges[0].config.ports[0]);
  inNamespace(net.namespace('a'), () => plane.setDevices([{ ifindex: attachment.device.index, mtu: 1500 }]));
  plane.setPorts(settle(new Simulation(net.plan)).node('a').ports);
  const host = net.probe('h1');
  await until(() => {
    host.send(native());
    expect(plane.counters()[0].events['rx-frames']).toBeGreaterThan(0);
  });
});

test('a port is followed through a rename, a new address and MTU, deletion and return', async () => {
  const net = await Network.running('a-b a-h1 b-h2', QUICK);
  const neighborOfB = (wanted) => until(async () => expect(await net.show('b', 'neighbors')).toMatchObject(wanted));
  await net.ip(
    'a',
    'link set dev b down',
    'link set dev b name renamed',
    'link set dev renamed address 02:00:00:00:be:ef up',
  );
  await neighborOfB([{ mac: '02:00:00:00:be:ef', state: 'report' }]);
  await net.ping('h1', '10.0.0.2');

  await net.ip('a', 'link set dev h1 mtu 2000');
  await until(() => expect(net.link('a', 'renamed').mtu).toBe(2040));

  await net.ip('a', 'link delete dev renamed');
  await neighborOfB([]);
  await net.ip('a', `link add name b index 70000 type veth peer name a index 70912 netns ${net.namespace('b')}`);
  await neighborOfB([{ state: 'report' }]);
  await net.ping('h1', '10.0.0.2');
  expect(net.link('a', 'b')).toMatchObject({ promiscuous: true, mtu: 2040 });
  expect(await net.show('a', 'ports')).toMatchObject([{ id: 1, ifindex: 70_000 }, { id: 2 }]);
  // This index is a multiple of 256.
  expect(await net.show('b', 'ports')).toMatchObject([{ id: 1, ifindex: 70_912 }, { id: 2 }]);
  expect(await net.stop('a')).toBe(0);
  expect([net.link('a', 'b'), net.link('a', 'h1')]).toMatchObject([
    { up: false, promiscuous: false, mtu: 1500, xdpProgram: undefined },
    { mtu: 2000 },
  ]);
});

test('a restart after kill -9 takes over its ports, keeps its identity, and still restores them', async () => {
  const net = await Network.running('a-b a-h1 b-h2', { ...QUICK, a: { 'host-port': 'trill0' } });
  await net.ip('a', 'address add 10.0.0.100/16 dev trill0');
  await net.ping('h2', '10.0.0.100', '-M', 'do', '-s', '1472');
  await net.expectTcp('a', 'h2', '10.0.0.2');
  const { nickname, systemId } = await net.status('a');
  expect(statSync(net.socket('a')).mode & 0o777).toBe(0o600);
  expect(JSON.parse(readFileSync(join(net.directory, 'a/state.json'), 'utf8'))).toEqual({
    version: 1,
    systemId,
    nicknames: [nickname],
  });
  const second = await net.exec(
    'a',
    RBRIDGE,
    'run',
    'b',
    '--socket',
    join(net.directory, 'second.sock'),
    '--state-dir',
    join(net.directory, 'second'),
  );
  expect(second).toMatchObject({ code: 1, stderr: expect.stringContaining('another rbridge daemon is running on it') });

  await net.stop('a', 'SIGKILL');
  net.start('a');
  await net.ready();
  expect(await net.status('a')).toMatchObject({ nickname, systemId });
  await net.ping('h2', '10.0.0.100');
  await net.stop('a');
  expect(
    JSON.parse((await net.exec('a', 'ip', '-j', 'link')).stdout)
      .map(({ ifname, mtu, xdp }) => [ifname, mtu, xdp])
      .sort(),
  ).toEqual([
    ['b', 1500, undefined],
    ['h1', 1500, undefined],
    ['lo', 65536, undefined],
  ]);
});

test('a damaged state file is set aside, and a newer one is refused and kept', async () => {
  const net = await Network.build('a-h1');
  const directory = join(net.directory, 'a');
  mkdirSync(directory);
  writeFileSync(join(directory, 'state.json'), '{"version": 2}');
  expect(await net.exec('a', RBRIDGE, ...net.runArguments('a'), 'h1')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('format version 2, from a newer rbridge'),
  });
  expect(readFileSync(join(directory, 'state.json'), 'utf8')).toBe('{"version": 2}');
  writeFileSync(join(directory, 'state.json'), '{"vers');
  net.start('a');
  await until(() => net.status('a'));
  expect(readdirSync(directory).sort()).toEqual(['state.json', expect.stringContaining('state.json.damaged')]);
});

test('a link that is too narrow in the middle is named in a warning and in show ports', async () => {
  const net = await Network.build('a+b a-h1 b-h2', QUICK);
  await net.ip('lan1', 'link set dev p1 mtu 1500', 'link set dev p2 mtu 1500');
  for (const node of 'ab') net.start(node);
  await net.ping('h1', '10.0.0.2');
  await until(() => expect(net.daemons.get('a').log).toMatch(/link's MTU is smaller.*port=lan1 .*linkMtu=1504/));
  expect((await net.exec('h1', 'ping', '-c', '1', '-W', '0.1', '-M', 'do', '-s', '1472', '10.0.0.2')).code).toBe(1);
  expect((await net.show('a', 'ports')).find(({ name }) => name === 'lan1').problem).toBe(
    'the link to b carries only 1504 bytes in MTU probes',
  );
});
