/** What real NICs do, as far as a veth can be made to do it. test/kernel/drivers has the drivers themselves. */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { featuresOf } from '../../src/linux/ethtool.ts';
import { cli, lengthenHoldingTimes, restart } from '../support/daemons.ts';
import { bytes, native, payload, station } from '../support/frames.ts';
import { inNamespace, Network, succeeds, until } from '../support/network.ts';
import { cableWithTaps } from '../support/taps.ts';
import { expectNoLoss } from '../support/traffic.ts';
import { wrapped } from '../support/wrapper.ts';

const QUICK = { all: { 'hello-interval': '600ms' } };
const portOf = async (net, node, name) => (await net.show(node, 'ports')).find((port) => port.name === name);
const expectPort = (net, node, name, fields) =>
  until(async () => expect(await portOf(net, node, name)).toMatchObject(fields));

/** A bpffs that outlasts each daemon, as a server's does. */
function withBpffs() {
  const directory = mkdtempSync(join(tmpdir(), 'rbridge-'));
  execFileSync('mount', ['-t', 'bpf', 'bpf', directory]);
  onTestFinished(() => {
    execFileSync('umount', [directory]);
    rmSync(directory, { recursive: true });
  });
  return {
    executable: wrapped('sh', '-c', `mount --bind ${directory} /sys/fs/bpf && exec "$@"`, 'sh'),
    pins: () => readdirSync(join(directory, 'rbridge')).map((name) => join(directory, 'rbridge', name)),
  };
}

test('a native port with an unknown driver keeps one program through a full reload, and through a kill that loses no frame', async () => {
  const { executable, pins } = withBpffs();
  const net = await Network.build('a-b a-h1 b-h2', QUICK);
  await cableWithTaps(net, 'a', 'b');
  net.start('a', undefined, executable);
  net.start('b');
  await net.ready();
  const program = net.link('a', 'b').xdpProgram;
  const otherProgram = net.link('b', 'a').xdpProgram;
  await lengthenHoldingTimes(net);
  await expectNoLoss(net, ['h1', 'h2'], () => restart(net, 'a', 'SIGKILL', undefined, executable));
  expect(net.link('a', 'b').xdpProgram).toBe(program);
  // Without a bpffs the program itself is replaced.
  expect(net.link('b', 'a').xdpProgram).not.toBe(otherProgram);

  rmSync(pins()[0]);
  await net.ip('a', 'link set dev b alias changed');
  await until(() => expect(pins()).toHaveLength(1));
  expect(net.link('a', 'b').xdpProgram).toBe(program);
  expect(await net.stop('a')).toBe(0);
  expect([pins(), net.link('a', 'b').xdpProgram]).toEqual([[], undefined]);
});

