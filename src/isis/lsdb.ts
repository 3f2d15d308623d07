/** The link-state database (LSDB) of one flooding scope, and the ageing of its LSPs: ISO 10589 7.3.16. */

import type { Clock } from '../runtime/environment.ts';
import { Timer } from '../runtime/timers.ts';
import { compareIds, type LspId, type NodeId, nodeId, nodeOf, systemOf } from '../wire/ids.ts';
import { recordsIn } from '../wire/link-state.ts';
import type { Lsp, LspEntry, Scope } from '../wire/pdu.ts';

/** MaxAge and ZeroAgeLifetime, in seconds. */
export const MAX_AGE = 1200;
export const ZERO_AGE_LIFETIME = 60;

export interface Capacity {
  readonly lsps: number;
  /** The limit on the total size of the LSPs, plus RECORD_BYTES for each record in them. */
  readonly bytes: number;
}

/** Charged for each record in an LSP, since parsing it takes memory too: about four times this much. */
const RECORD_BYTES = 32;

function weightOf(lsp: Lsp): number {
  return lsp.bytes.length + RECORD_BYTES * recordsIn(lsp);
}

interface Stored {
  readonly weight: number;
  readonly lsp: Lsp;
  /** When its lifetime ends or, for a purge, when it is forgotten. */
  readonly until: number;
}

export function isPurge({ lifetime }: LspEntry): boolean {
  return lifetime === 0;
}

/** Positive if `a` is newer: ISO 10589 7.3.16.3, with the checksum rule of RFC 3719 section 10. */
export function compareVersions(a: LspEntry, b: LspEntry): number {
  return (
    a.sequence - b.sequence || Number(isPurge(a)) - Number(isPurge(b)) || (isPurge(a) ? 0 : a.checksum - b.checksum)
  );
}

export class Lsdb {
  private readonly stored = new Map<LspId, Stored>();
  private readonly bySource = new Map<NodeId, Set<LspId>>();
  private sortedIds?: LspId[];
  private bytes = 0;
  private purges = 0;
  private readonly ageing: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly scope: Scope,
    private readonly capacity: Capacity,
    private readonly expired: (lsp: Lsp) => void,
  ) {
    this.ageing = new Timer(clock, () => this.age());
  }

  get size(): number {
    return this.stored.size;
  }

  /** The number of LSPs that are not purges. */
  get liveSize(): number {
    return this.size - this.purges;
  }

  get(id: LspId): Lsp | undefined {
    return this.stored.get(id)?.lsp;
  }

  /** Every LSP ID, in ascending order. */
  ids(): readonly LspId[] {
    this.sortedIds ??= [...this.stored.keys()].sort(compareIds);
    return this.sortedIds;
  }

  idsBetween(first: LspId, last: LspId): LspId[] {
    const ids = this.ids();
    const countWhile = (holds: (id: LspId) => boolean): number => {
      let low = 0;
      for (let high = ids.length; low < high; ) {
        const middle = (low + high) >> 1;
        if (holds(ids[middle] as LspId)) low = middle + 1;
        else high = middle;
      }
      return low;
    };
    return ids.slice(
      countWhile((id) => id < first),
      countWhile((id) => id <= last),
    );
  }

  /** The LSP's header as of now. A live LSP never shows a lifetime of zero. */
  entry(id: LspId): LspEntry | undefined {
    const found = this.stored.get(id);
    if (!found) return undefined;
    const { lsp, until } = found;
    const lifetime = isPurge(lsp) ? 0 : Math.max(1, Math.ceil((until - this.clock.now()) / 1000));
    return { id, lifetime, sequence: lsp.sequence, checksum: lsp.checksum };
  }

  /** In a flooding scope the pseudonode byte is part of the fragment number. */
  sourceOf(id: LspId): NodeId {
    return typeof this.scope === 'string' ? nodeOf(id) : nodeId(systemOf(id));
  }

  /** The live fragments of one RBridge or pseudonode, in order. */
  fragmentsOf(source: NodeId): Lsp[] {
    const ids = [...(this.bySource.get(source) ?? [])].sort(compareIds);
    return ids.map((id) => this.get(id) as Lsp).filter((lsp) => !isPurge(lsp));
  }

  /** ISO 10589 7.3.15.1: a version no larger than the one it replaces always fits. */
  hasRoomFor(lsp: Lsp): boolean {
    const old = this.stored.get(lsp.id);
    const growth = weightOf(lsp) - (old?.weight ?? 0);
    return (
      (old !== undefined || this.size < this.capacity.lsps) &&
      (growth <= 0 || this.bytes + growth <= this.capacity.bytes)
    );
  }

  store(lsp: Lsp): void {
    const until = this.clock.now() + 1000 * (lsp.lifetime || ZERO_AGE_LIFETIME);
    const source = this.sourceOf(lsp.id);
    const weight = weightOf(lsp);
    const old = this.stored.get(lsp.id);
    this.bytes += weight - (old?.weight ?? 0);
    this.purges += Number(isPurge(lsp)) - Number(old !== undefined && isPurge(old.lsp));
    if (!old) this.sortedIds = undefined;
    this.stored.set(lsp.id, { lsp, until, weight });
    this.bySource.set(source, (this.bySource.get(source) ?? new Set<LspId>()).add(lsp.id));
    this.ageing.noLaterThan(until);
  }

  clear(): void {
    this.stored.clear();
    this.sortedIds = undefined;
    this.bySource.clear();
    this.bytes = 0;
    this.purges = 0;
    this.ageing.stop();
  }

  private forgetPurge({ id }: Lsp): void {
    this.purges--;
    const source = this.sourceOf(id);
    this.bytes -= this.stored.get(id)?.weight ?? 0;
    this.stored.delete(id);
    this.sortedIds = undefined;
    this.bySource.get(source)?.delete(id);
    if (this.bySource.get(source)?.size === 0) this.bySource.delete(source);
  }

  /** Expires LSPs. It runs at most once a second, so that a large database is not walked for every LSP in it. */
  private age(): void {
    const now = this.clock.now();
    let next = Number.POSITIVE_INFINITY;
    for (const { lsp, until } of [...this.stored.values()]) {
      if (until > now) next = Math.min(next, until);
      else if (isPurge(lsp)) this.forgetPurge(lsp);
      else this.expired(lsp);
    }
    this.ageing.noLaterThan(Math.max(next, now + 1000));
  }
}
