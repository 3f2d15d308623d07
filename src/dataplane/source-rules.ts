/** Each port's `mac-limit`, `allowed-macs` and `isolated`: see bpf/maps/sources.h. */
import type { BpfObject } from '../linux/bpf-object.ts';
import type { PortConfig } from '../rbridge/config/port.ts';
import type { MacSurvey } from '../rbridge/outputs.ts';
import type { PortSet, PortSlot } from '../routing/forwarding.ts';

type Rules = Pick<PortConfig, 'macLimit' | 'allowedMacs' | 'isolated'>;

/** A port is reported as at its limit for this long after the limit last dropped a frame. */
const REFUSAL_MEMORY_MS = 60_000;
const NO_RULES: Rules = { isolated: false };

export class SourceRules {
  /** The addresses on each limited port at the last sweep. */
  readonly learned = new Map<PortSlot, number>();
  /** Whether a limited port's addresses are yet to be counted, or changed while they were being counted. */
  needsRecount = false;
  /** Each limited port's `mac-limit` drop counter at the last look, and when it last rose, if that was lately. */
  private readonly refusals = new Map<PortSlot, { readonly count: number; readonly at?: number }>();
  private readonly bySlot = new Map<PortSlot, Rules>();

  constructor(
    private readonly object: BpfObject,
    private readonly changed: () => void,
    /** The MAC table is a predecessor's. Until a sweep has counted it, a limited port may be full already. */
    private uncounted = false,
  ) {}

  get limited(): PortSlot[] {
    return [...this.learned.keys()];
  }

  limitOf(slot: PortSlot): number | undefined {
    return this.bySlot.get(slot)?.macLimit;
  }

  /**
   * Without `rules`, it clears the slot. A port that `wasRunning` with no limit may be over its new one already, so it
   * has no room until a sweep has counted its addresses.
   */
  set(port: PortSlot, rules: Rules = NO_RULES, wasRunning = false): void {
    const before = this.bySlot.get(port) ?? NO_RULES;
    if (!restricts(before) && !restricts(rules)) return;
    const allowed = this.object.map('allowed_macs');
    for (const mac of rules.allowedMacs ?? []) allowed.set({ port, mac }, true);
    this.bySlot.set(port, rules);
    this.refusals.delete(port);
    const mayBeFull = wasRunning || this.uncounted;
    if (rules.macLimit === undefined) this.learned.delete(port);
    else this.setLearned(port, this.learned.get(port) ?? (mayBeFull ? rules.macLimit : 0), this.countOf(port));
    this.needsRecount ||= rules.macLimit !== undefined;
    this.object.map('restricted_ports').set(0, {
      limited: this.portsWhere(({ macLimit }) => macLimit !== undefined),
      listed: this.portsWhere(({ allowedMacs }) => allowedMacs !== undefined),
      isolated: this.portsWhere(({ isolated }) => isolated),
    });
    for (const mac of before.allowedMacs ?? []) if (!rules.allowedMacs?.includes(mac)) allowed.delete({ port, mac });
    this.changed();
  }

  /** Looks at the drop counters. Returns whether a limit has refused any frame since the last look. */
  pollRefusals(now: number): boolean {
    const drops = this.object.map<number, { drops: number[] }>('extra_drops');
    const refusing = this.limited.filter((slot) => {
      // `mac-limit` is the first of these reasons.
      const count = drops.getAll(slot).reduce((sum, cpu) => sum + (cpu.drops[0] ?? 0), 0);
      const { count: before = count, at } = this.refusals.get(slot) ?? {};
      this.refusals.set(slot, {
        count,
        at: count > before ? now : at && now - at < REFUSAL_MEMORY_MS ? at : undefined,
      });
      return count > before;
    });
    return refusing.length > 0;
  }

  refusedLately(slot: PortSlot): boolean {
    return this.refusals.get(slot)?.at !== undefined;
  }

  /** Counts the limited ports' addresses during a sweep. One that is learned meanwhile may count twice, until the next. */
  survey(): MacSurvey | undefined {
    this.needsRecount = this.uncounted = false;
    if (this.learned.size === 0) return undefined;
    const ports = new Map(this.limited.map((port) => [port, { count: this.countOf(port), seen: new Set<string>() }]));
    return {
      add: ({ nickname, port, label, mac, isStatic, removed }) => {
        if (!nickname && !isStatic && !removed) ports.get(port)?.seen.add(`${label} ${mac}`);
      },
      end: () => {
        for (const [port, { count, seen }] of ports) {
          if (this.learned.has(port)) this.setLearned(port, seen.size, count);
          this.needsRecount ||= count !== this.countOf(port);
        }
      },
    };
  }

  private countOf(port: PortSlot): number {
    return this.object.map<number, number>('mac_counts').get(port) ?? 0;
  }

  /** The port had `learned` addresses when the programs' count stood at `count`. */
  private setLearned(port: PortSlot, learned: number, count: number): void {
    this.learned.set(port, learned);
    this.object.map('mac_ceilings').set(port, (count - learned + (this.limitOf(port) ?? 0)) >>> 0);
  }

  private portsWhere(test: (rules: Rules) => boolean): PortSet {
    return [...this.bySlot].reduce((set, [slot, rules]) => (test(rules) ? set | (1n << BigInt(slot)) : set), 0n);
  }
}

function restricts({ macLimit, allowedMacs, isolated }: Rules): boolean {
  return isolated || macLimit !== undefined || allowedMacs !== undefined;
}
