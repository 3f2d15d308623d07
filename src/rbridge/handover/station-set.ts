/** A bounded set of stations on one link, each until its own deadline. */
import type { Mac } from '../../wire/ids.ts';
import type { Vlan } from '../../wire/labels.ts';

/** More than most switches hold. */
export const MAX_STATIONS = 32_768;

export type VlanStation = readonly [Vlan, Mac];

export class StationSet {
  private readonly entries = new Map<string, { readonly station: VlanStation; readonly until: number }>();

  get size(): number {
    return this.entries.size;
  }

  has(station: VlanStation): boolean {
    return this.entries.has(station.join());
  }

  /** Returns false if there is no room. */
  add(station: VlanStation, until = Number.POSITIVE_INFINITY): boolean {
    if (this.size >= MAX_STATIONS && !this.has(station)) return false;
    this.entries.set(station.join(), { station, until });
    return true;
  }

  delete(station: VlanStation): void {
    this.entries.delete(station.join());
  }

  expire(now: number): void {
    for (const [key, { until }] of this.entries) if (until <= now) this.entries.delete(key);
  }

  list(): VlanStation[] {
    return [...this.entries.values()].map(({ station }) => station);
  }
}
