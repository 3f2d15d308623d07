/** The graph of one area, or of Level 2, in one topology, built by the daemon's routing code. */
import { Campus } from '../../routing/campus.ts';
import { Graph, type Node } from '../../routing/graph.ts';
import { campusIn } from '../../routing/topology.ts';
import { isPseudonode } from '../../wire/ids.ts';
import type { TopologyId } from '../../wire/topologies.ts';
import type { LevelDatabase } from './view.ts';

export interface Edge {
  /** The first is an RBridge. */
  readonly ends: readonly [Node, Node];
  /** The cost of the link as each end reports it. */
  readonly costs: readonly [number, number];
}

export class LevelGraph {
  readonly graph: Graph;

  constructor(
    readonly database: LevelDatabase,
    readonly topology: TopologyId,
  ) {
    const { states, level } = database;
    const [member] =
      [...states].find(([id, state]) => !isPseudonode(id) && state.topologies?.get(topology)?.listed) ?? [];
    if (member) this.graph = campusIn(new Campus(states, member, level), topology).graph;
    else this.graph = new Graph(topology === 0 ? states : new Map());
  }

  /** What one of its RBridges knows. Its nodes are numbered as in `graph`. */
  campusAt(node: Node): Campus {
    const base = new Campus(this.database.states, this.graph.id(node), this.database.level);
    return this.topology === 0 ? base : campusIn(base, this.topology);
  }

  /** Every edge, in one direction only. */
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
