/** What a drawing shows, apart from where. This is also its JSON. */
import { isPseudonode, type Nickname, type NodeId } from '../../wire/ids.ts';
import type { Level } from '../../wire/pdu.ts';
import type { TopologyId } from '../../wire/topologies.ts';
import { Fabric } from '../campus/fabric.ts';
import { holdersIn } from '../campus/lookup.ts';
import { byName, checkTopology, edgeKey, nameOf, type Region, type Source, topologiesIn } from '../campus/survey.ts';
import { type Choice, type Highlight, highlightOf } from './highlight.ts';

export interface DrawnNode {
  readonly id: NodeId;
  readonly name: string;
  /** A hidden node stands for an area or Level 2 that a live database does not show. */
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
  /** Of leaving by each end. Null from a LAN, and on the way to a hidden node. */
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
  readonly regions: readonly Pick<Region, 'name' | 'level'>[];
  readonly nodes: readonly DrawnNode[];
  readonly links: readonly DrawnLink[];
  readonly notes: readonly string[];
}

function linksOf(source: Source, fabrics: readonly Fabric[], chosen: TopologyId, highlight?: Highlight): DrawnLink[] {
  const cables = new Map<string, number>();
  for (const { edges, ports } of source.links)
    for (const edge of ports.length > 0 ? edges : []) cables.set(edge, (cables.get(edge) ?? 0) + 1);
  const links = new Map<string, DrawnLink>();
  for (const layer of fabrics.flatMap(({ layers }) => layers)) {
    const { graph, region, topology } = layer;
    for (const edge of layer.edges()) {
      const ends = [graph.id(edge.ends[0]), graph.id(edge.ends[1])] as const;
      const [key, own] = [edgeKey(region, 0, ...ends), edgeKey(region, topology, ...ends)];
      const known = links.get(key);
      const topologies = [...(known?.topologies ?? []), topology];
      const drawn: DrawnLink = {
        ends,
        level: region.level,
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
  const unseen = source.survey.hidden.flatMap(({ name, level, borders }) =>
    borders.map((border): DrawnLink => {
      const highlighted = highlight?.exits.has(`${border} ${name}`) ?? false;
      const place = { ends: [border, name], level, costs: [null, null], parallel: null, topologies: [] } as const;
      return { ...place, member: true, highlighted, towards: highlighted ? [name] : [] };
    }),
  );
  return [...links.values(), ...unseen];
}

function nodesOf(fabric: Fabric, links: readonly DrawnLink[], highlight?: Highlight): DrawnNode[] {
  const { survey, parts, layers } = fabric;
  const borders = new Set(parts.flatMap((part) => part.borders));
  const lit = new Set(links.flatMap(({ ends, highlighted }) => (highlighted ? ends : [])));
  const linked = new Set(links.flatMap(({ ends, member }) => (member ? ends : [])));
  const nicknames = new Map<NodeId, Set<Nickname>>();
  for (const [nickname, id] of survey.regions.flatMap((region) => [...holdersIn(region)]))
    nicknames.set(id, (nicknames.get(id) ?? new Set<Nickname>()).add(nickname));
  const ids = new Set([
    ...survey.regions.flatMap(({ states }) => [...states.keys()]),
    ...survey.hidden.map(({ name }) => name),
  ]);
  return [...ids]
    .map((id): DrawnNode => {
      const regions = survey.regions.filter(({ states }) => states.has(id)).sort((a, b) => a.level - b.level);
      const kind = regions.length === 0 ? 'hidden' : isPseudonode(id) ? 'lan' : 'rbridge';
      return {
        id,
        name: nameOf(survey, id),
        kind,
        regions: regions.map(({ name }) => name),
        nicknames: [...(nicknames.get(id) ?? [])],
        overload:
          regions.some(({ states }) => states.get(id)?.overload) ||
          layers.some(({ graph }) => graph.overloaded[graph.nodeOf(id)]),
        border: borders.has(id),
        member: kind === 'lan' ? linked.has(id) : fabric.homes.has(id),
        marked: highlight?.marked.has(id) ?? false,
        highlighted: lit.has(id),
      };
    })
    .sort((a, b) => byName(a.name, b.name));
}

export function pictureOf(source: Source, choice: Choice): Picture {
  const { survey, title, notes } = source;
  const topology = choice.topology ?? 0;
  checkTopology(survey, topology);
  const fabrics = topologiesIn(survey).map((id) => new Fabric(survey, id));
  const fabric = fabrics.find((each) => each.topology === topology) as Fabric;
  const highlight = highlightOf(fabric, choice);
  const links = linksOf(source, fabrics, topology, highlight);
  return {
    title,
    topology,
    highlight: highlight?.caption ?? null,
    regions: survey.regions.map(({ name, level }) => ({ name, level })),
    nodes: nodesOf(fabric, links, highlight),
    links,
    notes,
  };
}
