/** Our own adjacencies, with what LSPs leave out: ports, MAC addresses and parallel links. */
import { type NodeId, nodeId } from '../wire/ids.ts';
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

  /** The least-cost adjacencies to a neighbour. */
  cheapest(via: NodeId, neighbor: NodeId): LocalLink[] {
    const adjacencies = this.byNeighbor.get(`${via} ${neighbor}`) ?? [];
    const least = Math.min(...adjacencies.map(({ cost }) => cost));
    return adjacencies.filter(({ cost }) => cost === least);
  }

  /** RFC 6325 4.5.2, checks 3 and 4: one of several parallel links, and one of our ports on it. */
  treePort(via: NodeId, neighbor: NodeId): PortSlot | undefined {
    const adjacencies = this.byNeighbor.get(`${via} ${neighbor}`);
    return adjacencies && this.treePorts.get(adjacencies.reduce((a, b) => (b.preference > a.preference ? b : a)).link);
  }
}
