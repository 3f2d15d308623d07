/**
 * The maps that one set of programs hands to the next. All others are made anew and filled before the new
 * programs take over, so their layouts can change freely.
 */
import { existsSync, mkdirSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import type { BpfObject, Declaration } from '../linux/bpf-object.ts';
import { attempt, libbpf } from '../linux/libbpf.ts';
import { libc } from '../linux/libc.ts';
import type { Config } from '../rbridge/config/config.ts';

const NAMES = ['lease', 'macs', 'counters', 'cpus'];

/** Plain data: see isis/checkpoint.ts. */
export interface PlaneRecord {
  /** In the order of their slots and tables. */
  readonly ports: readonly string[];
  readonly levels: string;
  /** With it, each flow keeps its path and its tree. */
  readonly hashSeed?: number;
  readonly maps: Readonly<Record<string, { readonly id: number; readonly layout: string; readonly capacity: number }>>;
}

function placesOf({ ports, levels }: Config): Omit<PlaneRecord, 'maps'> {
  return {
    ports: ports.map(({ name }) => name),
    levels: levels.map(({ level, area }) => `${level} ${area ?? ''}`).join(),
  };
}

export function recordOf({ object, hashSeed }: { object: BpfObject; hashSeed: number }, config: Config): PlaneRecord {
  const maps = NAMES.map((name) => [
    name,
    { id: object.map(name).id, layout: object.signatures.get(name), capacity: object.map(name).capacity },
  ]);
  return { ...placesOf(config), hashSeed, maps: Object.fromEntries(maps) };
}

/** Opening a map by its ID takes CAP_SYS_ADMIN. Without it, only a pin leads back to one. */
export function pin(object: BpfObject, prefix: string): void {
  unpin(prefix);
  // Not recursive: with no bpffs mounted the kernel says ENOENT, and Node would try again for ever.
  if (!existsSync(dirname(prefix))) mkdirSync(dirname(prefix), { mode: 0o700 });
  for (const name of NAMES)
    attempt(`pinning ${prefix}-${name}`, () => libbpf.pin(object.map(name).fd, `${prefix}-${name}`));
}

export function unpin(prefix: string): void {
  for (const name of NAMES) {
    try {
      rmSync(`${prefix}-${name}`, { force: true });
    } catch {
      // Where we may not look, we cannot have pinned anything.
    }
  }
}

export class ReusedMaps {
  /** Those of the right layout that could not be shared, and whose contents must be copied. */
  readonly toCopy = new Map<string, number>();
  readonly shared: string[] = [];
  /** Those whose layout has changed, and which start empty. */
  readonly rebuilt: string[] = [];
  private readonly fds = new Map<string, number>();

  /** `from` is the programs themselves in the same process, or else the prefix of any pins. */
  constructor(
    readonly record: PlaneRecord,
    from: BpfObject | string,
  ) {
    for (const [name, { id }] of Object.entries(record.maps)) {
      const byId = typeof from === 'string' ? libbpf.mapById(id) : libc.dup(from.map(name).fd);
      const fd = byId < 0 ? libbpf.openPinned(`${from}-${name}`) : byId;
      if (fd >= 0) this.fds.set(name, fd);
    }
  }

  sameLevels(config: Config): boolean {
    return placesOf(config).levels === this.record.levels;
  }

  /** The map to use in place of a new one, if any. */
  claim({ name, signature, capacity }: Declaration, config: Config): number | undefined {
    const [fd, old] = [this.fds.get(name), this.record.maps[name]];
    if (fd === undefined || !old) return undefined;
    const samePorts = this.record.ports.every((port, index) => config.ports[index]?.name === port);
    const fits =
      name === 'lease' || (samePorts && old.capacity === capacity && (name !== 'macs' || this.sameLevels(config)));
    if (old.layout !== signature) this.rebuilt.push(name);
    else if (fits) this.shared.push(name);
    else this.toCopy.set(name, fd);
    return this.shared.includes(name) ? fd : undefined;
  }

  close(): void {
    for (const fd of this.fds.values()) libc.close(fd);
    this.fds.clear();
    this.toCopy.clear();
  }
}
