/** The RPF table of one tree: RFC 7780 3.6.2. */
import { type Nickname, systemOf } from '../wire/ids.ts';
import type { Campus, Claim } from './campus.ts';
import type { Hop, RpfRule } from './forwarding.ts';
import type { Node } from './graph.ts';
import { usersOf } from './roots.ts';
import type { LocalState } from './table.ts';
import type { Tree } from './tree.ts';

/**
 * RFC 7780 2.3.2: no RPF check in overload, only the check of the tree's port. But a LAN may carry a flood once for
 * each RBridge that forwards it there, and a link in both levels once for each level. Only the sender tells such
 * copies apart, so on those ports it is checked too.
 */
export function overloadedRpf(
  campus: Campus,
  tree: Tree,
  roots: readonly Claim[],
  { nickname, links, bothLevels }: Pick<LocalState, 'nickname' | 'links' | 'bothLevels'>,
  oomfServer?: Hop,
): Map<Nickname, RpfRule> {
  const port = tree.branches[0]?.port;
  if (port === undefined) return new Map();
  const shared = links.filter((link) => link.port === port).length > 1;
  if (!shared && !bothLevels?.has(port)) return new Map([[0, { port, reflect: false }]]);
  return calculateRpf(campus, tree, roots)
    .set(nickname, { port, neighbor: oomfServer?.system, reflect: false })
    .set(0, { port, reflect: false });
}

/**
 * The sender to expect on a LAN for an overloaded RBridge's floods. Only the client and its OOMF server know which
 * member serves, so any is accepted. If a border is on the LAN it may also send Level 2's copy, so only the client's
 * parent on the tree is.
 */
function expectedOomfServer({ graph, borders }: Campus, tree: Tree, lan: Node, client: Node): Node | undefined {
  return graph.neighbors(lan).some((member) => borders.nodes.includes(member)) ? tree.parentRBridge(client) : undefined;
}

export function calculateRpf(campus: Campus, tree: Tree, roots: readonly Claim[]): Map<Nickname, RpfRule> {
  const { graph } = campus;
  const rules = new Map<Nickname, RpfRule>();
  const uses = usersOf(campus, tree.root, roots);
  for (const { via, neighbor, port, sender, relayed, members } of tree.branches) {
    const reflect = tree.branches.some((other) => other.port === port && other.via !== via);
    let rule: RpfRule = { port, neighbor: sender, reflect: reflect || relayed };
    if (graph.overloaded[neighbor] && via !== neighbor) {
      const server = expectedOomfServer(campus, tree, via, neighbor);
      rule = {
        port,
        neighbor: server === undefined ? undefined : systemOf(graph.id(server)),
        reflect: reflect || server === campus.self,
      };
    }
    for (const node of members) {
      if (uses(node)) for (const nickname of campus.ingressNicknames(node)) rules.set(nickname, rule);
    }
  }
  return rules;
}
