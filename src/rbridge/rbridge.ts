/** One RBridge: IS-IS and routing put together. Links and frames go in, and forwarding state comes out. */

import type { Circuit } from '../isis/circuit.ts';
import { dispatch } from '../isis/dispatch.ts';
import { holdingTimeOf, Instance } from '../isis/instance.ts';
import { Keyring } from '../isis/keyring.ts';
import { LanCircuit } from '../isis/lan-circuit.ts';
import { isClosedTo } from '../isis/link-topologies.ts';
import { type LinkStatus, Port, servesEndStations } from '../isis/port.ts';
import type { PortSlot, Table, TableIndex } from '../routing/forwarding.ts';
import type { Environment } from '../runtime/environment.ts';
import { Timer } from '../runtime/timers.ts';
import type { Key } from '../wire/authentication.ts';
import { ETHERTYPE_CHANNEL } from '../wire/channel.ts';
import { readEthernet } from '../wire/ethernet.ts';
import { type Nickname, nodeId, type SystemId } from '../wire/ids.ts';
import { inRanges, type Label, mergeRanges, type Vlan } from '../wire/labels.ts';
import { readMembership } from '../wire/membership.ts';
import type { TopologyId } from '../wire/topologies.ts';
import { ALL_EGRESS_RBRIDGES, ALL_RBRIDGES, ETHERTYPE_TRILL, type InnerFrame, readTrill } from '../wire/trill.ts';
import { Channel } from './channel.ts';
import {
  type Checkpoint,
  canResume,
  circuitsToResume,
  type PortCheckpoint,
  portCheckpointOf,
  restore,
} from './checkpoint.ts';
import type { RBridgeConfig } from './config/config.ts';
import { isPortOf, type LevelConfig } from './config/levels.ts';
import type { PortConfig } from './config/port.ts';
import { Cycle, type CycleHost } from './cycle.ts';
import { Esadi } from './esadi/esadi.ts';
import { Flusher } from './flush/flusher.ts';
import { StationAnnouncer } from './handover/announcer.ts';
import { servingCircuit } from './handover/messages.ts';
import { leaseEnd } from './lease.ts';
import { Levels } from './levels.ts';
import { Nicknames } from './nicknames.ts';
import type { Outputs, PortStateList } from './outputs.ts';
import { PortFailures } from './port-failures.ts';
import { PortStates } from './port-states.ts';
import { PortTable, type RBridgePort } from './port-table.ts';
import type { Rib } from './rib.ts';
import { RoutingLevel } from './routing-level.ts';
import { type DataSender, dataSender } from './send-data.ts';
import { type Audience, Stations } from './stations.ts';

/** What survives a restart. */
export interface SavedIdentity {
  readonly systemId: SystemId;
  readonly nicknames: readonly Nickname[];
}

export interface RestartState {
  readonly keys?: readonly Key[];
  /** The state of the previous daemon or generation, whose tables still forward. */
  readonly checkpoint?: Checkpoint;
  /** The checkpoint has every LSP. */
  readonly whole?: boolean;
}

export class RBridge {
  readonly systemId: SystemId;
  readonly ports = new PortTable();
  readonly sendData: DataSender;
  readonly levels: Levels;
  readonly nicknames: Nicknames;
  readonly stations: Stations;
  readonly esadi: Esadi;
  readonly flusher: Flusher;
  readonly announcer: StationAnnouncer;
  readonly keys: Keyring;
  readonly startedAt: number;
  readonly cycle: Cycle;
  private overloadWanted: boolean;
  stopped = false;
  private leaseUntil = Number.POSITIVE_INFINITY;
  private readonly portReview: Timer;
  private readonly edgeStarted: Timer;
  private readonly channel: Channel;
  private readonly portFailures = new PortFailures(this);
  private readonly states: PortStates;
  /** By name, until their links are reported. */
  private readonly savedPorts: Map<string, PortCheckpoint>;
  private savedRouters: NonNullable<Checkpoint['routers']>;

