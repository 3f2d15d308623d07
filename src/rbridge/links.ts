/** Our links, as our LSP and the route calculation need them. */
import type { Circuit } from '../isis/circuit.ts';
import type { PortSlot } from '../routing/forwarding.ts';
import type { LocalLink } from '../routing/local-links.ts';
import { FGL_SAFE } from '../wire/capabilities.ts';
import { compareIds, type NodeId, nodeId } from '../wire/ids.ts';
import { type Reach, UNUSABLE_COST } from '../wire/link-state.ts';

/** RFC 7172 5.1: any path through FGL-safe RBridges must beat one through a VLAN-only RBridge. */
function mixedCost(cost: number, towardsVlanOnly: boolean): number {
  return towardsVlanOnly ? Math.min(cost + 2 ** 23, UNUSABLE_COST - 1) : Math.min(cost, 200_000);
}

export class Link {
  readonly port: PortSlot;
  /** RFC 7172 5.1 step A: fine-grained labels are in use, and a neighbour here cannot handle them. */
  readonly fglBlocked: boolean;
  readonly cost: number;

  constructor(
    readonly circuit: Circuit,
    fglMixed: boolean,
  ) {
    const { port, host, adjacencies } = circuit;
    this.port = port.slot;
    this.fglBlocked =
      fglMixed &&
      adjacencies
        .map(({ system }) => host.linkStateOf(system))
        .some((state) => state && !((state.version ?? 0) & FGL_SAFE));
    this.cost = fglMixed && port.cost < UNUSABLE_COST ? mixedCost(port.cost, this.fglBlocked) : port.cost;
  }

  /** One entry for each neighbour that routes may use over this link. */
  localLinks(): LocalLink[] {
    const { circuit, port, cost } = this;
    const pseudonode = circuit.pseudonode();
    const usable = circuit.reported().length > 0 ? circuit.usable() : [];
    return usable.map((adjacency) => {
      const { mac, system, offersOomf } = adjacency;
      const preference = circuit.preference(adjacency);
      return {
        port,
        mac,
        system,
        cost,
        offersOomf,
        partlyConnected: usable.some((other) => other.unheard.has(mac) || adjacency.unheard.has(other.mac)),
        preference,
        via: pseudonode ?? nodeId(system),
        link: circuit.p2p ? `port ${port}` : preference,
      };
    });
  }
}

/** Parallel links are reported once, at the least of their costs. */
export function reachability(links: readonly Link[]): Reach[] {
  const costs = new Map<NodeId, number>();
  for (const { circuit, cost } of links)
    for (const id of circuit.reported()) costs.set(id, Math.min(cost, costs.get(id) ?? cost));
  return [...costs].sort(([a], [b]) => compareIds(a, b)).map(([id, cost]) => ({ id, cost }));
}
