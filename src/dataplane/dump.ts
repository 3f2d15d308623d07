/** What the kernel's maps hold, field by field, read back from the kernel. */
import type { BpfMap } from '../linux/bpf-map.ts';
import { portsIn } from '../routing/forwarding.ts';
import { formatGroup } from '../wire/groups.ts';
import type { DataPlane } from './data-plane.ts';

export interface MapSummary {
  readonly name: string;
  readonly id: number;
  readonly type: string;
  readonly capacity: number;
  readonly keySize: number;
  readonly valueSize: number;
}

export interface MapRow {
  readonly key: unknown;
  readonly value: unknown;
}

export function listMaps({ object }: DataPlane): MapSummary[] {
  return [...object.maps.values()]
    .map(({ name, id, type, capacity, key, value }) => ({
      name,
      id,
      type,
      capacity,
      keySize: key.size,
      valueSize: value.size,
    }))
    .sort((a, b) => a.name.localeCompare(b.name));
}

/** The names that maps had in earlier releases, which `map dump` still takes. */
const FORMER_NAMES = new Map([
  ['budgets', 'rate_limits'],
  ['exhibits', 'trace_buffers'],
  ['express_ports', 'fast_path_ports'],
  ['jobs', 'percpu_scratch'],
  ['junctions', 'border_states'],
  ['missed', 'trace_stats'],
  ['shortcuts', 'flow_cache'],
  ['sightings', 'trace_events'],
  ['watch', 'trace_config'],
]);

export function findMap({ object }: DataPlane, name: string): BpfMap | undefined {
  return object.maps.get(FORMER_NAMES.get(name) ?? name);
}

/** Yields a map's entries a batch at a time. Array entries that are all zero are left out. */
export function* dumpMap(plane: DataPlane, map: BpfMap): Generator<MapRow[]> {
  for (const batch of map.batches())
    yield batch.map(([key, values]) => ({ key: readable(key), value: decoded(plane, map, key, values) }));
}

function decoded(plane: DataPlane, { name, type }: BpfMap, key: unknown, values: unknown[]): unknown {
  if (name === 'counters') return plane.counters()[key as number];
  if (name !== 'fanouts') return readable(type === 'percpu-array' ? { cpus: values } : values[0]);
  const inner = plane.fanouts.maps.find(({ id }) => id === values[0]);
  return { map: values[0], ifindexes: [...(inner?.batches() ?? [])].flat().map(([, [entry]]) => entry?.ifindex) };
}

/** Port sets become lists, groups take their usual notation, and a counted array ends at its count. */
function readable(value: unknown, count?: number): unknown {
  if (typeof value === 'bigint') return portsIn(value);
  if (typeof value === 'string' && /^[0-9a-f]{32}$/.test(value)) return formatGroup(value.replace(/^0{20}ffff/, ''));
  if (Array.isArray(value)) return value.slice(0, count).map((item) => readable(item));
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(
    Object.entries(value).map(([field, item]) => [field, readable(item, (value as { count?: number }).count)]),
  );
}
