/** One TCP stream between two untouched containers. */
import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { asNative } from '../src/dataplane/ports/judgement.ts';
import { BpfObject } from '../src/linux/bpf-object.ts';
import { setFeatures } from '../src/linux/ethtool.ts';
import { findInterface, type Interface } from '../src/linux/links.ts';
import { inNamespace } from '../src/linux/system.ts';
import { printTable } from './report.ts';
import { Testbed } from './testbed.ts';
import { bridgeOf, tunnelEnd } from './vxlan.ts';

const ROUNDS = 5;
const SECONDS = 1;

interface Contender {
  readonly name: string;
  readonly lab: object;
  install(testbed: Testbed, mtu: number): Promise<unknown>;
  /** The nodes that send and receive, if they are not the containers. */
  readonly ends?: readonly [string, string];
}

const ONE_SERVER = {
  rbridges: ['a'],
  hosts: ['h1', 'h2'],
  links: [
    ['a', 'h1'],
    ['a', 'h2'],
  ],
};

function twoServers(attach: string, settings: (end: number) => object = () => ({})): object {
  return {
    rbridges: { a: { ports: { b: { attach } }, ...settings(1) }, b: { ports: { a: { attach } }, ...settings(2) } },
    hosts: ['h1', 'h2'],
    links: [
      ['a', 'b'],
      ['a', 'h1'],
      ['b', 'h2'],
    ],
  };
}

const rbridge = (lab: object): Contender => ({ name: 'rbridge', lab, install: (testbed) => testbed.startAll() });

const bridge: Contender = {
  name: 'Linux bridge',
  lab: ONE_SERVER,
  install: (testbed) => testbed.ip('a', ...bridgeOf('edge', ['h1', 'h2'])),
};

/** On a `wire`, the veth is set as rbridge sets a native port. Otherwise it passes 64 KB packets, as no cable does. */
function vxlan(wire: boolean): Contender {
  return {
    name: 'bridge with VXLAN',
    lab: twoServers('auto'),
    async install(testbed, mtu) {
      const object = new BpfObject(fileURLToPath(new URL('bench.bpf.o', import.meta.url)));
      await testbed.ip('a', ...tunnelEnd(1, 'h1', 'b', mtu));
      await testbed.ip('b', ...tunnelEnd(2, 'h2', 'a', mtu));
      for (const [node, port] of wire ? (['ab', 'ba'] as const) : [])
        inNamespace(testbed.namespace(node as string), () => {
          setFeatures(port as string, asNative('').offloads);
          object.program('pass').attachXdp(findInterface(port as string) as Interface);
        });
      object.close();
    },
  };
}

const withHostPorts: Contender = {
  ...rbridge(
    twoServers('native', (end) => ({ 'host-port': { name: 'trill0', addresses: [`10.0.0.${10 + end}/24`] } })),
  ),
  ends: ['a', 'b'],
};

const CONTESTS: readonly (readonly [work: string, ours: Contender, theirs: Contender, mtu: number])[] = [
  ['one server', rbridge(ONE_SERVER), bridge, 1500],
  ['two servers', rbridge(twoServers('native')), vxlan(true), 1500],
  ['two servers, MTU 9000', rbridge(twoServers('native')), vxlan(true), 9000],
  ['two servers, between host ports', withHostPorts, vxlan(true), 1500],
  ['two servers, adapted trunk', rbridge(twoServers('adapted')), vxlan(false), 1500],
];

/** Returns a function that measures the rate once, in bits a second. */
async function prepare(testbed: Testbed, { install, ends }: Contender, mtu: number): Promise<() => Promise<number>> {
  const [client, server] = ends ?? ['h1', 'h2'];
  const iperf = (...flags: string[]): Promise<{ stdout: string }> =>
    promisify(execFile)('ip', [
      'netns',
      'exec',
      testbed.namespace(client),
      'iperf3',
      '-c',
      ends ? '10.0.0.12' : '10.0.0.2',
      ...flags,
    ]);
  for (const { node, port } of testbed.plan.links.flatMap(({ ends }) => ends))
    if (mtu !== 1500) await testbed.ip(node, `link set dev ${port} mtu ${mtu}`);
  await install(testbed, mtu);
  testbed.launch('iperf3', server, ['iperf3', '-s']);
  await testbed.until('a first connection', () =>
    iperf('-n', '1K', '--connect-timeout', '500').then(
      () => true,
      () => false,
    ),
  );
  return async () => {
    await testbed.pause(200);
    const { stdout } = await iperf('-J', '-t', `${SECONDS}`);
    return (JSON.parse(stdout) as { end: { sum_received: { bits_per_second: number } } }).end.sum_received
      .bits_per_second;
  };
}

/** The two take turns, and each keeps its best. */
function bestRates(ours: Contender, theirs: Contender, mtu: number): Promise<[number, number]> {
  return Testbed.with(ours.lab, (first) =>
    Testbed.with(theirs.lab, async (second) => {
      const measures = [await prepare(first, ours, mtu), await prepare(second, theirs, mtu)];
      const best: [number, number] = [0, 0];
      for (let round = 0; round < ROUNDS; round++)
        for (const [at, measure] of measures.entries()) best[at] = Math.max(best[at] as number, await measure());
      return best;
    }),
  );
}

export async function benchContainers(): Promise<void> {
  const rows: { work: string; peer: string; rates: [number, number] }[] = [];
  for (const [work, ours, theirs, mtu] of CONTESTS)
    rows.push({ work, peer: theirs.name, rates: await bestRates(ours, theirs, mtu) });
  const gigabits = (rate: number): string => `${(rate / 1e9).toFixed(1)} Gbit/s`;
  await printTable(rows, [
    ['ONE TCP STREAM', ({ work }) => work],
    ['RBRIDGE', ({ rates }) => gigabits(rates[0])],
    ['AGAINST', ({ peer }) => peer],
    ['ITS RATE', ({ rates }) => gigabits(rates[1])],
    ['RATIO', ({ rates }) => (rates[0] / rates[1]).toFixed(2)],
  ]);
}
