/** Our own adjacencies, with what LSPs leave out: ports, MAC addresses and parallel links. */
import { isPseudonode, type NodeId, nodeId, systemOf } from '../wire/ids.ts';
import type { Hop, PortSlot } from './forwarding.ts';

/** One adjacency that carries data. */
export interface LocalLink extends Hop {
  /** What our LSP lists for it: the neighbour, or the link's pseudonode. */
  readonly via: NodeId;
  readonly cost: number;
  /** Identifies the link, and so is the same for all of our ports on it. */
  readonly link: string;
  /** Among parallel links, trees use the one whose preference sorts last: RFC 6325 4.5.2. */
  readonly preference: string;
  readonly offersOomf: boolean;
  /** On a LAN: its Hellos show that it and another of our neighbours there are not adjacent. */
  readonly partlyConnected?: boolean;
}

export class LocalLinks {
  private readonly byNeighbor = new Map<string, LocalLink[]>();
  private readonly treePorts = new Map<string, PortSlot>();

  constructor(readonly all: readonly LocalLink[]) {
    for (const adjacency of all) {
      const key = `${adjacency.via} ${nodeId(adjacency.system)}`;
      if (!this.byNeighbor.get(key)?.push(adjacency)) this.byNeighbor.set(key, [adjacency]);
      this.treePorts.set(
        adjacency.link,
        Math.min(adjacency.port, this.treePorts.get(adjacency.link) ?? adjacency.port),
      );
    }
  }

  /** The least-cost next hops towards a neighbour. */
  cheapest(via: NodeId, neighbor: NodeId): LocalLink[] {
    const adjacencies = this.towards(via, neighbor);
    const least = Math.min(...adjacencies.map(({ cost }) => cost));
    return adjacencies.filter(({ cost }) => cost === least);
  }

  /** RFC 6325 4.5.2, checks 3 and 4: one of several parallel links, and one of our ports on it. */
  treeAdjacency(via: NodeId, neighbor: NodeId): LocalLink | undefined {
    const adjacencies = this.towards(via, neighbor);
    if (adjacencies.length === 0) return undefined;
    const preferred = adjacencies.reduce((a, b) => (b.preference > a.preference ? b : a));
    return { ...preferred, port: this.treePorts.get(preferred.link) as PortSlot };
  }

  /** ISO 10589 C.2.4: a system that a pseudonode lists, but that is not adjacent to us, is reached through the DRB. */
  private towards(via: NodeId, neighbor: NodeId): readonly LocalLink[] {
    const direct = this.byNeighbor.get(`${via} ${neighbor}`);
    if (direct || !isPseudonode(via)) return direct ?? [];
    return this.byNeighbor.get(`${via} ${nodeId(systemOf(via))}`) ?? [];
  }
}
