/** All that is known of a campus at one moment, whether from a daemon or a lab. */
import { Graph } from '../../routing/graph.ts';
import { isPseudonode, type NodeId } from '../../wire/ids.ts';
import type { Range } from '../../wire/labels.ts';
import type { LinkState, Reach } from '../../wire/link-state.ts';
import type { Level } from '../../wire/pdu.ts';
import type { TopologyId } from '../../wire/topologies.ts';

/** The link state of one area, or of Level 2. */
export interface Region {
  readonly name: string;
  readonly level: Level;
  readonly states: ReadonlyMap<NodeId, LinkState>;
}

/** An area, or Level 2 with all behind it, of which only the borders are known. Its name serves as its ID. */
export interface Hidden {
  readonly name: string;
  readonly level: Level;
  readonly borders: readonly NodeId[];
  readonly nicknames: readonly Range[];
}

/** What can fail on its own: a link between two RBridges, or one RBridge's attachment to a LAN. */
export interface Link {
  /** The first is an RBridge. */
  readonly ends: readonly [NodeId, NodeId];
  /** At each end, if known. */
  readonly ports: readonly (string | undefined)[];
  /** The reported neighbourships that rest on it, by `edgeKey`. */
  readonly edges: Set<string>;
}

export interface Failure {
  /** RBridges and LANs. */
  readonly nodes: readonly NodeId[];
  readonly links: readonly Link[];
}

export interface Survey {
  readonly regions: readonly Region[];
  readonly hidden: readonly Hidden[];
  /** Of RBridges and LANs. No two are alike. */
  readonly names: ReadonlyMap<NodeId, string>;
}

export interface Source {
  readonly title: string;
  readonly survey: Survey;
  readonly links: readonly Link[];
  /** What it cannot show. */
  readonly notes: readonly string[];
  /** What it cannot show of a failure. */
  readonly failureNotes: readonly string[];
  /** The campus once it has settled after a failure. This may use the source up. */
  after(failure: Failure): Survey;
}

export function edgeKey(region: Region, topology: TopologyId, a: NodeId, b: NodeId): string {
  return `${region.name} ${topology} ${a < b ? `${a} ${b}` : `${b} ${a}`}`;
}

export function nameOf({ names }: Survey, id: NodeId): string {
  return names.get(id) ?? id;
}

export function byName(a: string, b: string): number {
  return COLLATOR.compare(a, b);
}

const COLLATOR = new Intl.Collator('en', { numeric: true });

export function countRBridges(states: Region['states']): number {
  return [...states.keys()].filter((id) => !isPseudonode(id)).length;
}

/** LSPs outlive their RBridges' reachability. */
export function connectedTo(self: NodeId, states: Region['states']): Map<NodeId, LinkState> {
  const graph = new Graph(states);
  const reached = graph.isisReachable(graph.nodeOf(self));
  return new Map([...states].filter(([id]) => reached[graph.nodeOf(id)]));
}

export function topologiesIn({ regions }: Survey): TopologyId[] {
  const ids = new Set([0]);
  for (const { states } of regions)
    for (const { topologies = [] } of states.values())
      for (const [id, { listed }] of topologies) if (listed) ids.add(id);
  return [...ids].sort((a, b) => a - b);
}

export function checkTopology(survey: Survey, topology: TopologyId): void {
  const ids = topologiesIn(survey);
  if (!ids.includes(topology)) throw new Error(`there is no topology ${topology}; the campus has ${ids.join(', ')}`);
}

/** The survey less what failed, with all else as it was announced. `links` are all that there were. */
export function without(survey: Survey, links: readonly Link[], failure: Failure): Survey {
  const lost = new Set(failure.links.flatMap(({ edges }) => [...edges]));
  for (const link of lost.size > 0 ? links : [])
    if (!failure.links.includes(link)) for (const edge of link.edges) lost.delete(edge);
  const regions = survey.regions.map((region) => {
    const states = new Map(region.states);
    // An edge counts only if both ends report it, so it is enough that one stops.
    for (const id of failure.links.map(({ ends }) => ends[0])) {
      const state = states.get(id);
      if (!state) continue;
      const kept = (topology: TopologyId, neighbors: Reach[]): Reach[] =>
        neighbors.filter((reach) => !lost.has(edgeKey(region, topology, id, reach.id)));
      const topologies = [...(state.topologies ?? [])].map(
        ([topology, own]) => [topology, { ...own, neighbors: kept(topology, own.neighbors) }] as const,
      );
      states.set(id, { ...state, neighbors: kept(0, state.neighbors), topologies: new Map(topologies) });
    }
    for (const id of failure.nodes) states.delete(id);
    return { ...region, states };
  });
  return { ...survey, regions };
}
