/** The loaded programs and their maps, kept equal to what the control plane wants. */

import { randomInt } from 'node:crypto';
import { carriesTrill, servesEndStations } from '../isis/port.ts';
import type { BpfObject } from '../linux/bpf-object.ts';
import type { RBridgeConfig } from '../rbridge/config/config.ts';
import type { PortConfig } from '../rbridge/config/port.ts';
import type { PortStateList } from '../rbridge/outputs.ts';
import type { Forwarding, PortSlot, Table, TableIndex } from '../routing/forwarding.ts';
import type { Log } from '../runtime/environment.ts';
import { runToEnd, type Steps } from '../runtime/steps.ts';
import type { Nickname } from '../wire/ids.ts';
import type { Label } from '../wire/labels.ts';
import { BorderWriter } from './border-writer.ts';
import { NO_PORT } from './constants.ts';
import { clearCounters, countOf, type PortCounters, readCounters } from './counters.ts';
import { Devices, sameDevices } from './devices.ts';
import { EsadiMacs } from './esadi-macs.ts';
import { type Device, Fanouts } from './fanouts.ts';
import { IdAllocator } from './id-allocator.ts';
import { KernelClock } from './kernel-clock.ts';
import { MacTable } from './mac-table.ts';
import { NextHops } from './next-hops.ts';
import { PortWriter } from './port-writer.ts';
import { loadPrograms, type ProgramOptions } from './programs.ts';
import { Queries } from './queries.ts';
import { describeLevels, describeMaps, type PlaneRecord, type ReusedMaps } from './reused-maps.ts';
import { linkedTopologies, writePortRules, writeRules } from './rules.ts';
import type { WriteStats } from './shadow-map.ts';
import { SourceRules } from './source-rules.ts';
import { Steering } from './steering.ts';
import { TableWriter } from './table-writer.ts';
import { Tracer } from './tracer.ts';

/** Enough for 128 ports with 250 neighbours each. */
const MAX_NEIGHBORS = 32768;
/** An active address's MAC entry is refreshed only this often, so it may expire up to this much early. */
const REFRESH_MS = 1000;
/** After an RPF entry changes its neighbour, no flood passes it for this long, which prevents duplicates. */
const RPF_GAP_MS = 2;
/** The lease ends this early, to cover the time between reading the two clocks. */
const LEASE_MARGIN_MS = 20;

/** The most copies of one flood that a port can need: a native one, one for each level, and on a single-nickname border one as unicast. */
function maxCopies({ singleNickname }: RBridgeConfig, port: PortConfig): number {
  return Number(servesEndStations(port)) + (carriesTrill(port) ? port.levels.length + Number(singleNickname) : 0);
}

function programsFor({ macTableSize, levels, topologies }: RBridgeConfig, options: ProgramOptions): BpfObject {
  return loadPrograms(macTableSize, levels.length, topologies.length + 1, options);
}

/** A dry run gets private copies of these maps, since it would write to them or send frames through them. */
const NOT_FOR_DRY_RUNS = [
  'counters',
  'extra_drops',
  'cpus',
  'rate_limits',
  'fanouts',
  'percpu_scratch',
  'passed_frames',
  'trace_config',
];

export interface PlaneOptions {
  /** Whether floods are cloned by devmap broadcast. If not, they all go through the replicator. */
  readonly broadcast?: boolean;
  readonly rpfGapMs?: number;
  readonly reusedMaps?: ReusedMaps;
  /** The programs, if they are loaded already. */
  readonly object?: BpfObject;
}

export class DataPlane {
  readonly object: BpfObject;
  readonly devices: Devices;
  readonly fanouts: Fanouts;
  readonly queries: Queries;
  readonly macs: MacTable;
  readonly esadiMacs: EsadiMacs;
  readonly sourceRules: SourceRules;
  readonly writeStats: WriteStats;
  readonly tracer: Tracer;
  readonly steering: Steering;
  readonly hashSeed: number;
  private readonly ticks: KernelClock;
  private readonly neighbors = new IdAllocator(MAX_NEIGHBORS);
  private readonly nextHops: NextHops;
  private readonly portWriter: PortWriter;
  private readonly borderWriter: BorderWriter;
  private readonly tableWriter: TableWriter;
  private readonly reusedMaps?: ReusedMaps;
  private ports: PortStateList = [];
  private dryRunning?: Promise<BpfObject>;
  private writesSeen = 0;
  /** How many more times the tables are to be written, counting a pass that is under way. */
  private passesLeft = 0;
  private readonly portNames = new Map<PortSlot, string>();
  private forwarding: readonly Forwarding[] = [];

