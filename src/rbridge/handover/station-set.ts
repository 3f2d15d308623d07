/** A bounded set of stations on one link, each until its own deadline. */
import type { Mac } from '../../wire/ids.ts';
import type { Vlan } from '../../wire/labels.ts';

/** More than most switches hold. */
export const MAX_STATIONS = 32_768;

export type VlanStation = readonly [Vlan, Mac];

export class StationSet {
  private readonly entries = new Map<string, { readonly station: VlanStation; readonly until: number }>();
  private text?: string;

  get size(): number {
    return this.entries.size;
  }

  has(station: VlanStation): boolean {
    return this.entries.has(station.join());
  }

  /** Returns false if there is no room. */
  add(station: VlanStation, until = Number.POSITIVE_INFINITY): boolean {
    if (this.size >= MAX_STATIONS && !this.has(station)) return false;
    const before = this.size;
    this.entries.set(station.join(), { station, until });
    if (this.size !== before) this.text = undefined;
    return true;
  }

  delete(station: VlanStation): void {
    if (this.entries.delete(station.join())) this.text = undefined;
  }

  expire(now: number): void {
    for (const { station, until } of this.entries.values()) if (until <= now) this.delete(station);
  }

  /** The stations without their deadlines. Checkpoints are frequent, so it is made again only after a change. */
  save(): string {
    this.text ??= [...this.entries.keys()].join(' ');
    return this.text;
  }

  restore(saved: string, until: number): void {
    for (const [, vlan, mac] of saved.matchAll(/(\d+),(\S+)/g)) this.add([Number(vlan), mac as Mac], until);
  }

  list(): VlanStation[] {
    return [...this.entries.values()].map(({ station }) => station);
  }
}
