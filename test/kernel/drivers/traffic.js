/** What hosts send to each other. Every sender ends by itself. */
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { until } from '../steps.js';
import { RECOVERY_MS } from './campus.js';
import { addressOf, BROADCAST, inside } from './network.js';

const IP_AND_ICMP_HEADERS = 28;
const TCP_BYTES = 2 << 20;
/** For a path that should already work. */
export const BRIEF_MS = 6000;

const sized = (mtu) => ['-n', '-M', 'do', '-s', mtu - IP_AND_ICMP_HEADERS];

export const startInside = (namespace, ...command) =>
  spawn('ip', ['netns', 'exec', namespace, ...command.map(String)], { stdio: ['ignore', 'pipe', 'ignore'] });

/** Waits for the answer to a packet that fills `mtu`. */
export async function ping(from, to, { mtu = 1500, vlan, patienceMs = RECOVERY_MS } = {}) {
  await until(() => inside(from, 'ping', '-c', 1, '-W', 1, ...sized(mtu), addressOf(to, vlan)), patienceMs).catch(() =>
    assert.fail(`${from} has no answer from ${to} to ${mtu} bytes`),
  );
}

/** A broadcast that fills `mtu` must reach `to`, and reach no host twice. */
async function flood(from, to, mtu) {
  const answers = await until(async () => {
    // Ping ends at the first answer to its last request, so only those to the first are all seen.
    const output = await inside(from, 'ping', '-b', '-c', 2, '-i', 0.5, '-W', 1, ...sized(mtu), BROADCAST);
    const found = [...output.matchAll(/from ([\d.]+): icmp_seq=1 /g)].map(([, address]) => address);
    assert(found.includes(addressOf(to)), `the answers came from ${found.join(', ')}`);
    return found;
  }, BRIEF_MS).catch(({ message }) =>
    assert.fail(`${to} does not answer a broadcast of ${mtu} bytes from ${from}: ${message}`),
  );
  assert.equal(new Set(answers).size, answers.length, `a broadcast from ${from} was answered twice: ${answers}`);
}

export async function floodBothWays(one, other, mtu = 1500) {
  await flood(one, other, mtu);
  await flood(other, one, mtu);
}

let lastTcpPort = 5200;

/** Sends in each direction, and gives the rates. */
export async function tcp(from, to, streams = 1) {
  const rates = [];
  for (const direction of [[], ['--reverse']]) {
    const port = ++lastTcpPort;
    const server = startInside(to, 'timeout', 30, 'iperf3', '--server', '--one-off', '--forceflush', '-p', port);
    try {
      await once(server.stdout, 'data', { signal: AbortSignal.timeout(RECOVERY_MS) });
      const client = ['iperf3', '-c', addressOf(to), '-p', port, '-n', TCP_BYTES, '-J', '--connect-timeout', 3000];
      const output = await inside(from, 'timeout', '-s', 'KILL', 15, ...client, '-P', streams, ...direction).catch(
        () => '{}',
      );
      const { end, error = 'it did not finish' } = JSON.parse(output);
      assert(end?.sum_received?.bytes > 0, `TCP ${direction.length > 0 ? 'to' : 'from'} ${from}: ${error}`);
      rates.push(Math.round(end.sum_received.bits_per_second / 1e6));
    } finally {
      server.kill();
    }
  }
  return `${rates.join(' and ')} Mbit/s`;
}

/** Pings steadily until `stop`. */
export function startPinging(from, to) {
  const child = startInside(from, 'ping', '-n', '-i', 0.25, '-w', 600, addressOf(to));
  let output = '';
  child.stdout.on('data', (text) => {
    output += text;
  });
  const answered = () => [...output.matchAll(/bytes from .* icmp_seq=(\d+) /g)].map(([, number]) => Number(number));
  return {
    /** Waits for a few more answers, and gives the number of the last. */
    async mark() {
      const count = answered().length;
      await until(() => assert(answered().length > count + 1, `${from} has no answer from ${to}`), BRIEF_MS);
      return answered().at(-1);
    },
    lostBetween: (first, last) => last - first - new Set(answered().filter((n) => n > first && n <= last)).size,
    stop: () => child.kill(),
  };
}
