/** Finds, from the link state of one level, the RBridges behind which learned addresses may have gone stale. */
import type { Campus } from '../../routing/campus.ts';
import type { Interest } from '../../wire/capabilities.ts';
import type { Nickname, NodeId } from '../../wire/ids.ts';
import { mergeRanges } from '../../wire/labels.ts';
import { compareInterests, type InterestChange } from '../remote-stations.ts';

export interface Loss extends InterestChange {
  readonly nickname: Nickname;
  /** The nickname is unreachable, or another RBridge has taken it. All its labels then count as withdrawn. */
  readonly gone: boolean;
  readonly isBorder: boolean;
  /** Its holder says that it implements Address Flush. */
  readonly sendsFlushes: boolean;
}

interface Holder {
  readonly id: NodeId;
  readonly isBorder: boolean;
  readonly interests: readonly Interest[];
}

export class Losses {
  private holders = new Map<Nickname, Holder>();

  /** The losses since the last call. */
  review({ holders, borders, graph, paths, self, level }: Campus): Loss[] {
    const before = this.holders;
    this.holders = new Map();
    for (const [nickname, { node }] of holders) {
      if (node === self || !paths.reaches(node)) continue;
      const isBorder = borders.nodes.includes(node);
      const { interests } = graph.state(node);
      // In an area, a border's own interests have its nickname. The others come from Level 2, and must not go back.
      const own = isBorder && level === 1 ? interests.filter((interest) => interest.nickname) : interests;
      this.holders.set(nickname, { id: graph.id(node), isBorder, interests: own });
    }
    const losses: Loss[] = [];
    before.forEach(({ id, isBorder, interests }, nickname) => {
      const now = this.holders.get(nickname);
      const gone = now?.id !== id;
      if (!gone && now.interests === interests) return;
      const change = gone ? allWithdrawn(interests) : compareInterests(interests, now.interests);
      if (change.withdrawn.length + change.forwarderLost.length === 0) return;
      const sendsFlushes = !gone && graph.state(graph.nodeOf(id)).addressFlush === true;
      losses.push({ ...change, nickname, gone, isBorder, sendsFlushes });
    });
    return losses;
  }

  /** Forgets the link state, so that the next review finds no losses. */
  reset(): void {
    this.holders.clear();
  }
}

function allWithdrawn(interests: readonly Interest[]): InterestChange {
  return { withdrawn: mergeRanges(interests.map(({ labels }) => labels)), forwarderLost: [] };
}
