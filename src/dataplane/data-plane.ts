/** The loaded programs and their maps, kept equal to what the control plane wants. */

import { randomInt } from 'node:crypto';
import type { Log } from '../isis/environment.ts';
import { carriesTrill, servesEndStations } from '../isis/port.ts';
import type { BpfObject } from '../linux/bpf-object.ts';
import type { Config } from '../rbridge/config/config.ts';
import type { PortConfig } from '../rbridge/config/port.ts';
import type { PortState } from '../rbridge/outputs.ts';
import type { Forwarding, PortIndex, TableIndex } from '../routing/forwarding.ts';
import type { Label } from '../wire/labels.ts';
import { copyCounters, type PortCounters, readCounters } from './counters.ts';
import { type Device, Devices } from './devices.ts';
import type { Heirlooms } from './heirlooms.ts';
import { JunctionWriter } from './junction-writer.ts';
import { MacTable } from './mac-table.ts';
import type { WriteTally } from './mirror.ts';
import { NextHops } from './next-hops.ts';
import { Numbering } from './numbering.ts';
import { PortWriter } from './port-writer.ts';
import { loadPrograms } from './programs.ts';
import { writeRules } from './rules.ts';
import { SharedMacs } from './shared-macs.ts';
import { TableWriter } from './table-writer.ts';
import { Ticks } from './ticks.ts';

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

export interface PlaneOptions {
  /** Otherwise every flood goes by the replicator. */
  readonly broadcast?: boolean;
  readonly rpfGapMs?: number;
  readonly heirlooms?: Heirlooms;
}

export class DataPlane {
  readonly object: BpfObject;
  readonly devices: Devices;
  readonly macs: MacTable;
  readonly sharedMacs: SharedMacs;
  readonly tally: WriteTally;
  private readonly ticks: Ticks;
  private readonly neighbors = new Numbering(MAX_NEIGHBORS);
  private readonly nextHops: NextHops;
  private readonly portWriter: PortWriter;
  private readonly junctionWriter: JunctionWriter;
  private readonly tableWriter: TableWriter;
  private readonly hashSeed = randomInt(2 ** 32);
  private readonly heirlooms?: Heirlooms;
  private ports: readonly PortState[] = [];
  private devicesSet = '';
  private forwarding: readonly Forwarding[] = [];

  constructor(
    private readonly config: Config,
    log: Log,
    { broadcast = true, rpfGapMs = RPF_GAP_MS, heirlooms }: PlaneOptions = {},
  ) {
    const reported = new Set<string>();
    this.tally = {
      writes: 0,
      refused: ({ message }) =>
        reported.has(message) || (reported.add(message) && log.error({}, `${message}: some traffic will be dropped`)),
    };
    this.object = loadPrograms(
      config.ports.length,
      config.macTableSize,
      config.levels.length,
      config.topologies.length + 1,
      (map) => heirlooms?.claim(map, config),
    );
    writeRules(this.object, config.topologies);
    this.ticks = new Ticks(this.object.program('rb_ticks'));
    this.devices = new Devices(
      this.object,
      config.ports.map((port) => mostCopies(config, port)),
      broadcast,
      this.tally,
    );
    this.sharedMacs = new SharedMacs(this.object.map('macs'));
    this.macs = new MacTable(this.object.map('macs'), this.ticks, (key) => this.sharedMacs.has(key));
    this.junctionWriter = new JunctionWriter(this.object, this.tally);
    this.portWriter = new PortWriter(this.object, this.devices, this.neighbors, config.topologies, this.tally);
    this.nextHops = new NextHops(this.object, this.neighbors, this.tally);
    this.tableWriter = new TableWriter(this.object, this.devices, this.neighbors, this.nextHops, this.tally, () =>
      rpfGapMs > 0 ? this.ticks.now() + this.ticks.fromMs(rpfGapMs) + 2 : 0,
    );
    this.setReplicator(0);
    this.heirlooms = heirlooms;
    if (heirlooms) copyCounters(heirlooms, this.object, config);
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
    const { heirlooms, config } = this;
    const fd = heirlooms?.toCopy.get('macs');
    if (heirlooms && fd !== undefined) {
      const slots = heirlooms.record.ports.map((name) => config.ports.findIndex((port) => port.name === name));
      yield* this.macs.copyFrom(fd, slots, heirlooms.sameLevels(config));
    }
    heirlooms?.close();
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
  }

  /** By topology. */
  setForwarding(forwarding: readonly Forwarding[]): void {
    this.forwarding = forwarding;
    this.junctionWriter.write(forwarding.map(({ junction }) => junction));
    this.tableWriter.write(forwarding.flatMap(({ tables }) => tables));
    // Ports and tables share the neighbours' numbers, so both must have asked before any is freed.
    this.portWriter.write(this.ports);
    this.neighbors.releaseUnused();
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

  /** Reports IGMP, MLD and ESADI packets. Returns a function that stops. */
  snoop(receive: (from: PortIndex | undefined, label: Label, packet: Buffer, table: TableIndex) => void): () => void {
    const layout = this.object.layouts.struct<{ label: Label; port: number; length: number; table: TableIndex }>(
      'snooped',
    );
    return this.object.map('snoop_queue').listen((record) => {
      const { label, port, length, table } = layout.read(record, 0);
      receive(port === NO_PORT ? undefined : port, label, record.subarray(layout.size, layout.size + length), table);
    });
  }

  close(): void {
    this.heirlooms?.close();
    this.devices.close();
    this.object.close();
  }
}
