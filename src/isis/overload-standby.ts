/**
 * RFC 8139 2.4 has an overloaded RBridge's VLANs given to another. A DRB in another area or level lacks our LSP and
 * cannot know to do so. We therefore offer no end-station service while others on the link offer all our VLANs.
 * The same serves an RBridge that is cut off from the campus, where an appointment cannot settle that: see reach.ts.
 */
import type { HelloContent } from '../wire/hello.ts';
import type { SystemId } from '../wire/ids.ts';
import type { Vlan } from '../wire/labels.ts';
import type { LanHello, Level } from '../wire/pdu.ts';
import type { LanCircuit } from './lan-circuit.ts';

export class OverloadStandby {
  /** Until when each VLAN is known to be enabled on a port that would take over, by its level. Kept only while we would yield. */
  private readonly inOurLevel = new Map<Vlan, number>();
  private readonly inLevel2 = new Map<Vlan, number>();
  private readonly offeringSince = new Map<SystemId, number>();

  constructor(private readonly circuit: LanCircuit) {}

  /** When the standby ends, unless more Hellos come. It is in the past if we are not standing by. */
  get until(): number {
    const { adjacencies, port } = this.circuit;
    if (!this.wouldYield || !this.circuit.servesEndStations) return 0;
    // Level 2 leaves the link to any Level 1 port that offers service.
    const offers = adjacencies.some(({ flags }) => !flags.trunk) ? this.inOurLevel : this.inLevel2;
    let until = Number.POSITIVE_INFINITY;
    for (const vlan of port.settings.vlans) until = Math.min(until, offers.get(vlan) ?? 0);
    return until;
  }

  private get wouldYield(): boolean {
    const { host, forwarders } = this.circuit;
    return this.overloaded || forwarders.reach.isBehind || (host.reach.count === 1 && host.reach.ready);
  }

  /** Whether we would leave the link to this port. A DRB that reports its reach reads ours too, and decides for itself. */
  private yieldsTo(source: SystemId, level: Level): boolean {
    const { host, drb, forwarders, port } = this.circuit;
    if (this.overloaded) return true;
    if (level !== host.level) return port.settings.forwarderHandover && this.wouldYield;
    return forwarders.reach.isAhead(source) && !(drb && forwarders.reach.hasReported(drb.system));
  }

  private get overloaded(): boolean {
    const { host } = this.circuit;
    return host.linkStateOf(host.systemId)?.overload ?? false;
  }

  /** A Hello shows that its own VLAN is enabled, and may list the others. */
  note(vlan: Vlan, { source, level, holdingTime }: LanHello, { flags, enabledVlans = [] }: HelloContent): void {
    const { host, drb } = this.circuit;
    if (flags.trunk || source === host.systemId || !this.yieldsTo(source, level)) {
      this.offeringSince.delete(source);
      return;
    }
    const takesOver = level === host.level && (drb ? source === drb.system : this.keepsOffering(source));
    const offers = level > host.level ? this.inLevel2 : takesOver && this.inOurLevel;
    if (!offers) return;
    const [now, before] = [host.env.clock.now(), this.until];
    for (const each of [vlan, ...enabledVlans]) offers.set(each, now + holdingTime * 1000);
    if (before <= now && this.until > now) this.circuit.changed();
  }

  /**
   * As DRB we cannot appoint a neighbour that has our nickname, nor one whose label mappings we lack, until we stand by.
   * It may be overloaded too, so it first gets the time to hear our Hello and stand by itself.
   */
  private keepsOffering(source: SystemId): boolean {
    const { host, adjacencies } = this.circuit;
    const now = host.env.clock.now();
    const candidates = adjacencies.filter(({ state, flags }) => state === 'report' && flags.nickname !== 0);
    const isCandidate = (id: SystemId): boolean => candidates.some(({ system }) => system === id);
    for (const id of this.offeringSince.keys()) if (!isCandidate(id)) this.offeringSince.delete(id);
    if (!isCandidate(source)) return false;
    const since = this.offeringSince.get(source) ?? now;
    this.offeringSince.set(source, since);
    return this.circuit.forwarders.standingBy || now - since > (host.holdingTime * 1000) / 3;
  }

  /** Goes on standing by after a restart. */
  restore(until: number): void {
    for (const vlan of this.circuit.port.settings.vlans)
      for (const offers of [this.inOurLevel, this.inLevel2]) offers.set(vlan, until);
  }
}
