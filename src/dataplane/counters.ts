/** The counters of bpf/counters.h, summed over the CPUs. */

import { BpfMap } from '../linux/bpf-map.ts';
import type { BpfObject } from '../linux/bpf-object.ts';
import type { Config } from '../rbridge/config/config.ts';
import type { ReusedMaps } from './reused-maps.ts';

export interface PortCounters {
  readonly events: Record<string, number>;
  readonly drops: Record<string, number>;
}

type Tallies = Record<'fast_path_in' | 'fast_path_out', Record<'frames' | 'bytes', number>[]>;

/** The events that each counter of bpf/fast_path.h stands for. */
const EXPRESS = [
  ['rx-frames', 'fast_path_in', 'frames'],
  ['rx-bytes', 'fast_path_in', 'bytes'],
  ['transited', 'fast_path_in', 'frames'],
  ['tx-frames', 'fast_path_out', 'frames'],
  ['tx-bytes', 'fast_path_out', 'bytes'],
] as const;

export function readCounters(object: Pick<BpfObject, 'map' | 'layouts'>, ports: number): PortCounters[] {
  const tallies = object.map<number, Tallies>('cpus').getAll(0);
  const names = { events: object.layouts.enumNames('event'), drops: object.layouts.enumNames('drop_reason') };
  return Array.from({ length: ports }, (_, port) => {
    const cpus = object.map<number, Record<keyof PortCounters, number[]>>('counters').getAll(port);
    const sums = (field: keyof PortCounters): Record<string, number> =>
      Object.fromEntries(
        names[field].map((name, index) => [name, cpus.reduce((sum, cpu) => sum + (cpu[field][index] ?? 0), 0)]),
      );
    const events = sums('events');
    for (const [event, way, unit] of EXPRESS)
      for (const cpu of tallies) (events[event] as number) += cpu[way][port]?.[unit] ?? 0;
    return { events, drops: sums('drops') };
  });
}

/** Where ports have changed slots, each takes its counts along. */
export function copyCounters({ toCopy, record }: ReusedMaps, object: BpfObject, { ports }: Config): void {
  if (!toCopy.has('counters') || !toCopy.has('cpus')) return;
  const map = <Key, Value>(name: string): BpfMap<Key, Value> => {
    const { key, value } = object.map<Key, Value>(name);
    return new BpfMap(name, toCopy.get(name) as number, key, value);
  };
  for (const [slot, { events, drops }] of readCounters(
    { map, layouts: object.layouts },
    record.ports.length,
  ).entries()) {
    const index = ports.findIndex(({ name }) => name === record.ports[slot]);
    if (index >= 0) object.map('counters').set(index, { events: Object.values(events), drops: Object.values(drops) });
  }
}

/** A frame that another CPU counts at this very moment may be missed. */
export function clearCounters(object: BpfObject, port: number): void {
  const cpus = object.map<number, Tallies>('cpus');
  const cleared = (tallies: Tallies['fast_path_in']): Tallies['fast_path_in'] =>
    tallies.with(port, { frames: 0, bytes: 0 });
  object.map('counters').delete(port);
  cpus.setAll(
    0,
    cpus.getAll(0).map(({ fast_path_in, fast_path_out }) => ({
      fast_path_in: cleared(fast_path_in),
      fast_path_out: cleared(fast_path_out),
      unicast_queued: true,
    })),
  );
}
