/** The nicknames that a unique-nickname area claims in Level 2: RFC 8397 4.2. */
import { FIRST_LEVEL_2_NICKNAME, type Nickname } from '../../wire/ids.ts';
import { inRanges, intersectRanges, mergeRanges, type Range, sizeOf, toRanges } from '../../wire/labels.ts';
import type { Campus } from '../campus.ts';
import type { Node } from '../graph.ts';
import { knowsNoBlocks } from './proxy-nicknames.ts';

export const BLOCK = 64;
const CONFIGURED = 0x80;
/** Free nicknames held in reserve, so that a new RBridge need not wait for a block. */
const SPARE = 8;

const blockOf = (nickname: Nickname): number => Math.floor(nickname / BLOCK);
const rangeOf = (block: number): Range => [Math.max(1, block * BLOCK), block * BLOCK + BLOCK - 1];

/**
 * Whether some RBridge of an area does not understand blocks: RFC 8397 4.4. One beyond an overloaded RBridge counts,
 * since the borders there may know of us only by the nicknames that we then repeat.
 */
export function lacksBlocks({ graph, connected }: Campus): boolean {
  return connected.some((isConnected, node) => isConnected && knowsNoBlocks(graph, node));
}

/**
 * Run by the area's designated border. Automatically chosen nicknames come from aligned blocks of 64. A nickname
 * that is configured, or is in Level 2's range, is announced as a block of one. In a conflict a
 * nickname held in Level 2 beats all, a single nickname beats a block, and then the higher system ID wins.
 */
export function allocateBlocks(
  area: Campus,
  level2: Campus,
  ourOtherAreas: readonly Range[],
  random: () => number,
): Range[] {
  const self = level2.graph.id(level2.self);
  const otherClaims = level2.borders.nodes.flatMap((node) => {
    // One of this area's borders may be announcing another area as well.
    const here = new Set(
      area.borders.nodes
        .filter((each) => area.graph.id(each) === level2.graph.id(node))
        .flatMap((each) => area.graph.state(each).insideBlocks ?? [])
        .map(String),
    );
    const elsewhere = (level2.graph.state(node).insideBlocks ?? []).filter((range) => !here.delete(String(range)));
    return elsewhere.map((range) => ({ range, winsTies: level2.graph.id(node) > self, single: range[0] === range[1] }));
  });
  otherClaims.push(...ourOtherAreas.map((range) => ({ range, winsTies: true, single: range[0] === range[1] })));
  const held = toRanges(level2.holders.keys());
  const taken = (counts: (claim: (typeof otherClaims)[number]) => boolean): Range[] =>
    mergeRanges([...held, ...otherClaims.filter(counts).map(({ range }) => range)]);
  const [beatsSingles, beatsBlocks, inUse] = [
    taken(({ single, winsTies }) => single && winsTies),
    taken(({ single, winsTies }) => single || winsTies),
    taken(() => true),
  ];
  const isClearOf =
    (of: readonly Range[]) =>
    (block: number): boolean =>
      block < blockOf(FIRST_LEVEL_2_NICKNAME) && intersectRanges([rangeOf(block)], of).length === 0;

  // A border's first nickname is its Level 2 one, even if it is in a partition of Level 2 that we cannot see.
  const isInLevel2 = (node: Node, nickname: Nickname): boolean =>
    area.borders.nodes.includes(node) &&
    (level2.holders.has(nickname) || area.graph.state(node).nicknames[0]?.nickname === nickname);
  const members = [...area.holders.values()].filter(
    ({ node, nickname }) =>
      area.paths.reaches(node) && !isInLevel2(node, nickname) && !area.borders.belongsElsewhere(node),
  );
  const legacy = lacksBlocks(area);
  const fixed = members
    .filter(({ priority, nickname }) => legacy || priority & CONFIGURED || nickname >= FIRST_LEVEL_2_NICKNAME)
    .map(({ nickname }) => nickname);
  const population = new Map<number, number>();
  for (const { nickname } of members) population.set(blockOf(nickname), (population.get(blockOf(nickname)) ?? 0) + 1);
  const needingNickname = area.paths.order.filter(
    (node) =>
      !area.graph.pseudonode[node] &&
      (area.borders.nodes.includes(node) || area.graph.state(node).nicknames.length === 0),
  );
  const demand = members.length + needingNickname.length + SPARE;

  // Blocks in use are kept, so that no nickname changes needlessly. After a restart, the fullest are claimed again.
  const announced = area.borders.nodes
    .flatMap((node) => area.graph.state(node).insideBlocks ?? [])
    .filter(([first, last]) => last > first)
    .map(([first]) => blockOf(first));
  const kept = [...new Set(announced)].filter(isClearOf(beatsBlocks));
  const blocks = new Set(kept.filter((block) => population.has(block)));
  const chosen = members.filter(({ nickname }) => !fixed.includes(nickname)).map(({ nickname }) => blockOf(nickname));
  const occupied = [...new Set(chosen)]
    .sort((a, b) => (population.get(b) as number) - (population.get(a) as number))
    .filter(isClearOf(inUse));
  const needsMore = (): boolean => sizeOf([...blocks].map(rangeOf)) < demand;
  for (const block of [...kept, ...occupied]) if (needsMore()) blocks.add(block);
  const free = needsMore()
    ? Array.from({ length: blockOf(FIRST_LEVEL_2_NICKNAME) - 1 }, (_, index) => index + 1).filter(isClearOf(inUse))
    : [];
  while (needsMore() && free.length > 0) blocks.add(free.splice(Math.floor(random() * free.length), 1)[0] as number);

  const singles = fixed.filter((nickname) => !blocks.has(blockOf(nickname)) && !inRanges(beatsSingles, nickname));
  return [...[...blocks].map(rangeOf), ...singles.map((nickname): Range => [nickname, nickname])].sort(
    ([a], [b]) => a - b,
  );
}
