/** A border's role in each of its areas, which decides what it announces there and in Level 2. */

import type { TreeLabels } from '../../wire/borders.ts';
import type { Interest } from '../../wire/capabilities.ts';
import type { Nickname, NodeId } from '../../wire/ids.ts';
import {
  ALL_LABELS,
  expand,
  inRanges,
  intersectRanges,
  mergeRanges,
  type Range,
  subtractRanges,
  toRanges,
} from '../../wire/labels.ts';
import type { Campus } from '../campus.ts';
import { NO_NODE, type Node } from '../graph.ts';
import { MAX_TREES } from '../limits.ts';
import { rootCandidates, rootsByPart, treesSupported } from '../roots.ts';
import { ShortestPaths } from '../spf.ts';
import { peerBorderNicknames } from '../topology.ts';
import { allocateBlocks, lacksBlocks } from './blocks.ts';
import { hasBorderInLargerPartition, uncountedAmong } from './partitions.ts';
import { knowsNoBlocks } from './proxy-nicknames.ts';

/** An area carries Level 2's trees and its own, so each has half. */
export const MAX_GLOBAL_TREES = MAX_TREES / 2;

export interface BorderSettings {
  /** Our nickname in both levels, or zero. */
  readonly nickname: Nickname;
  readonly singleNickname: boolean;
  readonly overloaded: boolean;
  /** More than one of our areas has another RBridge that is not overloaded. */
  readonly severalAreas: boolean;
  readonly localLabels: readonly Range[];
  readonly localTrees: number;
  readonly localRoots: readonly Nickname[];
}

/** Our role in an area that we are a border of. It is plain data, so that two roles can be compared as JSON. */
export interface AreaRole {
  /** It is a single-nickname area. */
  readonly aggregated: boolean;
  /** We are the DBRB, which moves floods between the levels. */
  readonly designated: boolean;
  /** The border nicknames of a single-nickname area, in order. */
  readonly group: readonly Nickname[];
  /** The area's nickname blocks. Absent in a single-nickname area. */
  readonly inside?: Range[];
  /** The nicknames that are reached through Level 2. */
  readonly outside: Range[];
  /** Those of them that do not add to the size of Level 2. Our LSP lists these twice: see partitions.ts. */
  readonly uncounted: Range[];
  /** Present if an RBridge in the area does not understand blocks: the nicknames to repeat for it (RFC 8397 4.4). */
  readonly repeated?: Range[];
  readonly globalRoots: readonly Nickname[];
  readonly localRoots: readonly Nickname[];
  readonly treeLabels: TreeLabels[];
  /** The least root priority that beats every RBridge that is not a border: RFC 8397 3.2.2. */
  readonly leaderPriority: number;
  readonly globalTreeLimit: number;
  /** The campus-wide labels in use within the area, and beyond it. */
  readonly labelsInside: Range[];
  readonly labelsOutside: Range[];
}

export function hasNeighbors({ graph, paths, self }: Campus): boolean {
  return paths.order.some((node) => node !== self && !graph.pseudonode[node]);
}

/** Whether the source of `paths` reaches another RBridge that is not overloaded. */
export function reachesTransit({ graph, paths }: Pick<Campus, 'graph' | 'paths'>): boolean {
  return paths.order.some((node) => node !== paths.source && !graph.pseudonode[node] && !graph.overloaded[node]);
}

/** An overloaded neighbour that has its nickname in another level is of no use to an area. */
function leadsToOthers({ graph, paths, self }: Campus): boolean {
  return paths.order.some(
    (node) =>
      node !== self && !graph.pseudonode[node] && !(graph.overloaded[node] && graph.state(node).nicknames.length === 0),
  );
}

/** Our role by area, or undefined where we are not a border. A border has neighbours in both levels: RFC 9183 section 8. */
export function planRoles(
  areas: readonly Campus[],
  level2: Campus,
  settings: BorderSettings,
  random: () => number,
): (AreaRole | undefined)[] {
  const blocksOf = ({ borders }: Campus): Range[] => borders.blocks('insideBlocks');
  const blocksBeside = (area: Campus): Range[] =>
    areas.filter((other) => other !== area && other.borders.nodes.includes(other.self)).flatMap(blocksOf);
  const populated = areas.filter(
    (area) =>
      hasNeighbors(area) &&
      !hasBorderInLargerPartition(area, level2, settings, () =>
        outsideOf(area, level2, blocksOf(area), blocksBeside(area)),
      ),
  );
  const joins = !settings.overloaded && settings.nickname !== 0 && (leadsToOthers(level2) || populated.length > 1);
  const active = joins ? populated : [];
  const insides = new Map<Campus, Range[] | undefined>();
  for (const area of active) {
    const earlier = [...insides.values()].flatMap((blocks) => blocks ?? []);
    insides.set(
      area,
      insideOf(area, settings, () => allocateBlocks(area, level2, earlier, random)),
    );
  }
  return areas.map((area) => {
    const elsewhere = [...insides].flatMap(([other, blocks]) => (other === area ? [] : (blocks ?? [])));
    return active.includes(area) ? roleIn(area, level2, settings, insides.get(area), elsewhere) : undefined;
  });
}

