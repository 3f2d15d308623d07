import { expect, test } from 'vitest';
import { CampusLsps } from '../../bench/scale/campus-lsps.ts';
import { Network, until } from '../support/network.ts';

const LAN_HELLO = 15;
const isHello = (frame) => frame.readUInt16BE(12) === 0x22f4 && frame[18] === LAN_HELLO;
const lab = (settings) => ({
  rbridges: { a: { 'hello-interval': '1h', ports: { h1: { 'mtu-test': false, ...settings } } } },
  hosts: ['h1'],
  links: [['a', 'h1']],
});
const campus = new CampusLsps(100);
const [neighbor] = campus.links[0].keys();

test('an answer to our very first Hello is heard, however soon it comes', async () => {
  const net = await Network.build(lab());
  const answer = campus.hello(neighbor, net.link('a', 'h1').mac);
  let heard = 0;
  const probe = net.probe('h1', 'eth0', (frame) => isHello(frame) && ++heard === 1 && probe.send(answer));
  net.start('a');
  await until(async () => expect(await net.show('a', 'neighbors')).toMatchObject([{ state: 'report' }]));
});

test('LSPs that overflow their queue are counted, and crowd out no Hello', async () => {
  const net = await Network.build(lab({ trunk: true }));
  const probe = net.probe('h1', 'eth0', isHello);
  net.start('a');
  await until(() => expect(probe.frames).not.toEqual([]));
  const { mac } = net.link('a', 'h1');
  probe.send(campus.hello(neighbor, mac));
  await until(async () => expect(await net.show('a', 'neighbors')).toMatchObject([{ state: 'report' }]));

  // Fewer than the port's rate limit, and with their padding far more than a socket holds.
  const [sent, lsp] = [10_000, Buffer.concat(campus.issue(50), 1400)];
  const { child } = net.daemons.get('a');
  child.kill('SIGSTOP');
  for (let count = 0; count < sent; count++) probe.send(lsp);
  probe.send(campus.hello(neighbor + 1, mac));
  child.kill('SIGCONT');
  await until(async () => {
    expect(await net.show('a', 'neighbors')).toHaveLength(2);
    const { isis, events } = await net.counters('a', 'h1');
    expect(isis['receive-queue-full']).toBeGreaterThan(0);
    expect(isis['receive-queue-full'] + isis['pdus-received']).toBe(events['to-daemon']);
  });
});
