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
  private readonly byMode = new Map<boolean, Map<Nickname, Holder>>();

  /**
   * The losses since the last call in the same mode. A failure may end our role or change the area's mode for so short
   * a time that others never see it, and they still have what they learned before.
   */
  review({ holders, borders, graph, paths, self, level }: Campus, aggregated: boolean): Loss[] {
    const before = this.byMode.get(aggregated);
    const current = new Map<Nickname, Holder>();
    this.byMode.set(aggregated, current);
    for (const [nickname, { node }] of holders) {
      if (node === self || !paths.reaches(node)) continue;
      const isBorder = borders.nodes.includes(node);
      const { interests } = graph.state(node);
      // In an area, a border's own interests have its nickname. The others come from Level 2, and must not go back.
      const own = isBorder && level === 1 ? interests.filter((interest) => interest.nickname) : interests;
      current.set(nickname, { id: graph.id(node), isBorder, interests: own });
    }
    const losses: Loss[] = [];
    before?.forEach(({ id, isBorder, interests }, nickname) => {
      const now = current.get(nickname);
      const gone = now?.id !== id;
      if (!gone && now.interests === interests) return;
      const change = gone ? allWithdrawn(interests) : compareInterests(interests, now.interests);
      if (change.withdrawn.length + change.forwarderLost.length === 0) return;
      const sendsFlushes = !gone && graph.state(graph.nodeOf(id)).addressFlush === true;
      losses.push({ ...change, nickname, gone, isBorder, sendsFlushes });
    });
    return losses;
  }
}

function allWithdrawn(interests: readonly Interest[]): InterestChange {
  return { withdrawn: mergeRanges(interests.map(({ labels }) => labels)), forwarderLost: [] };
}
