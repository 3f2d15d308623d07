/** The loaded programs and their maps, kept equal to what the control plane wants. */

import { randomInt } from 'node:crypto';
import { carriesTrill, servesEndStations } from '../isis/port.ts';
import type { BpfObject, LoadOptions } from '../linux/bpf-object.ts';
import { encode } from '../linux/layout.ts';
import type { Config } from '../rbridge/config/config.ts';
import type { PortConfig } from '../rbridge/config/port.ts';
import type { PortState } from '../rbridge/outputs.ts';
import type { Forwarding, PortSlot, TableIndex } from '../routing/forwarding.ts';
import type { Log } from '../runtime/environment.ts';
import type { Nickname } from '../wire/ids.ts';
import type { Label } from '../wire/labels.ts';
import type { InnerFrame } from '../wire/trill.ts';
import { BorderWriter } from './border-writer.ts';
import { clearCounters, copyCounters, type PortCounters, readCounters } from './counters.ts';
import { type Device, Devices } from './devices.ts';
import { EsadiMacs } from './esadi-macs.ts';
import { IdAllocator } from './id-allocator.ts';
import { KernelClock } from './kernel-clock.ts';
import { MacTable } from './mac-table.ts';
import { NextHops } from './next-hops.ts';
import { PortWriter } from './port-writer.ts';
import { loadPrograms } from './programs.ts';
import type { ReusedMaps } from './reused-maps.ts';
import { writeRules } from './rules.ts';
import type { WriteStats } from './shadow-map.ts';
import { TableWriter } from './table-writer.ts';
import { Tracer } from './tracer.ts';

const NO_PORT = 0xffff;
/** More than 128 ports of 250 neighbours each. */
const MAX_NEIGHBORS = 32768;
/** An address in use is written again this often, and so may expire this much early. */
const REFRESH_MS = 1000;
/** When floods are to come from another neighbour, none are taken for at least this long. */
const RPF_GAP_MS = 2;
/** The lease ends this early, to cover the time between reading the two clocks. */
const LEASE_MARGIN_MS = 20;

/** One for end stations, one for each level, and on a single-nickname border one as unicast. */
function mostCopies({ singleNickname }: Config, port: PortConfig): number {
  return Number(servesEndStations(port)) + (carriesTrill(port) ? port.levels.length + Number(singleNickname) : 0);
}

/** More than any flow's headers take. */
const FLOW_BYTES = 128;
const NOT_FOR_DRY_RUNS = ['counters', 'cpus', 'rate_limits', 'fanouts', 'percpu_scratch', 'trace_config'];

export interface PlaneOptions {
  /** Otherwise every flood goes by the replicator. */
  readonly broadcast?: boolean;
  readonly rpfGapMs?: number;
  readonly reusedMaps?: ReusedMaps;
}

export class DataPlane {
  readonly object: BpfObject;
  readonly devices: Devices;
  readonly macs: MacTable;
  readonly esadiMacs: EsadiMacs;
  readonly writeStats: WriteStats;
  readonly tracer: Tracer;
  readonly hashSeed: number;
  private readonly ticks: KernelClock;
  private readonly neighbors = new IdAllocator(MAX_NEIGHBORS);
  private readonly nextHops: NextHops;
  private readonly portWriter: PortWriter;
  private readonly borderWriter: BorderWriter;
  private readonly tableWriter: TableWriter;
  private readonly reusedMaps?: ReusedMaps;
  private ports: readonly PortState[] = [];
  private dryRunning?: Promise<BpfObject>;
  private writesSeen = 0;
  private devicesSet = '';
  private forwarding: readonly Forwarding[] = [];

  constructor(
    private readonly config: Config,
    log: Log,
    { broadcast = true, rpfGapMs = RPF_GAP_MS, reusedMaps }: PlaneOptions = {},
  ) {
    this.hashSeed = reusedMaps?.record.hashSeed ?? randomInt(2 ** 32);
    const reported = new Set<string>();
    this.writeStats = {
      writes: 0,
      refused: ({ message }) =>
        reported.has(message) || (reported.add(message) && log.error({}, `${message}: some traffic will be dropped`)),
    };
    this.object = this.load({ reuse: (map) => reusedMaps?.claim(map, config) });
    writeRules(this.object, config.topologies);
    this.ticks = new KernelClock(this.object.program('rb_ticks'));
    this.devices = new Devices(
      this.object,
      config.ports.map((port) => mostCopies(config, port)),
      broadcast,
      this.writeStats,
    );
    this.esadiMacs = new EsadiMacs(this.object.map('macs'), () => this.newEpoch());
    this.macs = new MacTable(
      this.object.map('macs'),
      this.ticks,
      (key) => this.esadiMacs.has(key),
      () => this.newEpoch(),
    );
    this.borderWriter = new BorderWriter(this.object, this.writeStats);
    this.portWriter = new PortWriter(this.object, this.devices, this.neighbors, config.topologies, this.writeStats);
    this.nextHops = new NextHops(this.object, this.neighbors, this.writeStats);
    this.tableWriter = new TableWriter(this.object, this.devices, this.neighbors, this.nextHops, this.writeStats, () =>
      rpfGapMs > 0 ? this.ticks.now() + this.ticks.fromMs(rpfGapMs) + 2 : 0,
    );
    this.tracer = new Tracer(this.object, config.ports.length, (closed) => {
      this.portWriter.fastPathClosed = closed;
      this.portWriter.write(this.ports);
      this.newEpoch();
    });
    this.setReplicator(0);
    this.reusedMaps = reusedMaps;
    if (reusedMaps) copyCounters(reusedMaps, this.object, config);
    for (const entry of config.staticMacs) {
      const place =
        'port' in entry
          ? { nickname: 0, port: config.ports.findIndex(({ name }) => name === entry.port), vlan: entry.vlan }
          : { nickname: entry.nickname, port: 0, vlan: 0 };
      for (const topology of entry.topology === undefined
        ? [0, ...config.topologies.map(({ id }) => id)]
        : [entry.topology])
        this.macs.addStatic({ mac: entry.mac, label: entry.label, topology, ...place });
    }
  }

