/** The nodes and links of a drawing, without their positions. This is also the JSON of `rbridge draw`. */
import { isPseudonode, type Nickname, type NodeId } from '../../wire/ids.ts';
import type { Level } from '../../wire/pdu.ts';
import type { TopologyId } from '../../wire/topologies.ts';
import { CampusGraph } from '../campus/campus-graph.ts';
import { holdersIn } from '../campus/lookup.ts';
import {
  byName,
  checkTopology,
  edgeKey,
  type LevelDatabase,
  nameOf,
  type Source,
  topologiesIn,
} from '../campus/view.ts';
import { type Highlight, type HighlightOptions, highlightOf } from './highlight.ts';

export interface DrawnNode {
  readonly id: NodeId;
  readonly name: string;
  /** `hidden` stands for a remote area: an area or Level 2 whose inside a live database does not show. */
  readonly kind: 'rbridge' | 'lan' | 'hidden';
  /** For a border, its areas and then Level 2. */
  readonly regions: readonly string[];
  readonly nicknames: readonly Nickname[];
  readonly overload: boolean;
  readonly border: boolean;
  /** Whether it is in the chosen topology. */
  readonly member: boolean;
  /** A root, or an end of the path. */
  readonly marked: boolean;
  readonly highlighted: boolean;
}

export interface DrawnLink {
  readonly ends: readonly [NodeId, NodeId];
  readonly level: Level;
  /** The cost that each end reports. Null for a LAN's end, and on a link to a remote area. */
  readonly costs: readonly [number | null, number | null];
  /** How many parallel links it stands for, if that is known. */
  readonly parallel: number | null;
  readonly topologies: readonly TopologyId[];
  readonly member: boolean;
  readonly highlighted: boolean;
  /** The ends that the highlighted tree or path arrives at. */
  readonly towards: readonly NodeId[];
}

export interface Picture {
  readonly title: string;
  readonly topology: TopologyId;
  /** What is highlighted, in words. */
  readonly highlight: string | null;
  readonly regions: readonly Pick<LevelDatabase, 'name' | 'level'>[];
  readonly nodes: readonly DrawnNode[];
  readonly links: readonly DrawnLink[];
  readonly notes: readonly string[];
}

function linksOf(
  source: Source,
  campusGraphs: readonly CampusGraph[],
  chosen: TopologyId,
  highlight?: Highlight,
): DrawnLink[] {
  const cables = new Map<string, number>();
  for (const { edges, ports } of source.links)
    for (const edge of ports.length > 0 ? edges : []) cables.set(edge, (cables.get(edge) ?? 0) + 1);
  const links = new Map<string, DrawnLink>();
  for (const levelGraph of campusGraphs.flatMap(({ levelGraphs }) => levelGraphs)) {
    const { graph, database, topology } = levelGraph;
    for (const edge of levelGraph.edges()) {
      const ends = [graph.id(edge.ends[0]), graph.id(edge.ends[1])] as const;
      const [key, own] = [edgeKey(database, 0, ...ends), edgeKey(database, topology, ...ends)];
      const known = links.get(key);
      const topologies = [...(known?.topologies ?? []), topology];
      const drawn: DrawnLink = {
        ends,
        level: database.level,
        costs: [edge.costs[0], isPseudonode(ends[1]) ? null : edge.costs[1]],
        parallel: cables.get(own) ?? null,
        topologies,
        member: topology === chosen,
        highlighted: highlight?.edges.has(own) ?? false,
        towards: [...(highlight?.edges.get(own) ?? [])],
      };
      links.set(key, known && topology !== chosen ? { ...known, topologies } : drawn);
    }
  }
  const remote = source.view.remoteAreas.flatMap(({ name, level, borders }) =>
    borders.map((border): DrawnLink => {
      const highlighted = highlight?.exits.has(`${border} ${name}`) ?? false;
      const place = { ends: [border, name], level, costs: [null, null], parallel: null, topologies: [] } as const;
      return { ...place, member: true, highlighted, towards: highlighted ? [name] : [] };
    }),
  );
  return [...links.values(), ...remote];
}

function nodesOf(campusGraph: CampusGraph, links: readonly DrawnLink[], highlight?: Highlight): DrawnNode[] {
  const { view, partitions, levelGraphs } = campusGraph;
  const borders = new Set(partitions.flatMap((part) => part.borders));
  const highlighted = new Set(links.flatMap(({ ends, highlighted }) => (highlighted ? ends : [])));
  const linked = new Set(links.flatMap(({ ends, member }) => (member ? ends : [])));
  const nicknames = new Map<NodeId, Set<Nickname>>();
  for (const [nickname, id] of view.databases.flatMap((database) => [...holdersIn(database)]))
    nicknames.set(id, (nicknames.get(id) ?? new Set<Nickname>()).add(nickname));
  const ids = new Set([
    ...view.databases.flatMap(({ states }) => [...states.keys()]),
    ...view.remoteAreas.map(({ name }) => name),
  ]);
  return [...ids]
    .map((id): DrawnNode => {
      const regions = view.databases.filter(({ states }) => states.has(id)).sort((a, b) => a.level - b.level);
      const kind = regions.length === 0 ? 'hidden' : isPseudonode(id) ? 'lan' : 'rbridge';
      return {
        id,
        name: nameOf(view, id),
        kind,
        regions: regions.map(({ name }) => name),
        nicknames: [...(nicknames.get(id) ?? [])],
        overload:
          regions.some(({ states }) => states.get(id)?.overload) ||
          levelGraphs.some(({ graph }) => graph.overloaded[graph.nodeOf(id)]),
        border: borders.has(id),
        member: kind === 'lan' ? linked.has(id) : campusGraph.reachableIn.has(id),
        marked: highlight?.marked.has(id) ?? false,
        highlighted: highlighted.has(id),
      };
    })
    .sort((a, b) => byName(a.name, b.name));
}

export function pictureOf(source: Source, options: HighlightOptions): Picture {
  const { view, title, notes } = source;
  const topology = options.topology ?? 0;
  checkTopology(view, topology);
  const campusGraphs = topologiesIn(view).map((id) => new CampusGraph(view, id));
  const campusGraph = campusGraphs.find((each) => each.topology === topology) as CampusGraph;
  const highlight = highlightOf(campusGraph, options);
  const links = linksOf(source, campusGraphs, topology, highlight);
  return {
    title,
    topology,
    highlight: highlight?.caption ?? null,
    regions: view.databases.map(({ name, level }) => ({ name, level })),
    nodes: nodesOf(campusGraph, links, highlight),
    links,
    notes,
  };
}