  constructor(
    readonly env: Environment,
    readonly config: RBridgeConfig,
    memory: SavedIdentity,
    private readonly outputs: Outputs,
    { keys, checkpoint, whole = false }: RestartState = {},
  ) {
    const { clock } = env;
    this.systemId = memory.systemId;
    this.startedAt = clock.now();
    this.overloadWanted = config.overload;
    this.portReview = new Timer(clock, () => this.reviewPorts());
    this.edgeStarted = new Timer(clock, () => this.cycle.calculateNow());
    const host: CycleHost = {
      reviewPorts: () => this.reviewPorts(),
      reviewPortsSoon: () => this.portReview.within(0),
      installPorts: () => this.installPorts(),
      discardSaved: () => {
        this.savedPorts.clear();
        this.savedRouters = [];
      },
    };
    this.cycle = new Cycle(this, outputs, host, checkpoint !== undefined);
    this.keys = new Keyring(keys, {
      required: config.authentication.required,
      inUse: checkpoint?.keyId,
      switched: (key) => this.switchKey(key),
    });
    this.channel = new Channel(this);
    this.flusher = new Flusher(this, outputs);
    this.savedPorts = new Map(checkpoint?.ports.map((port) => [port.name, port]));
    this.savedRouters = checkpoint?.routers ?? [];
    this.sendData = dataSender(this.ports, config.topologies, outputs);
    this.nicknames = new Nicknames(env, nodeId(this.systemId), config, memory.nicknames);
    const levels = config.levels.map((level, index) => this.makeLevel(level, index));
    this.stations = new Stations(env, config, this.ports, outputs, this.flusher, () =>
      this.cycle.origination.request(),
    );
    this.announcer = new StationAnnouncer(clock, this.ports, this.stations, config.ageingMs, outputs);
    this.levels = new Levels(env, config, levels, this.nicknames, this.stations, () => this.cycle.reinstall());
    this.esadi = new Esadi(env, this.levels, this.ports, this.sendData, config, this.keys.forEsadi(), outputs);
    this.states = new PortStates(this.ports, this.stations, this.levels);
    if (checkpoint) {
      this.cycle.startGracefully(checkpoint.ports, whole);
      restore(this, checkpoint);
    } else {
      this.cycle.startAfresh();
    }
    this.localChange();
  }

  /** Why we are in overload, if we are. */
  get overload(): 'configured' | 'database-full' | undefined {
    if (this.overloadWanted) return 'configured';
    return this.levels.all.some(({ instance }) => instance.databaseFull) ? 'database-full' : undefined;
  }

  /** Whether the tables from before a restart are still forwarding. */
  get restarting(): boolean {
    return this.cycle.synchronizing || this.cycle.resuming;
  }

  /** By topology. */
  get forwarding(): Cycle['forwarding'] {
    return this.cycle.forwarding;
  }

  get calculations(): Cycle['calculations'] {
    return this.cycle.calculations;
  }

  /** The slots of removed ports that the installed tables may still refer to. */
  get vacated(): Set<PortSlot> {
    return this.cycle.vacated;
  }

  get portStates(): PortStateList {
    return this.states.bySlot;
  }

  private get circuits(): Circuit[] {
    return this.ports.all.flatMap(({ circuits }) => circuits);
  }

  tableOf({ topology, index }: Rib): Table | undefined {
    return this.cycle.forwarding[this.levels.topologies.findIndex(({ id }) => id === topology)]?.tables[index];
  }

  /** The topology that the rules put a frame in, leaving aside those that test its ingress port. */
  classify(frame: InnerFrame): TopologyId {
    const ids = this.config.topologies.map(({ id }) => id);
    return ids.length > 0 ? this.outputs.classify(frame, ids) : 0;
  }

  /** What a reload keeps, beyond the checkpoint. */
  carryOver(former: RBridge): void {
    if (former.config.overload === this.config.overload) this.overloadWanted = former.overloadWanted;
    Object.assign(this.cycle.calculations, former.cycle.calculations);
    for (const { name, counters } of this.ports.all)
      for (const [counter, count] of former.ports.named(name)?.counters ?? []) counters.set(counter, count);
  }

