import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { converged, record } from '../support/campus.ts';
import { Network, until } from '../support/network.ts';

const MOST_FRAMES = 200_000;
/** Enough for the budget to let through a holding time's worth after its first burst. */
const LEAST_TAKEN = 4 * 5000;

test('a storm of Hellos from many addresses on one port is limited, and costs no adjacency on another', async () => {
  const sim = converged('x-y');
  const seen = record(sim);
  sim.clock.advance(1000);
  const hello = Buffer.from(seen.find(({ kind }) => kind === 'lan-hello').raw);

  const net = await Network.running('a-b a-h1', { a: { ports: { h1: { access: true } } } });
  const host = net.probe('h1');
  let sent = 0;
  for (let taken = 0, limited = 0; sent < MOST_FRAMES && (taken < LEAST_TAKEN || limited === 0); ) {
    for (let burst = 0; burst < 2000; burst++) {
      hello.writeUInt16BE(sent++ % 1000, 10);
      host.send(hello);
    }
    await setTimeout(100);
    const { events, drops } = await net.counters('a', 'h1');
    [taken, limited] = [events['to-daemon'], drops['rate-limited']];
  }

  expect((await net.counters('a', 'h1')).drops['rate-limited']).toBeGreaterThan(0);
  expect((await net.counters('a', 'b')).drops['rate-limited']).toBe(0);
  await until(async () => expect(await net.show('a', 'neighbors')).toMatchObject([{ port: 'b', state: 'report' }]));
  for (const { log } of net.daemons.values()) expect(log).not.toMatch(/adjacency lost port=[ab] /);
});
