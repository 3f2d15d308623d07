/**
 * IGMP and MLD snooping: RFC 4541. Hosts repeat their reports only when queried, so a port is pruned
 * only while queries reach it, and only once the hosts have had time to answer one.
 *
 * A query reaches only the ports of its own topology. A report holds for all that its port receives, since rules may
 * put a stream in another topology than the IGMP or MLD that asks for it.
 */

import type { PortSlot } from '../routing/forwarding.ts';
import type { Environment } from '../runtime/environment.ts';
import { LogRateLimiter, Timer } from '../runtime/timers.ts';
import type { Family, Group } from '../wire/groups.ts';
import type { Label } from '../wire/labels.ts';
import type { Membership } from '../wire/membership.ts';
import type { TopologyId } from '../wire/topologies.ts';

/** Beyond this many memberships, a port that reports a new group gets all groups. */
export const MAX_MEMBERSHIPS = 8192;
/** Allows for a report that is sent at the last moment. */
const REPORT_GRACE_MS = 250;

/** The snooping state of one port, label and IP version. The times are deadlines on the clock. */
export interface Segment {
  readonly port: PortSlot;
  readonly label: Label;
  readonly family: Family;
  /** That of the latest message that the port sent or received. */
  topology: TopologyId;
  readonly members: Map<Group, number>;
  membershipMs: number;
  queriedUntil: number;
  answeredAt: number;
  routerUntil: number;
  overflowUntil: number;
}

/** The multicast that a port is to receive. */
export interface Subscription {
  /** Whether it gets the data of every group, and whether it gets other hosts' reports. */
  readonly data: boolean;
  readonly reports: boolean;
  readonly groups: readonly Group[];
}

export const UNPRUNED: Subscription = { data: true, reports: true, groups: [] };

export class Snooping {
  readonly segments = new Map<string, Segment>();
  private memberships = 0;
  private readonly timer: Timer;
  private readonly logLimiter: LogRateLimiter;

  constructor(
    private readonly env: Environment,
    private readonly membershipMs: number,
    private readonly changed: () => void,
  ) {
    this.timer = new Timer(env.clock, () => this.expire());
    this.logLimiter = new LogRateLimiter(env.clock);
  }

  /** `from` is absent if the message came across the campus. `ports` are its source and those that receive it. */
  receive(
    from: PortSlot | undefined,
    label: Label,
    topology: TopologyId,
    ports: readonly PortSlot[],
    message: Membership,
  ): void {
    const now = this.env.clock.now();
    const affected = message.kind === 'query' ? ports : ports.filter((port) => port === from);
    const segments = affected.map((port) => this.segmentOf(port, label, message.family, topology));
    const source = segments.find(({ port }) => port === from);
    if (message.kind === 'report') {
      if (source) for (const group of message.joined) this.join(source, group, now);
      return;
    }
    if (message.kind === 'query') for (const segment of segments) this.query(segment, message, now);
    if (!source) return;
    if (source.routerUntil <= now) this.changed();
    source.routerUntil = this.deadline(now + source.membershipMs);
  }

  wants(port: PortSlot, label: Label, family: Family): Subscription {
    const segment = this.segments.size > 0 ? this.segments.get(`${port} ${label} ${family}`) : undefined;
    const now = this.env.clock.now();
    if (!segment || segment.queriedUntil <= now || now < segment.routerUntil) return UNPRUNED;
    // A host that hears another's report suppresses its own, so reports are pruned before data is.
    return {
      data: now < segment.answeredAt || now < segment.overflowUntil,
      reports: false,
      groups: [...segment.members.keys()],
    };
  }

  get withRouters(): Segment[] {
    const now = this.env.clock.now();
    return [...this.segments.values()].filter(({ routerUntil }) => now < routerUntil);
  }

  /** Restores a router port after a restart. Hosts answer the next query, but a router that is not the querier does not. */
  assumeRouter(port: PortSlot, label: Label, family: Family, topology: TopologyId): void {
    this.segmentOf(port, label, family, topology).routerUntil = this.deadline(this.env.clock.now() + this.membershipMs);
  }

  /** Forgets the ports and labels that we no longer forward. */
  retain(forwards: (port: PortSlot, label: Label) => boolean): void {
    for (const [key, { port, label, members }] of this.segments) {
      if (forwards(port, label)) continue;
      this.memberships -= members.size;
      this.segments.delete(key);
    }
  }

  stop(): void {
    this.timer.stop();
  }

  private segmentOf(port: PortSlot, label: Label, family: Family, topology: TopologyId): Segment {
    const key = `${port} ${label} ${family}`;
    const { membershipMs } = this;
    const segment = this.segments.get(key) ?? {
      port,
      label,
      family,
      topology,
      members: new Map(),
      membershipMs,
      queriedUntil: 0,
      answeredAt: 0,
      routerUntil: 0,
      overflowUntil: 0,
    };
    segment.topology = topology;
    this.segments.set(key, segment);
    return segment;
  }

  private query(
    segment: Segment,
    { group, maxResponseMs, membershipMs }: Extract<Membership, { kind: 'query' }>,
    now: number,
  ): void {
    if (group) {
      // A querier asks about one group after a leave: whoever still wants it answers now.
      const until = segment.members.get(group);
      if (until) segment.members.set(group, this.deadline(Math.min(until, now + 2 * maxResponseMs + REPORT_GRACE_MS)));
      return;
    }
    if (segment.queriedUntil <= now) {
      segment.answeredAt = this.deadline(now + maxResponseMs + REPORT_GRACE_MS);
      this.changed();
    }
    segment.membershipMs = membershipMs ?? this.membershipMs;
    // Every report follows a query, so pruning ends before the memberships of a silent querier do.
    segment.queriedUntil = this.deadline(now + segment.membershipMs);
  }

  private join(segment: Segment, group: Group, now: number): void {
    const until = this.deadline(now + segment.membershipMs);
    if (segment.members.has(group)) {
      segment.members.set(group, until);
    } else if (this.memberships < MAX_MEMBERSHIPS) {
      this.memberships++;
      segment.members.set(group, until);
      if (now < segment.queriedUntil) this.changed();
    } else {
      if (segment.overflowUntil <= now) this.changed();
      segment.overflowUntil = until;
      if (this.logLimiter.allows('full'))
        this.env.log.warn(
          { limit: MAX_MEMBERSHIPS },
          'too many multicast memberships: flooding to the ports that did not fit',
        );
    }
  }

  private deadline(at: number): number {
    this.timer.noLaterThan(at);
    return at;
  }

  private expire(): void {
    const now = this.env.clock.now();
    let changed = false;
    const pending = (at: number): boolean => {
      if (at > now) this.timer.noLaterThan(Math.max(at, now + REPORT_GRACE_MS));
      else changed ||= at !== 0;
      return at > now;
    };
    for (const segment of this.segments.values()) {
      for (const field of ['queriedUntil', 'answeredAt', 'routerUntil', 'overflowUntil'] as const)
        if (!pending(segment[field])) segment[field] = 0;
      for (const [group, until] of segment.members)
        if (!pending(until) && segment.members.delete(group)) this.memberships--;
    }
    if (changed) this.changed();
  }
}
