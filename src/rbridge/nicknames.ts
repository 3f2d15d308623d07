/** Selects and defends our nicknames: RFC 6325 3.7.3, RFC 7780 section 4 and RFC 8397 4.2. */

import type { Campus } from '../routing/campus.ts';
import type { Environment } from '../runtime/environment.ts';
import { formatNickname, LAST_NICKNAME, type Nickname, type NodeId } from '../wire/ids.ts';
import { expand, inRanges, type Range, subtractRanges } from '../wire/labels.ts';
import type { LinkState } from '../wire/link-state.ts';
import type { Config } from './config/config.ts';

const CONFIGURED = 0x80;
/** Random draws to try before searching the whole pool, which only a nearly full campus needs. */
const DRAWS = 32;
/** How long we keep a configured nickname that borders announce as outside the area. They need time to claim it for us. */
const BARRED_GRACE_MS = 2000;
/**
 * How long we leave a configured nickname alone after losing it. Giving it up ends the conflict, so taking it back at
 * once could go on for ever. The time doubles with each loss.
 */
const HOLD_DOWN_MS = { first: 2000, longest: 300_000 };

export interface NicknameConstraints {
  /** The levels in which the nicknames must be unique. */
  readonly campuses: readonly Campus[];
  readonly count: number;
  /** The LSDB has had time to arrive. No new nickname is chosen before that. */
  readonly informed: boolean;
  /** The ranges for nicknames that are not configured. While it is empty, none is chosen or given up. */
  readonly pool?: readonly Range[];
  /** Nicknames that are in use beyond the area's borders. */
  readonly barred?: readonly Range[];
}

export class Nicknames {
  /** The first is our ingress nickname. */
  held: readonly Nickname[];
  /** Nicknames claimed in LSPs that did not fit in the LSDB, and whether each claim beats ours. */
  private readonly unstored = new Map<Nickname, boolean>();
  private barredSince = new Map<Nickname, number>();
  private readonly holdDowns = new Map<Nickname, { readonly until: number; readonly ms: number }>();
  private reviewedAt = 0;
  private exhausted = false;

  constructor(
    private readonly env: Environment,
    private readonly self: NodeId,
    private readonly config: Pick<Config, 'nicknames' | 'nicknamePriority'>,
    private remembered: readonly Nickname[],
  ) {
    this.held = config.nicknames;
  }

  /** When a grace or a hold-down ends, and another review is due. Infinite if none is running. */
  get reviewAt(): number {
    const graces = this.held.flatMap((each) => this.barredSince.get(each) ?? []).map((at) => at + BARRED_GRACE_MS);
    const holdDowns = [...this.holdDowns.values()].map(({ until }) => until);
    return Math.min(...graces, ...holdDowns.filter((until) => until > this.reviewedAt));
  }

  priorityOf(nickname: Nickname): number {
    return this.config.nicknamePriority | (this.config.nicknames.includes(nickname) ? CONFIGURED : 0);
  }

  /** RFC 7780 section 4, item 4: notes the claims of an LSP that did not fit. Returns whether one beats a nickname of ours. */
  noteUnstored(source: NodeId, { nicknames }: LinkState): boolean {
    if (source === this.self) return false;
    for (const { nickname, priority } of nicknames)
      this.unstored.set(nickname, this.unstored.get(nickname) || this.beatsUs(nickname, priority, source));
    return this.held.some((nickname) => this.unstored.get(nickname));
  }

  forgetUnstored(): void {
    this.unstored.clear();
  }

