/** The kernel learns addresses; this lists them, adds the static ones, and removes the stale. */
import { BpfMap } from '../linux/bpf-map.ts';
import type { MacFlush, MacKey, MacSurvey } from '../rbridge/outputs.ts';
import { macNumber } from '../wire/address-flush.ts';
import type { Nickname } from '../wire/ids.ts';
import { inRanges, type Vlan } from '../wire/labels.ts';
import { NO_TABLE } from './constants.ts';
import type { KernelClock } from './kernel-clock.ts';

export interface MacEntry {
  readonly expires_tick: number;
  readonly nickname: Nickname;
  readonly port: number;
  readonly vlan: Vlan;
  readonly table: number;
  readonly is_static: boolean;
  readonly from_esadi: boolean;
}

export interface Station extends MacKey, Pick<MacEntry, 'nickname' | 'port' | 'vlan' | 'table' | 'from_esadi'> {
  /** Absent for a static address, or one from ESADI. */
  readonly expiresInMs?: number;
}

export const idOf = ({ topology, label, mac }: MacKey): string => `${topology} ${label} ${mac}`;

/** The ticks left until a deadline, negative once it has passed. MAC entries keep 32 bits of the count, which wrap. */
export const ticksLeft = (until: number, now: number): number => (until - now) | 0;

export class MacTable {
  /** The number of entries at the last sweep. */
  count = 0;
  private pending: MacFlush[] = [];
  private readonly statics = new Set<string>();

  constructor(
    private readonly map: BpfMap<MacKey, MacEntry>,
    private readonly ticks: KernelClock,
    private readonly esadi: { has(key: MacKey): boolean; flush(key: MacKey): void },
    private readonly hasPort: (slot: number) => boolean,
    private readonly changed: () => void,
  ) {}

  get needsSweep(): boolean {
    return this.pending.length > 0;
  }

  addStatic({ label, topology, mac, nickname, port, vlan }: Omit<Station, 'table' | 'from_esadi'>): void {
    this.statics.add(idOf({ label, topology, mac }));
    this.map.set(
      { label, topology, mac },
      { expires_tick: 0, nickname, port, vlan, table: NO_TABLE, is_static: true, from_esadi: false },
    );
  }

  removeStatic(key: MacKey): void {
    this.statics.delete(idOf(key));
    this.remove([key]);
  }

  /** Copies the learned entries of a previous table. Remote entries hold a level's index, so they need `sameLevels`. */
  *copyFrom(fd: number, sameLevels: boolean): Generator<void> {
    const { key: keys, value: values } = this.map;
    for (const batch of new BpfMap('macs', fd, keys, values).batches()) {
      for (const [key, [entry]] of batch as [MacKey, [MacEntry]][])
        if (!entry.is_static && !entry.from_esadi && (sameLevels || !entry.nickname)) this.map.add(key, entry);
      yield;
    }
  }

  /** The nickname that a station is behind, or undefined if it is local, unknown or expired. */
  nicknameOf(key: MacKey): Nickname | undefined {
    const entry = this.map.get(key);
    const valid =
      entry && (entry.is_static || entry.from_esadi || ticksLeft(entry.expires_tick, this.ticks.now()) >= 0);
    return (valid && entry.nickname) || undefined;
  }

  remove(keys: readonly MacKey[]): void {
    for (const { label, topology, mac } of keys) this.map.delete({ label, topology, mac });
    this.changed();
  }

  /** Queues a flush, which the next sweep carries out. */
  forget(what: MacFlush): void {
    this.pending.push(what);
  }

  /** The addresses that have not expired, a batch at a time. */
  *stations(): Generator<Station[]> {
    for (const batch of this.map.batches()) {
      const now = this.ticks.now();
      yield batch.flatMap(([key, [entry]]): Station[] => {
        const { is_static, expires_tick, ...place } = entry as MacEntry;
        const left = ticksLeft(expires_tick, now);
        if (is_static || place.from_esadi) return [{ ...key, ...place }];
        return left >= 0 ? [{ ...key, ...place, expiresInMs: this.ticks.toMs(left) }] : [];
      });
    }
  }

