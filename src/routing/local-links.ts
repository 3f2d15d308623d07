/** Our own links, which LSPs describe only in outline. */
import { type NodeId, nodeId } from '../wire/ids.ts';
import type { Hop, PortSlot } from './forwarding.ts';

/** One adjacency that carries data. */
export interface LocalLink extends Hop {
  /** What our LSP lists for it: the neighbour, or the link's pseudonode. */
  readonly via: NodeId;
  readonly cost: number;
  /** The same for all of our ports on one link. */
  readonly link: string;
  /** Of parallel links, trees use the greatest: RFC 6325 4.5.2. */
  readonly preference: string;
  readonly offersOomf: boolean;
}

export class LocalLinks {
  private readonly byNeighbor = new Map<string, LocalLink[]>();
  private readonly treePorts = new Map<string, PortSlot>();

  constructor(readonly all: readonly LocalLink[]) {
    for (const exit of all) {
      const key = `${exit.via} ${nodeId(exit.system)}`;
      if (!this.byNeighbor.get(key)?.push(exit)) this.byNeighbor.set(key, [exit]);
      this.treePorts.set(exit.link, Math.min(exit.port, this.treePorts.get(exit.link) ?? exit.port));
    }
  }

  /** Every least-cost way to a neighbour. */
  cheapest(via: NodeId, neighbor: NodeId): LocalLink[] {
    const exits = this.byNeighbor.get(`${via} ${neighbor}`) ?? [];
    const least = Math.min(...exits.map(({ cost }) => cost));
    return exits.filter(({ cost }) => cost === least);
  }

  /** RFC 6325 4.5.2, checks 3 and 4: one of several parallel links, and one of our ports on it. */
  treePort(via: NodeId, neighbor: NodeId): PortSlot | undefined {
    const exits = this.byNeighbor.get(`${via} ${neighbor}`);
    return exits && this.treePorts.get(exits.reduce((a, b) => (b.preference > a.preference ? b : a)).link);
  }
}
