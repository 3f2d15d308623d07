/** The RPF table of one tree: RFC 7780 3.6.2. */
import { type Nickname, systemOf } from '../wire/ids.ts';
import type { Campus, Claim } from './campus.ts';
import type { RpfRule } from './forwarding.ts';
import { rootsUsedBy } from './roots.ts';
import type { Tree } from './tree.ts';

export function calculateRpf(campus: Campus, tree: Tree, roots: readonly Claim[]): Map<Nickname, RpfRule> {
  const { graph, self } = campus;
  const rules = new Map<Nickname, RpfRule>();
  for (const { via, neighbor, port, members } of tree.branches) {
    // RFC 7780 2.3.2: no RPF check in overload, only the check of the tree adjacency.
    if (graph.overloaded[self]) return new Map([[0, { port, reflect: false }]]);
    const reflect = tree.branches.some((other) => other.port === port && other.via !== via);
    // Whoever on the link serves an overloaded RBridge sends its floods, and only those two know who.
    const served = graph.overloaded[neighbor] && via !== neighbor;
    const rule: RpfRule = { port, neighbor: served ? undefined : systemOf(graph.id(neighbor)), reflect };
    for (const node of members) {
      if (rootsUsedBy(campus, node, roots).includes(tree.root))
        for (const nickname of campus.ingressNicknames(node)) rules.set(nickname, rule);
    }
  }
  return rules;
}
