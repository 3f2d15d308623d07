/** Numbers a graph's nodes. The numbering and the resolved neighbour lists are cached, since few LSDB changes alter them. */
import { isPseudonode, type NodeId } from '../wire/ids.ts';
import type { LinkState, Reach } from '../wire/link-state.ts';

export class NodeIndex {
  readonly ids: readonly NodeId[];
  readonly nodes: ReadonlyMap<NodeId, number>;
  readonly pseudonode: Uint8Array;
  private readonly resolved = new WeakMap<readonly Reach[], Int32Array>();

  constructor(ids: Iterable<NodeId>) {
    this.ids = [...ids].sort();
    this.nodes = new Map(this.ids.map((id, node) => [id, node]));
    this.pseudonode = Uint8Array.from(this.ids, (id) => Number(isPseudonode(id)));
  }

  /** Pairs of node number (-1 if unknown) and cost. Neighbour lists are never mutated, so they can key the cache. */
  resolve(neighbors: readonly Reach[]): Int32Array {
    let pairs = this.resolved.get(neighbors);
    if (pairs) return pairs;
    pairs = new Int32Array(2 * neighbors.length);
    for (const [at, { id, cost }] of neighbors.entries()) {
      pairs[2 * at] = this.nodes.get(id) ?? -1;
      pairs[2 * at + 1] = cost;
    }
    this.resolved.set(neighbors, pairs);
    return pairs;
  }
}

const LATEST = new WeakMap<object, NodeIndex>();

export function indexOf(states: ReadonlyMap<NodeId, LinkState>): NodeIndex {
  const latest = LATEST.get(states);
  if (latest?.ids.length === states.size && latest.ids.every((id) => states.has(id))) return latest;
  const index = new NodeIndex(states.keys());
  LATEST.set(states, index);
  return index;
}
