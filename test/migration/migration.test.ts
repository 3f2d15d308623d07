import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Network, until } from '../support/network.ts';
import { GUEST_ADDRESS, makeInitrd, startQemu } from './qemu.ts';

const ALLOWANCE_MS = 200;

/** Pings the guest while something is done. Gives the longest time between two replies. */
async function longestGap(net, action) {
  const options = ['-D', '-i', '0.005', '-w', '120', GUEST_ADDRESS];
  const ping = spawn('ip', ['netns', 'exec', net.namespace('h1'), 'ping', ...options]);
  let output = '';
  ping.stdout.on('data', (text) => {
    output += text;
  });
  const times = () => [...output.matchAll(/^\[([\d.]+)\] 64 bytes/gm)].map(([, seconds]) => 1000 * seconds);
  const moreReplies = () => {
    const enough = times().length + 100;
    return until(() => expect(times().length).toBeGreaterThan(enough));
  };
  try {
    await moreReplies();
    await action();
    await moreReplies();
  } finally {
    ping.kill('SIGINT');
    await once(ping, 'close');
  }
  expect(output).not.toContain('DUP!');
  return Math.max(...times().map((time, at, all) => time - (all[at - 1] ?? time)));
}

const BEHIND_BRIDGE = { 'host-port': { name: 'trill0', master: 'br0' } };
const AS_PORTS = { ports: { 'tap*': { access: true, edge: true } } };

test.for([
  ['whose taps are ports', AS_PORTS],
  ['on bridges behind host ports', BEHIND_BRIDGE],
])('a guest %s migrates there and back with a gap of little more than its downtime', async ([name, settings]) => {
  const net = await Network.running('a-b a-c b-c c-h1', { a: settings, b: settings });
  if (settings === BEHIND_BRIDGE) for (const node of 'ab') await net.ip(node, 'link add name br0 up type bridge');
  const start = async (node, tap, incoming) => {
    const qemu = await startQemu(net, node, tap, incoming);
    if (settings === BEHIND_BRIDGE) await net.ip(node, `link set dev ${tap} master br0 up`);
    return qemu;
  };
  makeInitrd(net.directory);
  let source = await start('a', 'tap0');
  await net.ping('h1', GUEST_ADDRESS);

  for (const [node, tap] of [
    ['b', 'tap1'],
    ['a', 'tap2'],
  ]) {
    const channel = join(net.directory, `${tap}.migration`);
    const target = await start(node, tap, channel);
    const gap = await longestGap(net, async () => {
      await source('migrate', { uri: `unix:${channel}` });
      await until(async () => expect((await source('query-migrate')).status).toBe('completed'));
    });
    const { downtime } = await source('query-migrate');
    console.log(
      `A guest ${name}, to ${node}: a gap of ${gap.toFixed(0)} ms, of which QEMU's downtime was ${downtime} ms`,
    );
    expect.soft(gap).toBeLessThanOrEqual(downtime + ALLOWANCE_MS);
    await source('quit');
    source = target;
  }
});
