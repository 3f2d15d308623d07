/**
 * Lets the next forwarder of a VLAN start as soon as the last one has stopped, where RFC 8139 has it wait a holding time.
 * The last one says that it has stopped, in a message of our own: see wire/handover.ts.
 */
import type { Release } from '../wire/handover.ts';
import type { Mac } from '../wire/ids.ts';
import { expand, toRanges, type Vlan } from '../wire/labels.ts';
import { type Adjacency, compareCandidates } from './adjacency.ts';
import type { Inhibition } from './inhibition.ts';
import type { LanCircuit } from './lan-circuit.ts';

/** By then, the last frames that the former forwarder took in or sent out have passed. */
const DRAIN_MS = 20;
/** If a VLAN comes straight back to us, its other appointee gets this long to claim it first. */
const RECLAIM_DELAY_MS = 200;

export class Releases {
  /** The VLANs that we have lost and not yet released, each with whether we were its only forwarder. */
  private lost = new Map<Vlan, boolean>();

  constructor(
    private readonly circuit: LanCircuit,
    private readonly inhibition: () => Inhibition,
  ) {}

  private get now(): number {
    return this.circuit.host.env.clock.now();
  }

  noteLoss(vlan: Vlan, wasSoleForwarder: boolean): void {
    if (this.circuit.adjacencies.length > 0) this.lost.set(vlan, wasSoleForwarder);
  }

  clear(): void {
    this.lost = new Map();
  }

  /** What to tell the link of the VLANs lost since the last call. The data plane must have stopped forwarding them. */
  take(): Release | undefined {
    if (this.lost.size === 0) return undefined;
    const { forwarders, drb, port } = this.circuit;
    const lost = [...this.lost].filter(([vlan]) => !forwarders.appointed.has(vlan));
    this.clear();
    for (const [vlan] of lost) this.inhibition().holdVlan(vlan, this.now + RECLAIM_DELAY_MS);
    return lost.length > 0 ? releaseOf(lost, drb?.mac ?? port.link.mac, false) : undefined;
  }

  /** The same for a port that is about to leave the link, and with it all its VLANs. */
  takeAll(): Release | undefined {
    const { forwarders, adjacencies } = this.circuit;
    const next = adjacencies.toSorted(compareCandidates).at(-1);
    for (const vlan of forwarders.appointed.keys()) this.noteLoss(vlan, forwarders.isSoleForwarder(vlan));
    const release = next && releaseOf([...this.lost], next.mac, true);
    this.clear();
    return release;
  }

  /** Another port has released VLANs. That ends its claim on them, and for those that it alone forwarded, our listening too. */
  accept(sender: Adjacency, { withdrawn, handedOver, drb, leaving }: Release): void {
    const { circuit, now } = this;
    const inhibition = this.inhibition();
    // If the sender's leaving makes us the DRB, that is no reason to pause the VLANs that we forward already.
    const kept = leaving ? circuit.forwarders.soleVlans : [];
    if (leaving) circuit.dropNow(sender);
    // Two RBridges that disagree on the DRB could both believe that they are appointed. Our own ports cannot.
    const agreed = drb === (circuit.drb?.mac ?? circuit.port.link.mac) || circuit.siblingOf(sender) !== undefined;
    for (const vlan of expand([...withdrawn, ...handedOver]))
      inhibition.withdrawClaim(vlan, sender.mac, now + DRAIN_MS);
    for (const vlan of agreed ? [...kept, ...expand(handedOver)] : [])
      inhibition.noteHandover(vlan, now + 1000 * circuit.host.holdingTime + DRAIN_MS);
    circuit.changed();
  }
}

function releaseOf(lost: readonly (readonly [Vlan, boolean])[], drb: Mac, leaving: boolean): Release {
  const where = (wanted: boolean): Vlan[] => lost.flatMap(([vlan, sole]) => (sole === wanted ? vlan : []));
  return { kind: 'release', drb, leaving, withdrawn: toRanges(where(false)), handedOver: toRanges(where(true)) };
}
