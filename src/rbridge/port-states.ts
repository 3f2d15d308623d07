/** A port as the data plane needs it, from its circuits in each level. */
import type { Circuit } from '../isis/circuit.ts';
import { LanCircuit } from '../isis/lan-circuit.ts';
import { carriesTrill, type Port, servesEndStations } from '../isis/port.ts';
import type { Vlan } from '../wire/labels.ts';
import type { PortConfig } from './config/port.ts';
import type { Level } from './level.ts';
import type { Levels } from './levels.ts';
import type { PortState, PortVlan } from './outputs.ts';

export function portStateOf(
  port: Port,
  config: PortConfig,
  vlans: ReadonlyMap<Vlan, PortVlan>,
  levels: Levels,
): PortState {
  const { mac, mtu } = port.link;
  const own = levels.of(port);
  const level = own.find(({ populated }) => populated) ?? (own.at(-1) as Level);
  const circuitIn = (each: Level): Circuit => port.circuits[own.indexOf(each)] as Circuit;
  const circuit = circuitIn(level);
  const neighbors = own.flatMap((each) =>
    circuitIn(each)
      .usable()
      .map((adjacency) => ({
        adjacency,
        oomf: each.calculation?.table.oomfClients.get(adjacency.system),
        table: each.index,
      })),
  );
  const byMac = new Map(
    neighbors
      .toSorted((a, b) => Number(a.oomf !== undefined) - Number(b.oomf !== undefined))
      .map((each) => [each.adjacency.mac, each]),
  );
  return {
    mac,
    up: circuit.active,
    trill: carriesTrill(config),
    endStations: servesEndStations(config),
    mtu,
    // One neighbour that takes less must not stop what the others can take.
    trillMtu:
      neighbors.length > 0
        ? Math.min(mtu, Math.max(...neighbors.map(({ adjacency }) => adjacency.mtuTest?.limit ?? mtu)))
        : mtu,
    untagged: config.untagged,
    designatedVlan: circuit.designatedVlan,
    fglBlocked: own.some((each) => each.linkOf(circuitIn(each)).fglBlocked),
    spare:
      circuit instanceof LanCircuit &&
      circuit.portGroup().some((other) => other.port.id < port.id && other.usable().length > 0),
    overloaded: level.calculation?.table.overloaded ?? false,
    table: level.index,
    stationTable: levels.stationsOf(port).index,
    bothLevels: own.length > 1 && level.role !== undefined,
    color: config.color,
    extendedColor: config.extendedColor,
    vlans,
    neighbors: [...byMac.values()].map(({ adjacency: { mac, system }, oomf, table }) => ({
      mac,
      system,
      oomf: oomf && { ...oomf, table },
    })),
  };
}