  /** Whether the programs that share our lease are forwarding. */
  get leaseHolds(): boolean {
    return (this.object.map<number, { until_tick: number }>('lease').get(0)?.until_tick ?? 0) > this.ticks.now();
  }

  /** Takes over the addresses of a former table that could not be shared, a batch at a time. */
  *inherit(): Generator<void> {
    const { reusedMaps, config } = this;
    const fd = reusedMaps?.toCopy.get('macs');
    if (reusedMaps && fd !== undefined) {
      const slots = reusedMaps.record.ports.map((name) => config.ports.findIndex((port) => port.name === name));
      yield* this.macs.copyFrom(fd, slots, reusedMaps.sameLevels(config));
    }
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

  setDevices(devices: readonly (Device | undefined)[]): void {
    if (this.devicesSet === JSON.stringify(devices)) return;
    this.devicesSet = JSON.stringify(devices);
    this.devices.set(devices);
    this.setForwarding(this.forwarding);
  }

  setPorts(ports: readonly PortState[]): void {
    this.ports = ports;
    this.portWriter.write(ports);
    this.nextHops.setPorts(ports);
    this.afterWrites();
  }

  /** By topology. */
  setForwarding(forwarding: readonly Forwarding[]): void {
    this.forwarding = forwarding;
    this.borderWriter.write(forwarding.map(({ borderState }) => borderState));
    this.tableWriter.write(forwarding.flatMap(({ tables }) => tables));
    // Ports and tables share the neighbours' numbers, so both must have asked before any is freed.
    this.portWriter.write(this.ports);
    this.neighbors.releaseUnused();
    this.afterWrites();
  }

  /** The programs forward for this much longer. */
  setLease(ms: number): void {
    this.object
      .map('lease')
      .set(0, { until_tick: ms > LEASE_MARGIN_MS ? this.ticks.now() + this.ticks.fromMs(ms - LEASE_MARGIN_MS) : 0 });
  }

  /** By port. */
  counters(): PortCounters[] {
    return readCounters(this.object, this.config.ports.length);
  }

  clearCounters(port: PortSlot): void {
    clearCounters(this.object, port);
  }

  /** How full the tables are that a campus can fill. Addresses are counted at each sweep. */
  use(): { name: string; entries: number; capacity: number }[] {
    const entries = { macs: this.macs.count, ...this.tableWriter.sizes, next_hops: this.nextHops.size };
    return Object.entries(entries).map(([name, count]) => ({
      name,
      entries: count,
      capacity: this.object.map(name).capacity,
    }));
  }

  /** Which of this many next hops or trees the frame's flow takes. */
  choose({ dst, src, label, payload }: InnerFrame, choices: number): number {
    const layout = this.object.layouts.struct<{ choices: number }>('ecmp_query');
    const question = Buffer.concat([
      encode<object>(layout, { dst, src, label, choices }),
      payload.subarray(0, FLOW_BYTES),
    ]);
    return layout.read(this.object.program('rb_choose').run(question).frame, 0).choices;
  }

  /** A copy of the programs that reads our tables, and writes only to maps of its own. */
  dryRun(): Promise<BpfObject> {
    this.dryRunning ??= this.load({
      later: ['rb_receive', 'rb_replica'],
      reuse: ({ name }) => (NOT_FOR_DRY_RUNS.includes(name) ? undefined : this.object.map(name).fd),
    }).loadInBackground();
    return this.dryRunning;
  }

  /** Reports IGMP, MLD and ESADI packets, and OAM frames. Returns a function that stops. */
  snoop(
    receive: (from: PortSlot | undefined, label: Label, packet: Buffer, table: TableIndex) => void,
    receiveOam?: (port: PortSlot, table: TableIndex, frame: Buffer, onward?: Nickname) => void,
  ): () => void {
    const layout = this.object.layouts.struct<{
      kind: string;
      label: Label;
      port: number;
      length: number;
      table: TableIndex;
      egress: Nickname;
    }>('snooped');
    return this.object.map('snoop_queue').listen((record) => {
      const { kind, label, port, length, table, egress } = layout.read(record, 0);
      const bytes = record.subarray(layout.size, layout.size + length);
      if (kind === 'payload') receive(port === NO_PORT ? undefined : port, label, bytes, table);
      else receiveOam?.(port, table, bytes, kind === 'oam' ? undefined : egress);
    });
  }

  close(): void {
    this.reusedMaps?.close();
    this.dryRunning?.then(
      (object) => object.close(),
      () => {},
    );
    this.devices.close();
    this.object.close();
  }

  /** Voids the shortcuts: see bpf/flow_cache.h. */
  private newEpoch(): void {
    this.object.map('epoch').set(0, { number: randomInt(2 ** 32) });
  }

  private afterWrites(): void {
    if (this.writeStats.writes !== this.writesSeen) this.newEpoch();
    this.writesSeen = this.writeStats.writes;
  }

  private load(options: Pick<LoadOptions, 'reuse' | 'later'>): BpfObject {
    const { ports, macTableSize, levels, topologies } = this.config;
    return loadPrograms(ports.length, macTableSize, levels.length, topologies.length + 1, options);
  }
}
