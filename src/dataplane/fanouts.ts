/** The devmaps through which the kernel clones floods, one for each distinct set of ports: see bpf/flood.h. */
import { BpfMap } from '../linux/bpf-map.ts';
import type { BpfObject } from '../linux/bpf-object.ts';
import { type Flood, type PortSlot, portsIn } from '../routing/forwarding.ts';
import { IdAllocator } from './id-allocator.ts';
import type { DevmapEntry } from './programs.ts';
import { ShadowMap, type WriteStats } from './shadow-map.ts';

export interface Device {
  readonly ifindex: number;
  readonly mtu: number;
  /** It is the user's own interface, and no veth that we made. */
  readonly native?: boolean;
  /** The interface on which tc sends for the port. Absent if the port has no tc programs. */
  readonly tcIfindex?: number;
  /** That interface leaves checksums and segmentation to the kernel. */
  readonly softwareChecksums?: boolean;
}

export interface Fanout {
  readonly index: number;
  readonly smallestMtu: number;
}

type Devmap = BpfMap<number, DevmapEntry>;

/** A broadcast visits every index of its devmap, used or not, so the maps start small and grow in these steps. */
const GROWTH_STEP = 8;

export class Fanouts {
  /** The first has every copy that a flood could need. It serves those that cross levels, and any set that finds no other free. */
  maps: readonly Devmap[] = [];
  /** A port has been given places, or has lost them, since `setDevices`. */
  placesChanged = false;
  private contents: ShadowMap<number, DevmapEntry>[] = [];
  private devices: readonly (Device | undefined)[] = [];
  /** The indexes of each port's copies, which are the same in every devmap. An entry that moved could be cloned twice. */
  private readonly places = new Map<PortSlot, number[]>();
  private readonly ids: IdAllocator;
  /** The ports of each fanout that the installed floods use, with a port listed once for each copy. */
  private installed = new Map<number, readonly PortSlot[]>();
  private asked = new Map<number, readonly PortSlot[]>();
  private readonly known = new Map<string, Fanout>();
  private readonly outer: BpfMap<number, number>;
  private readonly count: number;
  private readonly transmit: number;

  /** Without `broadcast` there are no devmaps, and every flood goes by the replicator. */
  constructor(
    private readonly object: BpfObject,
    broadcast: boolean,
    private readonly writeStats: WriteStats,
  ) {
    this.outer = object.map('fanouts');
    this.count = broadcast ? this.outer.capacity : 0;
    this.ids = new IdAllocator(this.count);
    this.transmit = object.program('rb_transmit').fd;
  }

  /** Makes room for the most copies that a port can need of one flood. It takes effect with `setDevices`. */
  reserve(slot: PortSlot, copies: number): void {
    const taken = new Set([...this.places.values()].flat());
    const places = this.places.get(slot) ?? [];
    for (let place = 0; places.length < copies; place++) if (!taken.has(place)) places.push(place);
    this.places.set(slot, places);
    this.placesChanged = true;
  }

  release(slot: PortSlot): void {
    this.places.delete(slot);
    this.placesChanged = true;
  }

  setDevices(devices: readonly (Device | undefined)[]): void {
    const before = this.devices;
    this.devices = devices;
    this.placesChanged = false;
    const needed = 1 + Math.max(0, ...[...this.places.values()].flat());
    const former = this.count > 0 && needed > (this.maps[0]?.capacity ?? 0) ? this.grow(needed) : undefined;
    this.fill(
      0,
      [...this.places].flatMap(([slot, places]) => places.map(() => slot)),
    );
    const isNew = (slot: PortSlot): boolean => before[slot]?.ifindex !== devices[slot]?.ifindex;
    for (const [index, ports] of new Map([...this.installed, ...this.asked]))
      if (former || ports.some(isNew)) this.fill(index, ports);
    if (!former) return;
    // The larger maps take the place of the old ones only now that they are full.
    this.outer.setMany(this.maps.map(({ fd }, index) => [index, fd]));
    for (const map of former) map.close();
  }

  fanoutFor({ trill, native }: Flood): Fanout {
    const name = `${trill | native} ${trill & native}`;
    let fanout = this.known.get(name);
    if (!fanout) {
      const ports = [...portsIn(trill | native), ...portsIn(trill & native)];
      const index = this.ids.of(name);
      fanout = { index, smallestMtu: Math.min(0xffff, ...ports.map((port) => this.devices[port]?.mtu ?? 0xffff)) };
      if (index !== 0 && !this.installed.has(index)) this.fill(index, ports);
      if (index !== 0) this.asked.set(index, ports);
      this.known.set(name, fanout);
    }
    return fanout;
  }

  /** Frees the fanouts that `fanoutFor` has not given out since the last call. */
  releaseUnused(): void {
    [this.installed, this.asked] = [this.asked, new Map()];
    this.ids.releaseUnused();
    this.known.clear();
  }

  close(): void {
    for (const map of this.maps) map.close();
  }

  /** Makes all the maps at once, since each change to a map of maps takes milliseconds. Gives the former ones. */
  private grow(needed: number): readonly Devmap[] {
    const former = this.maps;
    const { key, value } = this.object.map<number, DevmapEntry>('devices');
    const capacity = GROWTH_STEP * Math.ceil(needed / GROWTH_STEP);
    this.maps = Array.from({ length: this.count }, () => BpfMap.createDevmap('fanout', key, value, capacity));
    this.contents = this.maps.map((map) => new ShadowMap(map, this.writeStats));
    return former;
  }

  private fill(index: number, ports: readonly PortSlot[]): void {
    const shadow = this.contents[index];
    if (!shadow) return;
    const copies = new Map<PortSlot, number>();
    for (const port of ports) {
      const copy = copies.get(port) ?? 0;
      const [place, ifindex] = [this.places.get(port)?.[copy], this.devices[port]?.ifindex];
      copies.set(port, copy + 1);
      if (place !== undefined && ifindex !== undefined)
        shadow.keep(place, ifindex, () => [place, { ifindex, program: this.transmit }]);
    }
    shadow.sweep();
  }
}
