/** Forgets remote addresses when the link state shows that they may have moved: RFC 6325 4.8.3, RFC 7780 section 11. */
import type { Campus } from '../routing/campus.ts';
import type { Interest } from '../wire/capabilities.ts';
import type { Nickname, NodeId } from '../wire/ids.ts';
import { intersectRanges, type Range, subtractRanges } from '../wire/labels.ts';
import type { MacFlush } from './outputs.ts';

export class RemoteStations {
  private holders = new Map<Nickname, { readonly id?: NodeId; readonly interests: readonly Interest[] }>();

  constructor(private readonly forwardDelayMs: number) {}

  review({ holders, borders, graph, self }: Campus): MacFlush[] {
    const before = this.holders;
    this.holders = new Map();
    for (const [nickname, { node }] of holders)
      if (node !== self) this.holders.set(nickname, { id: graph.id(node), interests: graph.state(node).interests });
    // A nickname beyond the borders has no `id`, since its holder is the same whichever border announces it.
    for (const [nickname, [node = self]] of borders.proxied)
      this.holders.set(nickname, { interests: graph.state(node).interests });

    const compared = new Map<readonly Interest[], Map<readonly Interest[], Omit<MacFlush, 'where'>[]>>();
    const stale: MacFlush[] = [];
    before.forEach((was, nickname) => {
      const now = this.holders.get(nickname);
      if (!now || now.id !== was.id) {
        stale.push({ where: { nickname } });
      } else if (now.interests !== was.interests) {
        const results = compared.get(was.interests) ?? new Map();
        const flushes: Omit<MacFlush, 'where'>[] =
          results.get(now.interests) ?? this.flushesFor(was.interests, now.interests);
        compared.set(was.interests, results.set(now.interests, flushes));
        for (const flush of flushes) stale.push({ ...flush, where: { nickname } });
      }
    });
    return stale;
  }

  /** Addresses in a withdrawn label go at once, and those in a label whose forwarder was lost within the forward delay. */
  private flushesFor(before: readonly Interest[], after: readonly Interest[]): Omit<MacFlush, 'where'>[] {
    const { withdrawn, forwarderLost } = compareInterests(before, after);
    return [{ labels: withdrawn }, { labels: forwarderLost, withinMs: this.forwardDelayMs }].filter(
      ({ labels }) => labels.length > 0,
    );
  }
}

export interface InterestChange {
  readonly withdrawn: readonly Range[];
  /** The labels that remain, and whose Appointed Forwarder Status Lost Counter has changed. */
  readonly forwarderLost: readonly Range[];
}

export function compareInterests(before: readonly Interest[], after: readonly Interest[]): InterestChange {
  const [had, has] = [before.map(({ labels }) => labels), after.map(({ labels }) => labels)];
  // A border may list a label twice, for itself and for those beyond it, so we look for a count that is new.
  const earlier = byCount(before);
  const recounted = [...byCount(after)].flatMap(([count, labels]) => subtractRanges(labels, earlier.get(count) ?? []));
  return { withdrawn: subtractRanges(had, has), forwarderLost: intersectRanges(recounted, had) };
}

function byCount(interests: readonly Interest[]): Map<number, Range[]> {
  const ranges = new Map<number, Range[]>();
  for (const { lostCount, labels } of interests)
    if (!ranges.get(lostCount)?.push(labels)) ranges.set(lostCount, [labels]);
  return ranges;
}
