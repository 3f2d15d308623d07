/** The distribution trees of every part of a topology. */

import { NO_NODE } from '../../routing/graph.ts';
import { LocalLinks } from '../../routing/local-links.ts';
import { rootsByPart } from '../../routing/roots.ts';
import { Tree } from '../../routing/tree.ts';
import type { Nickname, NodeId } from '../../wire/ids.ts';
import type { Fabric } from './fabric.ts';
import type { Layer } from './layer.ts';

export interface GrownTree {
  readonly layer: Layer;
  readonly number: number;
  readonly nickname: Nickname;
  /** The root or, for an area's share of a global tree, the border that it grows from. */
  readonly top: NodeId;
  /** Whether `top` holds the nickname. */
  readonly rooted: boolean;
  readonly links: readonly (readonly [parent: NodeId, child: NodeId])[];
}

/** A part with one RBridge floods to nobody, and one in overload computes no trees of its own. */
export function treesOf({ parts }: Fabric): GrownTree[] {
  return parts.flatMap(({ layer, members }) => {
    if (!layer || members.length < 2) return [];
    const { graph } = layer;
    const viewer = members.map((id) => graph.nodeOf(id)).find((node) => !graph.overloaded[node]);
    if (viewer === undefined) return [];
    const campus = layer.campusAt(viewer);
    return (rootsByPart(campus)[0] ?? []).map((root, index) => ({
      layer,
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
