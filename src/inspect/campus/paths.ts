/** Unicast paths between RBridges: to the nearest borders, across Level 2, and on from the destination's nearest borders. */
import type { Node } from '../../routing/graph.ts';
import { ShortestPaths } from '../../routing/spf.ts';
import type { NodeId } from '../../wire/ids.ts';
import type { CampusGraph, Partition } from './campus-graph.ts';
import type { LevelGraph } from './level-graph.ts';

/** The shortest paths from one RBridge, and how many lead to each node. */
export class CountedPaths {
  readonly paths: ShortestPaths;
  readonly counts: Float64Array;
  private nextHops?: (readonly Node[])[];

  constructor(
    readonly levelGraph: LevelGraph,
    source: Node,
  ) {
    const paths = new ShortestPaths(levelGraph.graph, source);
    const counts = new Float64Array(levelGraph.graph.size);
    counts[source] = 1;
    for (const node of paths.order.slice(1))
      for (const parent of paths.parents(node)) (counts[node] as number) += counts[parent] as number;
    this.paths = paths;
    this.counts = counts;
  }

  /** The first RBridges on the way to a node. */
  nextHopsTo(node: Node): readonly Node[] {
    this.nextHops ??= this.findNextHops();
    return this.nextHops[node] ?? [];
  }

  private findNextHops(): (readonly Node[])[] {
    const { paths } = this;
    const { pseudonode, size } = this.levelGraph.graph;
    const nextHops = new Array<readonly Node[]>(size);
    for (const node of paths.order.slice(1)) {
      const ways = paths.parents(node).map((parent) => {
        const before = nextHops[parent] ?? [];
        const adjacent =
          parent === paths.source || (pseudonode[parent] && paths.parents(parent).includes(paths.source));
        return adjacent && !pseudonode[node] ? [...before, node] : before;
      });
      nextHops[node] = ways.length === 1 ? (ways[0] as Node[]) : [...new Set(ways.flat())];
    }
    return nextHops;
  }
}

/** All equal-cost paths between two RBridges within one level. */
interface PathSegment {
  readonly spf: CountedPaths;
  readonly to: Node;
}

export interface Paths {
  /** The lowest total. Paths through equally near borders can differ in cost beyond them. */
  readonly cost: number;
  readonly count: number;
  /** Calculated on demand, since most paths are only compared. */
  nextHops(): readonly NodeId[];
  /** The borders at which the paths change level. */
  readonly borders: readonly NodeId[];
  /** The paths continue into a remote area. The other fields describe them as far as its border. */
  readonly partial: boolean;
  readonly segments: readonly PathSegment[];
}

const ARRIVED: Paths = { cost: 0, count: 1, nextHops: () => [], borders: [], partial: false, segments: [] };
/** Bounds the cache of SPF results, counted in nodes over all of them. */
const CACHED_NODES = 1 << 20;

export class PathFinder {
  private readonly spfCache = new Map<LevelGraph, Map<Node, CountedPaths>>();

  constructor(readonly campusGraph: CampusGraph) {}

  between(from: NodeId, to: NodeId): Paths | undefined {
    const [starts = [], ends = []] = [from, to].map((id) => this.campusGraph.reachableIn.get(id));
    const [shared] = starts.filter((partition) => ends.includes(partition)).sort((a, b) => a.level - b.level);
    if (shared) return this.onwards(shared, from, [to], () => ARRIVED);
    for (const start of starts.toSorted((a, b) => b.level - a.level)) {
      const backbone = start.uplink ?? start;
      const end = ends.includes(backbone) ? backbone : ends.find(({ uplink }) => uplink === backbone);
      if (!end) continue;
      const down = (border: NodeId): Paths => this.onwards(end, border, [to], () => ARRIVED);
      const across = (border: NodeId): Paths =>
        this.onwards(backbone, border, end === backbone ? [to] : end.borders, end === backbone ? () => ARRIVED : down);
      return start === backbone ? across(from) : this.onwards(start, from, start.borders, across);
    }
    return undefined;
  }

  /** The paths to the nearest of `targets`, each continued by what `rest` gives from there. */
  private onwards(
    { levelGraph }: Partition,
    from: NodeId,
    targets: readonly NodeId[],
    rest: (at: NodeId) => Paths,
  ): Paths {
    if (targets.includes(from)) return rest(from);
    if (!levelGraph) return { ...ARRIVED, partial: true };
    const { graph } = levelGraph;
    const spf = this.pathsFrom(levelGraph, graph.nodeOf(from));
    const distanceTo = (id: NodeId): number => spf.paths.distance[graph.nodeOf(id)] as number;
    const least = Math.min(...targets.map(distanceTo));
    const ways = targets
      .filter((id) => distanceTo(id) === least)
      .map((id) => ({ id, to: graph.nodeOf(id), later: rest(id) }));
    return {
      cost: least + Math.min(...ways.map(({ later }) => later.cost)),
      count: ways.reduce((sum, { to, later }) => sum + (spf.counts[to] as number) * later.count, 0),
      nextHops: () => [...new Set(ways.flatMap(({ to }) => spf.nextHopsTo(to)))].map((node) => graph.id(node)),
      borders: [...new Set(ways.flatMap(({ id, later }) => (later === ARRIVED ? [] : [id, ...later.borders])))].sort(),
      partial: ways.some(({ later }) => later.partial),
      segments: ways.flatMap(({ to, later }) => [{ spf, to }, ...later.segments]),
    };
  }

  pathsFrom(levelGraph: LevelGraph, source: Node): CountedPaths {
    const spfCache = this.spfCache.get(levelGraph) ?? new Map<Node, CountedPaths>();
    this.spfCache.set(levelGraph, spfCache);
    if (spfCache.size * levelGraph.graph.size > CACHED_NODES) spfCache.clear();
    if (!spfCache.has(source)) spfCache.set(source, new CountedPaths(levelGraph, source));
    return spfCache.get(source) as CountedPaths;
  }
}

/** Every step of every path, in the direction of travel. A step may come more than once. */
export function* stepsOf({ segments }: Paths): Generator<{ levelGraph: LevelGraph; from: NodeId; to: NodeId }> {
  for (const { spf, to } of segments) {
    const { levelGraph, paths } = spf;
    const passed = new Set([to]);
    for (const node of passed) {
      for (const parent of node === paths.source ? [] : paths.parents(node)) {
        passed.add(parent);
        yield { levelGraph, from: levelGraph.graph.id(parent), to: levelGraph.graph.id(node) };
      }
    }
  }
}
