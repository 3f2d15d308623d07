/** The devices that run XDP for the ports, and the devmaps that lead to them: see bpf/flood.h. */
import { BpfMap, DEVMAP } from '../linux/bpf-map.ts';
import type { BpfObject } from '../linux/bpf-object.ts';
import { attempt, libbpf } from '../linux/libbpf.ts';
import { libc } from '../linux/libc.ts';
import { type Flood, type PortSlot, portsIn } from '../routing/forwarding.ts';
import { IdAllocator } from './id-allocator.ts';
import type { DevmapEntry } from './programs.ts';
import { ShadowMap, type WriteStats } from './shadow-map.ts';

export interface Device {
  readonly ifindex: number;
  readonly mtu: number;
}

export interface Fanout {
  readonly index: number;
  readonly smallestMtu: number;
}

const MAX_COPIES = 4;

type Devmap = BpfMap<number, DevmapEntry>;

export class Devices {
  /** By port. Absent while the port's interface is missing. */
  list: readonly (Device | undefined)[] = [];
  /** The first has every copy that a flood could need: for those that cross levels, and once the others are taken. */
  readonly fanouts: readonly Devmap[];
  private readonly contents: ShadowMap<number, DevmapEntry>[];
  private readonly numbering: IdAllocator;
  private readonly known = new Map<string, Fanout>();
  private readonly direct: ShadowMap<number, DevmapEntry>;
  private readonly hints: ShadowMap<number, number>;
  private readonly slots: ShadowMap<number, number>;
  private readonly hintCount: number;
  private readonly transmit: number;

  /** `copies` has the most that each port can need of one flood. Without `broadcast` there are no fanouts, and every flood goes by the replicator. */
  constructor(
    object: BpfObject,
    private readonly copies: readonly number[],
    broadcast: boolean,
    writeStats: WriteStats,
  ) {
    const devices: Devmap = object.map('devices');
    const outer = object.map<number, number>('fanouts');
    this.transmit = object.program('rb_transmit').fd;
    this.direct = new ShadowMap(devices, writeStats);
    this.hints = new ShadowMap(object.map('port_hints'), writeStats);
    this.hintCount = object.map('port_hints').capacity;
    this.slots = new ShadowMap(object.map('port_slots'), writeStats);
    // All are made now: adding one to a map of maps takes milliseconds, and changing its entries does not.
    this.fanouts = Array.from({ length: broadcast ? outer.capacity : 0 }, () => {
      const fd = attempt('creating a devmap', () =>
        libbpf.createMap(DEVMAP, 'fanout', devices.key.size, devices.value.size, MAX_COPIES * copies.length, null),
      );
      return new BpfMap('fanout', fd, devices.key, devices.value);
    });
    if (broadcast) outer.setMany(this.fanouts.map(({ fd }, index) => [index, fd]));
    this.contents = this.fanouts.map((map) => new ShadowMap(map, writeStats));
    this.numbering = new IdAllocator(this.fanouts.length);
  }

  set(list: readonly (Device | undefined)[]): void {
    this.list = list;
    for (const [port, device] of list.entries()) {
      if (!device) continue;
      this.direct.put(port, { ifindex: device.ifindex, program: 0 });
      this.slots.put(device.ifindex, port);
    }
    const hints = new Map(list.flatMap((device, port) => (device ? [[device.ifindex % this.hintCount, port]] : [])));
    for (const [hint, port] of hints) this.hints.put(hint, port);
    for (const shadow of [this.direct, this.slots, this.hints]) shadow.sweep();
    this.fill(
      0,
      this.copies.flatMap((count, port) => Array(count).fill(port)),
    );
  }

  fanoutFor({ trill, native }: Flood): Fanout {
    const name = `${trill | native} ${trill & native}`;
    let fanout = this.known.get(name);
    if (!fanout) {
      const ports = [...portsIn(trill | native), ...portsIn(trill & native)];
      fanout = {
        index: this.numbering.of(name),
        smallestMtu: Math.min(0xffff, ...ports.map((port) => this.list[port]?.mtu ?? 0xffff)),
      };
      if (fanout.index !== 0) this.fill(fanout.index, ports);
      this.known.set(name, fanout);
    }
    return fanout;
  }

  /** Ends a round of `fanoutFor`. */
  releaseUnused(): void {
    this.numbering.releaseUnused();
    this.known.clear();
  }

  close(): void {
    for (const { fd } of this.fanouts) libc.close(fd);
  }

  /** Each of a port's copies has its own place, so that no entry ever moves. */
  private fill(index: number, ports: readonly PortSlot[]): void {
    const shadow = this.contents[index];
    for (const [at, port] of ports.entries()) {
      const device = this.list[port];
      if (device)
        shadow?.put(MAX_COPIES * port + ports.slice(0, at).filter((each) => each === port).length, {
          ifindex: device.ifindex,
          program: this.transmit,
        });
    }
    shadow?.sweep();
  }
}
