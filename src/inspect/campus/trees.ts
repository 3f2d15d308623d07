/** The distribution trees of every partition of a topology. */

import { NO_NODE } from '../../routing/graph.ts';
import { LocalLinks } from '../../routing/local-links.ts';
import { rootsByPart } from '../../routing/roots.ts';
import { Tree } from '../../routing/tree.ts';
import type { Nickname, NodeId } from '../../wire/ids.ts';
import type { CampusGraph } from './campus-graph.ts';
import type { LevelGraph } from './level-graph.ts';

export interface ComputedTree {
  readonly levelGraph: LevelGraph;
  readonly number: number;
  readonly nickname: Nickname;
  /** The root or, for an area's share of a global tree, the border at its top. */
  readonly top: NodeId;
  /** Whether `top` holds the nickname. */
  readonly rooted: boolean;
  readonly links: readonly (readonly [parent: NodeId, child: NodeId])[];
}

/** A partition has no trees if it holds one RBridge, or if all of its RBridges are in overload. */
export function treesOf({ partitions }: CampusGraph): ComputedTree[] {
  return partitions.flatMap(({ levelGraph, members }) => {
    if (!levelGraph || members.length < 2) return [];
    const { graph } = levelGraph;
    const member = members.map((id) => graph.nodeOf(id)).find((node) => !graph.overloaded[node]);
    if (member === undefined) return [];
    const campus = levelGraph.campusAt(member);
    return (rootsByPart(campus)[0] ?? []).map((root, index) => ({
      levelGraph,
      number: index + 1,
      nickname: root.nickname,
      top: graph.id(root.node),
      rooted: campus.holders.has(root.nickname),
      links: [...new Tree(campus, index + 1, root, new LocalLinks([])).parent].flatMap((parent, node) =>
        parent === NO_NODE ? [] : [[graph.id(parent), graph.id(node)] as const],
      ),
    }));
  });
}
