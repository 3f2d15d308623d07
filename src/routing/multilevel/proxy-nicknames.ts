/** The Nickname records in which a border repeats its outside blocks: RFC 8397 4.4. */
import { NICK_BLOCKS, type NicknameRecord } from '../../wire/capabilities.ts';
import { type Range, toRanges } from '../../wire/labels.ts';
import type { LinkState } from '../../wire/link-state.ts';
import type { Graph, Node } from '../graph.ts';

/** Whether a node is an RBridge that does not understand blocks, and so may take any nickname. */
export const knowsNoBlocks = (graph: Graph, node: Node): boolean =>
  !graph.pseudonode[node] && !((graph.state(node).version ?? 0) & NICK_BLOCKS);

/** The priorities with which borders repeat outside nicknames for RBridges that know no blocks. */
export const PROXY_PRIORITY = { designated: 0xff, other: 0xfe };

export const isProxy = ({ priority, rootPriority }: NicknameRecord): boolean =>
  priority >= PROXY_PRIORITY.other && rootPriority === 0;

/** Whether an RBridge shows in this way that it is a border. */
export const repeatsNicknames = ({ nicknames }: LinkState): boolean =>
  nicknames.some((each, at) => at > 0 && isProxy(each));

/** A border's outside blocks, as far as its repeats show them. Those that it lists twice are here twice too. */
export function repeatedBlocks({ nicknames }: LinkState): Range[] {
  const [once, twice] = [new Set<number>(), new Set<number>()];
  for (const { nickname } of nicknames.slice(1).filter(isProxy)) (once.has(nickname) ? twice : once).add(nickname);
  return [...toRanges(once), ...toRanges(twice)];
}
