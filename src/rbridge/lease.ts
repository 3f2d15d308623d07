/**
 * The lease is how long the data plane may serve end stations without the daemon. It ends before another RBridge can
 * take over as Appointed Forwarder, so that a dead daemon cannot loop a shared LAN.
 */
import type { LanCircuit } from '../isis/lan-circuit.ts';

/** When the lease must end. `serving` are the circuits that serve end stations. */
export function leaseEnd(now: number, holdingMs: number, serving: readonly LanCircuit[]): number {
  const deadlines = serving
    .filter(({ forwarders }) => forwarders.appointed.size > 0)
    .map(({ forwarders, isDrb, adjacencies }) => {
      // Another RBridge may take over a holding time after our last Hello. If we are the DRB and it is our only
      // neighbour, it becomes the DRB then, and is inhibited for its own holding time as well.
      const drbInhibitionMs =
        isDrb && adjacencies.length <= 1 && !forwarders.hearsOtherLevel ? (adjacencies[0]?.holdingMs ?? holdingMs) : 0;
      return forwarders.claimedAt + holdingMs + drbInhibitionMs;
    });
  return Math.min(now + holdingMs, ...deadlines);
}
