/**
 * How much of the campus each RBridge on a link reaches. A link that carries no TRILL Data can outlast every other path
 * between its RBridges, and its end stations are then best served by the one that reaches most. No RFC covers that, so
 * RBridges that cannot reach each other say how many they do reach, in a message of our own: see wire/handover.ts.
 */
import type { ReachReport } from '../wire/handover.ts';
import type { SystemId } from '../wire/ids.ts';
import type { Adjacency } from './adjacency.ts';
import { sendHandover } from './handover-frames.ts';
import type { LanCircuit } from './lan-circuit.ts';

/** What an RBridge reaches, as of its last calculation. */
export interface CampusReach {
  /** Whether it has a nickname and routes, and the others have had the time to calculate theirs. */
  readonly ready: boolean;
  /** How many RBridges, itself included. Zero before the first calculation. */
  readonly count: number;
  includes(system: SystemId): boolean;
}

/** The count of an RBridge that has a way into Level 2, and so cannot know how large the campus is. */
export const BEYOND_COUNTING = 0xffff;
/** The count that we assume for a neighbour that reports none: better than reaching nobody, and worse than reaching anybody. */
const UNREPORTED = 1.5;
/** Taken off the count of an RBridge that was behind a moment ago, so that it loses a tie. */
const PENALTY = 0.25;

export class LinkReach {
  /** The neighbours that we do not reach: since when, and their last report. */
  private apart = new Map<Adjacency, { readonly since: number; report?: ReachReport }>();
  /** The RBridges that reach less than another. One that has caught up stays for a holding time, lest it flap. */
  private readonly behindUntil = new Map<SystemId, number>();
  private sent = '';

  constructor(private readonly circuit: LanCircuit) {}

  private get now(): number {
    return this.circuit.host.env.clock.now();
  }

  /** A neighbour that makes reports has made one by then, since they go with its Hellos. */
  private get patienceMs(): number {
    return this.circuit.host.holdingTime * 500;
  }

  /** All that `review` takes from the campus, as a string to compare. */
  get inputs(): string {
    const apart = this.findApart();
    return apart.length > 0 ? `${this.circuit.host.reach.count} ${apart.map(({ mac }) => mac)}` : '';
  }

  get behind(): SystemId[] {
    return [...this.behindUntil.keys()];
  }

  get awaitsReport(): boolean {
    return [...this.apart.values()].some(({ since, report }) => !report && this.now < since + this.patienceMs);
  }

  /** When the passing of time alone may call for a review. */
  get deadlines(): number[] {
    const waiting = [...this.apart.values()].flatMap(({ since, report }) => (report ? [] : since + this.patienceMs));
    return [...waiting, ...this.behindUntil.values()];
  }

  /** Higher for an RBridge that would serve the link's end stations better. */
  standingOf(system: SystemId): number {
    return this.countOf(system) - (this.behindUntil.has(system) ? PENALTY : 0);
  }

  /** Whether a neighbour is in overload. Our copy of its LSP is stale if we do not reach it, so its report comes first. */
  isOverloaded(system: SystemId): boolean {
    return this.entryOf(system)?.report?.overloaded ?? this.circuit.host.linkStateOf(system)?.overload ?? false;
  }

  /** Whether this neighbour should have the link rather than we. */
  isAhead(system: SystemId): boolean {
    return !this.isOverloaded(system) && this.standingOf(system) > this.standingOf(this.circuit.host.systemId);
  }

  get isBehind(): boolean {
    return this.behindUntil.has(this.circuit.host.systemId);
  }

  /** Whether the neighbour has sent us a report, and so can be trusted to act on ours. */
  hasReported(system: SystemId): boolean {
    return this.entryOf(system)?.report !== undefined;
  }

  /** Without `holdsDown`, an RBridge that catches up is level at once. */
  review(holdsDown: boolean): void {
    const { now, circuit } = this;
    const { host, adjacencies } = circuit;
    if (host.reach.count === 0) return;
    this.apart = new Map(this.findApart().map((each) => [each, this.apart.get(each) ?? { since: now }]));
    if (this.apart.size === 0) this.sent = '';
    if (this.apart.size + this.behindUntil.size === 0) return;
    const offering = [host.systemId, ...adjacencies.flatMap(({ system, flags }) => (flags.trunk ? [] : system))];
    const most = Math.max(...offering.map((system) => (this.isOverloaded(system) ? 0 : this.countOf(system))));
    const behind = new Set(offering.filter((system) => this.countOf(system) < most));
    for (const [system, until] of this.behindUntil) {
      if (until <= now) this.behindUntil.delete(system);
      else if (until === Number.POSITIVE_INFINITY && holdsDown) this.holdDown(system);
      else if (until === Number.POSITIVE_INFINITY) this.behindUntil.delete(system);
    }
    for (const system of behind) this.behindUntil.set(system, Number.POSITIVE_INFINITY);
    if (this.apart.size > 0 && this.sent !== JSON.stringify(this.report)) circuit.helloSoon();
  }

  /** To be called after each Hello on the Designated VLAN. */
  send(): void {
    if (this.apart.size === 0) return;
    const { report } = this;
    this.sent = JSON.stringify(report);
    if (this.circuit.servesEndStations) sendHandover(this.circuit, report);
  }

  /** A report that comes before our own calculation shows its sender as cut off is dropped. The next Hello brings another. */
  receive(sender: Adjacency, report: ReachReport): void {
    const entry = this.apart.get(sender);
    if (!entry || (entry.report?.count === report.count && entry.report.overloaded === report.overloaded)) return;
    // It may have dropped ours for that reason.
    if (!entry.report) this.circuit.helloSoon();
    entry.report = report;
    this.circuit.changed();
  }

  /** Keeps these RBridges behind for a holding time, as after a restart, when the reports have yet to come again. */
  holdDown(...systems: readonly SystemId[]): void {
    for (const system of systems) this.behindUntil.set(system, this.now + 1000 * this.circuit.host.holdingTime);
  }

  clear(): void {
    this.apart.clear();
    this.behindUntil.clear();
    this.sent = '';
  }

  private get report(): ReachReport {
    const { host } = this.circuit;
    return { kind: 'reach', count: host.reach.count, overloaded: this.isOverloaded(host.systemId) };
  }

  private findApart(): Adjacency[] {
    const { circuit } = this;
    const { host, port, adjacencies } = circuit;
    if (!port.settings.forwarderHandover || host.reach.count === 0) return [];
    const unreached = adjacencies.filter(
      ({ state, system }) => state === 'report' && system !== host.systemId && !host.reach.includes(system),
    );
    // One that we can reach over this very link is only waiting for the next calculation.
    const usable = unreached.length > 0 ? circuit.usable() : [];
    return unreached.filter((each) => !usable.includes(each));
  }

  private entryOf(system: SystemId): { since: number; report?: ReachReport } | undefined {
    const entries = [...this.apart].flatMap(([adjacency, entry]) => (adjacency.system === system ? entry : []));
    return entries.find(({ report }) => report) ?? entries[0];
  }

  private countOf(system: SystemId): number {
    const ours = this.circuit.host.reach.count;
    const entry = this.entryOf(system);
    if (entry?.report) return entry.report.count;
    // With several levels, a neighbour that we do not reach may well be in another area.
    return entry && this.now >= entry.since + this.patienceMs && ours !== BEYOND_COUNTING ? UNREPORTED : ours;
  }
}
