/**
 * Which partition of Level 2 an area stays with. It can exchange floods with only one, so its borders in the others
 * resign. A border learns of another partition only from the nicknames that the area's borders there announce as outside.
 */
import { FIRST_LEVEL_2_NICKNAME, type Nickname } from '../../wire/ids.ts';
import { mergeRanges, type Range, sizeOf, subtractRanges, toRanges } from '../../wire/labels.ts';
import type { Campus } from '../campus.ts';
import type { Node } from '../graph.ts';
import { BLOCK } from './blocks.ts';

interface Border {
  readonly node: Node;
  readonly nickname: Nickname;
  /** What it announces as outside, less the areas' blocks. */
  readonly reached: readonly Range[];
}

/**
 * Whether another border of the area is in a larger partition than ours. Partitions are compared by how many nicknames
 * they have and then by their highest, both of which look the same from every area, so all areas choose alike.
 * `wouldAnnounce` gives our outside nicknames while our LSP does not.
 */
export function hasBorderInLargerPartition(
  area: Campus,
  level2: Campus,
  nickname: Nickname,
  wouldAnnounce: () => readonly Range[],
): boolean {
  const { graph, borders, self } = area;
  const isElsewhere = (node: Node): boolean => !level2.paths.reaches(level2.graph.nodeOf(graph.id(node)));
  if (!borders.nodes.some(isElsewhere)) return false;

  const announced = borders.nodes.map((node): Border => {
    const { nicknames, outsideBlocks = [] } = graph.state(node);
    return { node, nickname: nicknames[0]?.nickname ?? 0, reached: withoutBlocks(outsideBlocks) };
  });
  const us = announced.find(({ node }) => node === self) ?? {
    node: self,
    nickname,
    reached: withoutBlocks(wouldAnnounce()),
  };
  const all = announced.includes(us) ? announced : [...announced, us];
  const ours = partitionOf(us, all);
  // Just after Level 2 has split, a border's LSP still lists our side too. Acting on that would make every border resign.
  const ourSide = toRanges(level2Nicknames(level2, area));
  const isStale = ({ reached }: Border): boolean => ourSide.length > 0 && subtractRanges(ourSide, reached).length === 0;
  return announced
    .filter((border) => isElsewhere(border.node) && !isStale(border))
    .some((border) => (compare(partitionOf(border, all), ours) || border.node - self) > 0);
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
