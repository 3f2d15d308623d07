/**
 * RFC 8139 2.4 has an overloaded RBridge's VLANs given to another. A DRB in another area or level lacks our LSP and
 * cannot know to do so. We therefore offer no end-station service while others on the link offer all our VLANs.
 */
import type { HelloContent } from '../wire/hello.ts';
import type { Vlan } from '../wire/labels.ts';
import type { LanHello } from '../wire/pdu.ts';
import type { LanCircuit } from './lan-circuit.ts';

export class OverloadStandby {
  /** Until when each VLAN is known to be enabled on the DRB's port, and on a Level 2 port. Kept only in overload. */
  private readonly onDrb = new Map<Vlan, number>();
  private readonly inLevel2 = new Map<Vlan, number>();

  constructor(private readonly circuit: LanCircuit) {}

  /** When the standby ends, unless more Hellos come. It is in the past if we are not standing by. */
  get until(): number {
    const { adjacencies, port } = this.circuit;
    if (!this.overloaded || !this.circuit.servesEndStations) return 0;
    // Level 2 leaves the link to any Level 1 port that offers service.
    const offers = adjacencies.some(({ flags }) => !flags.trunk) ? this.onDrb : this.inLevel2;
    let until = Number.POSITIVE_INFINITY;
    for (const vlan of port.settings.vlans) until = Math.min(until, offers.get(vlan) ?? 0);
    return until;
  }

  private get overloaded(): boolean {
    const { host } = this.circuit;
    return host.linkStateOf(host.systemId)?.overload ?? false;
  }

  /** A Hello shows that its own VLAN is enabled, and may list the others. */
  note(vlan: Vlan, { source, level, holdingTime }: LanHello, { flags, enabledVlans = [] }: HelloContent): void {
    const { host, drb } = this.circuit;
    if (!this.overloaded || flags.trunk || source === host.systemId) return;
    const offers = level > host.level ? this.inLevel2 : level === host.level && source === drb?.system && this.onDrb;
    if (!offers) return;
    const [now, before] = [host.env.clock.now(), this.until];
    for (const each of [vlan, ...enabledVlans]) offers.set(each, now + holdingTime * 1000);
    if (before <= now && this.until > now) this.circuit.changed();
  }

  /** Goes on standing by after a restart. */
  restore(until: number): void {
    for (const vlan of this.circuit.port.settings.vlans)
      for (const offers of [this.onDrb, this.inLevel2]) offers.set(vlan, until);
  }
}
