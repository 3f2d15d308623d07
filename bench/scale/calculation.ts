/** From a changed LSP to the maps being written, on the real clock. */
import { setImmediate, setTimeout } from 'node:timers/promises';
import { systemClock } from '../../src/daemon/clock.ts';
import { keepColdCodeFast } from '../../src/daemon/v8-flags.ts';
import { check, median, printTable } from '../report.ts';
import { MadeUpCampus } from './made-up-campus.ts';

const SIZES = [1000, 10_000];
const CHANGES = 41;
const LAN_HELLO = 15;

interface Result {
  readonly size: number;
  readonly links: number;
  readonly times: number[];
  readonly writes: number[];
  readonly longestHelloGapMs: number;
}

async function measure(size: number): Promise<Result> {
  const campus = new MadeUpCampus(size, systemClock);
  const { rbridge, plane, links } = campus;
  const receive = (frames: readonly Buffer[]): void => {
    for (const frame of frames) rbridge.receive(0, frame);
  };
  const quiet = async (): Promise<void> => {
    do await setTimeout(100);
    while (rbridge.cycle.recalculation.state !== 'quiet');
  };
  await setTimeout(3500);
  await quiet();
  check(rbridge.forwarding[0]?.tables[0]?.routes.size === size, `routes to all ${size} RBridges`);
  let [helloAt, longestHelloGapMs] = [0, 0];
  campus.onTransmit = (port, frame) => {
    if (port !== 0 || frame[18] !== LAN_HELLO) return;
    longestHelloGapMs = Math.max(longestHelloGapMs, helloAt && performance.now() - helloAt);
    helloAt = performance.now();
  };

  const [times, writes]: [number[], number[]] = [[], []];
  // Each time, another RBridge loses its link to the parent that it has on the first tree.
  for (let change = 1; change <= CHANGES; change++) {
    const { trees = [] } = rbridge.levels.base.home.calculation ?? {};
    const node = Math.floor((change * size) / (CHANGES + 1));
    links[node]?.delete(trees[0]?.parent[node] ?? -1);
    const [frames, before, written] = [campus.issue(node), rbridge.calculations.count, plane.writeStats.writes];
    const started = performance.now();
    receive(frames);
    while (rbridge.calculations.count === before) await setImmediate();
    times.push(performance.now() - started);
    writes.push(plane.writeStats.writes - written);
    await quiet();
  }

  const before = [rbridge.calculations.count, plane.writeStats.writes].join();
  for (let node = 1; node < size; node += size / 100) receive(campus.issue(node));
  await setTimeout(500);
  check(
    before === [rbridge.calculations.count, plane.writeStats.writes].join(),
    'a refresh causes no calculation and no map write',
  );
  campus.close();
  return {
    size,
    links: Math.round(links.reduce((sum, each) => sum + each.size, 0) / 2),
    times,
    writes,
    longestHelloGapMs,
  };
}

export async function benchCalculation(): Promise<void> {
  keepColdCodeFast();
  const results: Result[] = [];
  for (const size of SIZES) results.push(await measure(size));
  await printTable(results, [
    ['RBRIDGES', ({ size }) => size],
    ['LINKS', ({ links }) => links],
    ['LSP TO MAPS, MEDIAN', ({ times }) => `${median(times).toFixed(1)} ms`],
    ['WORST', ({ times }) => `${Math.max(...times).toFixed(1)} ms`],
    ['MOST MAP WRITES', ({ writes }) => Math.max(...writes)],
    ['LONGEST GAP BETWEEN HELLOS', ({ longestHelloGapMs }) => `${longestHelloGapMs.toFixed(0)} ms`],
  ]);
}
