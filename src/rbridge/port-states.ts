/** The state of each port that the data plane needs, derived from the port's circuits in each level. */

import type { Circuit } from '../isis/circuit.ts';
import { LanCircuit } from '../isis/lan-circuit.ts';
import { exclusionOf, isClosedTo, sendsLabels } from '../isis/link-topologies.ts';
import { carriesTrill, servesEndStations } from '../isis/port.ts';
import type { PortSlot } from '../routing/forwarding.ts';
import type { SystemId } from '../wire/ids.ts';
import type { Vlan } from '../wire/labels.ts';
import type { TopologyId } from '../wire/topologies.ts';
import type { Levels } from './levels.ts';
import type { OomfService, PortState, PortStateList, PortVlan } from './outputs.ts';
import type { PortTable, RBridgePort } from './port-table.ts';
import type { Rib } from './rib.ts';
import type { Stations } from './stations.ts';

/** Keeps the state of every port, and recomputes only those that may have changed. */
export class PortStates {
  /** The states and the array are immutable, so a new object means a change. */
  bySlot: PortStateList = [];
  private readonly outdated = new Set<PortSlot>();
  private sharedInputs = '';

  constructor(
    private readonly ports: PortTable,
    private readonly stations: Stations,
    private readonly levels: Levels,
  ) {}

  invalidate(slot: PortSlot): void {
    this.outdated.add(slot);
  }

  /** Recomputes the outdated states. Returns whether there were any. */
  update(): boolean {
    const { ports, stations, levels, outdated } = this;
    const inputs = sharedInputsOf(levels);
    const fglMixed = levels.all.some((level) => level.fglMixed);
    // The state of such a port depends on what its neighbours' LSPs say, or on another port of ours.
    const isDependent = (circuit: Circuit): boolean =>
      circuit.adjacencies.length > 0 && (fglMixed || hasSiblings(circuit));
    for (const port of ports.all)
      if (
        inputs !== this.sharedInputs ||
        this.bySlot[port.slot]?.vlans !== stations.vlansOn(port.slot) ||
        port.circuits.some(isDependent)
      )
        outdated.add(port.slot);
    this.sharedInputs = inputs;
    if (outdated.size === 0) return false;

    const states = [...this.bySlot];
    for (const slot of outdated) {
      const port = ports.at(slot);
      states[slot] = port && portStateOf(port, stations.vlansOn(slot), levels);
    }
    outdated.clear();
    this.bySlot = states;
    return true;
  }
}

/** All that `portStateOf` takes from the levels. When this changes, every port's state may. */
function sharedInputsOf({ ribs, all }: Levels): string {
  return JSON.stringify([
    all.map(({ fglMixed }) => fglMixed),
    ribs.map(({ populated, hasTransit, role, calculation }) => [
      populated,
      hasTransit,
      role !== undefined,
      calculation?.table.overloaded,
      [...(calculation?.table.oomfClients ?? [])],
    ]),
  ]);
}

function hasSiblings(circuit: Circuit): boolean {
  return circuit instanceof LanCircuit && circuit.hasSiblings;
}

export function portStateOf(port: RBridgePort, vlans: ReadonlyMap<Vlan, PortVlan>, levels: Levels): PortState {
  const { settings: config } = port;
  const { mac, mtu } = port.link;
  const own = levels.base.ribs.filter(({ level }) => level.runsOn(port));
  const rib = own.find(({ populated }) => populated) ?? (own.at(-1) as Rib);
  const circuit = port.dataCircuit;
  const neighbors = [
    ...new Map(port.circuits.flatMap((each) => each.usable()).map((each) => [each.mac, each])).values(),
  ];
  // A frame does not say its level. A neighbour in both has its stations in the area, perhaps in area-local labels.
  const oomfFor = (system: SystemId): (OomfService | undefined)[] => {
    const table = own.find((_, at) => port.circuits[at]?.usable().some((each) => each.system === system))?.index ?? 0;
    return levels.topologies.map(({ ribs }) => {
      const tree = ribs[table]?.calculation?.table.oomfClients.get(system);
      return tree && { ...tree, table };
    });
  };
  const topologiesWhere = (test: (id: TopologyId) => boolean): number =>
    levels.topologies.reduce((set, { id }, index) => (test(id) ? set + 2 ** index : set), 0);
  return {
    mac,
    up: circuit.active,
    trill: carriesTrill(config),
    endStations: servesEndStations(config),
    mtu,
    // RFC 7780 5.2: MTU probes do not limit data, since they also test the path to the neighbour's CPU.
    trillMtu: mtu,
    untagged: config.untagged,
    designatedVlan: circuit.designatedVlan,
    fglBlocked: own.some(({ level }, at) => level.linkOf(port.circuits[at] as Circuit).fglBlocked),
    floodStandby:
      circuit instanceof LanCircuit &&
      circuit.portGroup().some((other) => other.port.slot < port.slot && other.usable().length > 0),
    overloaded: rib.calculation?.table.overloaded ?? false,
    table: rib.index,
    stationTable: levels.base.stationsOf(port).index,
    localTable: levels.base.localStationsOf(port).index,
    bothLevels: own.length > 1 && rib.role !== undefined,
    topologies: topologiesWhere((id) => !exclusionOf(port, id)),
    closedTopologies: topologiesWhere((id) => isClosedTo(port, id)),
    topologyLabel: config.topologyLabel,
    sendsTopologyLabel: sendsLabels(port),
    color: config.color,
    extendedColor: config.extendedColor,
    vlans,
    neighbors: neighbors.map(({ mac, system, topologies }) => ({
      mac,
      system,
      topologies: topologiesWhere((id) => topologies.includes(id) && config.topologies.includes(id)),
      oomf: oomfFor(system),
    })),
  };
}
