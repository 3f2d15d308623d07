/** One TCP stream between two untouched containers on two switches. */
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { printTable } from './report.ts';
import { Testbed } from './testbed.ts';
import { bridgeOf, tunnelEnd } from './vxlan.ts';

const LAB = {
  rbridges: ['a', 'b'],
  hosts: ['h1', 'h2'],
  links: [
    ['a', 'b'],
    ['a', 'h1'],
    ['b', 'h2'],
  ],
};
const RUNS = 3;
const SECONDS = 2;

const CONTENDERS: Record<string, (testbed: Testbed) => Promise<unknown>> = {
  rbridge: (testbed) => testbed.startAll(),
  'bridge with VXLAN': (testbed) =>
    Promise.all([testbed.ip('a', ...tunnelEnd(1, 'h1', 'b')), testbed.ip('b', ...tunnelEnd(2, 'h2', 'a'))]),
  'Linux bridge': (testbed) =>
    Promise.all([testbed.ip('a', ...bridgeOf('edge', ['h1', 'b'])), testbed.ip('b', ...bridgeOf('edge', ['h2', 'a']))]),
};

async function bestRate(testbed: Testbed): Promise<number> {
  const inside = (...command: string[]): Promise<{ stdout: string }> =>
    promisify(execFile)('ip', ['netns', 'exec', testbed.namespace('h1'), ...command]);
  testbed.launch('iperf3', 'h2', ['iperf3', '-s']);
  await testbed.until('a first connection', () =>
    inside('iperf3', '-c', '10.0.0.2', '-n', '1K', '--connect-timeout', '500').then(
      () => true,
      () => false,
    ),
  );
  let best = 0;
  for (let run = 0; run < RUNS; run++) {
    await testbed.pause(200);
    const { end } = JSON.parse((await inside('iperf3', '-c', '10.0.0.2', '-J', '-t', `${SECONDS}`)).stdout) as {
      end: { sum_received: { bits_per_second: number } };
    };
    best = Math.max(best, end.sum_received.bits_per_second);
  }
  return best;
}

export async function benchContainers(): Promise<void> {
  const rows: [string, number][] = [];
  for (const [name, install] of Object.entries(CONTENDERS))
    rows.push([name, await Testbed.with(LAB, (testbed) => install(testbed).then(() => bestRate(testbed)))]);
  await printTable(rows, [
    ['TCP BETWEEN CONTAINERS', ([name]) => name],
    ['RECEIVED', ([, rate]) => `${(rate / 1e9).toFixed(1)} Gbit/s`],
  ]);
}
