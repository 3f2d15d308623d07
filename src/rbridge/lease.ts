/** How long the data plane may go on without us, so that a dead daemon cannot loop a shared LAN. */
import type { LanCircuit } from '../isis/lan-circuit.ts';

/** `serving` are the circuits that serve end stations. */
export function leaseEnd(now: number, holdingMs: number, serving: readonly LanCircuit[]): number {
  const deadlines = serving
    .filter(({ forwarders }) => forwarders.appointed.size > 0)
    .map(({ forwarders, isDrb, adjacencies }) => {
      // Others may take over a holding time after our last Hello. A DRB's only neighbour first waits out its own.
      const respite =
        isDrb && adjacencies.length <= 1 && !forwarders.hearsOtherLevel ? (adjacencies[0]?.holdingMs ?? holdingMs) : 0;
      return forwarders.claimedAt + holdingMs + respite;
    });
  return Math.min(now + holdingMs, ...deadlines);
}
