/** The hop count to put in a new TRILL header: RFC 6325 3.6 and RFC 7780 10.2.1.2. */

export const BASIC_HOP_LIMIT = 63;
const EXTENDED_HOP_LIMIT = 511;
/** Extra hops: enough for a longer path during convergence, and few enough that a looping frame soon expires. */
const SLACK = 8;

/** The hop count for a path of this many links, or zero if the header cannot count that far. */
export function hopCountFor(links: number, allExtended: boolean): number {
  const limit = links > BASIC_HOP_LIMIT && allExtended ? EXTENDED_HOP_LIMIT : BASIC_HOP_LIMIT;
  return links > limit ? 0 : Math.min(limit, links + SLACK);
}

/** In a multilevel campus the ingress cannot see the whole path, so the hop count is at least 63. */
export function withOtherLevels(hopCount: number, present: boolean): number {
  return present && hopCount !== 0 ? Math.max(hopCount, BASIC_HOP_LIMIT) : hopCount;
}

/** As `hopCountFor`, but a tree too deep for the header gets the greatest count instead of zero. */
export function floodHopCountFor(links: number, allExtended: boolean): number {
  return hopCountFor(links, allExtended) || (allExtended ? EXTENDED_HOP_LIMIT : BASIC_HOP_LIMIT);
}
