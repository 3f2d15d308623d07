/** All that is known of a campus at one moment, whether from a daemon or a lab. */
import { Graph } from '../../routing/graph.ts';
import { isPseudonode, type NodeId } from '../../wire/ids.ts';
import type { Range } from '../../wire/labels.ts';
import type { LinkState, Reach } from '../../wire/link-state.ts';
import type { Level } from '../../wire/pdu.ts';
import type { TopologyId } from '../../wire/topologies.ts';

/** The link state of one area, or of Level 2. */
export interface LevelDatabase {
  readonly name: string;
  readonly level: Level;
  readonly states: ReadonlyMap<NodeId, LinkState>;
}

/** An area, or Level 2 with all behind it, of which only the borders are known. Its name serves as its ID. */
export interface RemoteArea {
  readonly name: string;
  readonly level: Level;
  readonly borders: readonly NodeId[];
  readonly nicknames: readonly Range[];
}

/** What can fail on its own: a link between two RBridges, or one RBridge's attachment to a LAN. */
export interface CampusLink {
  /** The first is an RBridge. */
  readonly ends: readonly [NodeId, NodeId];
  /** At each end, if known. */
  readonly ports: readonly (string | undefined)[];
  /** The edges of the graph that depend on it, by `edgeKey`. */
  readonly edges: Set<string>;
}

export interface Failure {
  /** RBridges and LANs. */
  readonly nodes: readonly NodeId[];
  readonly links: readonly CampusLink[];
}

export interface CampusView {
  readonly databases: readonly LevelDatabase[];
  readonly remoteAreas: readonly RemoteArea[];
  /** The unique name of each RBridge and LAN. */
  readonly names: ReadonlyMap<NodeId, string>;
}

export interface Source {
  readonly title: string;
  readonly view: CampusView;
  readonly links: readonly CampusLink[];
  /** Warnings to the user of what this source cannot show. */
  readonly notes: readonly string[];
  /** Further warnings, for when a failure is simulated. */
  readonly failureNotes: readonly string[];
  /** The campus once it has converged after a failure. Call it only once, since it changes a lab. */
  after(failure: Failure): CampusView;
}

export function edgeKey(database: LevelDatabase, topology: TopologyId, a: NodeId, b: NodeId): string {
  return `${database.name} ${topology} ${a < b ? `${a} ${b}` : `${b} ${a}`}`;
}

export function nameOf({ names }: CampusView, id: NodeId): string {
  return names.get(id) ?? id;
}

export function byName(a: string, b: string): number {
  return COLLATOR.compare(a, b);
}

const COLLATOR = new Intl.Collator('en', { numeric: true });

export function countRBridges(states: LevelDatabase['states']): number {
  return [...states.keys()].filter((id) => !isPseudonode(id)).length;
}

/** Only the nodes that are IS-IS reachable from `self`. The LSPs of the others stay in an LSDB until they age out. */
export function connectedTo(self: NodeId, states: LevelDatabase['states']): Map<NodeId, LinkState> {
  const graph = new Graph(states);
  const reached = graph.isisReachable(graph.nodeOf(self));
  return new Map([...states].filter(([id]) => reached[graph.nodeOf(id)]));
}

export function topologiesIn({ databases }: CampusView): TopologyId[] {
  const ids = new Set([0]);
  for (const { states } of databases)
    for (const { topologies = [] } of states.values())
      for (const [id, { listed }] of topologies) if (listed) ids.add(id);
  return [...ids].sort((a, b) => a - b);
}

/** The end of a sentence about a topology. Topology zero goes without saying. */
export function inTopology(topology: TopologyId): string {
  return topology === 0 ? '' : ` in topology ${topology}`;
}

export function checkTopology(view: CampusView, topology: TopologyId): void {
  const ids = topologiesIn(view);
  if (!ids.includes(topology)) throw new Error(`there is no topology ${topology}; the campus has ${ids.join(', ')}`);
}

/** The view without the failed nodes and links, and otherwise unchanged. `links` are all links before the failure. */
export function without(view: CampusView, links: readonly CampusLink[], failure: Failure): CampusView {
  const lost = new Set(failure.links.flatMap(({ edges }) => [...edges]));
  for (const link of lost.size > 0 ? links : [])
    if (!failure.links.includes(link)) for (const edge of link.edges) lost.delete(edge);
  const databases = view.databases.map((database) => {
    const states = new Map(database.states);
    // An edge counts only if both ends report it, so it is enough that one stops.
    for (const id of failure.links.map(({ ends }) => ends[0])) {
      const state = states.get(id);
      if (!state) continue;
      const kept = (topology: TopologyId, neighbors: Reach[]): Reach[] =>
        neighbors.filter((reach) => !lost.has(edgeKey(database, topology, id, reach.id)));
      const topologies = [...(state.topologies ?? [])].map(
        ([topology, own]) => [topology, { ...own, neighbors: kept(topology, own.neighbors) }] as const,
      );
      states.set(id, { ...state, neighbors: kept(0, state.neighbors), topologies: new Map(topologies) });
    }
    for (const id of failure.nodes) states.delete(id);
    return { ...database, states };
  });
  return { ...view, databases };
}
