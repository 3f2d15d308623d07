/** A port as the data plane needs it, from its circuits in each level. */

import type { Circuit } from '../isis/circuit.ts';
import { LanCircuit } from '../isis/lan-circuit.ts';
import { exclusionOf, isClosedTo, sendsLabels } from '../isis/link-topologies.ts';
import { carriesTrill, type Port, servesEndStations } from '../isis/port.ts';
import type { SystemId } from '../wire/ids.ts';
import type { Vlan } from '../wire/labels.ts';
import type { TopologyId } from '../wire/topologies.ts';
import type { PortConfig } from './config/port.ts';
import type { Levels } from './levels.ts';
import type { OomfService, PortState, PortVlan } from './outputs.ts';
import type { Rib } from './rib.ts';

export function portStateOf(
  port: Port,
  config: PortConfig,
  vlans: ReadonlyMap<Vlan, PortVlan>,
  levels: Levels,
): PortState {
  const { mac, mtu } = port.link;
  const own = levels.base.ribs.filter(({ level }) => level.runsOn(port));
  const rib = own.find(({ populated }) => populated) ?? (own.at(-1) as Rib);
  const circuit = port.dataCircuit;
  const neighbors = [
    ...new Map(port.circuits.flatMap((each) => each.usable()).map((each) => [each.mac, each])).values(),
  ];
  const oomfFor = (system: SystemId): (OomfService | undefined)[] =>
    levels.topologies.map(({ ribs }) =>
      own
        .flatMap(({ index }, at) => {
          const tree = ribs[index]?.calculation?.table.oomfClients.get(system);
          return tree && port.circuits[at]?.usable().some((each) => each.system === system)
            ? [{ ...tree, table: index }]
            : [];
        })
        .at(-1),
    );
  const topologiesWhere = (test: (id: TopologyId) => boolean): number =>
    levels.topologies.reduce((set, { id }, index) => (test(id) ? set + 2 ** index : set), 0);
  return {
    mac,
    up: circuit.active,
    trill: carriesTrill(config),
    endStations: servesEndStations(config),
    mtu,
    // One neighbour that takes less must not stop what the others can take.
    trillMtu:
      neighbors.length > 0 ? Math.min(mtu, Math.max(...neighbors.map(({ mtuTest }) => mtuTest?.limit ?? mtu))) : mtu,
    untagged: config.untagged,
    designatedVlan: circuit.designatedVlan,
    fglBlocked: own.some(({ level }, at) => level.linkOf(port.circuits[at] as Circuit).fglBlocked),
    spare:
      circuit instanceof LanCircuit &&
      circuit.portGroup().some((other) => other.port.index < port.index && other.usable().length > 0),
    overloaded: rib.calculation?.table.overloaded ?? false,
    table: rib.index,
    stationTable: levels.base.stationsOf(port).index,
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
