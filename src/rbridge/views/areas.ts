/** `show areas`. */
import type { Campus } from '../../routing/campus.ts';
import { areaGroups } from '../../routing/multilevel/groups.ts';
import { systemOf } from '../../wire/ids.ts';
import { formatLabel, formatRanges, type Range, subtractRanges } from '../../wire/labels.ts';
import type { RBridge } from '../rbridge.ts';
import type { Rib } from '../rib.ts';
import { Names, placeOf } from './names.ts';
import type { AreaRow, EsadiRow } from './rows.ts';

const blocksOf = (ranges: readonly Range[]): AreaRow['blocks'] => ranges.map(([first, last]) => ({ first, last }));

/** Our own areas, and then the others as Level 2 shows them. */
export function areaRows(rbridge: RBridge): AreaRow[] {
  const { areas, level2, home } = rbridge.levels.base;
  const names = new Names(rbridge);
  const ours = areas
    .filter((area) => area.populated || area === home)
    .flatMap((area) => (area.calculation ? [ownArea(rbridge, area, area.calculation.campus, names)] : []));
  return [...ours, ...(level2?.calculation ? otherAreas(level2.calculation.campus, ours, names) : [])];
}

function borderOf({ graph }: Campus, node: number, names: Names): AreaRow['borders'][number] {
  const { borderNickname, nicknames } = graph.state(node);
  return {
    name: names.node(graph.id(node)),
    systemId: systemOf(graph.id(node)),
    nickname: borderNickname ?? nicknames[0]?.nickname ?? null,
  };
}

function ownArea(
  { config }: RBridge,
  { level: { area }, role, localLabelCheck }: Rib,
  campus: Campus,
  names: Names,
): AreaRow {
  const { borders, graph, paths } = campus;
  const rows = borders.nodes.map((node) => borderOf(campus, node, names));
  const uniqueOnly = rows
    .filter((_, at) => !graph.state(borders.nodes[at] as number).borderNickname)
    .map(({ name }) => name);
  const fallsBack = uniqueOnly.length > 0 && uniqueOnly.length < rows.length;
  return {
    area: area ?? null,
    local: true,
    role: role ? 'border' : 'member',
    mode: rows.length === 0 ? 'single-level' : borders.aggregated ? 'single-nickname' : 'unique-nickname',
    fallback: fallsBack ? `no border-nickname on ${uniqueOnly.join(', ')}` : null,
    rbridges: paths.order.filter((node) => !graph.pseudonode[node]).length,
    borders: rows,
    dbrb: rows[0]?.name ?? null,
    blocks: blocksOf(graph.states[borders.nodes[0] ?? -1]?.insideBlocks ?? []),
    outside: blocksOf(borders.blocks('outsideBlocks')),
    localLabels: role ? formatRanges(config.areaLocalLabels) : '',
    localLabelConflicts: localLabelCheck.conflicts,
  };
}

function otherAreas(campus: Campus, ours: readonly AreaRow[], names: Names): AreaRow[] {
  const { borders, graph, holders } = campus;
  const row = (mode: AreaRow['mode'], nodes: readonly number[], blocks: readonly Range[]): AreaRow => {
    const rows = nodes.map((node) => borderOf(campus, node, names));
    return {
      area: null,
      local: false,
      role: null,
      mode,
      fallback: null,
      rbridges: null,
      borders: rows,
      dbrb: rows[0]?.name ?? null,
      blocks: blocksOf(blocks),
      outside: [],
      localLabels: '',
      localLabelConflicts: [],
    };
  };
  const isOurs = (group: readonly number[]): boolean =>
    ours.some((area) => group.every((nickname) => area.borders.some((border) => border.nickname === nickname)));
  const aggregated = areaGroups(campus)
    .filter((group) => !isOurs(group))
    .map((group) =>
      row(
        'single-nickname',
        group.flatMap((nickname) => holders.get(nickname)?.node ?? []),
        [],
      ),
    );

  const ourBlocks = ours.flatMap(({ blocks }) => blocks.map(({ first, last }): Range => [first, last]));
  const byBorders = new Map<readonly number[], Range[]>();
  for (const range of borders.nodes.flatMap((node) => graph.state(node).insideBlocks ?? [])) {
    const nodes = borders.proxied.get(range[0]);
    const known = nodes && (byBorders.get(nodes) ?? []);
    if (nodes && known) byBorders.set(nodes, [...known, ...subtractRanges([range], [...known, ...ourBlocks])]);
  }
  return [
    ...aggregated,
    ...[...byBorders]
      .filter(([, blocks]) => blocks.length > 0)
      .map(([nodes, blocks]) => row('unique-nickname', nodes, blocks)),
  ];
}

export function esadiRows(rbridge: RBridge): EsadiRow[] {
  const names = new Names(rbridge);
  return rbridge.levels.ribs.flatMap((rib) =>
    [...rbridge.esadi.in(rib).instances].map(([label, instance]) => ({
      ...placeOf(rib),
      label: formatLabel(label),
      drb: names.system(instance.drb),
      neighbors: instance.neighbors.map((system) => names.system(system)),
      announced: instance.announcedBy(rbridge.systemId).length,
      received: instance.neighbors.reduce((sum, system) => sum + instance.announcedBy(system).length, 0),
    })),
  );
}
