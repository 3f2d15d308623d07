/** Forgets remote addresses when the link state shows that they may have moved: RFC 6325 4.8.3, RFC 7780 section 11. */
import type { Campus } from '../routing/campus.ts';
import type { Interest } from '../wire/capabilities.ts';
import type { Nickname, NodeId } from '../wire/ids.ts';
import { mergeRanges, type Range, subtractRanges } from '../wire/labels.ts';
import type { Forgetting } from './outputs.ts';

export class RemoteStations {
  private known = new Map<Nickname, { readonly id: NodeId; readonly interests: readonly Interest[] }>();

  constructor(private readonly forwardDelayMs: number) {}

  review({ holders, graph, self }: Campus): Forgetting[] {
    const before = this.known;
    const stale: Forgetting[] = [];
    this.known = new Map();
    for (const [nickname, { node }] of holders)
      if (node !== self) this.known.set(nickname, { id: graph.id(node), interests: graph.state(node).interests });
    for (const [nickname, was] of before) {
      const now = this.known.get(nickname);
      const where = { nickname };
      if (now?.id !== was.id) {
        stale.push({ where });
      } else if (now.interests !== was.interests) {
        const withdrawn = subtractRanges(
          was.interests.map(({ labels }) => labels),
          now.interests.map(({ labels }) => labels),
        );
        const recounted = subtractRanges(withAnotherCount(was.interests, now.interests), withdrawn);
        if (withdrawn.length > 0) stale.push({ where, labels: withdrawn });
        if (recounted.length > 0) stale.push({ where, labels: recounted, withinMs: this.forwardDelayMs });
      }
    }
    return stale;
  }
}

/** The labels whose Appointed Forwarder Status Lost Counter is no longer what it was. */
function withAnotherCount(before: readonly Interest[], after: readonly Interest[]): Range[] {
  const now = byCount(after);
  return mergeRanges([...byCount(before)].flatMap(([count, labels]) => subtractRanges(labels, now.get(count) ?? [])));
}

function byCount(interests: readonly Interest[]): Map<number, Range[]> {
  const ranges = new Map<number, Range[]>();
  for (const { lostCount, labels } of interests)
    if (!ranges.get(lostCount)?.push(labels)) ranges.set(lostCount, [labels]);
  return ranges;
}
