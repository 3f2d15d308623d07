/** How unicast between each pair of RBridges differs after a failure. */
import type { NodeId } from '../../wire/ids.ts';
import type { TopologyId } from '../../wire/topologies.ts';
import type { CampusGraph } from '../campus/campus-graph.ts';
import { PathFinder, type Paths } from '../campus/paths.ts';
import { byName, nameOf } from '../campus/view.ts';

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
export type PathChangeKind = (typeof CHANGES)[number];

export interface PathChange {
  readonly topology: TopologyId;
  readonly from: string;
  readonly to: string;
  readonly change: PathChangeKind;
  readonly before: PathSummary | null;
  readonly after: PathSummary | null;
}

export interface PathReport extends Record<PathChangeKind, number> {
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
function changeOf(before?: Paths, after?: Paths): PathChangeKind | undefined {
  if (!before || !after) return before ? 'lost' : after && 'rerouted';
  if (after.cost > before.cost) return 'costlier';
  const kept = after.cost === before.cost && after.borders.every((id) => before.borders.includes(id));
  if (!kept || after.partial !== before.partial || after.count > before.count) return 'rerouted';
  return after.count < before.count ? 'fewer' : undefined;
}

export function pathChanges(
  campusGraphs: readonly (readonly [CampusGraph, CampusGraph])[],
  { from, to, limit }: PathFilter,
): PathReport {
  const report: PathReport = { compared: 0, costlier: 0, rerouted: 0, fewer: 0, lost: 0, changes: [] };
  const listed: Record<PathChangeKind, PathChange[]> = { costlier: [], rerouted: [], fewer: [], lost: [] };
  for (const [old, now] of campusGraphs) {
    const name = (id: NodeId): string => nameOf(old.view, id);
    const summary = (paths?: Paths): PathSummary | null => {
      if (!paths) return null;
      const [nextHops = [], borders = []] = [paths.nextHops, paths.borders].map((ids) => ids.map(name).sort(byName));
      return { cost: paths.cost, paths: paths.count, nextHops, borders, partial: paths.partial };
    };
    const [earlier, later] = [new PathFinder(old), new PathFinder(now)];
    const ends = [...now.reachableIn.keys()].sort((a, b) => byName(name(a), name(b)));
    for (const start of ends.filter((id) => old.view.names.has(id) && id === (from ?? id))) {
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
