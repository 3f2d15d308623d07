/** The inhibition timers of one port: RFC 8139 section 3. Each is the time at which it expires. */
import type { Vlan } from '../wire/labels.ts';

export type Inhibitor = 'listening' | 'drb' | 'root-bridge' | 'vlan' | 'authentication';

/** Deadlines are rounded up to this, so that a burst of Hellos ends in one expiry and not thousands. */
const GRAIN_MS = 20;

export class Inhibition {
  /** Not in the RFC. A port that has just come up waits a holding time, in which it hears of any other forwarder. */
  listeningUntil = 0;
  drbUntil = 0;
  rootUntil = 0;
  /** Not in the RFC. See `Forwarders.noteAuthFailure`. */
  authFailureUntil = 0;
  private readonly vlanUntil = new Map<Vlan, number>();

  extendVlan(vlan: Vlan, until: number): void {
    this.vlanUntil.set(vlan, Math.max(this.vlanUntil.get(vlan) ?? 0, Math.ceil(until / GRAIN_MS) * GRAIN_MS));
  }

  /** The timer that inhibits a VLAN, if any. The VLAN timer takes precedence, since only it also stops learning. */
  inhibitor(vlan: Vlan, now: number): Inhibitor | undefined {
    if (now < (this.vlanUntil.get(vlan) ?? 0)) return 'vlan';
    if (now < this.authFailureUntil) return 'authentication';
    if (now < this.rootUntil) return 'root-bridge';
    if (now < this.drbUntil) return 'drb';
    return now < this.listeningUntil ? 'listening' : undefined;
  }

  /** When a timer that covers one of these VLANs next expires. */
  nextExpiry(vlans: Iterable<Vlan>, now: number): number {
    const deadlines = [
      this.listeningUntil,
      this.drbUntil,
      this.rootUntil,
      this.authFailureUntil,
      ...[...vlans].map((vlan) => this.vlanUntil.get(vlan) ?? 0),
    ];
    return deadlines.reduce(
      (soonest, until) => (until > now ? Math.min(soonest, until) : soonest),
      Number.POSITIVE_INFINITY,
    );
  }

  /** Item 7: our ports on one link share their timers. VLAN timers already agree, as both hear the same Hellos. */
  merge(other: Inhibition): void {
    this.drbUntil = Math.max(this.drbUntil, other.drbUntil);
    this.rootUntil = Math.max(this.rootUntil, other.rootUntil);
  }
}
