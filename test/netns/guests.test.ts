/** Guests' TCP, which crosses in tc, and trunks whose frames are shared among CPUs. */
import { availableParallelism } from 'node:os';
import { expect, test } from 'vitest';
import { cli } from '../support/daemons.ts';
import { bytes, ipv4, native, station, udp } from '../support/frames.ts';
import { Network, succeeds, until } from '../support/network.ts';

const hostPort = (number) => ({ name: 'trill0', addresses: [`10.0.0.${number}/24`] });

async function sentOn(net, node, pattern) {
  const links = JSON.parse(await succeeds(net.exec(node, 'ip', '-j', '-s', 'link')));
  return links.filter(({ ifname }) => pattern.test(ifname)).reduce((sum, { stats64 }) => sum + stats64.tx.bytes, 0);
}

test("guests' TCP skips the adapters, arrives merged, and is counted as the frames on the wire", async () => {
  const net = await Network.running('a-b a-h1 b-h2 a-h3', {
    a: { 'host-port': hostPort(11), ports: { b: { attach: 'native' } } },
    b: { 'host-port': hostPort(12), ports: { a: { attach: 'native' } } },
  });
  await net.ping('h1', '10.0.0.2');
  for (const [from, to, address] of [
    ['h1', 'h2', '10.0.0.2'],
    ['h1', 'h3', '10.0.0.3'],
    ['a', 'b', '10.0.0.12'],
  ]) {
    const before = await sentOn(net, 'a', /^rba/);
    await net.expectTcp(to, from, from === 'a' ? '10.0.0.11' : '10.0.0.1');
    expect((await sentOn(net, 'a', /^rba/)) - before, `to ${address}`).toBeLessThan(5 << 20);
  }
  const [{ stats64 }] = JSON.parse(await succeeds(net.exec('h2', 'ip', '-j', '-s', 'link', 'show', 'eth0')));
  expect(stats64.rx.bytes / stats64.rx.packets).toBeGreaterThan(3000);
  expect(await succeeds(net.exec('h2', 'nstat', '-asz', 'TcpInCsumErrors'))).toMatch(/Errors +0 /);
  // The trunk's own count includes Hellos, and the frames that its far end had no room for.
  const [{ events }, [wire]] = [
    await net.counters('a', 'b'),
    JSON.parse(await succeeds(net.exec('a', 'ip', '-j', '-s', 'link', 'show', 'b'))),
  ];
  const { packets, dropped } = wire.stats64.tx;
  expect(events['tx-frames']).toBeGreaterThan(14_000);
  expect(Math.abs(events['tx-frames'] - packets - dropped)).toBeLessThan(500);
  expect((await net.counters('a', 'h1')).events['switched-locally']).toBeGreaterThan(7000);
});

test('rx-cpus shares a trunk among the CPUs by inner flow, and keeps each flow in order', async ({ skip }) => {
  skip(availableParallelism() < 2, 'there is one CPU');
  const net = await Network.running('a-b a-h1 b-h2', {
    a: { ports: { b: { attach: 'native' } } },
    b: { ports: { a: { attach: 'native', 'rx-cpus': [0, 1, 8000] } } },
  });
  const rowOf = async (node) => (await net.show(node, 'ports')).find(({ attach }) => attach === 'native');
  expect([await rowOf('a'), await rowOf('b')]).toMatchObject([
    { rxCpus: [] },
    { rxCpus: [0, 1], problem: 'rx-cpus names CPUs that are not online: 8000' },
  ]);
  expect((await cli(net, 'b', 'show', 'ports')).stdout).toMatch(/rx cpus\W+0-1/i);
  await net.ping('h1', '10.0.0.2');

  const [sender, receiver] = [net.probe('h1'), net.probe('h2', 'eth0', (frame) => frame.includes('flow'))];
  net.probe('h2').send(native({ src: station(2) }));
  await until(async () =>
    expect(await net.show('a', 'macs')).toContainEqual(expect.objectContaining({ mac: station(2) })),
  );
  const [flows, rounds] = [32, 40];
  for (let round = 0; round < rounds; round++) {
    for (let flow = 0; flow < flows; flow++)
      sender.send(
        native({
          dst: station(2),
          body: ipv4({
            dst: '10.9.9.9',
            body: bytes(udp(1000 + flow), Buffer.from('flow'), Buffer.from([flow, round])),
          }),
        }),
      );
    await until(() => expect(receiver.frames.length).toBeGreaterThan(flows * (round - 3)));
  }
  await until(() => expect(receiver.frames).toHaveLength(flows * rounds));
  for (let flow = 0; flow < flows; flow++)
    expect(receiver.frames.flatMap((frame) => (frame.at(-2) === flow ? frame.at(-1) : []))).toEqual([
      ...Array(rounds).keys(),
    ]);
  const queues = JSON.parse(await succeeds(cli(net, 'b', 'map', 'dump', 'queue_lengths', '--json')));
  expect(queues.map(({ value }) => value.left > rounds)).toEqual([true, true]);
  await net.expectTcp('h2', 'h1', '10.0.0.1');
});
