/** SPF: Dijkstra's shortest paths from one node, with the exceptions of RFC 7780 2.1. */
import { UNUSABLE_COST } from '../wire/link-state.ts';
import type { Graph, Node } from './graph.ts';

export class ShortestPaths {
  /** Infinite for a node that is data unreachable. */
  readonly distance: Float64Array;
  /** The reachable nodes, each after all of its parents. */
  readonly order: Node[] = [];
  /** By node: how many parents it has, and one of them. */
  private readonly parentCounts: Int32Array;
  private readonly firstParents: Int32Array;

  constructor(
    private readonly graph: Graph,
    readonly source: Node,
  ) {
    const { offsets, targets, costs, pseudonode } = graph;
    const distance = new Float64Array(graph.size).fill(Number.POSITIVE_INFINITY);
    const [parentCounts, firstParents] = [new Int32Array(graph.size), new Int32Array(graph.size)];
    const settled = new Uint8Array(graph.size);
    const heap = new Heap();
    distance[source] = 0;
    heap.push(0, source);
    while (heap.size > 0) {
      const node = heap.pop();
      if (settled[node]) continue;
      settled[node] = 1;
      this.order.push(node);
      if (!this.transits(node)) continue;
      const here = distance[node] as number;
      for (let edge = offsets[node] as number, end = offsets[node + 1] as number; edge < end; edge++) {
        const next = targets[edge] as Node;
        const cost = costs[edge] as number;
        if (here + cost > (distance[next] as number) || cost === UNUSABLE_COST) continue;
        if (here + cost === distance[next]) {
          (parentCounts[next] as number)++;
          continue;
        }
        distance[next] = here + cost;
        parentCounts[next] = 1;
        firstParents[next] = node;
        // A pseudonode's edges cost nothing, so it must be settled before the RBridges at the same distance.
        heap.push(2 * (here + cost) + 1 - (pseudonode[next] as number), next);
      }
    }
    this.distance = distance;
    this.parentCounts = parentCounts;
    this.firstParents = firstParents;
  }

  reaches(node: Node): boolean {
    return (this.distance[node] as number) < Number.POSITIVE_INFINITY;
  }

  /** The nodes just before this one on its least-cost paths, in ascending order of ID. */
  parents(node: Node): Node[] {
    const count = this.parentCounts[node] as number;
    return count === 1 ? [this.firstParents[node] as Node] : this.findParents(node, count);
  }

  /** The equal-cost parent numbered `choice` mod p (RFC 7780 3.4). */
  parent(node: Node, choice: number): Node {
    const count = this.parentCounts[node] as number;
    return (count === 1 ? this.firstParents[node] : this.findParents(node, (choice % count) + 1).pop()) as Node;
  }

  private findParents(node: Node, wanted: number): Node[] {
    const { offsets, targets, backCosts } = this.graph;
    const { distance } = this;
    const here = distance[node];
    const found: Node[] = [];
    for (
      let edge = offsets[node] as number, end = offsets[node + 1] as number;
      edge < end && found.length < wanted;
      edge++
    ) {
      const other = targets[edge] as Node;
      const cost = backCosts[edge] as number;
      if ((distance[other] as number) + cost === here && cost !== UNUSABLE_COST && this.transits(other))
        found.push(other);
    }
    return found;
  }

  private transits(node: Node): boolean {
    return node === this.source || !this.graph.overloaded[node];
  }
}

/** A binary heap over two flat arrays: library heaps allocate for each entry, which dominates a large campus. */
class Heap {
  private readonly keys: number[] = [];
  private readonly nodes: Node[] = [];

  get size(): number {
    return this.keys.length;
  }

  push(key: number, node: Node): void {
    let at = this.size;
    for (let parent = (at - 1) >> 1; at > 0 && (this.keys[parent] as number) > key; at = parent, parent = (at - 1) >> 1)
      this.move(parent, at);
    this.keys[at] = key;
    this.nodes[at] = node;
  }

  pop(): Node {
    const { keys, nodes } = this;
    const top = nodes[0] as Node;
    const key = keys.pop() as number;
    const node = nodes.pop() as Node;
    if (keys.length === 0) return top;
    let at = 0;
    for (let child = 1; child < keys.length; at = child, child = 2 * at + 1) {
      if (child + 1 < keys.length && (keys[child + 1] as number) < (keys[child] as number)) child++;
      if ((keys[child] as number) >= key) break;
      this.move(child, at);
    }
    keys[at] = key;
    nodes[at] = node;
    return top;
  }

  private move(from: number, to: number): void {
    this.keys[to] = this.keys[from] as number;
    this.nodes[to] = this.nodes[from] as Node;
  }
}
