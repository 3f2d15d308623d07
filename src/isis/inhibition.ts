/** The inhibition timers of one port: RFC 8139 section 3. Each is the time at which it expires. */
import type { Mac } from '../wire/ids.ts';
import type { Vlan } from '../wire/labels.ts';

export type Inhibitor = 'listening' | 'drb' | 'root-bridge' | 'vlan' | 'authentication';

/** Deadlines are rounded up to this, so that a burst of Hellos ends in one expiry and not thousands. */
const GRAIN_MS = 20;

/** A VLAN inhibition timer, split into the part due to the latest claimant and the part due to all others. */
interface Claim {
  by?: Mac;
  until: number;
  othersUntil: number;
}

export class Inhibition {
  /** Not in the RFC. A port that has just come up waits a holding time, in which it hears of any other forwarder. */
  listeningUntil = 0;
  drbUntil = 0;
  rootUntil = 0;
  /** Not in the RFC. See `Forwarders.noteAuthFailure`. */
  authFailureUntil = 0;
  private readonly claims = new Map<Vlan, Claim>();
  private readonly assumedUntil = new Map<Vlan, number>();
  /** The VLANs that their last forwarder has handed over, and for how long that stands in for listening. */
  private readonly handedOver = new Map<Vlan, number>();

  /** `by` is the port that claims the VLAN. Only that port can withdraw the claim. */
  extendVlan(vlan: Vlan, until: number, by?: Mac): void {
    const claim = this.claims.get(vlan) ?? { by, until: 0, othersUntil: 0 };
    if (claim.by !== by) Object.assign(claim, { by, until: 0, othersUntil: Math.max(claim.until, claim.othersUntil) });
    claim.until = Math.max(claim.until, Math.ceil(until / GRAIN_MS) * GRAIN_MS);
    this.claims.set(vlan, claim);
  }

  /** Inhibits the VLAN in a way that no port can withdraw. */
  holdVlan(vlan: Vlan, until: number): void {
    const claim = this.claims.get(vlan) ?? { until: 0, othersUntil: 0 };
    claim.othersUntil = Math.max(claim.othersUntil, until);
    this.claims.set(vlan, claim);
  }

  /** After a restart we do not know who claims the VLAN, so a handover from anyone ends this. */
  assumeClaimed(vlan: Vlan, until: number): void {
    this.assumedUntil.set(vlan, until);
  }

  /** A port has stopped forwarding the VLAN, and its last frames will have passed by `drainedAt`. */
  withdrawClaim(vlan: Vlan, by: Mac, drainedAt: number): void {
    this.extendVlan(vlan, drainedAt, by);
    (this.claims.get(vlan) as Claim).until = drainedAt;
  }

  /** The VLAN's only forwarder has stopped, so there is no other to listen for. */
  noteHandover(vlan: Vlan, until: number): void {
    this.handedOver.set(vlan, until);
    this.assumedUntil.delete(vlan);
  }

  forgetHandovers(): void {
    this.handedOver.clear();
  }

  wasHandedOver(vlan: Vlan, now: number): boolean {
    return now < (this.handedOver.get(vlan) ?? 0);
  }

  /** The timer that inhibits a VLAN, if any. The VLAN timer takes precedence, since only it also stops learning. */
  inhibitor(vlan: Vlan, now: number): Inhibitor | undefined {
    if (this.hasVlanTimers && now < this.vlanUntil(vlan)) return 'vlan';
    if (now < this.authFailureUntil) return 'authentication';
    if (now < this.rootUntil) return 'root-bridge';
    if (this.wasHandedOver(vlan, now)) return undefined;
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
      ...(this.hasVlanTimers ? [...vlans].map((vlan) => this.vlanUntil(vlan)) : []),
    ];
    return deadlines.reduce(
      (soonest, until) => (until > now ? Math.min(soonest, until) : soonest),
      Number.POSITIVE_INFINITY,
    );
  }

  /**
   * Item 7: our ports on one link share their timers. VLAN timers already agree, as both hear the same Hellos. The DRB
   * timer that a port sets as it comes up is left out, since it tells a port that was there before of no new forwarder.
   */
  merge(other: Inhibition): void {
    if (other.drbUntil > other.listeningUntil) this.drbUntil = Math.max(this.drbUntil, other.drbUntil);
    this.rootUntil = Math.max(this.rootUntil, other.rootUntil);
  }

  private get hasVlanTimers(): boolean {
    return this.claims.size > 0 || this.assumedUntil.size > 0;
  }

  private vlanUntil(vlan: Vlan): number {
    const claim = this.claims.get(vlan);
    return Math.max(claim?.until ?? 0, claim?.othersUntil ?? 0, this.assumedUntil.get(vlan) ?? 0);
  }
}
