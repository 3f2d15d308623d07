/** One level's LSDB, reduced to a non-zero topology: RFC 8377 section 3. */
import type { NicknameRecord } from '../wire/capabilities.ts';
import { isUsableNickname, type Nickname, type NodeId } from '../wire/ids.ts';
import { ALL_LABELS, inRanges, mergeRanges, type Range, subtractRanges, toRanges } from '../wire/labels.ts';
import { emptyTopologyState, type LinkState, type TopologyState } from '../wire/link-state.ts';
import type { TopologyId } from '../wire/topologies.ts';
import { Campus } from './campus.ts';
import type { Node } from './graph.ts';
import { MAX_TREES } from './limits.ts';
import { withHiddenBorders } from './multilevel/legacy-borders.ts';

/** RFC 8377 3.4.1. */
export const TOPOLOGY_ROOT_PRIORITY = 0x9000;

const NO_BORDER = {
  insideBlocks: undefined,
  outsideBlocks: undefined,
  borderNickname: undefined,
  borderGroups: [],
  treeLabels: [],
};

/**
 * A border of several areas may have a topology in only some. Its Nickname sub-TLV for the topology, which claims
 * nothing (RFC 8377 3.2), then lists with both priorities zero, in Level 2, the first nickname of each block of the
 * others. In an area that it only carries the topology through, it lists its own nickname so.
 */
export function absenceRecord(nickname: Nickname): NicknameRecord {
  return { nickname, priority: 0, rootPriority: 0 };
}

function isAbsent(nickname: Nickname, own: TopologyState | undefined): boolean {
  return own?.nicknames.some((each) => each.nickname === nickname && each.priority + each.rootPriority === 0) ?? false;
}

/** In Level 2: the blocks of the areas in which a border has a topology. */
function blocksIn(topology: TopologyId, { insideBlocks, topologies }: LinkState): Range[] | undefined {
  return insideBlocks?.filter(([first]) => !isAbsent(first, topologies?.get(topology)));
}

/** `base` is topology zero. Pseudonodes serve all topologies. */
export function campusIn(base: Campus, topology: TopologyId): Campus {
  const { graph, holders } = base;
  const states = new Map<NodeId, LinkState>();
  for (const [node, state] of graph.states.entries()) {
    const own = state.topologies?.get(topology) ?? emptyTopologyState();
    if (graph.pseudonode[node]) states.set(graph.id(node), state);
    // We are always included: after a restart our LSP is still the earlier one, which may not list the topology.
    if (graph.pseudonode[node] || !(own.listed || node === base.self)) continue;
    const { neighbors, interests, listeners, treeCounts, treeRoots, treesUsed } = own;
    states.set(graph.id(node), {
      ...state,
      ...{ neighbors, interests, listeners, treeCounts, treeRoots, treesUsed },
      ...(own.attached ? asBorder(base, node, topology, own) : NO_BORDER),
      // RFC 5120 section 4: the bit in the LSP header speaks for topology zero alone.
      overload: own.overload,
      // Section 3.2: topology zero says who holds a nickname, and this topology gives only its root priority.
      nicknames: state.nicknames
        .filter(
          ({ nickname }) => holders.get(nickname)?.node === node && !(state.outsideBlocks && isAbsent(nickname, own)),
        )
        .map((record) => ({
          ...record,
          rootPriority:
            own.nicknames.find(({ nickname }) => nickname === record.nickname)?.rootPriority ?? TOPOLOGY_ROOT_PRIORITY,
        })),
    });
  }
  return new Campus(states, graph.id(base.self), base.level, topology);
}

/** The nicknames of an area's other borders. If one has a topology in only one level, the rest announce it in the other. */
export function peerBorderNicknames(campus: Campus, node: Node, topology: TopologyId = 0): Range[] {
  const { graph, level } = campus;
  const blocksOf = (border: Node): Nickname[] =>
    (blocksIn(topology, graph.state(border)) ?? []).map(([first]) => first);
  const blocks = new Set(blocksOf(node));
  const sameArea = (other: Node): boolean => level === 1 || blocksOf(other).some((first) => blocks.has(first));
  return toRanges(
    withHiddenBorders(campus)
      .filter((other) => other !== node && sameArea(other))
      .map((other) => graph.state(other).nicknames[0]?.nickname ?? 0)
      .filter(isUsableNickname),
  );
}

/** Blocks and modes have no topology on the wire, so each topology derives its own from topology zero's. */
function asBorder(base: Campus, node: Node, topology: TopologyId, own: TopologyState): Partial<LinkState> {
  const { graph, holders, borders } = base;
  const { insideBlocks, outsideBlocks = [], borderNickname, borderGroups, treeLabels } = graph.state(node);
  if (base.level === 2) {
    const attached = (nickname: Nickname): boolean =>
      graph.states[holders.get(nickname)?.node ?? -1]?.topologies?.get(topology)?.attached ?? false;
    const present = blocksIn(topology, graph.state(node));
    return {
      insideBlocks: present && [...present, ...peerBorderNicknames(base, node, topology)],
      borderGroups: borderGroups.map((group) => group.filter(attached)).filter(({ length }) => length > 0),
    };
  }
  const inside = mergeRanges(insideBlocks ?? []);
  const campusWide = mergeRanges(treeLabels.filter(({ root }) => !inRanges(inside, root)).map(({ labels }) => labels));
  const local = subtractRanges(ALL_LABELS, campusWide);
  return {
    outsideBlocks: [...outsideBlocks, ...peerBorderNicknames(base, node)],
    borderNickname: borders.aggregated ? borderNickname : undefined,
    treeLabels: (treeLabels.length > 0 ? own.treeRoots.slice(0, MAX_TREES) : []).flatMap(({ root }) =>
      (inRanges(inside, root) ? local : campusWide).map((labels) => ({ root, labels })),
    ),
  };
}
