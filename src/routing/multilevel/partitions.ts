/**
 * Which partition of Level 2 an area stays with. It can exchange floods with only one, so its borders in the others
 * resign. A border learns of another partition only from the nicknames that the area's borders there announce as outside.
 * Only its RBridges count, and not those in overload. No TLV marks the other single nicknames, so a border lists them
 * twice, which means nothing more to any other reader.
 */
import { FIRST_LEVEL_2_NICKNAME, type Nickname } from '../../wire/ids.ts';
import { mergeRanges, type Range, sizeOf, subtractRanges, toRanges } from '../../wire/labels.ts';
import type { Campus } from '../campus.ts';
import type { Node } from '../graph.ts';
import { BLOCK } from './blocks.ts';
import { withHiddenBorders } from './legacy-borders.ts';
import { repeatedBlocks } from './proxy-nicknames.ts';

interface Border {
  readonly node: Node;
  readonly nickname: Nickname;
  /** The nicknames of the Level 2 RBridges that it announces as outside. */
  readonly reached: readonly Range[];
  /** It announces only nicknames that do not count. */
  readonly deadEnd: boolean;
}

/**
 * Whether another border of the area is in a larger partition than ours. Partitions are compared by how many nicknames
 * they have and then by their highest, both of which look the same from every area, so all areas choose alike.
 * `wouldAnnounce` gives our outside nicknames while our LSP does not.
 */
export function hasBorderInLargerPartition(
  area: Campus,
  level2: Campus,
  { nickname, severalAreas }: { readonly nickname: Nickname; readonly severalAreas: boolean },
  wouldAnnounce: () => readonly Range[],
): boolean {
  const { graph, self } = area;
  const borders = withHiddenBorders(area);
  const isElsewhere = (node: Node): boolean => !level2.paths.reaches(level2.graph.nodeOf(graph.id(node)));
  if (!borders.some(isElsewhere)) return false;

  const announced = borders.map((node): Border => {
    const { nicknames, outsideBlocks = repeatedBlocks(graph.state(node)) } = graph.state(node);
    return borderOf(node, nicknames[0]?.nickname ?? 0, outsideBlocks, listedTwice(outsideBlocks));
  });
  const asResigned = (outside: readonly Range[]): Border =>
    borderOf(self, nickname, outside, uncountedAmong(outside, level2, severalAreas));
  const us = announced.find(({ node }) => node === self) ?? asResigned(wouldAnnounce());
  const all = announced.includes(us) ? announced : [...announced, us];
  // Fellows that have resigned in our own partition count too, or two of them could take turns for ever.
  const ours = mergeRanges([...partitionOf(us, all), ...toRanges(resignedFellows(area, level2, borders))]);
  // Just after Level 2 has split, a border's LSP still lists our side too. Acting on that would make every border resign.
  const ourSide = toRanges(level2Nicknames(level2, area));
  const isStale = ({ reached }: Border): boolean => ourSide.length > 0 && subtractRanges(ourSide, reached).length === 0;
  return announced
    .filter((border) => isElsewhere(border.node) && !isStale(border))
    .some(
      (border) =>
        (Number(us.deadEnd) - Number(border.deadEnd) || compare(partitionOf(border, all), ours) || border.node - self) >
        0,
    );
}

/**
 * The single nicknames that do not count: those of overloaded RBridges, and of leaves in other areas. A border that
 * joins several areas is no dead end, so it lets one count if nothing else does.
 */
export function uncountedAmong(outside: readonly Range[], level2: Campus, severalAreas: boolean): Range[] {
  const { graph, holders, paths } = level2;
  const counted = [...holders.values()].filter(({ node }) => paths.reaches(node) && !graph.overloaded[node]);
  const uncounted = subtractRanges(withoutBlocks(outside), toRanges(counted.map(({ nickname }) => nickname)));
  const first = uncounted[0]?.[0] ?? 0;
  return severalAreas && sizeOf(uncounted) === sizeOf(outside)
    ? subtractRanges(uncounted, [[first, first]])
    : uncounted;
}

function listedTwice(blocks: readonly Range[]): Range[] {
  let highest = -1;
  return blocks
    .toSorted((a, b) => a[0] - b[0] || b[1] - a[1])
    .filter(([, last]) => {
      const covered = last <= highest;
      highest = Math.max(highest, last);
      return covered;
    });
}

function borderOf(node: Node, nickname: Nickname, outside: readonly Range[], uncounted: readonly Range[]): Border {
  const deadEnd = uncounted.length > 0 && subtractRanges(outside, uncounted).length === 0;
  return { node, nickname, reached: subtractRanges(withoutBlocks(outside), uncounted), deadEnd };
}

/** Those of our partition, apart from the area's own borders and overloaded RBridges, which may be in two partitions. */
function level2Nicknames({ graph, paths, holders }: Campus, area: Campus): Nickname[] {
  return [...holders.values()]
    .filter(
      ({ node }) =>
        paths.reaches(node) && !graph.overloaded[node] && !area.paths.reaches(area.graph.nodeOf(graph.id(node))),
    )
    .map(({ nickname }) => nickname);
}

/** The nicknames of the other RBridges that are in both the area and our partition, but are not among `borders`. */
function resignedFellows(area: Campus, { graph, paths }: Campus, borders: readonly Node[]): Nickname[] {
  return paths.order.slice(1).flatMap((node) => {
    const here = area.graph.nodeOf(graph.id(node));
    if (graph.pseudonode[node] || graph.overloaded[node] || !area.paths.reaches(here) || borders.includes(here))
      return [];
    return (graph.state(node).nicknames[0] ?? area.graph.state(here).nicknames[0])?.nickname ?? [];
  });
}

/** Positive if `a` has more nicknames or, failing that, the highest one that the other lacks. */
function compare(a: readonly Range[], b: readonly Range[]): number {
  return sizeOf(a) - sizeOf(b) || highestOf(subtractRanges(a, b)) - highestOf(subtractRanges(b, a));
}

const highestOf = (ranges: readonly Range[]): Nickname => ranges.at(-1)?.[1] ?? 0;

/** The nicknames of a border's partition. Borders that reach the same nicknames are taken to be in the same one. */
function partitionOf({ reached }: Border, all: readonly Border[]): Range[] {
  const together = all.filter((other) => String(other.reached) === String(reached));
  return mergeRanges([...reached, ...toRanges(together.map(({ nickname }) => nickname))]);
}

/** A whole aligned block is an area's, and says nothing of how many RBridges there are. */
function withoutBlocks(nicknames: readonly Range[]): Range[] {
  const merged = mergeRanges(nicknames);
  const blocks = merged.flatMap(([first, last]): Range[] => {
    // Zero is no nickname, so the first block starts at 1.
    const start = first <= 1 ? 0 : Math.ceil(first / BLOCK) * BLOCK;
    const end = Math.min(Math.floor((last + 1) / BLOCK) * BLOCK, FIRST_LEVEL_2_NICKNAME);
    return start < end ? [[start, end - 1]] : [];
  });
  return subtractRanges(merged, blocks);
}
