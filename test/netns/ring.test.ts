import { expect, test } from 'vitest';
import { native, payload, readTrill, station } from '../support/frames.ts';
import { Network, until } from '../support/network.ts';
import { fieldsOf } from '../support/tshark.ts';

test('a ring with a chord and no configuration is one Ethernet for untouched hosts', async () => {
  const net = await Network.build('a-b b-c c-d d-a a-c a-h1 b-h2 c-h3 d-h4');
  const describePorts = async () => [
    await net.exec('a', 'ip', '-d', 'link', 'show'),
    await net.exec('a', 'tc', 'qdisc'),
    await net.exec('a', 'ethtool', '-k', 'b'),
  ];
  await until(async () => expect((await describePorts())[0].stdout.match(/state UP/g)).toHaveLength(4));
  const before = await describePorts();
  for (const { name, config } of net.plan.rbridges)
    net.start(
      name,
      config.ports.map((port) => port.name),
    );

  await net.ping('h2', '10.0.0.4');
  await net.ping('h2', '10.0.0.4', '-M', 'do', '-s', '1472');
  await net.expectTcp('h2', 'h4', '10.0.0.4');
  expect((await net.iperf('h2', 'h4', '10.0.0.4', '-u', '-k', '50', '-l', '4000', '-b', '10M')).sum.lost_packets).toBe(
    0,
  );
  expect((await net.show('a', 'ports')).map(({ attach, mtu }) => [attach, mtu])).toEqual(
    Array(4).fill(['adapted', 1540]),
  );

  await net.ready();
  const hosts = ['h1', 'h2', 'h3', 'h4'].map((host) => net.probe(host));
  for (const host of hosts)
    await net.expectOneCopyEach(
      host,
      hosts.filter((other) => other !== host),
    );

  // An adapted port shows a packet socket what arrives on it.
  const wire = net.probe('c', 'a', (frame) => readTrill(frame) && frame.includes('watched'));
  hosts[2].send(native({ src: station(3), body: payload('learn me') }));
  await until(() => expect(hosts[0].copiesOf('learn me')).toHaveLength(1));
  hosts[0].send(native({ src: station(1), dst: station(3), body: payload('watched') }));
  await until(() => expect(wire.frames).toHaveLength(1));
  const [a, c] = await Promise.all(['a', 'c'].map(net.status));
  const fields = {
    'trill.version': ['0'],
    'trill.multi_dst': ['0'],
    'trill.hop_cnt': ['9'],
    'trill.ingress_nick': [`${a.nickname}`],
    'trill.egress_nick': [`${c.nickname}`],
    'vlan.id': ['1'],
    'eth.dst': [net.link('c', 'a').mac, station(3)],
  };
  expect(fieldsOf(wire.frames, [...Object.keys(fields), '_ws.malformed'])).toEqual([fields]);

  for (const { child } of net.daemons.values()) child.kill('SIGSTOP');
  await net.expectOneCopyEach(hosts[1], [hosts[0], hosts[2], hosts[3]]);
  for (const { child } of net.daemons.values()) child.kill('SIGCONT');

  expect(await net.stop('a')).toBe(0);
  expect(await describePorts()).toEqual(before);
  await net.ping('h2', '10.0.0.4');
});
