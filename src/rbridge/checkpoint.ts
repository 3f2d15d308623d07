/** What an RBridge hands to its successor, so that a restart or a reload goes unnoticed. See isis/checkpoint.ts. */
import type { CircuitCheckpoint, LsdbCheckpoint } from '../isis/checkpoint.ts';
import type { Port } from '../isis/port.ts';
import type { Family } from '../wire/groups.ts';
import type { Mac, Nickname, SystemId } from '../wire/ids.ts';
import type { Label } from '../wire/labels.ts';
import type { Level } from '../wire/pdu.ts';
import type { TopologyId } from '../wire/topologies.ts';
import type { Config } from './config/config.ts';
import type { RBridge } from './rbridge.ts';

export interface PortCheckpoint {
  readonly name: string;
  readonly id: number;
  readonly mac: Mac;
  /** Changing any of these makes it another link. */
  readonly kind: string;
  readonly circuits: readonly CircuitCheckpoint[];
}

export interface Checkpoint {
  readonly systemId: SystemId;
  readonly nicknames: readonly Nickname[];
  readonly keyId?: number;
  readonly ports: readonly PortCheckpoint[];
  readonly levels: readonly {
    readonly level: Level;
    readonly area?: string;
    readonly localNicknames: readonly Nickname[];
    readonly core: LsdbCheckpoint;
    readonly extended: LsdbCheckpoint;
  }[];
  readonly lostCounts: readonly (readonly [Label, number])[];
  readonly routers?: readonly (readonly [port: string, Label, Family])[];
  readonly flushes: readonly (readonly [TopologyId, number])[];
}

export function kindOf({ p2p, access, area }: Config['ports'][number]): string {
  return [p2p, access, area].join();
}

/** Without `whole`, the link state of other RBridges is left for the neighbours to send again. */
export function checkpointOf(
  { systemId, nicknames, keys, ports, config, levels, stations }: RBridge,
  whole: boolean,
): Checkpoint {
  return {
    systemId,
    nicknames: nicknames.held,
    keyId: keys.signing?.id,
    ports: config.ports.map((settings, index) => {
      const { name, id, link, circuits } = ports[index] as Port;
      return {
        name,
        id,
        mac: link.mac,
        kind: kindOf(settings),
        circuits: circuits.filter(({ active }) => active).map((circuit) => circuit.checkpoint()),
      };
    }),
    levels: levels.all.map(({ area, instance, localNickname }) => ({
      level: instance.level,
      area,
      localNicknames: localNickname.held,
      core: instance.core.checkpoint(whole),
      extended: instance.extended.checkpoint(whole),
    })),
    lostCounts: [...stations.lostCounts],
    routers: stations.snooping.withRouters.map(({ port, label, family }) => [
      (ports[port] as Port).name,
      label,
      family,
    ]),
    flushes: levels.topologies.map(({ id, flushes }) => [id, flushes]),
  };
}

/** Neighbours know a port by its ID, so it keeps that whatever comes and goes around it. */
export function portIds({ ports }: Config, before: readonly PortCheckpoint[] = []): number[] {
  const kept = ports.map(({ name }) => before.find((port) => port.name === name)?.id);
  let next = 0;
  const unused = (): number => (kept.includes(++next) ? unused() : next);
  return kept.map((id) => id ?? unused());
}

/** Everything but the circuits, which wait for their links. */
export function restore({ nicknames, levels, stations, ports }: RBridge, checkpoint: Checkpoint): void {
  nicknames.held = checkpoint.nicknames;
  for (const [label, count] of checkpoint.lostCounts) stations.lostCounts.set(label, count);
  for (const [name, label, family] of checkpoint.routers ?? []) {
    const port = ports.find((each) => each.name === name);
    if (port) stations.snooping.assumeRouter(port.index, label, family);
  }
  for (const topology of levels.topologies) topology.flushes = new Map(checkpoint.flushes).get(topology.id) ?? 0;
  for (const { area, instance, localNickname } of levels.all) {
    const saved = checkpoint.levels.find((each) => each.level === instance.level && each.area === area);
    localNickname.held = saved?.localNicknames ?? [];
    instance.core.restore(saved?.core);
    instance.extended.restore(saved?.extended);
  }
}
