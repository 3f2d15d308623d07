/** Remembers what a map holds, so that only differences reach the kernel. */

import type { BpfMap } from '../linux/bpf-map.ts';
import { SystemError } from '../linux/errors.ts';
import { runToEnd, type Steps } from '../runtime/steps.ts';

/** How many entries are written or deleted between two chances to do other work. */
export const ENTRIES_PER_STEP = 512;

type Token = number | string;

export interface WriteStats {
  writes: number;
  /** Called for an entry that the kernel refused, which is tried again next round. */
  refused(error: SystemError): void;
}

/** Text that differs between any two different values with the same fields in the same order. */
export function tokenOf(value: unknown): string {
  if (typeof value !== 'object' || value === null) return `${value}`;
  let token = '(';
  for (const field in value) token += `${tokenOf((value as Record<string, unknown>)[field])},`;
  return `${token})`;
}

/** Each round calls `keep` for every wanted entry, and then `sweep`. */
export class ShadowMap<Key, Value> {
  private readonly entries = new Map<Token, { key: Key; version: Token; round: number }>();
  private round = 0;
  private kept = 0;
  private refusedInRound = -1;

  constructor(
    private readonly map: BpfMap<Key, Value>,
    private readonly writeStats: WriteStats,
  ) {}

  get size(): number {
    return this.entries.size;
  }

  /** Whether the kernel took every entry of the last round. */
  get complete(): boolean {
    return this.refusedInRound < 0 || this.refusedInRound < this.round - 1;
  }

  /** Keeps or writes one entry. `id` identifies its key and `version` its value, so `entry` is called only on a change. */
  keep(id: Token, version: Token, entry: (before?: Token) => readonly [Key, Value]): void {
    const existing = this.entries.get(id);
    if (existing && existing.round !== this.round) this.kept++;
    if (existing) existing.round = this.round;
    if (existing?.version === version) return;
    const [key, value] = entry(existing?.version);
    try {
      this.map.set(key, value);
      if (!existing) this.kept++;
      this.writeStats.writes++;
      this.entries.set(id, { key, version, round: this.round });
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      this.refusedInRound = this.round;
      this.writeStats.refused(error);
    }
  }

  /** A simpler `keep` for small tables, where it is cheap to build every entry each round. */
  put(key: Key, value: Value): void {
    this.keep(tokenOf(key), tokenOf(value), () => [key, value]);
  }

  /** Rewrites an entry that is there, and leaves the current round as it is. */
  update(id: Token, version: Token, entry: () => readonly [Key, Value]): void {
    const known = this.entries.get(id);
    if (!known || known.version === version) return;
    this.map.set(...entry());
    this.writeStats.writes++;
    known.version = version;
  }

  /** Deletes the entries that this round did not keep. */
  sweep(): void {
    runToEnd(this.sweepInSteps());
  }

  *sweepInSteps(): Steps {
    if (this.kept < this.entries.size)
      for (const [id, { key, round }] of this.entries) {
        if (round === this.round) continue;
        this.map.delete(key);
        this.entries.delete(id);
        if (++this.writeStats.writes % ENTRIES_PER_STEP === 0) yield;
      }
    this.round++;
    this.kept = 0;
  }
}
