/** The areas, or the Level 2, that one RBridge's database shows only through their borders. */
import { Campus } from '../../routing/campus.ts';
import type { Node } from '../../routing/graph.ts';
import type { Nickname, NodeId } from '../../wire/ids.ts';
import { inRanges, mergeRanges, toRanges } from '../../wire/labels.ts';
import { byName, type LevelDatabase, type RemoteArea } from './view.ts';

const bordersOf = ({ borders, graph }: Campus): NodeId[] => borders.nodes.map((node) => graph.id(node)).sort();

/** The borders of each area that Level 2 shows, other than `ours`. A unique-nickname area has its nicknames too. */
function areasIn({ borders, graph, holders }: Campus, ours: readonly Campus[]): Omit<RemoteArea, 'name' | 'level'>[] {
  const idsOf = (nodes: readonly Node[]): NodeId[] => nodes.map((node) => graph.id(node)).sort();
  const ourBlocks = mergeRanges(ours.flatMap((area) => area.borders.blocks('insideBlocks')));
  const unique = new Map<readonly Node[], Nickname[]>();
  for (const [nickname, nodes] of borders.proxied)
    if (!inRanges(ourBlocks, nickname) && !unique.get(nodes)?.push(nickname)) unique.set(nodes, [nickname]);

  const groups = new Map(
    borders.nodes
      .map((node) => graph.state(node))
      // A border of areas of both kinds ends its list with a group that does not stand for an area.
      .flatMap(({ borderGroups, insideBlocks }) => (insideBlocks ? borderGroups.slice(0, -1) : borderGroups))
      .map((group) => idsOf(group.flatMap((nickname) => holders.get(nickname)?.node ?? [])))
      .map((ids) => [ids.join(), ids]),
  );
  for (const area of ours) if (area.borders.aggregated) groups.delete(bordersOf(area).join());
  return [
    ...[...unique].map(([nodes, nicknames]) => ({ borders: idsOf(nodes), nicknames: toRanges(nicknames) })),
    ...[...groups.values()].map((ids) => ({ borders: ids, nicknames: [] })),
  ];
}

export function findRemoteAreas(
  databases: readonly LevelDatabase[],
  self: NodeId,
  names: ReadonlyMap<NodeId, string>,
): RemoteArea[] {
  const campuses = databases.map(({ states, level }) => new Campus(states, self, level));
  const areas = campuses.filter(({ level }) => level === 1);
  const level2 = campuses.find(({ level }) => level === 2);
  if (!level2) {
    const borders = [...new Set(areas.flatMap(bordersOf))];
    const nicknames = mergeRanges(areas.flatMap((area) => area.borders.blocks('outsideBlocks')));
    return borders.length > 0 ? [{ name: 'Level 2 and other areas', level: 2, borders, nicknames }] : [];
  }
  const found = new Map<string, RemoteArea>();
  for (const { borders, nicknames } of areasIn(level2, areas).filter((area) => area.borders.length > 0)) {
    const name = `the area behind ${borders
      .map((id) => names.get(id) ?? id)
      .sort(byName)
      .join(' and ')}`;
    found.set(name, {
      name,
      level: 1,
      borders,
      nicknames: mergeRanges([...nicknames, ...(found.get(name)?.nicknames ?? [])]),
    });
  }
  return [...found.values()];
}
