/** Sixteen RBridges under traffic, while links are cut and daemons are killed, restarted and reloaded. */
import { seededRandom } from '../../src/lab/virtual-clock.ts';
import type { CounterRow } from '../../src/rbridge/views/rows.ts';
import { type Footprint, footprintOf } from '../footprint.ts';
import { check, printTable } from '../report.ts';
import { type DaemonStatus, Testbed } from '../testbed.ts';
import { type InjectedFault, planFaults } from './faults.ts';
import { type Stream, type Tally, total } from './streams.ts';
import { Traffic } from './traffic.ts';

const SIDE = 4;
const NODES = Array.from({ length: SIDE * SIDE }, (_, index) => `rb${index + 1}`);
/** These are never stopped, so that a leak has time to show. */
const WATCHED = ['rb1', 'rb6', 'rb11', 'rb16'];
const RELOADED = 'rb1';
const RELOAD_GAP_MS = 2000;
/** These reloads run one after another once the faults are over, so that they take no CPU from daemons that are starting. */
const LAST_RELOADS = 60;
/** V8 may double its young generation to 32 MB after the first reading, and compile more code. */
const GROWTH_ALLOWED_MB = 24;
/** The warm-up, after which memory is read for the first time. */
const EARLY_SHARE = 1 / 3;
/** Hellos and the like come to a few hundred a second, and one circling frame to many thousands. */
const MOST_IDLE_FRAMES = 2000;
/** Extra time, so that the traffic outlasts the repairs and the last reloads. */
const SETTLING_MS = 600_000;

/** A torus with a host on each RBridge, and two more hosts on LANs that two RBridges share, where a loop could form. */
const LAB = {
  rbridges: Object.fromEntries(NODES.map((node) => [node, { trees: 2, 'tree-choice': 'per-flow' }])),
  hosts: [...NODES.map((node) => `h-${node}`), 'h-lan1', 'h-lan2'],
  links: [
    ...NODES.flatMap((node, index) => [
      [node, NODES[index - (index % SIDE) + ((index + 1) % SIDE)]],
      [node, NODES[(index + SIDE) % NODES.length]],
      [node, `h-${node}`],
    ]),
    ['rb2', 'rb12', 'h-lan1'],
    ['rb1', 'rb7', 'h-lan2'],
  ],
};
const HOSTS = [...LAB.hosts.keys()];
const LOAD: Stream[] = HOSTS.flatMap((from) => [
  { from, to: (from + HOSTS.length / 2) % HOSTS.length, perSecond: 50 },
  { from, perSecond: 10 },
]);
const EVERY_PAIR: Stream[] = HOSTS.flatMap((from) =>
  HOSTS.map((to) => ({ from, to: to === from ? undefined : to, perSecond: 10 })),
);

class Soak {
  readonly faults: InjectedFault[] = [];
  readonly tallies: Tally[] = [];
  gracefulRestarts = 0;
  private reloads = 0;

  constructor(
    private readonly testbed: Testbed,
    private readonly traffic: Traffic,
    private readonly random: () => number,
  ) {}

  /** Ends with everything repaired, and gives the footprints of the watched daemons. */
  async run(lengthMs: number, lastReloads = 0): Promise<(Footprint & DaemonStatus)[]> {
    const { testbed } = this;
    const links = testbed.plan.links
      .map(({ ends }) => ends.filter(({ node }) => NODES.includes(node)))
      .filter((ends) => ends.length > 1);
    const nodes = NODES.filter((node) => !WATCHED.includes(node));
    const faults = planFaults({ links, nodes }, lengthMs, this.random);
    const churn = async (): Promise<void> => {
      await Promise.all([this.injectAll(faults), this.keepReloading(lengthMs)]);
      for (let count = 0; count < lastReloads; count++) await this.reload(RELOADED);
      await testbed.settle();
    };
    this.faults.push(...faults);
    this.tallies.push(...(await this.traffic.during(LOAD, churn, lengthMs + SETTLING_MS)));
    const statuses = await Promise.all(WATCHED.map((node) => testbed.inCharge(node)));
    // The daemons are still closing the connections that asked.
    await testbed.pause(500);
    return statuses.map((status) => ({ ...status, ...footprintOf(status.pid) }));
  }

  /** Faults on the same link or RBridge run one after another. */
  private async injectAll(faults: readonly InjectedFault[]): Promise<void> {
    const turns = new Map<unknown, Promise<void>>();
    for (const fault of faults) {
      const target = fault.kind === 'cut' ? fault.end : fault.node;
      const turn = Promise.all([turns.get(target), this.testbed.pause(fault.atMs)]);
      turns.set(
        target,
        turn.then(() => this.inject(fault)),
      );
    }
    await Promise.all(turns.values());
  }

