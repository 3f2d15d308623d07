/** The campus that a lab settles into when its real control planes run in memory. */
import type { Plan } from '../../lab/plan.ts';
import { Simulation } from '../../lab/simulation.ts';
import type { RoutingLevel } from '../../rbridge/routing-level.ts';
import { isPseudonode, type NodeId, nodeId } from '../../wire/ids.ts';
import type { LinkState } from '../../wire/link-state.ts';
import { Layer } from './layer.ts';
import {
  connectedTo,
  countRBridges,
  edgeKey,
  type Failure,
  type Link,
  nameOf,
  type Region,
  type Source,
  type Survey,
  topologiesIn,
} from './survey.ts';

/** One RBridge's part in one level. */
interface Seat {
  readonly node: string;
  readonly id: NodeId;
  readonly level: RoutingLevel;
}

/** One port's view of one neighbour or pseudonode. */
interface Sighting extends Seat {
  readonly port: string;
  readonly via: NodeId;
}

const neighborsOf = (state?: LinkState): string | undefined => state?.neighbors.map(({ id }) => id).join();

export class LabSource implements Source {
  readonly title: string;
  readonly survey: Survey;
  readonly links: readonly Link[];
  readonly notes = [
    'A lab in memory has links of 10 Gbit/s, and numbers system IDs in the order of the file. Ties may fall otherwise with real ones.',
  ];
  readonly failureNotes = [];
  private readonly simulation: Simulation;
  /** As it was at first, so that a region keeps its name through a failure. */
  private readonly regionOf = new Map<RoutingLevel, Region>();

  constructor(private readonly plan: Plan) {
    this.title = `Lab ${plan.name}`;
    this.simulation = new Simulation(plan);
    const owners = new Map<NodeId, string>();
    for (const { id, node } of this.seats()) {
      if ((owners.get(id) ?? node) !== node) throw new Error(`${owners.get(id)} and ${node} have the same system ID`);
      owners.set(id, node);
    }
    this.survey = this.settle();
    this.links = this.findLinks();
  }

  after({ nodes, links }: Failure): Survey {
    const { simulation, survey } = this;
    const lost = this.links.filter((link) => links.includes(link) || nodes.includes(link.ends[1]));
    for (const name of nodes.filter((id) => !isPseudonode(id)).map((id) => nameOf(survey, id))) simulation.stop(name);
    for (const { ends, ports } of lost)
      simulation.setPlugged({ node: nameOf(survey, ends[0]), port: ports[0] ?? '' }, false);
    return this.settle();
  }

  private seats(): Seat[] {
    return [...this.simulation.nodes.values()].flatMap(({ name, rbridge }) =>
      (rbridge?.levels.all ?? []).map((level) => ({ node: name, id: nodeId(level.instance.systemId), level })),
    );
  }

  private sightings(topology: number): Sighting[] {
    return this.seats().flatMap((seat) =>
      seat.level
        .links(topology)
        .flatMap(({ circuit }) => circuit.reported().map((via) => ({ ...seat, port: circuit.port.name, via }))),
    );
  }

  private settle(): Survey {
    // The quiet spell outlasts a holding time, and a LAN's periodic CSNP.
    const quietMs = this.plan.rbridges.reduce((most, { config }) => Math.max(most, 4 * config.helloIntervalMs), 12_000);
    if (!this.simulation.settle(quietMs, 25 * quietMs)) throw new Error('the campus does not settle');
    const lans = this.sightings(0)
      .filter(({ via }) => isPseudonode(via))
      .map(({ via, node, port }) => [via, this.planned(node, port)?.hub ?? via] as const);
    const names = new Map([...this.seats().map(({ id, node }) => [id, node] as const), ...lans]);
    return { regions: this.findRegions(), hidden: [], names };
  }

  private planned(node: string, port: string): Plan['links'][number] | undefined {
    return this.plan.links.find(({ ends }) => ends.some((end) => end.node === node && end.port === port));
  }

  /** A level with nobody else in it is left out, unless its RBridge would then be nowhere. */
  private findRegions(): Region[] {
    const found: { states: Region['states']; seats: Seat[] }[] = [];
    for (const seat of this.seats()) {
      const { instance } = seat.level;
      const own = neighborsOf(instance.linkStates().get(seat.id));
      const known = found.find(
        ({ states, seats }) =>
          seats[0]?.level.instance.level === instance.level && neighborsOf(states.get(seat.id)) === own,
      );
      if (known) known.seats.push(seat);
      else if (own !== undefined) found.push({ states: connectedTo(seat.id, instance.linkStates()), seats: [seat] });
    }
    const placed = new Set(found.flatMap(({ states }) => (countRBridges(states) > 1 ? [...states.keys()] : [])));
    const kept = found.filter(({ states, seats }) => {
      const { id } = seats[0] as Seat;
      return countRBridges(states) > 1 || (!placed.has(id) && placed.add(id));
    });
    const taken = new Set<string>();
    return kept.map(({ states, seats }) => {
      const { level } = seats[0] as Seat;
      const name = this.regionOf.get(level)?.name ?? freshName(seats, kept.length === 1, taken);
      const region = { name, level: level.instance.level, states };
      for (const seat of seats) if (!this.regionOf.has(seat.level)) this.regionOf.set(seat.level, region);
      return region;
    });
  }

  private findLinks(): Link[] {
    const links = new Map<string, Link>();
    for (const topology of topologiesIn(this.survey)) {
      const graphs = new Map(this.survey.regions.map((region) => [region, new Layer(region, topology).graph]));
      for (const { id, via, node, port, level } of this.sightings(topology)) {
        const region = this.regionOf.get(level);
        const graph = region && graphs.get(region);
        if (!graph?.neighbors(graph.nodeOf(id)).includes(graph.nodeOf(via))) continue;
        const ends = this.planned(node, port)?.ends ?? [];
        const portsOf = (name: string): string[] => ends.flatMap((end) => (end.node === name ? [end.port] : []));
        const far = isPseudonode(via) ? [] : portsOf(nameOf(this.survey, via));
        // Of two RBridges on a LAN without a pseudonode, the one with fewer ports on it stands for both.
        if (far.length > 0 && (far.length - portsOf(node).length || (via < id ? -1 : 1)) < 0) continue;
        const key = `${id} ${port} ${via}`;
        const link = links.get(key) ?? {
          ends: [id, via],
          ports: [port, far.length === 1 ? far[0] : undefined],
          edges: new Set(),
        };
        link.edges.add(edgeKey(region as Region, topology, id, via));
        links.set(key, link);
      }
    }
    return [...links.values()];
  }
}

/** An area that no port names is given a number. */
function freshName(seats: readonly Seat[], alone: boolean, taken: Set<string>): string {
  const area = seats.map(({ level }) => level.area).find(Boolean);
  const stem = seats[0]?.level.instance.level === 2 ? 'Level 2' : area ? `area ${area}` : alone ? 'Level 1' : undefined;
  let name = stem ?? 'area 1';
  for (let number = 2; taken.has(name); number++) name = stem ? `${stem} (${number})` : `area ${number}`;
  taken.add(name);
  return name;
}
