/** The counters of bpf/counters.h, summed over the CPUs. */

import type { BpfObject } from '../linux/bpf-object.ts';
import { integer } from '../linux/layout.ts';

export interface PortCounters {
  readonly events: Record<string, number>;
  readonly drops: Record<string, number>;
}

type FastPathCounters = Record<'fast_path_in' | 'fast_path_out', Record<'frames' | 'bytes', number>[]>;

const COUNTER = integer(8);

/** The events that each counter of bpf/fast_path.h stands for. */
const FAST_PATH_EVENTS = [
  ['rx-frames', 'fast_path_in', 'frames'],
  ['rx-bytes', 'fast_path_in', 'bytes'],
  ['transited', 'fast_path_in', 'frames'],
  ['tx-frames', 'fast_path_out', 'frames'],
  ['tx-bytes', 'fast_path_out', 'bytes'],
] as const;

/** Adds up a counter over the CPUs' values. */
function sumAt(values: readonly Buffer[], offset: number): number {
  let sum = 0;
  for (const bytes of values) sum += COUNTER.read(bytes, offset);
  return sum;
}

/** Reads the counters of the first `slots` slots. It decodes only those, since `explain` reads them around each frame. */
export function readCounters(object: BpfObject, slots: number): PortCounters[] {
  const { layouts } = object;
  const fastPath = object.map('cpus').getBytes(0);
  const [eventNames, dropNames] = [layouts.enumNames('event'), layouts.enumNames('drop_reason')];
  const [eventsAt, dropsAt] = [layouts.offsetOf('counters', 'events'), layouts.offsetOf('counters', 'drops')];
  const basicDrops = (layouts.offsetOf('counters', 'last_drop') - dropsAt) / COUNTER.size;
  const fastPathAt = FAST_PATH_EVENTS.map(
    ([event, direction, unit]) =>
      [event, layouts.offsetOf('cpu', direction) + layouts.offsetOf('frame_count', unit)] as const,
  );
  return Array.from({ length: slots }, (_, port) => {
    const [basic, extra] = [object.map('counters').getBytes(port), object.map('extra_drops').getBytes(port)];
    const { events, drops }: PortCounters = { events: {}, drops: {} };
    for (const [index, name] of eventNames.entries()) events[name] = sumAt(basic, eventsAt + index * COUNTER.size);
    for (const [event, at] of fastPathAt) (events[event] as number) += sumAt(fastPath, at + port * 2 * COUNTER.size);
    for (const [index, name] of dropNames.entries())
      drops[name] =
        index < basicDrops
          ? sumAt(basic, dropsAt + index * COUNTER.size)
          : sumAt(extra, (index - basicDrops) * COUNTER.size);
    return { events, drops };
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