  /** Like the constructor, but the event loop runs on while the kernel verifies the programs. */
  static async load(config: RBridgeConfig, log: Log, reusedMaps?: ReusedMaps): Promise<DataPlane> {
    const loading = programsFor(config, { reuse: (map) => reusedMaps?.reuse(map, config), later: true });
    return new DataPlane(config, log, { reusedMaps, object: await loading.loadInBackground() });
  }

  constructor(
    private readonly config: RBridgeConfig,
    log: Log,
    { broadcast = true, rpfGapMs = RPF_GAP_MS, reusedMaps, object }: PlaneOptions = {},
  ) {
    this.hashSeed = reusedMaps?.record.hashSeed ?? randomInt(2 ** 32);
    const reported = new Set<string>();
    this.writeStats = {
      writes: 0,
      refused: ({ message }) =>
        reported.has(message) || (reported.add(message) && log.error({}, `${message}: some traffic will be dropped`)),
    };
    this.object = object ?? this.load({ reuse: (map) => reusedMaps?.reuse(map, config) });
    writeRules(this.object, config.topologies);
    this.ticks = new KernelClock(this.object.program('rb_ticks'));
    this.queries = new Queries(this.object, config.topologies);
    this.devices = new Devices(this.object, this.writeStats);
    this.fanouts = new Fanouts(this.object, broadcast, this.writeStats);
    this.esadiMacs = new EsadiMacs(this.object.map('macs'), this.ticks, linkedTopologies(config.topologies), () =>
      this.newEpoch(),
    );
    this.macs = new MacTable(
      this.object.map('macs'),
      this.ticks,
      this.esadiMacs,
      (slot) => this.portNames.has(slot),
      () => this.newEpoch(),
    );
    this.sourceRules = new SourceRules(this.object, () => this.newEpoch(), reusedMaps !== undefined);
    this.borderWriter = new BorderWriter(this.object, this.writeStats);
    this.portWriter = new PortWriter(this.object, this.devices, this.neighbors, config.topologies, this.writeStats);
    this.nextHops = new NextHops(this.object, this.neighbors, this.writeStats);
    this.tableWriter = new TableWriter(this.object, this.fanouts, this.neighbors, this.nextHops, this.writeStats, () =>
      rpfGapMs > 0 ? this.ticks.now() + this.ticks.fromMs(rpfGapMs) + 2 : 0,
    );
    this.tracer = new Tracer(this.object, (closed) => {
      this.portWriter.fastPathClosed = closed;
      this.portWriter.write(this.ports);
      this.newEpoch();
    });
    this.steering = new Steering(this.object, () => this.loadCopy('steered', []), log);
    this.setReplicator(0);
    this.reusedMaps = reusedMaps;
    for (const entry of this.staticMacsOn(undefined)) this.macs.addStatic(entry);
  }

  /** One more than the highest slot in use. */
  get slots(): number {
    return 1 + Math.max(-1, ...this.portNames.keys());
  }

  get record(): PlaneRecord {
    return {
      ports: Array.from({ length: this.slots }, (_, slot) => this.portNames.get(slot) ?? ''),
      levels: describeLevels(this.config),
      hashSeed: this.hashSeed,
      maps: describeMaps(this.object),
    };
  }

  /** Whether the programs that share our lease are forwarding. */
  get leaseHolds(): boolean {
    return (this.object.map<number, { until_tick: number }>('lease').get(0)?.until_tick ?? 0) > this.ticks.now();
  }

  /** Changes whenever the programs learn an address, or see one move. */
  get macChanges(): number {
    return this.object.map<number, { count: number }>('mac_changes').get(0)?.count ?? 0;
  }

  /** Copies the previous MAC table, if it could not be reused. It yields after each batch. */
  *copyFormerMacs(): Generator<void> {
    const { reusedMaps, config } = this;
    if (reusedMaps?.macsToCopy !== undefined)
      yield* this.macs.copyFrom(reusedMaps.macsToCopy, reusedMaps.sameLevels(config));
    reusedMaps?.close();
  }

