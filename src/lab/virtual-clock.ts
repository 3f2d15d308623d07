/** A clock that moves only when told to, and a seeded random source: the same run every time. */
import type { Clock } from '../runtime/environment.ts';

/** Timers that fall due within this of each other share a list, which keeps the sorted list of times short. */
const GRAIN_MS = 0.25;

export class VirtualClock implements Clock {
  private time = 0;
  /** Sorted with the latest time first. */
  private readonly times: number[] = [];
  private readonly due = new Map<number, Set<() => void>>();

  now(): number {
    return this.time;
  }

  after(ms: number, callback: () => void): () => void {
    const at = Math.ceil((this.time + Math.max(0, ms)) / GRAIN_MS) * GRAIN_MS;
    const callbacks = this.due.get(at) ?? this.open(at);
    const entry = (): void => callback();
    callbacks.add(entry);
    return () => callbacks.delete(entry);
  }

  advance(ms: number): void {
    const end = this.time + Math.ceil(ms / GRAIN_MS) * GRAIN_MS;
    for (let at = this.times.at(-1); at !== undefined && at <= end; at = this.times.at(-1)) {
      this.time = at;
      for (const callback of this.due.get(at) ?? []) callback();
      this.times.pop();
      this.due.delete(at);
    }
    this.time = end;
  }

  private open(at: number): Set<() => void> {
    let low = 0;
    for (let high = this.times.length; low < high; ) {
      const middle = (low + high) >> 1;
      if ((this.times[middle] as number) > at) low = middle + 1;
      else high = middle;
    }
    const callbacks = new Set<() => void>();
    this.times.splice(low, 0, at);
    this.due.set(at, callbacks);
    return callbacks;
  }
}

/** A Weyl sequence through an integer hash. */
export function seededRandom(seed: number): () => number {
  let state = seed;
  return () => {
    state = (state + 0x9e3779b9) | 0;
    let bits = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
  };
}