  setOverload(on: boolean): void {
    this.overloadWanted = on;
    this.localChange();
  }

  /** The port is down until `setLink` reports its link. Its levels must be among those of the configuration. */
  addPort(slot: PortSlot, config: PortConfig): void {
    if (this.ports.at(slot)) throw new Error(`slot ${slot} has a port already`);
    // The frames meant for the slot's last port must not leave by this one.
    if (this.cycle.vacated.has(slot)) {
      this.cycle.calculateNow();
      this.cycle.finish();
    }
    // Neighbours know a port by its ID, so it keeps that across a restart.
    const id =
      this.savedPorts.get(config.name)?.id ?? this.ports.freeId([...this.savedPorts.values()].map(({ id }) => id));
    this.createPort(slot, id, config);
    for (const [name, label, family, topology = 0] of this.savedRouters)
      if (name === config.name) this.stations.snooping.assumeRouter(slot, label, family, topology);
  }

  /** Gives a port new settings. It keeps its adjacencies and appointments in the same way as across a restart. */
  changePort(slot: PortSlot, config: PortConfig): void {
    const former = this.portAt(slot);
    const resumes = canResume(former.settings, config);
    const rejoins = !resumes && (servingCircuit(former)?.adjacencies.length ?? 0) > 0;
    if (resumes) this.savePort(former, config);
    else this.takeOffLink(former);
    for (const { instance } of this.levels.all) instance.removePort(former);
    const port = this.createPort(slot, former.id, config);
    for (const [counter, count] of former.counters) port.counters.set(counter, count);
    for (const circuit of port.circuits) if (circuit instanceof LanCircuit) circuit.candidacy.rejoining = rejoins;
    this.setLink(slot, former.link);
    this.reviewPorts();
  }

  removePort(slot: PortSlot): void {
    const port = this.portAt(slot);
    this.takeOffLink(port);
    for (const { instance } of this.levels.all) instance.removePort(port);
    this.cycle.vacated.add(slot);
  }

  setLink(slot: PortSlot, link: LinkStatus): void {
    const port = this.portAt(slot);
    const { link: before, up: wasUp } = port;
    const replaced = before.mac !== link.mac;
    port.link = link;
    const circuits = circuitsToResume(port, this.savedPorts.get(port.name));
    this.savedPorts.delete(port.name);
    if (replaced && port.up && circuits.length === 0) {
      // The programs must know the new address before a neighbour can answer to it.
      this.states.invalidate(slot);
      this.installPorts();
    }
    if (port.up) this.portFailures.cancel(port);
    else if (wasUp) this.portFailures.announce(port);
    for (const circuit of port.circuits) {
      if (wasUp && (!port.up || replaced)) circuit.stop();
      if (port.up && (!wasUp || replaced)) circuit.start(circuits.find(({ level }) => level === circuit.host.level));
      if (wasUp && before.mtu !== link.mtu) circuit.tests.retestMtu();
    }
    // The other equal-cost next hops take over before anything is calculated.
    if (wasUp && !port.up) this.installPorts();
    if (wasUp !== port.up && circuits.length === 0)
      this.env.log.info({ port: port.name }, port.up ? 'link up' : 'link down');
    if (before.mtu !== link.mtu || before.speed !== link.speed || replaced) this.portChanged(slot);
  }

  /** An IS-IS PDU, a BPDU, or TRILL Data for the RBridge itself, from its destination address on. */
  receive(slot: PortSlot, bytes: Buffer): void {
    const port = this.portAt(slot);
    const frame = readEthernet(bytes);
    const packet = frame?.type === ETHERTYPE_TRILL ? readTrill(frame.payload) : undefined;
    if (frame && packet?.dst === ALL_EGRESS_RBRIDGES) this.channel.receive(port, frame, packet);
    else if (frame?.type === ETHERTYPE_CHANNEL) this.announcer.receive(port, frame);
    else if (frame) dispatch(port, frame);
  }

