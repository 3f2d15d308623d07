/** The contents of our LSP in each level, apart from our links. */

import { MAX_TREES } from '../routing/limits.ts';
import { PROXY_PRIORITY } from '../routing/multilevel/proxy-nicknames.ts';
import { type AreaRole, MAX_GLOBAL_TREES } from '../routing/multilevel/role.ts';
import {
  E_L1FS_SUPPORT,
  EXTENDED_COLOR,
  EXTENDED_HOP_COUNT,
  FGL_SAFE,
  type Interest,
  NICK_BLOCKS,
  type NicknameRecord,
  type NumberedTree,
  OAM_CAPABLE,
} from '../wire/capabilities.ts';
import type { Nickname } from '../wire/ids.ts';
import { expand, intersectRanges, subtractRanges } from '../wire/labels.ts';
import { emptyLinkState, type LinkState } from '../wire/link-state.ts';
import type { RBridgeConfig } from './config/config.ts';
import type { TreeSettings } from './config/topologies.ts';
import type { CounterGroup, LostCounters } from './flush/lost-counters.ts';
import { keepsInStep } from './ordered-routes.ts';

/** RFC 6325 4.5 and RFC 7172 4.5. */
const ROOT_PRIORITY = { plain: 0x8000, fglEdge: 0x9000 };

export interface Basics extends Pick<LinkState, 'overload' | 'interests' | 'listeners'> {
  /** The first is the ingress nickname. */
  readonly nicknames: readonly Omit<NicknameRecord, 'rootPriority'>[];
  /** The level has borders, which say which trees to use. */
  readonly multilevel: boolean;
  /** Some port maps a VLAN to a fine-grained label. */
  readonly fglEdge: boolean;
}

const numbered = (roots: readonly Nickname[]): NumberedTree[] =>
  roots.map((root, index) => ({ number: index + 1, root }));

export function ownLinkState(
  config: RBridgeConfig,
  trees: TreeSettings,
  { overload, interests, listeners, nicknames, multilevel, fglEdge }: Basics,
): LinkState {
  const wanted = trees.treeRootPriority ?? ROOT_PRIORITY[fglEdge ? 'fglEdge' : 'plain'];
  // RFC 8397 3.2.2: a border must be able to outrank us.
  const rootPriority = Math.min(wanted, multilevel ? 0xfffe : 0xffff);
  // RFC 7780 2.4.2.3: "any tree" covers whichever our OOMF server uses.
  const anyTree = overload || multilevel;
  return {
    ...emptyLinkState(),
    overload,
    interests,
    listeners,
    name: config.name,
    bufferSize: config.lspSize,
    orderedRoutes: keepsInStep(config.backoff),
    version: FGL_SAFE + OAM_CAPABLE + E_L1FS_SUPPORT + NICK_BLOCKS + EXTENDED_HOP_COUNT + EXTENDED_COLOR,
    nicknames: nicknames.map((record) => ({ ...record, rootPriority })),
    // RFC 7780 8.4: all but the first nickname are only tree roots, and need no RPF entries.
    nickFlags: nicknames.length > 1 ? nicknames.map(({ nickname }, index) => ({ nickname, ingress: index === 0 })) : [],
    treeCounts: { compute: trees.trees, maximum: MAX_TREES, use: anyTree ? 0 : trees.treesToUse },
    treeRoots: numbered(trees.treeRoots),
    treesUsed: anyTree ? [] : numbered(trees.treesUsed),
  };
}

/** Interests that a border passes on from the other level. They claim multicast routers, since any group may be wanted there. */
function passedOn(groups: readonly CounterGroup[], flushes = 0, esadi?: boolean): Interest[] {
  return groups.flatMap(([ranges, count]) => {
    const lostCount = (count + flushes) >>> 0;
    return ranges.map((labels) => ({ labels, ipv4Router: true, ipv6Router: true, lostCount, rootBridges: [], esadi }));
  });
}

/** A border's LSP in one of its areas. `flushes` counts the times that the area's remote addresses went stale. */
export function asBorder(
  own: LinkState,
  role: AreaRole,
  singleNickname: boolean,
  flushes: number,
  counters: LostCounters,
): LinkState {
  const [first, ...others] = own.nicknames as [NicknameRecord, ...NicknameRecord[]];
  const roots = [...role.globalRoots, ...role.localRoots];
  // A root's nickname is all that tells the levels' trees apart, so no Level 2 root may be a single-nickname area's.
  const aggregatedPriority = role.globalRoots.includes(first.nickname) ? 0 : first.rootPriority;
  const rootPriority = role.aggregated ? aggregatedPriority : Math.max(first.rootPriority, role.leaderPriority);
  // RFC 8397 4.4. RBridges that take these for rival claims then attach them to the same border as everyone else.
  const repeated = role.repeated ?? [];
  const proxied = [...expand(repeated), ...expand(intersectRanges(repeated, role.uncounted))].map((nickname) => ({
    nickname,
    priority: PROXY_PRIORITY[role.designated ? 'designated' : 'other'],
    rootPriority: 0,
  }));
  const shared = role.group.length > 1 ? role.labelsInside : [];
  return {
    ...own,
    nicknames: [{ ...first, rootPriority }, ...others, ...proxied],
    nickFlags: role.repeated ? [] : own.nickFlags,
    ...(!role.aggregated && {
      treeCounts: { compute: roots.length, maximum: MAX_TREES, use: 0 },
      treeRoots: numbered(roots),
    }),
    treeLabels: role.treeLabels,
    insideBlocks: role.inside,
    outsideBlocks: [...role.outside, ...role.uncounted],
    borderNickname: singleNickname ? first.nickname : undefined,
    interests: [
      ...own.interests.map((interest) => ({ ...interest, nickname: first.nickname })),
      ...passedOn(counters.split(shared), flushes, true),
      ...passedOn(counters.split(subtractRanges(role.labelsOutside, shared)), flushes),
    ],
  };
}

/** Our LSP in Level 2, with what it says of the areas that we are a border of. */
export function inLevel2(own: LinkState, roles: readonly AreaRole[], counters: LostCounters): LinkState {
  const groups = roles.filter(({ aggregated }) => aggregated).map(({ group }) => [...group]);
  const unique = roles.filter(({ aggregated }) => !aggregated);
  // Our own end stations may be in another area than the group's, so no other border may stand for us.
  if (groups.length > 0 && unique.length > 0) groups.push(own.nicknames.slice(0, 1).map(({ nickname }) => nickname));
  return {
    ...own,
    treeCounts: {
      compute: own.treeCounts?.compute ?? 1,
      use: 0,
      maximum: Math.min(MAX_GLOBAL_TREES, ...roles.map(({ globalTreeLimit }) => globalTreeLimit)),
    },
    insideBlocks: unique.length > 0 ? unique.flatMap(({ inside }) => inside ?? []) : undefined,
    borderGroups: groups,
    interests: [...own.interests, ...passedOn(counters.split(roles.flatMap(({ labelsInside }) => labelsInside)))],
  };
}