  /** Gives up the nicknames that we have lost, and chooses new ones. Returns whether `held` changed. */
  review({ campuses, count, informed, pool = [[1, LAST_NICKNAME]], barred = [] }: NicknameConstraints): boolean {
    const before = this.held;
    const now = this.env.clock.now();
    const unbeaten = (nickname: Nickname): boolean =>
      !this.unstored.get(nickname) &&
      campuses.every(({ holders, self, graph }) => {
        const holder = holders.get(nickname);
        return !holder || holder.node === self || !this.beatsUs(nickname, holder.priority, graph.id(holder.node));
      });
    const fits = (nickname: Nickname): boolean => inRanges(pool, nickname) && !inRanges(barred, nickname);
    const free = (nickname: Nickname): boolean =>
      fits(nickname) &&
      !this.unstored.has(nickname) &&
      campuses.every(({ holders, borders }) => !holders.has(nickname) && !borders.proxied.has(nickname));
    this.barredSince = new Map(
      this.config.nicknames
        .filter((each) => inRanges(barred, each))
        .map((each) => [each, this.barredSince.get(each) ?? now]),
    );

    const configured = this.config.nicknames.filter((each) => unbeaten(each) && this.mayHold(each, now, campuses));
    const chosen = before.filter(
      (each) => !this.config.nicknames.includes(each) && unbeaten(each) && (pool.length === 0 || fits(each)),
    );
    const choosing = informed && pool.length > 0;
    const wanted = new Set([...configured, ...chosen, ...(choosing ? this.remembered.filter(free) : [])]);
    if (choosing) this.remembered = [];
    if (choosing && wanted.size < count) {
      // Items 3 and 5: prefer a nickname that no LSP lists, then one that only unreachable RBridges list, then one we would win.
      const listed = new Set(campuses.flatMap(({ claims }) => claims.map(({ nickname }) => nickname)));
      const tests = [(each: Nickname) => free(each) && !listed.has(each), free];
      // An area whose blocks are full is about to get another, so we contest no nickname there.
      if (campuses.every(({ borders }) => !borders.present)) tests.push(unbeaten);
      for (const acceptable of tests) this.draw(wanted, count, pool, acceptable);
    }
    this.held = [...wanted].slice(0, count);
    this.reviewedAt = now;
    for (const nickname of before.filter(
      (each) => this.config.nicknames.includes(each) && !configured.includes(each),
    )) {
      const ms = Math.min(2 * (this.holdDowns.get(nickname)?.ms ?? 0) || HOLD_DOWN_MS.first, HOLD_DOWN_MS.longest);
      this.holdDowns.set(nickname, { until: now + ms, ms });
    }
    // A new border's first LSP briefly bars the whole pool, which must not be logged as a shortage.
    const exhausted = choosing && this.held.length < count && subtractRanges(pool, barred).length > 0;
    this.report(before, campuses, exhausted);
    return this.held.join() !== before.join();
  }

  /** Whether we may keep a configured nickname, or take it back. We take none back from an RBridge that was configured with it too. */
  private mayHold(nickname: Nickname, now: number, campuses: readonly Campus[]): boolean {
    const barredSince = this.barredSince.get(nickname);
    if (this.held.includes(nickname)) return now < (barredSince ?? now) + BARRED_GRACE_MS;
    const isTaken = campuses.some(({ holders }) => (holders.get(nickname)?.priority ?? 0) & CONFIGURED);
    return !isTaken && barredSince === undefined && now >= (this.holdDowns.get(nickname)?.until ?? 0);
  }

  private beatsUs(nickname: Nickname, priority: number, rival: NodeId): boolean {
    return priority > this.priorityOf(nickname) || (priority === this.priorityOf(nickname) && rival > this.self);
  }

  private draw(
    into: Set<Nickname>,
    count: number,
    pool: readonly Range[],
    acceptable: (nickname: Nickname) => boolean,
  ): void {
    const below = (limit: number): number => Math.floor(this.env.random() * limit);
    for (let draws = 0; into.size < count && draws < DRAWS * count; draws++) {
      const [first, last] = pool[below(pool.length)] as Range;
      const nickname = first + below(last - first + 1);
      if (acceptable(nickname)) into.add(nickname);
    }
    const left = into.size < count ? [...expand(pool)].filter(acceptable) : [];
    while (into.size < count && left.length > 0) into.add(left.splice(below(left.length), 1)[0] as Nickname);
  }

  private report(before: readonly Nickname[], campuses: readonly Campus[], exhausted: boolean): void {
    const { log } = this.env;
    for (const nickname of before.filter((each) => !this.held.includes(each))) {
      const [rival] = campuses.flatMap(({ holders, graph, self }) => {
        const node = holders.get(nickname)?.node ?? self;
        return node === self ? [] : [graph.state(node).name ?? graph.id(node)];
      });
      const contested = rival !== undefined || this.config.nicknames.includes(nickname);
      log[contested ? 'warn' : 'info'](
        { nickname: formatNickname(nickname), to: rival ?? (contested ? 'another area' : undefined) },
        'nickname given up',
      );
    }
    for (const nickname of this.held.filter((each) => !before.includes(each)))
      log.info({ nickname: formatNickname(nickname) }, 'nickname taken');
    if (exhausted && !this.exhausted)
      log.warn({ held: this.held.length }, 'every nickname is taken: without one we only carry transit traffic');
    this.exhausted = exhausted;
  }
}
