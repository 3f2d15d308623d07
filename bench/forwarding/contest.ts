/** Measures chains in turns, and prints them side by side. */
import { enterNewNamespace } from '../../src/linux/system.ts';
import { printTable } from '../report.ts';
import { disableBackgroundWork } from './contenders.ts';
import { type Chain, type Load, Rig } from './rig.ts';

export const CROSSINGS = 100_000;
const ROUNDS = 15;

/** A result in nanoseconds. It is valid only after all the rounds have run. */
export type Figure = () => number;

export interface Row {
  readonly work: string;
  readonly ours: Figure;
  readonly peer: string;
  readonly theirs: Figure;
  /** Whether the ratio is of costs, ours over theirs, or of rates. */
  readonly by: 'cost' | 'rate';
}

/** Enters a chain for the contest. */
export type Schedule = (chain: Chain, load?: Partial<Load>) => Figure;

export function row(work: string, ours: Figure, peer: string, theirs: Figure, by: Row['by'] = 'rate'): Row {
  return { work, ours, peer, theirs, by };
}

/** Leaves this process in a network namespace of its own, on one CPU. */
export async function runContest(prepare: (rig: Rig, schedule: Schedule) => Promise<Row[]>): Promise<void> {
  enterNewNamespace();
  disableBackgroundWork();
  const rig = new Rig();
  const entries: { chain: Chain; load: Load; best: number }[] = [];
  try {
    const rows = await prepare(rig, (chain, load = {}) => {
      const entry = { chain, load: { crossings: CROSSINGS, ...load }, best: Number.POSITIVE_INFINITY };
      entries.push(entry);
      return () => entry.best;
    });
    // The machine's speed drifts, so the contenders take turns and each keeps its best.
    for (let round = 0; round < ROUNDS; round++)
      for (const entry of entries) entry.best = Math.min(entry.best, await entry.chain.time(entry.load));
    await print(rows);
  } finally {
    for (const cleanUp of rig.cleanUps) await cleanUp();
  }
}

function print(rows: readonly Row[]): Promise<void> {
  return printTable(rows, [
    ['64-BYTE FRAMES', ({ work }) => work],
    ['EACH', (each) => `${each.ours().toFixed(1)} ns`],
    ['AGAINST', ({ peer }) => peer],
    ['EACH', ({ theirs }) => `${theirs().toFixed(1)} ns`],
    [
      'RATIO',
      (each) =>
        `${(each.by === 'cost' ? each.ours() / each.theirs() : each.theirs() / each.ours()).toFixed(2)} times the ${each.by}`,
    ],
  ]);
}
