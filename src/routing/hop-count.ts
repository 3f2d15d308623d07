/** The hop count to put in a new TRILL header: RFC 6325 3.6 and RFC 7780 10.2.1.2. */

export const BASIC_HOP_LIMIT = 63;
const EXTENDED_HOP_LIMIT = 511;
/** Lets a frame take a longer way round while routes change, yet soon ends one caught in a loop. */
const SLACK = 8;

/** For a path of this many links. Zero if it cannot be done. */
export function hopCountFor(links: number, allExtended: boolean): number {
  const limit = links > BASIC_HOP_LIMIT && allExtended ? EXTENDED_HOP_LIMIT : BASIC_HOP_LIMIT;
  return links > limit ? 0 : Math.min(limit, links + SLACK);
}

/** A level does not show how far a frame has to go in the next, so it gets all that a plain header counts. */
export function withOtherLevels(hopCount: number, present: boolean): number {
  return present && hopCount !== 0 ? Math.max(hopCount, BASIC_HOP_LIMIT) : hopCount;
}

/** A flood that cannot reach everyone still goes as far as it can. */
export function floodHopCountFor(links: number, allExtended: boolean): number {
  return hopCountFor(links, allExtended) || (allExtended ? EXTENDED_HOP_LIMIT : BASIC_HOP_LIMIT);
}
