/** Unicast from one RBridge to another: to the nearest borders, across Level 2, and in by the nearest there. */
import type { Node } from '../../routing/graph.ts';
import { ShortestPaths } from '../../routing/spf.ts';
import type { NodeId } from '../../wire/ids.ts';
import type { Fabric, Part } from './fabric.ts';
import type { Layer } from './layer.ts';

/** The shortest paths from one RBridge, counted. */
class Fan {
  readonly paths: ShortestPaths;
  readonly counts: Float64Array;
  /** By node, the first RBridges on the way to it. */
  readonly firsts: (readonly Node[])[] = [];

  constructor(
    readonly layer: Layer,
    source: Node,
  ) {
    const { graph } = layer;
    this.paths = new ShortestPaths(graph, source);
    this.counts = new Float64Array(graph.size);
    this.counts[source] = 1;
    for (const node of this.paths.order.slice(1)) {
      const parents = this.paths.parents(node);
      const ways = parents.map((parent) => {
        (this.counts[node] as number) += this.counts[parent] as number;
        const before = this.firsts[parent] ?? [];
        const attached = graph.pseudonode[parent] && this.paths.parents(parent).includes(source);
        return (parent === source || attached) && !graph.pseudonode[node] ? [...before, node] : before;
      });
      this.firsts[node] = ways.length === 1 ? (ways[0] as Node[]) : [...new Set(ways.flat())];
    }
  }
}

/** All equal-cost paths between two RBridges within one level. */
interface Leg {
  readonly fan: Fan;
  readonly to: Node;
}

export interface Paths {
  /** The least, since borders that are equally near need not be equally good. */
  readonly cost: number;
  readonly count: number;
  readonly nextHops: readonly NodeId[];
  /** Where it changes level. */
  readonly borders: readonly NodeId[];
  /** It goes on where the survey cannot see, and the rest describes it up to there. */
  readonly partial: boolean;
  readonly legs: readonly Leg[];
}

const ARRIVED: Paths = { cost: 0, count: 1, nextHops: [], borders: [], partial: false, legs: [] };
/** How many nodes' worth of fans to keep. */
const CACHED_NODES = 1 << 20;

export class PathFinder {
  private readonly fans = new Map<Layer, Map<Node, Fan>>();

  constructor(readonly fabric: Fabric) {}

  between(from: NodeId, to: NodeId): Paths | undefined {
    const [starts = [], ends = []] = [from, to].map((id) => this.fabric.homes.get(id));
    const [shared] = starts.filter((part) => ends.includes(part)).sort((a, b) => a.level - b.level);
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

  /** To the nearest of `targets`, and from each of those by `rest`. */
  private onwards({ layer }: Part, from: NodeId, targets: readonly NodeId[], rest: (at: NodeId) => Paths): Paths {
    if (targets.includes(from)) return rest(from);
    if (!layer) return { ...ARRIVED, partial: true };
    const { graph } = layer;
    const fan = this.fanOf(layer, graph.nodeOf(from));
    const distanceTo = (id: NodeId): number => fan.paths.distance[graph.nodeOf(id)] as number;
    const least = Math.min(...targets.map(distanceTo));
    const ways = targets
      .filter((id) => distanceTo(id) === least)
      .map((id) => ({ id, to: graph.nodeOf(id), later: rest(id) }));
    return {
      cost: least + Math.min(...ways.map(({ later }) => later.cost)),
      count: ways.reduce((sum, { to, later }) => sum + (fan.counts[to] as number) * later.count, 0),
      nextHops: [...new Set(ways.flatMap(({ to }) => fan.firsts[to] ?? []))].map((node) => graph.id(node)),
      borders: [...new Set(ways.flatMap(({ id, later }) => (later === ARRIVED ? [] : [id, ...later.borders])))].sort(),
      partial: ways.some(({ later }) => later.partial),
      legs: ways.flatMap(({ to, later }) => [{ fan, to }, ...later.legs]),
    };
  }

  private fanOf(layer: Layer, source: Node): Fan {
    const fans = this.fans.get(layer) ?? new Map<Node, Fan>();
    this.fans.set(layer, fans);
    if (fans.size * layer.graph.size > CACHED_NODES) fans.clear();
    if (!fans.has(source)) fans.set(source, new Fan(layer, source));
    return fans.get(source) as Fan;
  }
}

/** Every step of every path, in the direction of travel. A step may come more than once. */
export function* stepsOf({ legs }: Paths): Generator<{ layer: Layer; from: NodeId; to: NodeId }> {
  for (const { fan, to } of legs) {
    const { layer, paths } = fan;
    const passed = new Set([to]);
    for (const node of passed) {
      for (const parent of node === paths.source ? [] : paths.parents(node)) {
        passed.add(parent);
        yield { layer, from: layer.graph.id(parent), to: layer.graph.id(node) };
      }
    }
  }
}
