/** Gets and keeps our nicknames: RFC 6325 3.7.3 and RFC 7780 section 4. */
import type { Environment } from '../isis/environment.ts';
import type { Campus } from '../routing/campus.ts';
import { formatNickname, LAST_NICKNAME, type Nickname, type NodeId } from '../wire/ids.ts';
import type { LinkState } from '../wire/link-state.ts';
import type { Config } from './config/config.ts';

const CONFIGURED = 0x80;
/** Random draws before every nickname is looked at, which only a nearly full campus needs. */
const DRAWS = 32;

export class Nicknames {
  /** The first is our ingress nickname. */
  held: readonly Nickname[];
  /** Claims in LSPs that our full database could not keep, each with whether it beats ours. */
  private readonly unstored = new Map<Nickname, boolean>();
  private short = false;

  constructor(
    private readonly env: Environment,
    private readonly self: NodeId,
    private readonly config: Pick<Config, 'nicknames' | 'nicknameCount' | 'nicknamePriority'>,
    private remembered: readonly Nickname[],
  ) {
    this.held = config.nicknames;
  }

  priorityOf(nickname: Nickname): number {
    return this.config.nicknamePriority | (this.config.nicknames.includes(nickname) ? CONFIGURED : 0);
  }

  /** Item 4. Says whether one of ours is lost. */
  noteUnstored(source: NodeId, { nicknames }: LinkState): boolean {
    if (source === this.self) return false;
    for (const { nickname, priority } of nicknames)
      this.unstored.set(nickname, this.unstored.get(nickname) || this.beatsUs(nickname, priority, source));
    return this.held.some((nickname) => this.unstored.get(nickname));
  }

  forgetUnstored(): void {
    this.unstored.clear();
  }

  /** New ones are taken only when `informed`: once the campus's database has had time to arrive. Says whether any changed. */
  review(campus: Campus, informed: boolean): boolean {
    const before = this.held;
    const winnable = (nickname: Nickname): boolean => {
      const holder = campus.holders.get(nickname);
      return (
        !this.unstored.get(nickname) &&
        (!holder ||
          holder.node === campus.self ||
          !this.beatsUs(nickname, holder.priority, campus.graph.id(holder.node)))
      );
    };
    const free = (nickname: Nickname): boolean => !campus.holders.has(nickname) && !this.unstored.has(nickname);
    const wanted = new Set([
      ...this.config.nicknames.filter(winnable),
      ...before.filter(winnable),
      ...(informed ? this.remembered.filter(free) : []),
    ]);
    const count = this.config.nicknameCount;
    if (informed) this.remembered = [];
    if (informed && wanted.size < count) {
      // Items 3 and 5: what nobody lists, then what only the unreachable hold, then what we would win.
      const listed = new Set(campus.claims.map(({ nickname }) => nickname));
      for (const suits of [(each: Nickname) => free(each) && !listed.has(each), free, winnable])
        this.draw(wanted, count, suits);
    }
    this.held = [...wanted].slice(0, count);
    this.report(before, campus, informed);
    return this.held.join() !== before.join();
  }

  private beatsUs(nickname: Nickname, priority: number, rival: NodeId): boolean {
    return priority > this.priorityOf(nickname) || (priority === this.priorityOf(nickname) && rival > this.self);
  }

  private draw(into: Set<Nickname>, count: number, suits: (nickname: Nickname) => boolean): void {
    const below = (limit: number): number => Math.floor(this.env.random() * limit);
    for (let draws = 0; into.size < count && draws < DRAWS * count; draws++) {
      const nickname = 1 + below(LAST_NICKNAME);
      if (suits(nickname)) into.add(nickname);
    }
    const left = into.size < count ? Array.from({ length: LAST_NICKNAME }, (_, index) => index + 1).filter(suits) : [];
    while (into.size < count && left.length > 0) into.add(left.splice(below(left.length), 1)[0] as Nickname);
  }

  private report(before: readonly Nickname[], { holders, graph, self }: Campus, informed: boolean): void {
    const { log } = this.env;
    for (const nickname of before.filter((each) => !this.held.includes(each))) {
      const node = holders.get(nickname)?.node ?? self;
      log.warn(
        {
          nickname: formatNickname(nickname),
          to: node === self ? undefined : (graph.state(node).name ?? graph.id(node)),
        },
        'nickname given up',
      );
    }
    for (const nickname of this.held.filter((each) => !before.includes(each)))
      log.info({ nickname: formatNickname(nickname) }, 'nickname taken');
    const short = informed && this.held.length < this.config.nicknameCount;
    if (short && !this.short)
      log.error({ held: this.held.length }, 'every nickname is taken: without one we only carry transit traffic');
    this.short = short;
  }
}
