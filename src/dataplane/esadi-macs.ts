/** Puts the addresses that ESADI gives into the kernel's table, by the rules of RFC 6325 4.8.1. */
import type { BpfMap } from '../linux/bpf-map.ts';
import { SystemError } from '../linux/errors.ts';
import { type EsadiStation, LEARNED_CONFIDENCE, type MacKey } from '../rbridge/outputs.ts';
import type { TopologyId } from '../wire/topologies.ts';
import type { KernelClock } from './kernel-clock.ts';
import { idOf, type MacEntry, ticksLeft } from './mac-table.ts';

const keyOf = ({ label, topology, mac }: EsadiStation): MacKey => ({ label, topology, mac });

export class EsadiMacs {
  private wanted = new Map<string, EsadiStation>();
  /** The announcements that an Address Flush has overtaken. */
  private readonly flushed = new Set<string>();

  constructor(
    private readonly map: BpfMap<MacKey, MacEntry>,
    private readonly ticks: KernelClock,
    /** For each topology, the others in which the same address is the same station. */
    private readonly linked: ReadonlyMap<TopologyId, readonly TopologyId[]>,
    private readonly changed: () => void,
  ) {}

  has(key: MacKey): boolean {
    return this.wanted.has(idOf(key));
  }

  /** Removes an entry, and ignores its announcement until that changes. The withdrawal may have been lost on the way. */
  flush(key: MacKey): void {
    this.flushed.add(idOf(key));
    this.map.delete(key);
  }

  set(stations: readonly EsadiStation[]): void {
    const before = this.wanted;
    this.wanted = new Map(stations.slice(0, this.map.capacity).map((station) => [idOf(station), station]));
    for (const id of this.flushed)
      if (this.wanted.get(id)?.nickname !== before.get(id)?.nickname) this.flushed.delete(id);
    for (const [id, station] of before)
      if (!this.wanted.has(id) && this.map.get(keyOf(station))?.from_esadi) this.map.delete(keyOf(station));
    for (const [id, station] of this.wanted) {
      const old = before.get(id);
      if (old?.nickname !== station.nickname || old.table !== station.table || old.confidence !== station.confidence)
        this.install(station, true);
    }
    if (before.size + this.wanted.size > 0) this.changed();
  }

  /** Reinstalls the ESADI entries that a learned entry replaced before it aged out. It yields after each batch. */
  *restore(): Generator<void> {
    let done = 0;
    for (const station of this.wanted.values()) {
      this.install(station, false);
      if (++done % 1024 === 0) yield;
    }
  }

  /** Only a new or changed announcement replaces an existing entry, and only one of no greater confidence. */
  private install(station: EsadiStation, isNew: boolean): void {
    const { nickname, table, confidence } = station;
    const existing = this.map.get(keyOf(station));
    const pinned = confidence > LEARNED_CONFIDENCE;
    if (!isNew && (existing || this.flushed.has(idOf(station)))) return;
    // An old announcement must not undo a move that another topology has seen, and a new one is a move in all of them.
    const elsewhere = this.contradicting(station);
    if (!isNew && elsewhere.length > 0) return;
    if (confidence >= LEARNED_CONFIDENCE) for (const key of elsewhere) this.map.delete(key);
    if (
      existing &&
      !existing.from_esadi &&
      (existing.is_static ||
        confidence < LEARNED_CONFIDENCE ||
        (existing.nickname === nickname && existing.table === table && !pinned))
    )
      return;
    try {
      this.map.set(keyOf(station), {
        expires_tick: 0,
        nickname,
        port: 0,
        vlan: 0,
        table,
        is_static: pinned,
        from_esadi: true,
      });
    } catch (error) {
      // In a full table the address is flooded, like any that is unknown.
      if (!(error instanceof SystemError)) throw error;
    }
  }

  /** The entries of linked topologies that put the station behind another nickname, or on one of our ports. */
  private contradicting(station: EsadiStation): MacKey[] {
    return (this.linked.get(station.topology) ?? [])
      .map((topology) => ({ ...keyOf(station), topology }))
      .filter((key) => {
        const entry = this.map.get(key);
        if (!entry || entry.is_static || entry.nickname === station.nickname) return false;
        return entry.from_esadi || ticksLeft(entry.expires_tick, this.ticks.now()) >= 0;
      });
  }
}