  private async inject(fault: InjectedFault): Promise<void> {
    const { testbed } = this;
    if (fault.kind === 'reload') return this.reload(fault.node);
    if (fault.kind === 'cut') {
      testbed.setLink(fault.end, 'down');
      await testbed.pause(fault.forMs);
      return testbed.setLink(fault.end, 'up');
    }
    await testbed.stop(fault.node, fault.signal);
    await testbed.pause(fault.forMs);
    testbed.start(fault.node);
    if ((await testbed.inCharge(fault.node)).graceful) this.gracefulRestarts++;
  }

  private async keepReloading(lengthMs: number): Promise<void> {
    for (const end = performance.now() + lengthMs; performance.now() < end; await this.testbed.pause(RELOAD_GAP_MS))
      await this.reload(RELOADED);
  }

  /** Changes the file first, since the daemon ignores a reload of an unchanged one. */
  private reload(node: string): Promise<void> {
    return this.testbed.reload(node, { ageing: `${301 + this.reloads++}s` });
  }
}

async function framesReceived(testbed: Testbed): Promise<number> {
  const rows = await Promise.all(NODES.map((node) => testbed.show<CounterRow>(node, 'counters')));
  return rows.flat().reduce((sum, { events }) => sum + (events['rx-frames'] ?? 0), 0);
}

export async function benchSoak({ seconds, seed }: { readonly seconds: number; readonly seed: number }): Promise<void> {
  const { soak, early, late, final, idlePerSecond } = await Testbed.with(LAB, async (testbed) => {
    await testbed.startAll();
    return Traffic.with(testbed, async (traffic) => {
      const soak = new Soak(testbed, traffic, seededRandom(seed));
      await traffic.flowing(LOAD);
      const early = await soak.run(seconds * 1000 * EARLY_SHARE);
      const late = await soak.run(seconds * 1000 * (1 - EARLY_SHARE), LAST_RELOADS);
      const final = await traffic.sample(EVERY_PAIR);
      const before = await framesReceived(testbed);
      await testbed.pause(1000);
      return { soak, early, late, final, idlePerSecond: (await framesReceived(testbed)) - before };
    });
  });

  const tallies = [...soak.tallies, ...final];
  const names = soak.faults.map(({ name }) => name).sort();
  const unreached = final.filter(({ lost }) => lost > 0).length;
  await printTable<readonly [string, number]>(
    [
      ...[...new Set(names)].map((name) => [name, names.filter((each) => each === name).length] as const),
      ['restarts that found the programs still forwarding', soak.gracefulRestarts],
      ['frames sent', total(tallies, 'sent')],
      ['duplicated', total(tallies, 'duplicated')],
      ['returned to their sender', total(tallies, 'returned')],
      [`of ${final.length} streams at the end, with a loss`, unreached],
      ['frames on all ports in an idle second', idlePerSecond],
    ],
    [
      [`SOAK OF ${seconds} S, SEED ${seed}`, ([name]) => name],
      ['COUNT', ([, count]) => count],
    ],
  );
  const watched = late.map((after, index) => ({ before: early[index] as typeof after, after }));
  await printTable(watched, [
    ['EARLY, THEN LATE', ({ after }) => after.name],
    ['RELOADS', ({ before, after }) => `${before.reloads}, ${after.reloads}`],
    ['RSS', ({ before, after }) => `${before.residentMb.toFixed(0)}, ${after.residentMb.toFixed(0)} MB`],
    ['PEAK RSS', ({ before, after }) => `${before.peakMb.toFixed(0)}, ${after.peakMb.toFixed(0)} MB`],
    ['DESCRIPTORS', ({ before, after }) => `${before.descriptors}, ${after.descriptors}`],
  ]);

  check(total(tallies, 'duplicated') === 0, 'no frame is duplicated');
  check(total(tallies, 'returned') === 0 && idlePerSecond < MOST_IDLE_FRAMES, 'no frame loops');
  check(unreached === 0, 'every host reaches every other at the end');
  for (const { before, after } of watched) {
    check(after.peakMb <= before.peakMb + GROWTH_ALLOWED_MB, `the memory of ${after.name} stays flat`);
    check(after.descriptors <= before.descriptors, `${after.name} leaks no descriptor`);
  }
}
