/**
 * The maps that one set of programs hands to the next. All others are made anew and filled before the new
 * programs take over, so their names and layouts can change freely.
 */

import { closeMap, duplicateMap, openMapById, openPinnedMap } from '../linux/bpf-map.ts';
import type { BpfObject, Declaration } from '../linux/bpf-object.ts';
import { makePinDirectory, removePin } from '../linux/bpffs.ts';
import type { RBridgeConfig } from '../rbridge/config/config.ts';

/** The handover file and the pins know the maps by these names, so they must stay. */
const NAMES = ['lease', 'macs', 'counters', 'cpus', 'extra_drops', 'deliveries'];

/** Fields of those maps that an earlier release called something else, with the same meaning and place. */
const RENAMED_FIELDS = new Map([
  ['shared', 'from_esadi'],
  ['express_in', 'fast_path_in'],
  ['express_out', 'fast_path_out'],
  // It kept nothing there from one frame to the next.
  ['vacancy', 'flood_credit'],
]);

/** What a successor needs to reuse the maps. It is stored in the handover file. */
export interface PlaneRecord {
  /** The name of the port in each slot, or an empty string for a free slot. */
  readonly ports: readonly string[];
  /** The levels, in the order of their tables. */
  readonly levels: string;
  /** Reusing the ECMP hash seed keeps each flow on its path and its tree. */
  readonly hashSeed?: number;
  readonly maps: Readonly<Record<string, { readonly id: number; readonly layout: string; readonly capacity: number }>>;
}

export function describeLevels({ levels }: RBridgeConfig): PlaneRecord['levels'] {
  return levels.map(({ level, area }) => `${level} ${area ?? ''}`).join();
}

export function describeMaps(object: BpfObject): PlaneRecord['maps'] {
  return Object.fromEntries(
    NAMES.map((name) => [
      name,
      { id: object.map(name).id, layout: object.signatures.get(name) as string, capacity: object.map(name).capacity },
    ]),
  );
}

/** Opening a map by its ID takes CAP_SYS_ADMIN. A daemon without it can reopen only pinned maps. */
export function pin(object: BpfObject, prefix: string): void {
  unpin(prefix);
  makePinDirectory();
  for (const name of NAMES) object.map(name).pin(`${prefix}-${name}`);
}

export function unpin(prefix: string): void {
  for (const name of NAMES) removePin(`${prefix}-${name}`);
}

export class ReusedMaps {
  /** The previous MAC table, if it must be copied because its size or its levels differ from the new one's. */
  macsToCopy?: number;
  /** The maps whose layout has changed, and which therefore start empty. */
  readonly rebuilt: string[] = [];
  private readonly fds = new Map<string, number>();

  /** `from` is the previous programs if they are in this process, and otherwise the path prefix of their pins. */
  constructor(
    readonly record: PlaneRecord,
    from: BpfObject | string,
  ) {
    for (const [name, { id }] of Object.entries(record.maps)) {
      const fd =
        typeof from === 'string' ? (openMapById(id) ?? openPinnedMap(`${from}-${name}`)) : duplicateMap(from.map(name));
      if (fd !== undefined) this.fds.set(name, fd);
    }
  }

  sameLevels(config: RBridgeConfig): boolean {
    return describeLevels(config) === this.record.levels;
  }

  /** The map to use in place of a new one, if any. */
  reuse({ name, signature, capacity }: Declaration, config: RBridgeConfig): number | undefined {
    const [fd, old] = [this.fds.get(name), this.record.maps[name]];
    if (fd === undefined || !old) return undefined;
    const layout = old.layout.replace(/\w+(?=@)/g, (field) => RENAMED_FIELDS.get(field) ?? field);
    const sameSize = old.capacity === capacity;
    if (layout === signature && sameSize && (name !== 'macs' || this.sameLevels(config))) return fd;
    if (layout === signature && name === 'macs') this.macsToCopy = fd;
    else this.rebuilt.push(name);
    return undefined;
  }

  close(): void {
    for (const fd of this.fds.values()) closeMap(fd);
    this.fds.clear();
    this.macsToCopy = undefined;
  }
}
