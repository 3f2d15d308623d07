/** One region in one topology, as the daemon's routing code sees it. */
import { Campus } from '../../routing/campus.ts';
import { Graph, type Node } from '../../routing/graph.ts';
import { campusIn } from '../../routing/topology.ts';
import { isPseudonode } from '../../wire/ids.ts';
import type { TopologyId } from '../../wire/topologies.ts';
import type { Region } from './survey.ts';

export interface Edge {
  /** The first is an RBridge. */
  readonly ends: readonly [Node, Node];
  /** Of leaving by each end. */
  readonly costs: readonly [number, number];
}

export class Layer {
  readonly graph: Graph;

  constructor(
    readonly region: Region,
    readonly topology: TopologyId,
  ) {
    const { states, level } = region;
    const [member] =
      [...states].find(([id, state]) => !isPseudonode(id) && state.topologies?.get(topology)?.listed) ?? [];
    if (member) this.graph = campusIn(new Campus(states, member, level), topology).graph;
    else this.graph = new Graph(topology === 0 ? states : new Map());
  }

  /** What one of its RBridges knows. Its nodes are numbered as in `graph`. */
  campusAt(node: Node): Campus {
    const base = new Campus(this.region.states, this.graph.id(node), this.region.level);
    return this.topology === 0 ? base : campusIn(base, this.topology);
  }

  /** Each once. */
  *edges(): Generator<Edge> {
    const { size, offsets, targets, costs, backCosts, pseudonode } = this.graph;
    for (let node = 0; node < size; node++) {
      for (let edge = offsets[node] as number; !pseudonode[node] && edge < (offsets[node + 1] as number); edge++) {
        const other = targets[edge] as Node;
        if (node < other || pseudonode[other])
          yield { ends: [node, other], costs: [costs[edge] as number, backCosts[edge] as number] };
      }
    }
  }
}