  setReplicator(ifindex: number): void {
    this.object.map('settings').set(0, {
      ageing_ticks: this.ticks.fromMs(this.config.ageingMs),
      refresh_ticks: this.ticks.fromMs(REFRESH_MS),
      hash_seed: this.hashSeed,
      replicator_ifindex: ifindex,
      snooping: this.config.snooping,
    });
  }

  /** Adds a port, or changes its settings. A new port carries nothing until it has a device and a state. */
  setPort(slot: PortSlot, port: PortConfig): void {
    const wasRunning = this.portNames.has(slot);
    this.portNames.set(slot, port.name);
    this.fanouts.reserve(slot, maxCopies(this.config, port));
    this.tracer.setSlots(this.slots);
    this.sourceRules.set(slot, port, wasRunning);
    writePortRules(this.object, this.config.topologies, slot, port.name);
    for (const entry of this.staticMacsOn(slot)) this.macs.addStatic(entry);
  }

  /** Leaves the slot clean for the next port. The slot may be one that only the previous daemon used. */
  removePort(slot: PortSlot): void {
    if (this.portNames.has(slot)) for (const entry of this.staticMacsOn(slot)) this.macs.removeStatic(entry);
    this.portNames.delete(slot);
    this.fanouts.release(slot);
    this.sourceRules.set(slot);
    this.steering.set(slot, []);
    if (this.devices.list[slot]) this.setDevices(this.devices.list.with(slot, undefined));
    this.macs.forget({ where: { port: slot } });
    this.clearCounters(slot);
  }

  /** `devices` is indexed by slot. */
  setDevices(devices: readonly (Device | undefined)[]): void {
    if (!this.fanouts.placesChanged && sameDevices(this.devices.list, devices)) return;
    const resized = this.devices.list.some((old, slot) => old && devices[slot] && old.mtu !== devices[slot].mtu);
    this.devices.set(devices);
    this.fanouts.setDevices(devices);
    this.portWriter.write(this.ports);
    // Each flood entry holds the smallest MTU of its ports.
    if (resized && this.passesLeft > 0) this.passesLeft = 2;
    else if (resized) this.setForwarding(this.forwarding);
    this.afterWrites();
  }

  setPorts(ports: PortStateList): void {
    this.ports = ports;
    this.portWriter.write(ports);
    this.nextHops.setPorts(ports);
    this.afterWrites();
  }

  /** `forwarding` is indexed by topology. */
  setForwarding(forwarding: readonly Forwarding[]): void {
    runToEnd(this.writeForwarding(forwarding));
  }

  /** The same in steps, between which ports and devices may be set. It must end before it is called again. */
  *writeForwarding(forwarding: readonly Forwarding[]): Steps {
    this.forwarding = forwarding;
    this.borderWriter.write(forwarding.map(({ borderState }) => borderState));
    for (this.passesLeft = 1; this.passesLeft > 0; this.passesLeft--) {
      for (const _ of this.tableWriter.write(forwarding.flatMap(({ tables }) => tables))) {
        this.afterWrites();
        yield;
      }
    }
    // Ports and tables both use neighbour IDs, so both must be written before the unused IDs are freed.
    this.portWriter.write(this.ports);
    this.neighbors.releaseUnused();
    this.afterWrites();
  }

  /** The first part of `writeForwarding`, which must follow. */
  *writeRoutes(routes: readonly Table['routes'][]): Steps {
    this.passesLeft = 1;
    for (const _ of this.tableWriter.writeRoutes(routes)) {
      this.afterWrites();
      yield;
    }
  }

  /** Lets the programs forward for `ms` more milliseconds. */
  setLease(ms: number): void {
    this.object
      .map('lease')
      .set(0, { until_tick: ms > LEASE_MARGIN_MS ? this.ticks.now() + this.ticks.fromMs(ms - LEASE_MARGIN_MS) : 0 });
  }

  /**
   * Runs broadcasts through the programs as if they had arrived on a port. Returns what is then to be sent: frames for
   * the replicator, or in overload finished frames for the neighbour that floods for us.
   */
  ingress(slot: PortSlot, frames: readonly Buffer[]): Buffer[] {
    const ifindex = this.devices.list[slot]?.ifindex;
    if (!ifindex) return [];
    const [program, injection] = [this.object.program('rb_receive'), this.object.map('injection')];
    injection.set(0, { on: true });
    try {
      return frames
        .map((frame) => program.run(frame, ifindex))
        .flatMap(({ verdict, frame }) => (verdict === 'redirect' ? frame : []));
    } finally {
      injection.set(0, { on: false });
    }
  }

