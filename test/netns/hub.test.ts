import { expect, onTestFinished, test } from 'vitest';
import { builtIn } from '../support/campus.ts';
import { igmp, multicast, native, payload, station } from '../support/frames.ts';
import { Network, until } from '../support/network.ts';

test('two RBridges and a host on a hub never duplicate a broadcast, through kills, stalls and returns', async () => {
  const net = await Network.build('a+b+h1 a-b a-h2 b-h3', {
    all: { 'hello-interval': '600ms' },
    b: { ports: { lan1: { 'drb-priority': 100 } } },
  });
  const hosts = ['h1', 'h2', 'h3'].map((host) => net.probe(host));
  let sent = 0;
  const traffic = setInterval(() => {
    for (const [index, host] of hosts.entries())
      if (sent < 60_000)
        host.send(native({ src: station(index + 1), body: payload(`from ${index} number ${sent++}`) }));
  }, 10);
  onTestFinished(() => clearInterval(traffic));
  const flowsBetween = async (...indexes) => {
    const seen = hosts.map(({ frames }) => frames.length);
    const pairs = indexes.flatMap((to) => indexes.filter((from) => from !== to).map((from) => [from, to]));
    await until(() =>
      expect(
        pairs.filter(
          ([from, to]) =>
            hosts[to].frames.slice(seen[to]).filter((frame) => frame.includes(`from ${from}`)).length < 30,
        ),
      ).toEqual([]),
    );
  };
  const takesOver = (node) =>
    until(async () =>
      expect(await net.show(node, 'forwarders')).toContainEqual(
        expect.objectContaining({ port: 'lan1', state: 'forwarding' }),
      ),
    );

  for (const node of 'ab') net.start(node);
  await flowsBetween(0, 1, 2);
  for (const [victim, survivor, host] of [
    ['b', 'a', 1],
    ['a', 'b', 2],
  ]) {
    await net.stop(victim, 'SIGKILL');
    await until(async () => expect(await net.show(survivor, 'neighbors')).toEqual([]));
    await takesOver(survivor);
    await flowsBetween(0, host);
    net.start(victim);
    await net.ready();
    await flowsBetween(0, 1, 2);
  }
  net.daemons.get('b').child.kill('SIGSTOP');
  await takesOver('a');
  await flowsBetween(0, 1);
  net.daemons.get('b').child.kill('SIGCONT');
  await takesOver('b');
  await flowsBetween(0, 1, 2);

  expect((await net.counters('b', 'h3')).drops['lease-expired']).toBeGreaterThan(0);
  for (const [index, { frames }] of hosts.entries()) {
    expect(new Set(frames.map(String)).size, `duplicates at h${index + 1}`).toBe(frames.length);
    expect(frames.filter((frame) => frame.includes(`from ${index}`))).toEqual([]);
  }
});

test.for(['rfc7780-overload', 'rfc7780-rpf'])('the built-in lab %s delivers each broadcast once', async (name) => {
  const net = await Network.running(builtIn(name));
  const hosts = net.plan.hosts.map((host) => net.probe(host.name));
  for (const host of hosts)
    await net.expectOneCopyEach(
      host,
      hosts.filter((other) => other !== host),
    );
  await net.ping('h2', '10.0.0.6');
});

test('a daemon snoops IGMP and prunes by it', async () => {
  const net = await Network.running('a-b a-h1 b-h2 b-h3');
  const [router, listener, other] = ['h1', 'h2', 'h3'].map((host) =>
    net.probe(host, 'eth0', (frame) => frame.includes('data')),
  );
  await until(async () => {
    router.send(igmp('query', '0.0.0.0', station(1)));
    listener.send(igmp('report', '239.1.2.3', station(2)));
    expect(await net.show('b', 'groups')).toMatchObject([{ port: 'h2', group: '239.1.2.3', pruned: true }]);
    expect((await net.show('a', 'trees'))[0].pruning).toContainEqual(
      expect.objectContaining({ group: '239.1.2.3', trill: ['b'] }),
    );
    // b tells a before it calculates for itself.
    expect((await net.show('b', 'trees'))[0].pruning).toContainEqual(
      expect.objectContaining({ group: '239.1.2.3', native: ['h2'] }),
    );
  });
  router.send(multicast('239.1.2.3', station(1), 'data for one'));
  router.send(multicast('224.0.0.99', station(1), 'data for all'));
  await until(() => expect([listener, other].map(({ frames }) => frames.length)).toEqual([2, 1]));
  expect(other.copiesOf('data for all')).toHaveLength(1);
});