/**
 * As `planRoles`, for a non-zero topology, in which we need neighbours too. Without any in Level 2 we can join only our
 * own areas, and leave each to a border that can do more. Both lists of campuses end with Level 2.
 */
export function rolesInTopology(
  campuses: readonly Campus[],
  base: readonly Campus[],
  baseRoles: readonly (AreaRole | undefined)[],
  settings: BorderSettings,
): (AreaRole | undefined)[] {
  const level2 = campuses.at(-1) as Campus;
  const active = campuses.filter(
    (area, index) =>
      baseRoles[index] &&
      hasNeighbors(area) &&
      (hasNeighbors(level2) || !hasBetterBorder(area, base[index] as Campus, level2)),
  );
  return baseRoles.map((role, index) => {
    const [area, whole] = [campuses[index] as Campus, base[index] as Campus];
    if (!role || !active.includes(area) || !(hasNeighbors(level2) || active.length > 1)) return undefined;
    const peers = [...expand(peerBorderNicknames(whole, whole.self))];
    const level1OnlyPeers = toRanges(
      peers.filter((nickname) => area.holders.has(nickname) && !level2.holders.has(nickname)),
    );
    return {
      ...roleIn(area, level2, settings, role.inside, level1OnlyPeers),
      inside: role.inside && [...role.inside, ...level1OnlyPeers],
      repeated: undefined,
    };
  });
}

/**
 * Whether, in a non-zero topology, another border of an area has a Level 2 neighbour that is not overloaded. `whole` is
 * the same area in topology zero.
 */
export function hasBetterBorder(area: Campus, { graph, borders, self }: Campus, level2: Campus): boolean {
  return borders.nodes.some((node) => {
    const there = level2.graph.nodeOf(graph.id(node));
    if (node === self || there === NO_NODE || !area.paths.reaches(area.graph.nodeOf(graph.id(node)))) return false;
    return reachesTransit({ graph: level2.graph, paths: new ShortestPaths(level2.graph, there) });
  });
}

/**
 * Whether, in a non-zero topology, another border should serve an area where our `neighbors` are all overloaded. It has
 * one that is not, or else reaches all of ours and has the higher system ID.
 */
export function hasBetterBorderInside({ graph, self }: Campus, whole: Campus, neighbors: readonly NodeId[]): boolean {
  return whole.borders.nodes.some((border) => {
    const node = graph.nodeOf(whole.graph.id(border));
    if (border === whole.self || node === NO_NODE || !graph.state(node).outsideBlocks) return false;
    const paths = new ShortestPaths(graph, node);
    return (
      reachesTransit({ graph, paths }) || (node > self && neighbors.every((id) => paths.reaches(graph.nodeOf(id))))
    );
  });
}

/** The area's borders and ourselves, since our own LSP may not say yet that we are one. */
function bordersOf({ borders, self }: Campus): Node[] {
  return borders.nodes.includes(self) ? [...borders.nodes] : [...borders.nodes, self];
}

function insideOf(area: Campus, { singleNickname }: BorderSettings, allocate: () => Range[]): Range[] | undefined {
  const { graph, self, borders } = area;
  if (singleNickname && borders.nodes.every((node) => node === self || graph.state(node).borderNickname))
    return undefined;
  const designated = Math.max(...bordersOf(area));
  if (designated !== self) return graph.state(designated).insideBlocks ?? [];
  return borders.nodes.includes(self) ? allocate() : [];
}