  /**
   * A flooded packet that the programs copied to us, from its Ethertype on. `table` is an index into `levels.ribs`. An
   * RBridge Channel message has an `ingress`. For IGMP, MLD and ESADI, `from` is absent if it came across the campus.
   */
  snoop(from: PortSlot | undefined, label: Label, bytes: Buffer, table: TableIndex = 0, ingress?: Nickname): void {
    const rib = this.levels.ribs[table];
    if (!rib) return;
    if (from !== undefined && ingress !== undefined) {
      this.channel.receiveFlood(from, rib, ingress, bytes);
      return;
    }
    if (from === undefined && this.esadi.receive(table, label, bytes)) return;
    const message = readMembership(bytes);
    if (message) this.stations.snoop(from, label, message, this.audienceOf(rib, label, bytes, from === undefined));
    else if (from !== undefined) this.ports.at(from)?.count('snooping-ignored');
  }

  /** Until when the data plane may go on without us. */
  renewLease(): number {
    const now = this.env.clock.now();
    const serving = this.circuits.filter(
      (circuit): circuit is LanCircuit => circuit instanceof LanCircuit && circuit.active && circuit.servesEndStations,
    );
    if (now > this.leaseUntil) {
      this.env.log.warn(
        {},
        'the daemon stalled for longer than the holding time: checking for other forwarders before serving end stations again',
      );
      for (const circuit of serving) circuit.forwarders.restart();
      this.reviewPorts();
    }
    this.leaseUntil = leaseEnd(now, holdingTimeOf(this.config.helloIntervalMs) * 1000, serving);
    return this.leaseUntil;
  }

  /** Tells the neighbours, so that they need not wait for a holding time. The data plane must have stopped. */
  leave(): void {
    for (const port of this.ports.all) this.announcer.leave(port);
    this.stop();
  }

  /** Before a planned restart or a reload, which the neighbours are to sit out. */
  pause(): void {
    // The tables must not be left half written.
    if (!this.cycle.resuming) this.cycle.finish();
    for (const circuit of this.circuits) circuit.pause();
    for (const { bfd } of this.ports.all) bfd.pause();
  }

  stop(): void {
    this.stopped = true;
    this.cycle.stop();
    this.portFailures.stop();
    this.flusher.stop();
    this.announcer.stop();
    const timers = [this.portReview, this.edgeStarted];
    for (const part of [...this.levels.all, ...this.levels.topologies, this.stations.snooping, this.esadi, ...timers])
      part.stop();
  }

  private makeLevel({ level, area }: LevelConfig, index: TableIndex): RoutingLevel {
    const { env, config, systemId } = this;
    const instance = new Instance(
      env,
      { ...config, systemId, level, keys: this.keys },
      {
        reach: this.cycle.reach,
        restarting: () => this.cycle.synchronizing,
        nicknames: () => this.nicknames.held,
        offersOomf: (_circuit, { system }) =>
          this.levels.topologies.some(({ ribs }) => ribs[index]?.calculation?.table.oomfClients.has(system)),
        portChanged: ({ slot }) => this.portChanged(slot),
        overloadChanged: () => this.localChange(),
        claimed: () => this.outputs.claimed?.(),
        linkStateChanged: () => this.cycle.linkStateChanged(),
        overflowed: (source, state) => this.nicknames.noteUnstored(source, state) && this.cycle.recalculate(),
      },
    );
    return new RoutingLevel(env, config, index, area, instance);
  }

