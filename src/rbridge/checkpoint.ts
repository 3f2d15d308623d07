/** The state that an RBridge saves for a graceful restart or a reload. See isis/checkpoint.ts. */
import type { CircuitCheckpoint, LsdbCheckpoint } from '../isis/checkpoint.ts';
import type { Family } from '../wire/groups.ts';
import type { Mac, Nickname, SystemId } from '../wire/ids.ts';
import type { Label } from '../wire/labels.ts';
import type { Level } from '../wire/pdu.ts';
import type { TopologyId } from '../wire/topologies.ts';
import type { PortConfig } from './config/port.ts';
import type { CounterGroup } from './flush/lost-counters.ts';
import type { SavedStations } from './handover/lan-stations.ts';
import type { PortState } from './outputs.ts';
import type { RBridgePort } from './port-table.ts';
import type { RBridge } from './rbridge.ts';

export interface PortCheckpoint {
  readonly name: string;
  readonly id: number;
  readonly mac: Mac;
  /** The settings in `kindOf`. If any of them changes, the port's saved circuits are discarded. */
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
    readonly lostCounters?: readonly (readonly [TopologyId, readonly CounterGroup[]])[];
  }[];
  readonly lostCounts: readonly (readonly [Label, number])[];
  readonly routers?: readonly (readonly [port: string, Label, Family, TopologyId?])[];
  readonly flushes: readonly (readonly [TopologyId, number])[];
  readonly lanStations?: readonly (readonly [port: string, SavedStations])[];
}

function kindOf({ p2p, access, area }: PortConfig): string {
  return [p2p, access, area].join();
}

/** Whether a port keeps its circuits when it is given these new settings. */
export function canResume(before: PortConfig, after: PortConfig): boolean {
  return kindOf(before) === kindOf(after) && !after.disabled;
}

export function portCheckpointOf({ name, id, link, settings, circuits }: RBridgePort): PortCheckpoint {
  return {
    name,
    id,
    mac: link.mac,
    kind: kindOf(settings),
    circuits: circuits.filter(({ active }) => active).map((circuit) => circuit.checkpoint()),
  };
}

/** The saved circuits that a port may resume. There are none if its address or its kind has changed. */
export function circuitsToResume(
  { link, settings }: RBridgePort,
  saved: PortCheckpoint | undefined,
): readonly CircuitCheckpoint[] {
  return saved?.mac === link.mac && saved.kind === kindOf(settings) ? saved.circuits : [];
}

/** Without `whole`, the link state of other RBridges is left for the neighbours to send again. */
export function checkpointOf(
  { systemId, nicknames, keys, ports, levels, stations, announcer }: RBridge,
  whole: boolean,
  portCheckpoints = ports.all.map(portCheckpointOf),
): Checkpoint {
  return {
    systemId,
    nicknames: nicknames.held,
    keyId: keys.signing?.id,
    ports: portCheckpoints,
    levels: levels.all.map(({ index, area, instance, localNickname }) => ({
      level: instance.level,
      area,
      localNicknames: localNickname.held,
      core: instance.core.checkpoint(whole),
      extended: instance.extended.checkpoint(whole),
      lostCounters: levels.topologies.map(({ id, ribs }) => [id, ribs[index]?.lostCounters.groups ?? []]),
    })),
    lostCounts: [...stations.lostCounts],
    routers: stations.snooping.withRouters.map(({ port, label, family, topology }) => [
      ports.at(port)?.name ?? '',
      label,
      family,
      topology,
    ]),
    flushes: levels.topologies.map(({ id, flushes }) => [id, flushes]),
    lanStations: announcer.checkpoint(),
  };
}

/** Restores everything but the ports, which are restored as they are added. */
export function restore({ nicknames, levels, stations, announcer }: RBridge, checkpoint: Checkpoint): void {
  announcer.restore(checkpoint.lanStations ?? []);
  nicknames.held = checkpoint.nicknames;
  for (const [label, count] of checkpoint.lostCounts) stations.lostCounts.set(label, count);
  for (const topology of levels.topologies) topology.flushes = new Map(checkpoint.flushes).get(topology.id) ?? 0;
  for (const { index, area, instance, localNickname } of levels.all) {
    const saved = checkpoint.levels.find((each) => each.level === instance.level && each.area === area);
    localNickname.held = saved?.localNicknames ?? [];
    instance.core.restore(saved?.core);
    instance.extended.restore(saved?.extended);
    for (const rib of levels.ribs.filter((each) => each.index === index))
      rib.lostCounters.groups = new Map(saved?.lostCounters).get(rib.topology) ?? [];
  }
}

/** For checkpoints that are saved after every change: a port's part is made again only if its state has been replaced. */
export class PortCheckpoints {
  private readonly byState = new WeakMap<PortState, PortCheckpoint>();

  of({ ports, portStates }: RBridge): PortCheckpoint[] {
    return ports.all.map((port) => {
      const state = portStates[port.slot];
      const checkpoint = (state && this.byState.get(state)) ?? portCheckpointOf(port);
      if (state) this.byState.set(state, checkpoint);
      return checkpoint;
    });
  }
}
