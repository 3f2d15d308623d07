/** The counters of bpf/counters.h, summed over the CPUs. */

import type { BpfObject } from '../linux/bpf-object.ts';

export interface PortCounters {
  readonly events: Record<string, number>;
  readonly drops: Record<string, number>;
}

type FastPathCounters = Record<'fast_path_in' | 'fast_path_out', Record<'frames' | 'bytes', number>[]>;

/** The events that each counter of bpf/fast_path.h stands for. */
const FAST_PATH_EVENTS = [
  ['rx-frames', 'fast_path_in', 'frames'],
  ['rx-bytes', 'fast_path_in', 'bytes'],
  ['transited', 'fast_path_in', 'frames'],
  ['tx-frames', 'fast_path_out', 'frames'],
  ['tx-bytes', 'fast_path_out', 'bytes'],
] as const;

/** Reads the counters of the first `slots` slots. */
export function readCounters(object: BpfObject, slots: number): PortCounters[] {
  const counts = object.map<number, FastPathCounters>('cpus').getAll(0);
  const names = { events: object.layouts.enumNames('event'), drops: object.layouts.enumNames('drop_reason') };
  return Array.from({ length: slots }, (_, port) => {
    const extra = object.map<number, { drops: number[] }>('extra_drops').getAll(port);
    const cpus = object
      .map<number, Record<keyof PortCounters, number[]>>('counters')
      .getAll(port)
      .map(({ events, drops }, cpu) => ({ events, drops: [...drops, ...(extra[cpu]?.drops ?? [])] }));
    const sums = (field: keyof PortCounters): Record<string, number> =>
      Object.fromEntries(
        names[field].map((name, index) => [name, cpus.reduce((sum, cpu) => sum + (cpu[field][index] ?? 0), 0)]),
      );
    const events = sums('events');
    for (const [event, direction, unit] of FAST_PATH_EVENTS)
      for (const cpu of counts) (events[event] as number) += cpu[direction][port]?.[unit] ?? 0;
    return { events, drops: sums('drops') };
  });
}

/** One event's count, without what the transit fast path adds to it. */
export function countOf(object: BpfObject, port: number, event: string): number {
  const index = object.layouts.enumNames('event').indexOf(event);
  const cpus = object.map<number, { events: number[] }>('counters').getAll(port);
  return cpus.reduce((sum, { events }) => sum + (events[index] ?? 0), 0);
}

/** Zeroes a port's counters. A frame that the fast path counts on any port meanwhile may go uncounted. */
export function clearCounters(object: BpfObject, port: number): void {
  const cpus = object.map<number, FastPathCounters>('cpus');
  const cleared = (counts: FastPathCounters['fast_path_in']): FastPathCounters['fast_path_in'] =>
    counts.with(port, { frames: 0, bytes: 0 });
  for (const name of ['counters', 'extra_drops']) object.map(name).delete(port);
  const before = cpus.getAll(0);
  if (!before.some((cpu) => cpu.fast_path_in[port]?.frames || cpu.fast_path_out[port]?.frames)) return;
  cpus.setAll(
    0,
    before.map(({ fast_path_in, fast_path_out }) => ({
      fast_path_in: cleared(fast_path_in),
      fast_path_out: cleared(fast_path_out),
      unicast_queued: true,
    })),
  );
}
