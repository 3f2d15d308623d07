/** How unicast between each pair of RBridges differs after a failure. */
import type { NodeId } from '../../wire/ids.ts';
import type { TopologyId } from '../../wire/topologies.ts';
import type { Fabric } from '../campus/fabric.ts';
import { PathFinder, type Paths } from '../campus/paths.ts';
import { byName, nameOf } from '../campus/survey.ts';

export interface PathSummary {
  readonly cost: number;
  /** How many equal-cost paths there are. */
  readonly paths: number;
  readonly nextHops: readonly string[];
  readonly borders: readonly string[];
  readonly partial: boolean;
}

/** In the order in which they are listed. */
export const CHANGES = ['costlier', 'rerouted', 'fewer', 'lost'] as const;
export type Change = (typeof CHANGES)[number];

export interface PathChange {
  readonly topology: TopologyId;
  readonly from: string;
  readonly to: string;
  readonly change: Change;
  readonly before: PathSummary | null;
  readonly after: PathSummary | null;
}

export interface PathReport extends Record<Change, number> {
  /** Ordered pairs of the RBridges that are left, once for each topology. */
  compared: number;
  changes: PathChange[];
}

export interface PathFilter {
  readonly from?: NodeId;
  readonly to?: NodeId;
  readonly limit: number;
}

/** A failure adds no link, so paths of the same cost through the same borders are among those that there were. */
function changeOf(before?: Paths, after?: Paths): Change | undefined {
  if (!before || !after) return before ? 'lost' : after && 'rerouted';
  if (after.cost > before.cost) return 'costlier';
  const kept = after.cost === before.cost && after.borders.every((id) => before.borders.includes(id));
  if (!kept || after.partial !== before.partial || after.count > before.count) return 'rerouted';
  return after.count < before.count ? 'fewer' : undefined;
}

export function pathChanges(
  fabrics: readonly (readonly [Fabric, Fabric])[],
  { from, to, limit }: PathFilter,
): PathReport {
  const report: PathReport = { compared: 0, costlier: 0, rerouted: 0, fewer: 0, lost: 0, changes: [] };
  const listed: Record<Change, PathChange[]> = { costlier: [], rerouted: [], fewer: [], lost: [] };
  for (const [old, now] of fabrics) {
    const name = (id: NodeId): string => nameOf(old.survey, id);
    const summary = (paths?: Paths): PathSummary | null => {
      if (!paths) return null;
      const [nextHops = [], borders = []] = [paths.nextHops, paths.borders].map((ids) => ids.map(name).sort(byName));
      return { cost: paths.cost, paths: paths.count, nextHops, borders, partial: paths.partial };
    };
    const [earlier, later] = [new PathFinder(old), new PathFinder(now)];
    const ends = [...now.homes.keys()].sort((a, b) => byName(name(a), name(b)));
    for (const start of ends.filter((id) => old.survey.names.has(id) && id === (from ?? id))) {
      for (const end of ends.filter((id) => id !== start && id === (to ?? id))) {
        const [before, after] = [earlier.between(start, end), later.between(start, end)];
        const change = changeOf(before, after);
        if (before || after) report.compared++;
        if (!change || report[change]++ >= limit) continue;
        const pair = { topology: old.topology, from: name(start), to: name(end) };
        listed[change].push({ ...pair, change, before: summary(before), after: summary(after) });
      }
    }
  }
  return { ...report, changes: CHANGES.flatMap((change) => listed[change]).slice(0, limit) };
}
