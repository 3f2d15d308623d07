/** The nicknames that a unique-nickname area claims in Level 2: RFC 8397 4.2. */
import { NICK_BLOCKS } from '../../wire/capabilities.ts';
import { FIRST_LEVEL_2_NICKNAME, type Nickname } from '../../wire/ids.ts';
import { inRanges, intersectRanges, mergeRanges, type Range, sizeOf, toRanges } from '../../wire/labels.ts';
import type { Campus } from '../campus.ts';

const BLOCK = 64;
const CONFIGURED = 0x80;
/** Free nicknames kept in hand, so that a newcomer need not wait for a block. */
const SPARE = 8;

const blockOf = (nickname: Nickname): number => Math.floor(nickname / BLOCK);
const rangeOf = (block: number): Range => [Math.max(1, block * BLOCK), block * BLOCK + BLOCK - 1];

/** Whether some RBridge of an area does not understand blocks, and so may take any nickname: RFC 8397 4.4. */
export function lacksBlocks({ graph, paths }: Campus): boolean {
  return paths.order.some((node) => !graph.pseudonode[node] && !((graph.state(node).version ?? 0) & NICK_BLOCKS));
}

/**
 * Run by the area's designated border. The area gets aligned blocks for the nicknames that are chosen,
 * and each one that is fixed by configuration or by Level 2's range on its own. In a conflict a
 * nickname held in Level 2 beats all, a single nickname beats a block, and then the higher system ID wins.
 */
export function allocateBlocks(
  area: Campus,
  level2: Campus,
  ourOtherAreas: readonly Range[],
  random: () => number,
): Range[] {
  const self = level2.graph.id(level2.self);
  const rivals = level2.borders.nodes.flatMap((node) => {
    // One of this area's borders may be announcing another area as well.
    const here = new Set(
      area.borders.nodes
        .filter((each) => area.graph.id(each) === level2.graph.id(node))
        .flatMap((each) => area.graph.state(each).insideBlocks ?? [])
        .map(String),
    );
    const elsewhere = (level2.graph.state(node).insideBlocks ?? []).filter((range) => !here.delete(String(range)));
    return elsewhere.map((range) => ({ range, senior: level2.graph.id(node) > self, single: range[0] === range[1] }));
  });
  rivals.push(...ourOtherAreas.map((range) => ({ range, senior: true, single: range[0] === range[1] })));
  const held = toRanges(level2.holders.keys());
  const taken = (counts: (rival: (typeof rivals)[number]) => boolean): Range[] =>
    mergeRanges([...held, ...rivals.filter(counts).map(({ range }) => range)]);
  const [beatsSingles, beatsBlocks, inUse] = [
    taken(({ single, senior }) => single && senior),
    taken(({ single, senior }) => single || senior),
    taken(() => true),
  ];
  const clear =
    (of: readonly Range[]) =>
    (block: number): boolean =>
      block < blockOf(FIRST_LEVEL_2_NICKNAME) && intersectRanges([rangeOf(block)], of).length === 0;

  const members = [...area.holders.values()].filter(
    ({ node, nickname }) =>
      area.paths.reaches(node) && !(area.borders.nodes.includes(node) && level2.holders.has(nickname)),
  );
  const legacy = lacksBlocks(area);
  const fixed = members
    .filter(({ priority, nickname }) => legacy || priority & CONFIGURED || nickname >= FIRST_LEVEL_2_NICKNAME)
    .map(({ nickname }) => nickname);
  const population = new Map<number, number>();
  for (const { nickname } of members) population.set(blockOf(nickname), (population.get(blockOf(nickname)) ?? 0) + 1);
  const unnamed = area.paths.order.filter(
    (node) =>
      !area.graph.pseudonode[node] &&
      (area.borders.nodes.includes(node) || area.graph.state(node).nicknames.length === 0),
  );
  const demand = members.length + unnamed.length + SPARE;

  // What is in use is kept, so that nobody moves without need. After a restart, the fullest blocks are taken up again.
  const announced = area.borders.nodes
    .flatMap((node) => area.graph.state(node).insideBlocks ?? [])
    .filter(([first, last]) => last > first)
    .map(([first]) => blockOf(first));
  const kept = [...new Set(announced)].filter(clear(beatsBlocks));
  const blocks = new Set(kept.filter((block) => population.has(block)));
  const chosen = members.filter(({ nickname }) => !fixed.includes(nickname)).map(({ nickname }) => blockOf(nickname));
  const lived = [...new Set(chosen)]
    .sort((a, b) => (population.get(b) as number) - (population.get(a) as number))
    .filter(clear(inUse));
  const short = (): boolean => sizeOf([...blocks].map(rangeOf)) < demand;
  for (const block of [...kept, ...lived]) if (short()) blocks.add(block);
  const free = short()
    ? Array.from({ length: blockOf(FIRST_LEVEL_2_NICKNAME) - 1 }, (_, index) => index + 1).filter(clear(inUse))
    : [];
  while (short() && free.length > 0) blocks.add(free.splice(Math.floor(random() * free.length), 1)[0] as number);

  const singles = fixed.filter((nickname) => !blocks.has(blockOf(nickname)) && !inRanges(beatsSingles, nickname));
  return [...[...blocks].map(rangeOf), ...singles.map((nickname): Range => [nickname, nickname])].sort(
    ([a], [b]) => a - b,
  );
}
