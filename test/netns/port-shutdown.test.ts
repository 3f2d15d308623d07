import { expect, test } from 'vitest';
import { Network, until } from '../support/network.ts';

test('Port-Shutdown messages reach the neighbour, through the campus after a failure and on the link at a stop', async () => {
  const net = await Network.running('a+b a-b', { all: { 'hello-interval': '300ms' } });
  const received = async () => (await net.counters('a', 'b')).isis['port-shutdown-received'];
  await net.ip('b', 'link set dev lan1 down');
  await until(async () => expect(await received()).toBe(2));
  await net.stop('b');
  await until(async () => expect(await received()).toBe(4));
});
