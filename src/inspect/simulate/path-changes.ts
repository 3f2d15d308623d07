/** How unicast between each pair of RBridges differs after a failure. */
import type { Progress } from '../../cli/progress.ts';
import { NO_NODE, type Node } from '../../routing/graph.ts';
import type { NodeId } from '../../wire/ids.ts';
import type { TopologyId } from '../../wire/topologies.ts';
import type { CampusGraph, Partition } from '../campus/campus-graph.ts';
import { PathFinder, type Paths } from '../campus/paths.ts';
import { byName, inTopology, nameOf } from '../campus/view.ts';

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

/** Where each RBridge of a list is, before or after the failure: its only partition, and its node there. */
interface Placement {
  readonly finder: PathFinder;
  readonly partitions: readonly (Partition | undefined)[];
  readonly nodes: readonly Node[];
}

function placementOf(finder: PathFinder, ids: readonly NodeId[]): Placement {
  const partitions = ids.map((id) => {
    const all = finder.campusGraph.reachableIn.get(id);
    return all?.length === 1 ? all[0] : undefined;
  });
  const nodes = ids.map((id, at) => partitions[at]?.levelGraph?.graph.nodeOf(id) ?? NO_NODE);
  return { finder, partitions, nodes };
}

const HINT = 'Comparing the paths of every pair takes long in a campus this large. --from NAME is quick.';

/** A failure adds no link, so paths of the same cost through the same borders are among those that there were. */
function changeOf(before?: Paths, after?: Paths): PathChangeKind | undefined {
  if (!before || !after) return before ? 'lost' : after && 'rerouted';
  if (after.cost > before.cost) return 'costlier';
  const kept = after.cost === before.cost && after.borders.every((id) => before.borders.includes(id));
  if (!kept || after.partial !== before.partial || after.count > before.count) return 'rerouted';
  return after.count < before.count ? 'fewer' : undefined;
}

/**
 * A quick test for the bulk of a large campus: whether two of `ids`, given by index, are in the same partition and no
 * other, and have paths of the same cost and number before and after. Any other pair needs the full comparison.
 */
function unchangedFrom(
  finders: readonly [PathFinder, PathFinder],
  ids: readonly NodeId[],
): (from: number) => (to: number) => boolean {
  const [earlier, later] = [placementOf(finders[0], ids), placementOf(finders[1], ids)];
  return (from) => {
    const [before, after] = [earlier, later].map(({ finder, partitions, nodes }) => {
      const levelGraph = partitions[from]?.levelGraph;
      return levelGraph && finder.pathsFrom(levelGraph, nodes[from] as Node);
    });
    if (!before || !after) return () => false;
    return (to) => {
      if (earlier.partitions[to] !== earlier.partitions[from] || later.partitions[to] !== later.partitions[from])
        return false;
      const was = earlier.nodes[to] as Node;
      const is = later.nodes[to] as Node;
      return before.paths.distance[was] === after.paths.distance[is] && before.counts[was] === after.counts[is];
    };
  };
}

export function pathChanges(
  campusGraphs: readonly (readonly [CampusGraph, CampusGraph])[],
  { from, to, limit }: PathFilter,
  progress?: Progress,
): PathReport {
  const report: PathReport = { compared: 0, costlier: 0, rerouted: 0, fewer: 0, lost: 0, changes: [] };
  const listed: Record<PathChangeKind, PathChange[]> = { costlier: [], rerouted: [], fewer: [], lost: [] };
  for (const [old, now] of campusGraphs) {
    const name = (id: NodeId): string => nameOf(old.view, id);
    const summary = (paths?: Paths): PathSummary | null => {
      if (!paths) return null;
      const [nextHops = [], borders = []] = [paths.nextHops(), paths.borders].map((ids) => ids.map(name).sort(byName));
      return { cost: paths.cost, paths: paths.count, nextHops, borders, partial: paths.partial };
    };
    const [earlier, later] = [new PathFinder(old), new PathFinder(now)];
    const ends = [...now.reachableIn.keys()].sort((a, b) => byName(name(a), name(b)));
    const indexes = (wanted?: NodeId): number[] => [...ends.keys()].filter((at) => ends[at] === (wanted ?? ends[at]));
    const [sources, targets] = [indexes(from).filter((at) => old.view.names.has(ends[at] as NodeId)), indexes(to)];
    const testFrom = unchangedFrom([earlier, later], ends);
    const stage = { title: `Paths from each RBridge${inTopology(old.topology)}`, total: sources.length, hint: HINT };
    for (const [done, source] of sources.entries()) {
      progress?.update(stage, done);
      const isUnchanged = testFrom(source);
      for (const target of targets) {
        if (target === source) continue;
        if (isUnchanged(target)) {
          report.compared++;
          continue;
        }
        const [start, end] = [ends[source] as NodeId, ends[target] as NodeId];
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
