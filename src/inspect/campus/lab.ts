/** The campus that a lab settles into when its real control planes run in memory. */
import type { Plan } from '../../lab/plan.ts';
import { Simulation } from '../../lab/simulation.ts';
import type { RoutingLevel } from '../../rbridge/routing-level.ts';
import { isPseudonode, type NodeId, nodeId } from '../../wire/ids.ts';
import type { LinkState } from '../../wire/link-state.ts';
import { LevelGraph } from './level-graph.ts';
import {
  type CampusLink,
  type CampusView,
  connectedTo,
  countRBridges,
  edgeKey,
  type Failure,
  type LevelDatabase,
  nameOf,
  type Source,
  topologiesIn,
} from './view.ts';

/** One RBridge in one of its levels. */
interface LevelMember {
  readonly node: string;
  readonly id: NodeId;
  readonly level: RoutingLevel;
}

/** A neighbour or pseudonode that an RBridge reports for one of its ports. */
interface ReportedNeighbor extends LevelMember {
  readonly port: string;
  readonly via: NodeId;
}

const neighborsOf = (state?: LinkState): string | undefined => state?.neighbors.map(({ id }) => id).join();

export class LabSource implements Source {
  readonly title: string;
  readonly view: CampusView;
  readonly links: readonly CampusLink[];
  readonly notes = [
    'A lab in memory has links of 10 Gbit/s, and numbers system IDs in the order of the file. Ties may fall otherwise with real ones.',
  ];
  readonly failureNotes = [];
  private readonly simulation: Simulation;
  /** From before any failure, so that an area keeps its name afterwards. */
  private readonly databaseOf = new Map<RoutingLevel, LevelDatabase>();

  constructor(private readonly plan: Plan) {
    this.title = `Lab ${plan.name}`;
    this.simulation = new Simulation(plan);
    const owners = new Map<NodeId, string>();
    for (const { id, node } of this.members()) {
      if ((owners.get(id) ?? node) !== node) throw new Error(`${owners.get(id)} and ${node} have the same system ID`);
      owners.set(id, node);
    }
    this.view = this.settle();
    this.links = this.findLinks();
  }

  after({ nodes, links }: Failure): CampusView {
    const { simulation, view } = this;
    const lost = this.links.filter((link) => links.includes(link) || nodes.includes(link.ends[1]));
    for (const name of nodes.filter((id) => !isPseudonode(id)).map((id) => nameOf(view, id))) simulation.stop(name);
    for (const { ends, ports } of lost)
      simulation.setPlugged({ node: nameOf(view, ends[0]), port: ports[0] ?? '' }, false);
    return this.settle();
  }

  private members(): LevelMember[] {
    return [...this.simulation.nodes.values()].flatMap(({ name, rbridge }) =>
      (rbridge?.levels.all ?? []).map((level) => ({ node: name, id: nodeId(level.instance.systemId), level })),
    );
  }

  private reportedNeighbors(topology: number): ReportedNeighbor[] {
    return this.members().flatMap((member) =>
      member.level
        .links(topology)
        .flatMap(({ circuit }) => circuit.reported().map((via) => ({ ...member, port: circuit.port.name, via }))),
    );
  }

  private settle(): CampusView {
    // The campus has converged once it is quiet for longer than a holding time and a LAN's CSNP interval.
    const quietMs = this.plan.rbridges.reduce((most, { config }) => Math.max(most, 4 * config.helloIntervalMs), 12_000);
    if (!this.simulation.settle(quietMs, 25 * quietMs)) throw new Error('the campus does not settle');
    const lans = this.reportedNeighbors(0)
      .filter(({ via }) => isPseudonode(via))
      .map(({ via, node, port }) => [via, this.planned(node, port)?.hub ?? via] as const);
    const names = new Map([...this.members().map(({ id, node }) => [id, node] as const), ...lans]);
    return { databases: this.findDatabases(), remoteAreas: [], names };
  }

  private planned(node: string, port: string): Plan['links'][number] | undefined {
    return this.plan.links.find(({ ends }) => ends.some((end) => end.node === node && end.port === port));
  }

  /** A level that holds a single RBridge is left out, unless that RBridge is in no other level. */
  private findDatabases(): LevelDatabase[] {
    const found: { states: LevelDatabase['states']; members: LevelMember[] }[] = [];
    for (const member of this.members()) {
      const { instance } = member.level;
      const own = neighborsOf(instance.linkStates().get(member.id));
      const known = found.find(
        ({ states, members }) =>
          members[0]?.level.instance.level === instance.level && neighborsOf(states.get(member.id)) === own,
      );
      if (known) known.members.push(member);
      else if (own !== undefined)
        found.push({ states: connectedTo(member.id, instance.linkStates()), members: [member] });
    }
    const placed = new Set(found.flatMap(({ states }) => (countRBridges(states) > 1 ? [...states.keys()] : [])));
    const kept = found.filter(({ states, members }) => {
      const { id } = members[0] as LevelMember;
      return countRBridges(states) > 1 || (!placed.has(id) && placed.add(id));
    });
    const taken = new Set<string>();
    return kept.map(({ states, members }) => {
      const { level } = members[0] as LevelMember;
      const name = this.databaseOf.get(level)?.name ?? unusedName(members, kept.length === 1, taken);
      const database = { name, level: level.instance.level, states };
      for (const member of members) if (!this.databaseOf.has(member.level)) this.databaseOf.set(member.level, database);
      return database;
    });
  }

  private findLinks(): CampusLink[] {
    const links = new Map<string, CampusLink>();
    for (const topology of topologiesIn(this.view)) {
      const graphs = new Map(
        this.view.databases.map((database) => [database, new LevelGraph(database, topology).graph]),
      );
      for (const { id, via, node, port, level } of this.reportedNeighbors(topology)) {
        const database = this.databaseOf.get(level);
        const graph = database && graphs.get(database);
        if (!graph?.neighbors(graph.nodeOf(id)).includes(graph.nodeOf(via))) continue;
        const ends = this.planned(node, port)?.ends ?? [];
        const portsOf = (name: string): string[] => ends.flatMap((end) => (end.node === name ? [end.port] : []));
        const far = isPseudonode(via) ? [] : portsOf(nameOf(this.view, via));
        // Both ends report the link. Keep the report of the RBridge with fewer ports on it, or else the lower ID.
        if (far.length > 0 && (far.length - portsOf(node).length || (via < id ? -1 : 1)) < 0) continue;
        const key = `${id} ${port} ${via}`;
        const link = links.get(key) ?? {
          ends: [id, via],
          ports: [port, far.length === 1 ? far[0] : undefined],
          edges: new Set(),
        };
        link.edges.add(edgeKey(database as LevelDatabase, topology, id, via));
        links.set(key, link);
      }
    }
    return [...links.values()];
  }
}

/** An area that no port names is given a number. */
function unusedName(members: readonly LevelMember[], alone: boolean, taken: Set<string>): string {
  const area = members.map(({ level }) => level.area).find(Boolean);
  const stem =
    members[0]?.level.instance.level === 2 ? 'Level 2' : area ? `area ${area}` : alone ? 'Level 1' : undefined;
  let name = stem ?? 'area 1';
  for (let number = 2; taken.has(name); number++) name = stem ? `${stem} (${number})` : `area ${number}`;
  taken.add(name);
  return name;
}
