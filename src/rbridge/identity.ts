/** What our LSP says of us, apart from links and end stations. */
import { MAX_TREES } from '../routing/forwarding.ts';
import {
  E_L1FS_SUPPORT,
  EXTENDED_COLOR,
  EXTENDED_HOP_COUNT,
  FGL_SAFE,
  type NumberedTree,
} from '../wire/capabilities.ts';
import type { Nickname } from '../wire/ids.ts';
import { emptyLinkState, type LinkState } from '../wire/link-state.ts';
import type { Config } from './config/config.ts';
import type { Nicknames } from './nicknames.ts';

/** RFC 6325 4.5 and RFC 7172 4.5. */
const ROOT_PRIORITY = { plain: 0x8000, fglEdge: 0x9000 };

export function identityOf(config: Config, nicknames: Nicknames, overload: boolean): LinkState {
  const numbered = (roots: readonly Nickname[]): NumberedTree[] =>
    roots.map((root, index) => ({ number: index + 1, root }));
  const rootPriority =
    config.treeRootPriority ?? ROOT_PRIORITY[config.ports.some(({ fgl }) => fgl.size > 0) ? 'fglEdge' : 'plain'];
  const { held } = nicknames;
  return {
    ...emptyLinkState(),
    overload,
    name: config.name,
    bufferSize: config.lspSize,
    version: FGL_SAFE + E_L1FS_SUPPORT + EXTENDED_HOP_COUNT + EXTENDED_COLOR,
    nicknames: held.map((nickname) => ({ nickname, priority: nicknames.priorityOf(nickname), rootPriority })),
    // RFC 7780 8.4: the others are only tree roots, and need no RPF entries.
    nickFlags: held.length > 1 ? held.map((nickname, index) => ({ nickname, ingress: index === 0 })) : [],
    // RFC 7780 2.4.2.3: "any tree" covers whichever our OOMF server uses.
    treeCounts: { compute: config.trees, maximum: MAX_TREES, use: overload ? 0 : config.treesToUse },
    treeRoots: numbered(config.treeRoots),
    treesUsed: overload ? [] : numbered(config.treesUsed),
  };
}