function roleIn(
  area: Campus,
  level2: Campus,
  settings: BorderSettings,
  inside: Range[] | undefined,
  otherAreas: Range[],
): AreaRole {
  const { graph, paths, self } = area;
  const borders = bordersOf(area);
  const rbridges = paths.order.filter((node) => !graph.pseudonode[node]);
  const group = inside
    ? []
    : borders
        .map((node) => (node === self ? settings.nickname : (graph.state(node).borderNickname as Nickname)))
        .sort((a, b) => a - b);
  const isLeaf = (node: Node): boolean => !borders.includes(node);
  const campusWide = (interests: readonly Interest[]): Range[] =>
    subtractRanges(
      interests.map(({ labels }) => labels),
      settings.localLabels,
    );
  const candidates = rootCandidates(area, paths);
  const outside = outsideOf(area, level2, inside ?? [], otherAreas);

  const globalRoots = (rootsByPart(level2)[0] ?? []).map(({ nickname }) => nickname);
  const local = candidates
    .filter(
      ({ nickname, rootPriority }) =>
        !level2.holders.has(nickname) &&
        !inRanges(outside, nickname) &&
        (rootPriority > 0 || settings.localRoots.includes(nickname)),
    )
    .map(({ nickname }) => nickname);
  const room = Math.min(settings.localTrees || 1, Math.max(0, treesSupported(area, paths) - globalRoots.length));
  const legacy = lacksBlocks(area);
  // An RBridge that does not know which trees are local could flood a campus-wide label on one, so it is given none.
  const localRoots =
    inside && !legacy
      ? [...new Set([...settings.localRoots.filter((root) => local.includes(root)), ...local])].slice(0, room)
      : [];
  const allow = (roots: readonly Nickname[], ranges: readonly Range[]): TreeLabels[] =>
    roots.flatMap((root) => ranges.map((labels) => ({ root, labels })));
  return {
    aggregated: !inside,
    designated: inside ? Math.max(...borders) === self : group[0] === settings.nickname,
    group,
    inside,
    outside,
    uncounted: uncountedAmong(outside, level2, settings.severalAreas),
    repeated: legacy ? subtractRanges(outside, heldAcrossOverload(area)) : undefined,
    globalRoots,
    localRoots,
    treeLabels: inside
      ? [
          ...allow(globalRoots, subtractRanges(ALL_LABELS, settings.localLabels)),
          ...allow(localRoots, settings.localLabels),
        ]
      : [],
    leaderPriority: Math.min(0xffff, 1 + (candidates.find(({ node }) => isLeaf(node))?.rootPriority ?? 0)),
    globalTreeLimit: inside
      ? Math.max(1, Math.min(MAX_GLOBAL_TREES, treesSupported(area, paths) - 1))
      : MAX_GLOBAL_TREES,
    // What borders pass on from Level 2 must not go back there, or no label would ever be withdrawn.
    labelsInside: campusWide(
      rbridges.flatMap((node) => graph.state(node).interests.filter(({ nickname }) => isLeaf(node) || nickname)),
    ),
    labelsOutside: campusWide(level2.paths.order.flatMap((node) => level2.graph.state(node).interests)),
  };
}

/**
 * LSPs cross an overloaded RBridge, so those beyond it would take our repeats of their nicknames for rival claims, and
 * choose new ones for ever. These are the nicknames of the RBridges that may not know better.
 */
function heldAcrossOverload({ graph, paths, holders, connected, borders }: Campus): Range[] {
  if (connected.every((isConnected, node) => !isConnected || paths.reaches(node))) return [];
  const isAtRisk = (node: Node): boolean =>
    paths.reaches(node) ? borders.belongsElsewhere(node) : graph.overloaded[node] === 1 || knowsNoBlocks(graph, node);
  return toRanges([...holders.values()].filter(({ node }) => isAtRisk(node)).map(({ nickname }) => nickname));
}

/** Every nickname that Level 2 leads to, apart from the area's own and its borders'. */
function outsideOf(area: Campus, level2: Campus, inside: readonly Range[], otherAreas: readonly Range[]): Range[] {
  const { graph, paths, holders } = level2;
  const heldThere = [...holders.values()].filter(({ node, nickname }) => {
    const here = area.graph.nodeOf(graph.id(node));
    // A border has its first nickname in both levels, whether or not its area has seen it yet. In overload it is no border.
    const isFirst = graph.state(node).nicknames[0]?.nickname === nickname && !graph.overloaded[node];
    const inBoth = area.paths.reaches(here) && (isFirst || area.holders.get(nickname)?.node === here);
    return paths.reaches(node) && !inBoth;
  });
  const blocks = level2.borders.nodes.flatMap((node) => {
    const claimed = node === level2.self ? [] : (graph.state(node).insideBlocks ?? []);
    const here = area.graph.nodeOf(graph.id(node));
    if (!area.borders.nodes.includes(here)) return claimed;
    // A fellow border's two LSPs take different times to arrive. Only the area's says which blocks are another area's.
    return intersectRanges(mergeRanges(claimed), mergeRanges(area.graph.state(here).outsideBlocks ?? []));
  });
  const areas = subtractRanges([...blocks, ...otherAreas], inside);
  return mergeRanges([...areas, ...toRanges(heldThere.map(({ nickname }) => nickname))]);
}
