/** Small frames as users have them: from guests, in many flows, over equal-cost paths, and with floods among them. */
import { linuxBridge, rbridgeWith, vxlanBridge } from './contenders.ts';
import { CROSSINGS, type Figure, type Row, row, runContest, type Schedule } from './contest.ts';
import type { Contender, Load, Rig, Shape } from './rig.ts';

const PAIRS = [1, 1000, 10_000, 50_000];

export function benchFlows(): Promise<void> {
  return runContest(prepare);
}

async function prepare(rig: Rig, schedule: Schedule): Promise<Row[]> {
  const rbridge = rbridgeWith();
  const enter = async (contender: Contender, length: number, shape: Shape, load: Partial<Load>): Promise<Figure> => {
    const chain = await rig.buildChain(contender, length, shape);
    const { pairs = 0 } = load;
    if (pairs > 0) await chain.time({ crossings: 1000 + 12 * pairs, pairs });
    if ((chain.learned?.() ?? 2 * pairs) < 1.98 * pairs)
      throw new Error(`${contender.name} learned only ${chain.learned?.()} addresses`);
    // Cached flows expire between the rounds, so a run must be long enough to fill the cache many times over.
    const crossings = Math.max(CROSSINGS, contender === rbridge ? Math.min(40 * pairs, 500_000) : 0);
    return schedule(chain, { apart: true, crossings, ...load });
  };
  const against = async (
    work: string,
    peer: Contender,
    length: number,
    shape: Shape,
    load: Partial<Load>,
  ): Promise<Row> =>
    row(
      work,
      await enter(rbridge, length, shape, load),
      peer.name,
      await enter(peer, length, { ...shape, doubled: false }, load),
    );

  const rows = [await against('three switches, guests, 1000 pairs', vxlanBridge, 3, { guests: true }, { pairs: 1000 })];
  for (const pairs of PAIRS)
    rows.push(await against(`three switches, native, ${pairs} pairs`, vxlanBridge, 3, {}, { pairs }));
  return [
    ...rows,
    await against('ten switches, two next hops, 1000 pairs', linuxBridge, 10, { doubled: true }, { pairs: 1000 }),
    await against('flood to four native ports, half unicast', linuxBridge, 1, { sinks: 3 }, { mixed: true }),
    await against('flood to four guests', linuxBridge, 1, { sinks: 3, guests: true }, {}),
  ];
}
