/** One distribution tree, and our adjacencies on it: RFC 6325 4.5.1, RFC 7780 3.4 and 3.5. */
import { type SystemId, systemOf } from '../wire/ids.ts';
import type { Campus, Claim } from './campus.ts';
import type { PortSlot } from './forwarding.ts';
import { NO_NODE, type Node } from './graph.ts';
import type { LocalLinks } from './local-links.ts';
import { ShortestPaths } from './spf.ts';

/** One of our tree adjacencies, and the RBridges that the tree reaches through it. */
export interface Branch {
  /** The neighbour itself, or the pseudonode between us. */
  readonly via: Node;
  readonly neighbor: Node;
  readonly port: PortSlot;
  /** Who sends us the branch's floods: the neighbour, or the LAN's DRB if we are not adjacent to the neighbour. */
  readonly sender: SystemId;
  /** We are the LAN's DRB, and repeat the branch's floods there for RBridges that are not adjacent to the neighbour. */
  readonly relayed: boolean;
  readonly members: Node[];
}

export class Tree {
  /** By node; NO_NODE for the root and for nodes that the tree does not reach. */
  readonly parent: Int32Array;
  readonly branches: Branch[] = [];
  readonly reachesUs: boolean;
  /** The most links between us and any RBridge on the tree. */
  radius = 0;

  constructor(
    private readonly campus: Campus,
    readonly number: number,
    readonly root: Claim,
    localLinks: LocalLinks,
  ) {
    const paths = root.node === campus.self ? campus.paths : new ShortestPaths(campus.graph, root.node);
    this.parent = new Int32Array(campus.graph.size).fill(NO_NODE);
    for (const node of paths.order) if (node !== root.node) this.parent[node] = paths.parent(node, number - 1);
    this.reachesUs = paths.reaches(campus.self);
    if (this.reachesUs) this.findBranches(paths.order, localLinks);
  }

  /** A node's parent or, if that is a pseudonode, the pseudonode's parent. */
  parentRBridge(node: Node): Node {
    const parent = this.parent[node] ?? NO_NODE;
    return this.campus.graph.pseudonode[parent] ? (this.parent[parent] as Node) : parent;
  }

  /** Walks the tree outwards from us: first up to the root, then down to everyone else. */
  private findBranches(order: readonly Node[], localLinks: LocalLinks): void {
    const { graph, self } = this.campus;
    const links = new Int32Array(graph.size).fill(-1);
    const branchOf = new Array<Branch | undefined>(graph.size);
    const step = (from: Node, to: Node): void => {
      const pseudonode = graph.pseudonode[to] as number;
      links[to] = (links[from] as number) + 1 - pseudonode;
      branchOf[to] = branchOf[from];
      if (pseudonode) return;
      this.radius = Math.max(this.radius, links[to]);
      if (links[from] === 0) branchOf[to] = this.startBranch(from === self ? to : from, to, localLinks);
      branchOf[to]?.members.push(to);
    };
    links[self] = 0;
    for (let node = self; this.parent[node] !== NO_NODE; node = this.parent[node] as Node)
      step(node, this.parent[node] as Node);
    for (const node of order) if (links[node] === -1) step(this.parent[node] as Node, node);
  }

  private startBranch(via: Node, neighbor: Node, localLinks: LocalLinks): Branch | undefined {
    const { graph, self } = this.campus;
    const adjacency = localLinks.treeAdjacency(graph.id(via), graph.id(neighbor));
    if (!adjacency) return undefined;
    const { port, system, partlyConnected = false } = adjacency;
    const relayed = partlyConnected && systemOf(graph.id(via)) === systemOf(graph.id(self));
    this.branches.push({ via, neighbor, port, sender: system, relayed, members: [] });
    return this.branches.at(-1);
  }
}
