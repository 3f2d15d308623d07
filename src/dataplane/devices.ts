/** The devices that run XDP for the ports, and the maps that lead from a slot to its device and back. */
import type { BpfObject } from '../linux/bpf-object.ts';
import { MAX_PORTS } from '../routing/limits.ts';
import type { Device } from './fanouts.ts';
import type { DevmapEntry } from './programs.ts';
import { ShadowMap, type WriteStats } from './shadow-map.ts';

export class Devices {
  /** By slot. Absent while the port's interface is missing. */
  list: readonly (Device | undefined)[] = [];
  private readonly direct: ShadowMap<number, DevmapEntry>;
  private readonly hints: ShadowMap<number, number>;
  private readonly slots: ShadowMap<number, number>;
  private readonly hintCount: number;
  private readonly transmit: number;

  constructor(object: BpfObject, writeStats: WriteStats) {
    this.direct = new ShadowMap(object.map('devices'), writeStats);
    this.transmit = object.program('rb_transmit').fd;
    this.hints = new ShadowMap(object.map('port_hints'), writeStats);
    this.hintCount = object.map('port_hints').capacity;
    this.slots = new ShadowMap(object.map('port_slots'), writeStats);
  }

  set(list: readonly (Device | undefined)[]): void {
    this.list = list;
    const hints = new Map<number, number>();
    for (const [slot, device] of list.entries()) {
      if (!device) continue;
      const { ifindex } = device;
      this.direct.keep(slot, ifindex, () => [slot, { ifindex, program: 0 }]);
      this.direct.keep(slot + MAX_PORTS, ifindex, () => [slot + MAX_PORTS, { ifindex, program: this.transmit }]);
      this.slots.keep(ifindex, slot, () => [ifindex, slot]);
      hints.set(ifindex % this.hintCount, slot);
    }
    for (const [hint, slot] of hints) this.hints.keep(hint, slot, () => [hint, slot]);
    for (const shadow of [this.direct, this.slots, this.hints]) shadow.sweep();
  }
}

export function sameDevice(one?: Device, other?: Device): boolean {
  return (
    one?.ifindex === other?.ifindex &&
    one?.mtu === other?.mtu &&
    one?.native === other?.native &&
    one?.tcIfindex === other?.tcIfindex &&
    one?.softwareChecksums === other?.softwareChecksums
  );
}

export function sameDevices(a: Devices['list'], b: Devices['list']): boolean {
  return a.length === b.length && a.every((one, slot) => sameDevice(one, b[slot]));
}
