/** The campus as a graph of RBridges and pseudonodes. Nodes are numbered in the order of their IS-IS IDs. */

import type { NodeId } from '../wire/ids.ts';
import { type LinkState, UNUSABLE_COST } from '../wire/link-state.ts';
import { indexOf, type NodeIndex } from './node-index.ts';

export type Node = number;
export const NO_NODE: Node = -1;

/**
 * The edges of node `n` are those from `offsets[n]` up to `offsets[n + 1]`, in the order of their
 * targets. Only links that both ends report are kept, so every edge has a reverse edge.
 */
export class Graph {
  readonly ids: readonly NodeId[];
  readonly states: readonly LinkState[];
  readonly pseudonode: Uint8Array;
  readonly overloaded: Uint8Array;
  readonly offsets: Int32Array;
  readonly targets: Int32Array;
  /** UNUSABLE_COST in both directions if either end says so. */
  readonly costs: Int32Array;
  readonly backCosts: Int32Array;
  private readonly index: NodeIndex;

  constructor(states: ReadonlyMap<NodeId, LinkState>) {
    this.index = indexOf(states);
    this.ids = this.index.ids;
    this.states = this.ids.map((id) => states.get(id) as LinkState);
    this.pseudonode = this.index.pseudonode;
    this.overloaded = new Uint8Array(this.size);
    for (let node = 0; node < this.size; node++) this.overloaded[node] = Number(this.state(node).overload);

    const reported = this.reportedEdges();
    this.offsets = new Int32Array(this.size + 1);
    this.targets = new Int32Array(reported.targets.length);
    this.costs = new Int32Array(reported.targets.length);
    this.backCosts = new Int32Array(reported.targets.length);
    this.keepTwoWay(reported, reversed(reported, this.size));
  }

  get size(): number {
    return this.ids.length;
  }

  nodeOf(id: NodeId): Node {
    return this.index.nodes.get(id) ?? NO_NODE;
  }

  id(node: Node): NodeId {
    return this.ids[node] as NodeId;
  }

  state(node: Node): LinkState {
    return this.states[node] as LinkState;
  }

  neighbors(node: Node): Int32Array {
    return this.targets.subarray(this.offsets[node], this.offsets[node + 1]);
  }

  /** RFC 7780 2.1: by node, whether LSPs reach it. They cross overloaded RBridges and links of unusable cost. */
  isisReachable(from: Node): Uint8Array {
    const reached = new Uint8Array(this.size);
    const queue = [from];
    reached[from] = 1;
    for (const node of queue) {
      for (let edge = this.offsets[node] as number, end = this.offsets[node + 1] as number; edge < end; edge++) {
        const next = this.targets[edge] as Node;
        if (!reached[next]) queue.push(next);
        reached[next] = 1;
      }
    }
    return reached;
  }

  private reportedEdges(): Edges {
    const edges = emptyEdges(
      this.size,
      this.states.reduce((sum, { neighbors }) => sum + neighbors.length, 0),
    );
    let count = 0;
    for (let node = 0; node < this.size; node++) {
      const pseudonode = this.pseudonode[node] as number;
      const reported = this.index.resolve(this.state(node).neighbors);
      for (let at = 0; at < reported.length; at += 2) {
        const target = reported[at] as Node;
        if (target === NO_NODE || target === node || (pseudonode && this.pseudonode[target])) continue;
        edges.targets[count] = target;
        // A cost of zero between RBridges counts as 1, or equal-cost paths could loop.
        edges.costs[count++] = Math.max(reported[at + 1] as number, 1 - pseudonode);
      }
      edges.offsets[node + 1] = count;
    }
    return edges;
  }

  /** The two-way check. Parallel links become one edge with the least of their costs. */
  private keepTwoWay(outgoing: Edges, incoming: Edges): void {
    const listedBy = new Int32Array(this.size).fill(NO_NODE);
    const least = new Int32Array(this.size);
    let count = 0;
    for (let node = 0; node < this.size; node++) {
      for (
        let edge = outgoing.offsets[node] as number, end = outgoing.offsets[node + 1] as number;
        edge < end;
        edge++
      ) {
        const target = outgoing.targets[edge] as Node;
        const cost = outgoing.costs[edge] as number;
        if (listedBy[target] !== node || cost < (least[target] as number)) least[target] = cost;
        listedBy[target] = node;
      }
      for (let edge = incoming.offsets[node] as number, end = incoming.offsets[node + 1] as number; edge < end; ) {
        const other = incoming.targets[edge] as Node;
        let back = UNUSABLE_COST;
        for (; edge < end && incoming.targets[edge] === other; edge++)
          back = Math.min(back, incoming.costs[edge] as number);
        if (listedBy[other] !== node) continue;
        const unusable = back === UNUSABLE_COST || least[other] === UNUSABLE_COST;
        this.targets[count] = other;
        this.costs[count] = unusable ? UNUSABLE_COST : (least[other] as number);
        this.backCosts[count++] = unusable ? UNUSABLE_COST : back;
      }
      this.offsets[node + 1] = count;
    }
  }
}

interface Edges {
  readonly offsets: Int32Array;
  readonly targets: Int32Array;
  readonly costs: Int32Array;
}

function emptyEdges(nodes: number, edges: number): Edges {
  return { offsets: new Int32Array(nodes + 1), targets: new Int32Array(edges), costs: new Int32Array(edges) };
}

/** Every edge reversed. This is a counting sort, so each node's edges come out in the order of their targets. */
function reversed({ offsets, targets, costs }: Edges, size: number): Edges {
  const total = offsets[size] as number;
  const result = emptyEdges(size, total);
  for (let edge = 0; edge < total; edge++) (result.offsets[(targets[edge] as Node) + 1] as number)++;
  for (let node = 0; node < size; node++) (result.offsets[node + 1] as number) += result.offsets[node] as number;
  const next = result.offsets.slice();
  for (let node = 0; node < size; node++) {
    for (let edge = offsets[node] as number, end = offsets[node + 1] as number; edge < end; edge++) {
      const at = (next[targets[edge] as Node] as number)++;
      result.targets[at] = node;
      result.costs[at] = costs[edge] as number;
    }
  }
  return result;
}