test('a port whose frames go round its program is attached again, and then adapted', async () => {
  const net = await Network.running('a-b a-h1 b-h2 a:side-h3', {
    ...QUICK,
    a: { ports: { side: { disabled: true } } },
  });
  await expectPort(net, 'a', 'b', { attach: 'native', attachVerified: true });
  // What arrives on `side` enters the stack as if from the port, which is what a driver does that skips XDP.
  await succeeds(net.exec('a', 'tc', 'qdisc', 'add', 'dev', 'side', 'clsact'));
  const filter = 'filter add dev side ingress protocol 0x88b6 u32 match u32 0 0 action mirred ingress redirect dev b';
  await succeeds(net.exec('a', 'tc', ...filter.split(' ')));
  const [host, daemon] = [net.probe('h3'), net.daemons.get('a')];
  const bypassUntil = (pattern) =>
    until(() => {
      expect(daemon.log.match(pattern) ?? host.send(native())).toEqual(expect.any(Array));
    });
  expect(daemon.log).not.toMatch(/not running/);

  await bypassUntil(/not running the port's program: attaching it again/);
  await expectPort(net, 'a', 'b', { attach: 'native', attachVerified: true });
  await net.ping('h1', '10.0.0.2');

  await bypassUntil(/not running the port's program: adapting/);
  await expectPort(net, 'a', 'b', {
    attach: 'adapted',
    problem: 'it is configured as native, but its driver accepts the program and does not run it',
  });
  expect((await net.counters('a', 'b')).isis['xdp-bypassed']).toBeGreaterThanOrEqual(2);
  // A veth takes redirected frames only with NAPI, which a NIC always has.
  await succeeds(net.exec('a', 'ethtool', '-K', 'b', 'gro', 'on'));
  await succeeds(net.exec('b', 'ethtool', '-K', 'a', 'tso', 'off'));
  await net.ping('h1', '10.0.0.2');
});

test('promiscuous mode, an offload and the replicator are put right, also when the news of them is lost', async () => {
  const net = await Network.running('a-b a-h1 b-h2', QUICK);
  const strips = () => inNamespace(net.namespace('a'), () => featuresOf('b').get('rx-vlan-hw-parse').on);
  const replicator = async () => /rbr[0-9a-f]{8}/.exec((await net.exec('a', 'ip', 'link')).stdout)?.[0];
  const damage = async () => {
    await net.ip('a', 'link set dev h1 promisc off', `link delete dev ${await replicator()}`);
    await succeeds(net.exec('a', 'ethtool', '-K', 'b', 'rxvlan', 'on'));
  };
  const expectRepair = async () => {
    await until(async () =>
      expect([net.link('a', 'h1').promiscuous, strips(), await replicator()]).toEqual([
        true,
        false,
        expect.any(String),
      ]),
    );
    // Floods that follow unicast take the replicator.
    await expectNoLoss(net, ['h1', 'h2'], () => {});
  };
  await damage();
  await expectRepair();
  for (const news of ['promiscuous mode off', 'rx-vlan-hw-parse on', 'damaged the replicator'])
    expect(net.daemons.get('a').log).toContain(news);

  await lengthenHoldingTimes(net);
  const { child } = net.daemons.get('a');
  child.kill('SIGSTOP');
  await net.ip('a', ...Array.from({ length: 3000 }, (_, count) => `link set dev lo alias ${count}`));
  const { stdout } = await net.exec('a', 'cat', '/proc/net/netlink');
  expect(stdout.split('\n').some((line) => Number(line.trim().split(/\s+/)[8]) > 0)).toBe(true);
  await damage();
  child.kill('SIGCONT');
  await expectRepair();
  expect(await net.stop('a')).toBe(0);
  expect(strips()).toBe(true);
});

test('short frames leave a native port padded with zeros', async () => {
  const net = await Network.running('a-b a-h1 b-h2 b-h3', { ...QUICK, b: { ports: { h2: { attach: 'native' } } } });
  await succeeds(net.exec('h2', 'ethtool', '-K', 'eth0', 'gro', 'on'));
  const [senders, receiver] = [['h1', 'h3'].map((host) => net.probe(host)), net.probe('h2')];
  await net.expectOneCopyEach(receiver, senders, (text) => native({ src: station(2), body: payload(text) }));
  // From afar and from a guest: floods and then unicast, which the flow cache soon takes over.
  const frames = senders.flatMap((sender, at) =>
    [undefined, undefined, ...Array(20).fill(station(2))].map((dst) => {
      const frame = native({ dst, src: station(11 + at), body: payload('short', 32) });
      sender.send(frame);
      return frame;
    }),
  );
  await until(() => expect(receiver.copiesOf('short')).toHaveLength(frames.length));
  const sorted = (list) => list.map((frame) => frame.toString('hex')).sort();
  expect(sorted(receiver.copiesOf('short'))).toEqual(sorted(frames.map((frame) => bytes(frame, Buffer.alloc(14)))));
});

test('trunks get a new MTU one at a time, and the second waits until the first works again', async () => {
  const net = await Network.running('a-b a-c a-h1', QUICK);
  await lengthenHoldingTimes(net);
  const neighbors = ['b', 'c'].map((node) => net.daemons.get(node).child);
  const mtus = () => ['b', 'c'].map((port) => net.link('a', port).mtu);
  // While they are silent, nothing shows that a port works.
  for (const node of 'bc') await succeeds(net.exec(node, 'sysctl', '-w', 'net.ipv6.conf.a.disable_ipv6=1'));
  for (const child of neighbors) child.kill('SIGSTOP');
  await net.ip('a', 'link set dev h1 mtu 2000');
  await until(() => expect(mtus()[0]).toBe(2040));
  await succeeds(cli(net, 'a', 'show', 'ports'));
  expect(mtus()).toEqual([2040, 1540]);
  for (const child of neighbors) child.kill('SIGCONT');
  await until(() => expect(mtus()).toEqual([2040, 2040]));
});
