/**
 * The DRB priority in a port's Hellos. A new DRB voids every appointment on the link (RFC 8139 2.2), so a port that
 * comes up before its RBridge can serve end stations stands with priority zero until it can.
 */
import type { LanCircuit } from './lan-circuit.ts';

/** By then, any RBridge on the link has answered our first Hello. */
export const ANSWER_MS = 200;

export class Candidacy {
  priority: number;
  /** While the configured priority is withheld: the earliest time at which that may end. */
  heldBackUntil?: number;
  /** The port left the link just before it came up, so the others have yet to take over its VLANs. */
  rejoining = false;

  constructor(private readonly circuit: LanCircuit) {
    this.priority = circuit.port.settings.drbPriority;
  }

  /** Whether a DRB may appoint us. If not, our Hellos give no nickname to appoint. */
  get acceptsAppointments(): boolean {
    const { host, servesEndStations, forwarders } = this.circuit;
    return !servesEndStations || (host.reach.ready && !(this.rejoining && forwarders.isNewcomer));
  }

  /** The port has come up. Where it carries no TRILL Data, an RBridge that reaches no other has nothing to offer. */
  start(): void {
    const { host, port, servesEndStations } = this.circuit;
    const { access, edge, drbPriority } = port.settings;
    const isCutOff = access && !edge && host.reach.count === 1;
    const holdsBack = servesEndStations && (!host.reach.ready || isCutOff || this.rejoining);
    this.heldBackUntil = holdsBack ? host.env.clock.now() + ANSWER_MS : undefined;
    this.priority = holdsBack ? 0 : drbPriority;
  }

  /** A port resumes with the priority that it had, so that a new one takes effect as an ordinary election. */
  restore(priority = this.priority): void {
    if (priority !== this.priority) this.heldBackUntil = this.circuit.host.env.clock.now() + ANSWER_MS;
    this.priority = priority;
  }

  /** Moves to the configured priority once nothing speaks against it. Returns whether it has just done so. */
  review(): boolean {
    const { host, port, forwarders } = this.circuit;
    const { drbPriority } = port.settings;
    if (this.heldBackUntil === undefined || host.env.clock.now() < this.heldBackUntil) return false;
    const { standingBy, reach } = forwarders;
    const isUnfit = !host.reach.ready || standingBy || reach.isBehind || reach.awaitsReport;
    if (isUnfit && drbPriority > this.priority) return false;
    this.heldBackUntil = undefined;
    this.rejoining = false;
    this.priority = drbPriority;
    return true;
  }
}
