/** Whole campuses coming up: real daemons in namespaces, and control planes in memory with and without areas. */

import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { planOf } from '../../src/lab/built-in.ts';
import { Simulation } from '../../src/lab/simulation.ts';
import type { RBridge } from '../../src/rbridge/rbridge.ts';
import { statusOf } from '../../src/rbridge/views/status.ts';
import { runToEnd } from '../../src/runtime/steps.ts';
import { check, median, printTable } from '../report.ts';
import { Testbed } from '../testbed.ts';

/**
 * Pods of two spines and their leaves. Each spine is linked to its like in the pods one and three further round a ring.
 * With `areas`, those links are in Level 2, so each pod is an area and its spines are its borders.
 */
function pods(
  count: number,
  leaves: number,
  areas?: 'unique' | 'single',
  settings: object = {},
): { rbridges: Record<string, object>; links: string[][] } {
  const lab = { rbridges: {} as Record<string, object>, links: [] as string[][] };
  for (let pod = 0; pod < count; pod++) {
    const members = Array.from({ length: leaves }, (_, leaf) => `p${pod}l${leaf}`);
    for (const leaf of members) lab.rbridges[leaf] = settings;
    for (const spine of [0, 1]) {
      const at = (step: number): string => `p${(pod + count + step) % count}s${spine}`;
      const across = `p${pod}s${1 - spine}`;
      const ports = Object.fromEntries([...[1, 3, -1, -3].map(at), across].map((name) => [name, { level: 2 }]));
      lab.rbridges[at(0)] = {
        ...settings,
        ...(areas && { ports }),
        ...(areas === 'single' && { 'border-nickname': 0xf000 + 2 * pod + spine }),
      };
      lab.links.push(...[...members, at(1), at(3), ...(spine ? [across] : [])].map((other) => [at(0), other]));
    }
  }
  return lab;
}

export async function benchDaemons(): Promise<void> {
  const { rbridges, links } = pods(8, 6);
  await Testbed.with(
    { rbridges, hosts: ['h1', 'h2'], links: [...links, ['p0l0', 'h1'], ['p4l0', 'h2']] },
    async (testbed) => {
      const started = performance.now();
      await testbed.startAll();
      const seconds = (performance.now() - started) / 1000;
      await promisify(execFile)('ip', [
        'netns',
        'exec',
        testbed.namespace('h1'),
        'ping',
        '-c',
        '1',
        '-w',
        '5',
        '10.0.0.2',
      ]);
      console.log(
        `${Object.keys(rbridges).length} daemons on ${links.length} links, started together, settle in ${seconds.toFixed(1)} s\n`,
      );
    },
  );
}

function simulate(areas?: 'unique' | 'single'): (string | number)[] {
  const lab = pods(10, 48, areas);
  const started = performance.now();
  const simulation = new Simulation(planOf('bench', lab));
  check(simulation.settle(1500), 'the simulated campus settles');
  const seconds = (performance.now() - started) / 1000;
  const costsOf = (kind: string): string[] => {
    const rbridge = simulation.node(`p0${kind}0`).rbridge as RBridge;
    const times = Array.from({ length: 21 }, () => {
      const at = performance.now();
      runToEnd(rbridge.levels.calculate(runToEnd(rbridge.levels.campuses()), rbridge.ports.all));
      return performance.now() - at;
    });
    return [`${statusOf(rbridge).lsps}`, `${median(times).toFixed(2)} ms`];
  };
  const nicknames = [...simulation.nodes.values()].map(({ tables }) => tables[0]?.nickname ?? 0);
  const far = simulation.node(areas === 'single' ? 'p5s0' : 'p5l0').tables[0]?.nickname ?? 0;
  check(
    !nicknames.includes(0) && simulation.node('p0l0').tables[0]?.routes.has(far) === true,
    'every RBridge has a nickname, and a leaf has a route to a far pod',
  );
  return [
    areas ? `10 ${areas}-nickname areas` : 'one level',
    `${(simulation.changedAt / 1000).toFixed(1)} s`,
    `${seconds.toFixed(0)} s`,
    ...costsOf('l'),
    ...costsOf('s'),
  ];
}

export async function benchSimulation(): Promise<void> {
  const headings = [
    '500 RBRIDGES IN MEMORY',
    'SETTLES IN',
    'TAKING',
    "A LEAF'S LSPS",
    'CALCULATION',
    "A SPINE'S LSPS",
    'CALCULATION',
  ];
  await printTable(
    [simulate(), simulate('unique'), simulate('single')],
    headings.map((heading, at) => [heading, (row) => row[at]]),
  );
}