  /**
   * The ports whose end stations get a query of this RIB's, and can answer it. An area-local label keeps it to the RIB's
   * own. Our rules may put the answer in another topology, and a port that is closed to that one would drop it.
   */
  private audienceOf(rib: Rib, label: Label, payload: Buffer, fromCampus: boolean): Audience {
    // We take a flood out of an area, or into one, only as its DBRB. Other areas get their own copy, which may be lost.
    const entersAll = !fromCampus || (rib.role?.aggregated && rib.role.designated);
    const enters = ({ topology, role }: Rib): boolean =>
      topology === rib.topology && (entersAll || (role?.designated !== false && rib.role?.designated !== false));
    const isLocal = inRanges(mergeRanges(this.config.areaLocalLabels), label);
    const ports = this.levels.ribs
      .filter((each) => each === rib || (!isLocal && enters(each)))
      .flatMap((each) => this.tableOf(each)?.trees.get(0)?.floods ?? [])
      .filter((flood) => flood.class === 'broadcast' && inRanges([flood.labels], label))
      .reduce((set, { native }) => set | native, 0n);
    // Rules read no more of the addresses than whether the destination is a group.
    const answeredIn = this.classify({ dst: ALL_RBRIDGES, src: ALL_RBRIDGES, label, priority: 0, payload });
    const closed = answeredIn === rib.topology ? [] : this.ports.all.filter((port) => isClosedTo(port, answeredIn));
    return { topology: rib.topology, ports: closed.reduce((set, { slot }) => set & ~(1n << BigInt(slot)), ports) };
  }

  private portAt(slot: PortSlot): RBridgePort {
    const port = this.ports.at(slot);
    if (!port) throw new Error(`there is no port in slot ${slot}`);
    return port;
  }

  private createPort(slot: PortSlot, id: number, config: PortConfig): RBridgePort {
    const port = new Port(slot, id, config, this.keys, (frame, priority) =>
      this.outputs.transmit(slot, frame, priority),
    );
    const { levels } = this.config;
    for (const { index, instance } of this.levels.all)
      if (isPortOf(config, levels[index] as LevelConfig, levels)) instance.addPort(port);
    this.ports.set(port);
    this.portChanged(slot);
    return port;
  }

  /** Saves a port for its successor. It first releases the VLANs that are to go, so that the next forwarder need not wait. */
  private savePort(port: RBridgePort, next: PortConfig): void {
    const kept = servesEndStations(next) ? next.vlans : new Set<Vlan>();
    const circuit = servingCircuit(port);
    if (circuit && circuit.adjacencies.length > 0 && ![...port.settings.vlans].every((vlan) => kept.has(vlan))) {
      circuit.forwarders.offerOnly(kept);
      this.reviewPorts();
    }
    this.announcer.keepStationsOf(port);
    port.bfd.pause();
    this.savedPorts.set(next.name, portCheckpointOf(port));
  }

  /** Stops forwarding on the port, and only then tells its neighbours, who may take over its VLANs at once. */
  private takeOffLink(port: RBridgePort): void {
    this.ports.delete(port);
    this.portChanged(port.slot);
    this.reviewPorts();
    this.announcer.leave(port);
  }

  private portChanged(slot: PortSlot): void {
    this.states.invalidate(slot);
    this.localChange();
  }

  private localChange(): void {
    if (this.stopped) return;
    this.portReview.within(0);
    this.cycle.origination.request();
  }

  private switchKey({ id }: Key): void {
    this.env.log.info({ key: id }, 'the campus has moved to another key: signing with it');
    this.esadi.reissueLsps();
    for (const circuit of this.circuits) circuit.helloSoon();
    this.localChange();
  }

  /** Applies changes of appointment and inhibition. The SPF back-off never delays this, since inhibition prevents loops. */
  reviewPorts(): void {
    for (const { circuits } of this.ports.all) for (const circuit of circuits) circuit.review();
    this.portReview.stop();
    const reappointed = this.stations.review();
    this.installPorts();
    // The old tables know nothing of it, and must not go on forwarding a VLAN that we have lost.
    if (reappointed && this.cycle.resuming) this.cycle.finish();
    if (this.restarting || this.stopped) return;
    // Floods reach a port only after a calculation, and an edge port is not to wait for the back-off.
    if (this.announcer.review().some(({ settings }) => settings.edge)) this.edgeStarted.within(0);
  }

  private installPorts(): void {
    if (this.states.update()) this.outputs.setPorts(this.portStates);
  }
}