  /** The counters of each slot. */
  counters(): PortCounters[] {
    return readCounters(this.object, this.slots);
  }

  /** How many frames the programs have passed up to the network stack on a port. Nothing clears this. */
  passedFrames(slot: PortSlot): number {
    return this.object.map<number, number>('passed_frames').get(slot) ?? 0;
  }

  /** Changes when a frame takes the full path on a port, as the first of every flow does. */
  receivedFrames(slot: PortSlot): number {
    return countOf(this.object, slot, 'rx-frames');
  }

  clearCounters(port: PortSlot): void {
    clearCounters(this.object, port);
  }

  /** The occupancy of the maps that grow with the campus. The MAC count is that of the last sweep. */
  tableUsage(): { name: string; entries: number; capacity: number }[] {
    const entries = { macs: this.macs.count, ...this.tableWriter.sizes, next_hops: this.nextHops.size };
    return Object.entries(entries).map(([name, count]) => ({
      name,
      entries: count,
      capacity: this.object.map(name).capacity,
    }));
  }

  /** A copy of the programs that reads our tables, and writes only to maps of its own. */
  dryRun(): Promise<BpfObject> {
    this.dryRunning ??= this.loadCopy('dry-run', NOT_FOR_DRY_RUNS);
    return this.dryRunning;
  }

  /**
   * Listens for the IGMP, MLD, ESADI, RBridge Channel and OAM frames that the programs copy to us. Only a channel message
   * has an `ingress`. Returns a function that stops listening.
   */
  snoop(
    receive: (from: PortSlot | undefined, label: Label, packet: Buffer, table: TableIndex, ingress?: Nickname) => void,
    receiveOam?: (port: PortSlot, table: TableIndex, frame: Buffer, nextEgress?: Nickname) => void,
  ): () => void {
    const layout = this.object.layouts.struct<{
      kind: string;
      label: Label;
      port: number;
      length: number;
      table: TableIndex;
      egress: Nickname;
      ingress: Nickname;
    }>('snooped');
    return this.object.map('snoop_queue').listen((record) => {
      const { kind, label, port, length, table, egress, ingress } = layout.read(record, 0);
      const bytes = record.subarray(layout.size, layout.size + length);
      if (kind === 'payload') receive(port === NO_PORT ? undefined : port, label, bytes, table);
      else if (kind === 'channel') receive(port, label, bytes, table, ingress);
      else receiveOam?.(port, table, bytes, kind === 'oam' ? undefined : egress);
    });
  }

  close(): void {
    this.reusedMaps?.close();
    this.dryRunning?.then(
      (object) => object.close(),
      () => {},
    );
    this.steering.close();
    this.fanouts.close();
    this.object.close();
  }

  /** Invalidates the flow cache: see bpf/flow_cache.h. */
  newEpoch(): void {
    this.object.map('epoch').set(0, { number: randomInt(2 ** 32) });
  }

  private afterWrites(): void {
    if (this.writeStats.writes !== this.writesSeen) this.newEpoch();
    this.writesSeen = this.writeStats.writes;
  }

  /** The static MAC entries of a port, one for each topology. Without a slot, those behind other RBridges. */
  private staticMacsOn(slot: PortSlot | undefined): Parameters<MacTable['addStatic']>[0][] {
    const { staticMacs, topologies } = this.config;
    const name = slot === undefined ? undefined : this.portNames.get(slot);
    return staticMacs
      .filter((entry) => ('port' in entry ? entry.port : undefined) === name)
      .flatMap((entry) => {
        const { mac, label } = entry;
        const place =
          'port' in entry
            ? { nickname: 0, port: slot ?? 0, vlan: entry.vlan }
            : { nickname: entry.nickname, port: 0, vlan: 0 };
        const ids = entry.topology === undefined ? [0, ...topologies.map(({ id }) => id)] : [entry.topology];
        return ids.map((topology) => ({ mac, label, topology, ...place }));
      });
  }

  private async loadCopy(copy: ProgramOptions['copy'], ownMaps: readonly string[]): Promise<BpfObject> {
    const reuse: ProgramOptions['reuse'] = ({ name }) =>
      ownMaps.includes(name) ? undefined : this.object.map(name).fd;
    return this.load({ copy, reuse, later: true }).loadInBackground();
  }

  private load(options: ProgramOptions): BpfObject {
    return programsFor(this.config, options);
  }
}