  /**
   * Removes expired and flushed entries, and shows every entry to the surveys. It yields after each batch, so that a
   * large table does not block the daemon.
   */
  *sweep(surveys: readonly MacSurvey[] = []): Generator<void> {
    const rules = new Map<string, MacFlush[]>();
    for (const rule of this.pending)
      if (!rules.get(placeOf(rule.where))?.push(rule)) rules.set(placeOf(rule.where), [rule]);
    this.pending = [];
    const flushed = new Map<MacFlush, MacKey[]>();
    let count = 0;
    for (const batch of this.map.batches()) {
      count += batch.length;
      const now = this.ticks.now();
      for (const [key, [entry]] of batch as [MacKey, [MacEntry]][]) {
        const { nickname, port, vlan, is_static: isStatic } = entry;
        const isLearned = !isStatic && !entry.from_esadi;
        const flushes = isStatic ? [] : flushesOf(key, entry, rules);
        const removed = isLearned ? this.age(key, entry, flushes, now) : this.removeIfUnwanted(key, entry, flushes);
        for (const flush of removed && isLearned ? flushes : [])
          if (flush.removed && !flushed.get(flush)?.push(key)) flushed.set(flush, [key]);
        if (surveys.length === 0) continue;
        const expiresInMs = isLearned ? this.ticks.toMs(ticksLeft(entry.expires_tick, now)) : undefined;
        const station = { label: key.label, mac: key.mac, nickname, port, vlan, isStatic, expiresInMs, removed };
        for (const survey of surveys) survey.add(station);
      }
      if (batch.length > 0) this.changed();
      yield;
    }
    this.count = count;
    for (const [flush, keys] of flushed) flush.removed?.(keys);
    for (const survey of surveys) survey.end();
  }

  /**
   * Removes an ESADI entry that a flush names, or a static or ESADI entry that a previous daemon left and that is no
   * longer wanted. Returns whether it did.
   */
  private removeIfUnwanted(key: MacKey, { from_esadi }: MacEntry, flushes: readonly MacFlush[]): boolean {
    if (this.esadi.has(key) && flushes.some(({ macs }) => macs)) {
      this.esadi.flush(key);
      return true;
    }
    const isWanted = from_esadi ? this.esadi.has(key) : this.statics.has(idOf(key));
    if (!isWanted) this.map.delete(key);
    return !isWanted;
  }

  /** Removes a learned entry or shortens its life, if need be. Returns whether it was removed. */
  private age(key: MacKey, entry: MacEntry, flushes: readonly MacFlush[], now: number): boolean {
    const { nickname, port } = entry;
    const left = ticksLeft(entry.expires_tick, now);
    let allowed = nickname || this.hasPort(port) ? left : -1;
    for (const { withinMs } of flushes) allowed = Math.min(allowed, withinMs ? this.ticks.fromMs(withinMs) : -1);
    if (allowed === left && left >= 0) return false;
    // The station may have moved since the batch was read.
    const fresh = this.map.get(key);
    if (fresh?.nickname !== nickname || fresh.port !== port || fresh.expires_tick !== entry.expires_tick) return false;
    if (allowed < 0) this.map.delete(key);
    else this.map.replace(key, { ...entry, expires_tick: (now + allowed) >>> 0 });
    return allowed < 0;
  }
}

/** The flushes that apply to a learned entry. `rules` has them by `placeOf`. */
function flushesOf(key: MacKey, { nickname, port }: MacEntry, rules: ReadonlyMap<string, MacFlush[]>): MacFlush[] {
  if (rules.size === 0) return [];
  return (nickname ? [placeOf({ nickname }), placeOf('remote')] : [placeOf({ port })])
    .flatMap((place) => rules.get(place) ?? [])
    .filter(
      ({ topology = key.topology, labels, macs }) =>
        topology === key.topology &&
        (!labels || inRanges(labels, key.label)) &&
        (!macs || inRanges(macs, macNumber(key.mac))),
    );
}

function placeOf(where: MacFlush['where']): string {
  return where === 'remote' ? where : 'port' in where ? `port ${where.port}` : `nickname ${where.nickname}`;
}
