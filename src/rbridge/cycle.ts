/** An RBridge's cycle of work: it issues its LSPs, calculates its tables from the LSDB, and installs them. */

import { Backoff } from '../isis/backoff.ts';
import type { Campus } from '../routing/campus.ts';
import type { Forwarding, PortSlot, Table } from '../routing/forwarding.ts';
import { SlicedRunner, type Steps } from '../runtime/steps.ts';
import { Throttle, Timer } from '../runtime/timers.ts';
import type { PortCheckpoint } from './checkpoint.ts';
import { GracefulRestart } from './graceful-restart.ts';
import type { Campuses } from './levels.ts';
import type { Outputs } from './outputs.ts';
import type { RBridge } from './rbridge.ts';
import { Reach } from './reach.ts';
import type { Topology } from './topology.ts';

/** What the cycle needs done to the RBridge's ports. */
export interface CycleHost {
  reviewPorts(): void;
  reviewPortsSoon(): void;
  installPorts(): void;
  /** A graceful restart is over, so a port that appears from now on starts afresh. */
  discardSaved(): void;
}

/** The first change goes into our LSPs at once, and a storm of them at this pace. */
const ORIGINATION_GAP = { firstMs: 2, longestMs: 50 };
/** Before choosing a nickname we wait for neighbours, and then for their LSPs to stop arriving. */
const DATABASE_WAIT = { leastMs: 1000, quietMs: 200, mostMs: 5000 };
/** A border's LSPs depend on one another. Any change still left after this many rounds waits for the next calculation. */
const ROUNDS = 5;

export class Cycle {
  readonly calculations = { count: 0, lastMs: 0 };
  /** By topology. */
  forwarding: readonly Forwarding[] = [];
  /** The slots of removed ports that the installed tables may still refer to. */
  readonly vacated = new Set<PortSlot>();
  readonly origination: Throttle;
  readonly recalculation: Backoff;
  readonly reach: Reach;
  /** The LSDB is back after a restart, and the first tables are being made. */
  resuming = false;
  private gracefulRestart?: GracefulRestart;
  private informed = false;
  private publishing = false;
  /** Nothing that our LSPs depend on has changed since they were issued, unless an origination is pending. */
  private published = false;
  private readonly databaseWait: Timer;
  private readonly nicknameReview: Timer;
  private readonly routesDue: Timer;
  private readonly runner: SlicedRunner;
  private readonly calculation = (): Steps => this.calculate();
  private readonly installation = (): Steps => this.install();

  /** With `restored`, the RBridge starts from a checkpoint. */
  constructor(
    private readonly rbridge: RBridge,
    private readonly outputs: Outputs,
    private readonly host: CycleHost,
    restored: boolean,
  ) {
    const {
      env: { clock },
      config,
    } = rbridge;
    this.databaseWait = new Timer(clock, () => this.awaitDatabase());
    this.nicknameReview = new Timer(clock, () => this.recalculate());
    this.routesDue = new Timer(clock, () => this.calculateNow());
    this.origination = new Throttle(clock, ORIGINATION_GAP, () => this.originate());
    this.recalculation = new Backoff(clock, config.backoff, () => this.calculateNow());
    this.runner = new SlicedRunner(clock);
    const settleMs = Math.min(config.backoff.longMs + config.backoff.shortMs, config.helloIntervalMs);
    this.reach = new Reach(clock, restored, settleMs, () => host.reviewPortsSoon());
  }

  /** Whether a graceful restart is still waiting for the LSDB. */
  get synchronizing(): boolean {
    return this.gracefulRestart !== undefined;
  }

  startAfresh(): void {
    this.databaseWait.start(Math.min(this.rbridge.config.helloIntervalMs, DATABASE_WAIT.leastMs));
  }

  /** With `whole`, the checkpoint held every LSP. */
  startGracefully(ports: readonly PortCheckpoint[], whole: boolean): void {
    const { env, levels } = this.rbridge;
    const instances = levels.all.map(({ instance }) => instance);
    this.gracefulRestart = new GracefulRestart(env.clock, instances, ports, whole, () =>
      this.runner.run(() => this.resume()),
    );
  }

  /**
   * Our own LSPs, while we issue them, call for no calculation of their own. Those of others bear on ours only through
   * `Levels.adaptTo`, except with several levels, or where a link's cost depends on whether its neighbour is FGL-safe.
   */
  linkStateChanged(): void {
    const { levels, stopped } = this.rbridge;
    if (this.publishing || stopped) return;
    if (levels.all.length > 1 || levels.all.some(({ fglMixed }) => fglMixed)) this.published = false;
    this.recalculation.request();
  }

  /** Starts a calculation without waiting for the back-off. */
  calculateNow(): void {
    this.runner.run(this.calculation);
  }

  /** Installs the last calculation's tables again. */
  reinstall(): void {
    this.runner.run(this.installation);
  }

  /** Completes whatever calculation or installation is under way. */
  finish(): void {
    this.runner.finish();
  }

  stop(): void {
    const { runner, gracefulRestart, origination, recalculation, reach } = this;
    const timers = [this.databaseWait, this.nicknameReview, this.routesDue];
    for (const part of [runner, gracefulRestart, origination, recalculation, reach, ...timers]) part?.stop();
  }

  /** Our LSPs leave before we calculate, so that the rest of the campus need not wait for that. */
  private originate(): void {
    if (this.gracefulRestart) return;
    this.host.reviewPorts();
    this.publish();
    for (const { instance } of this.rbridge.levels.all) instance.floodNow();
    this.recalculation.request();
  }

  /** Something that our own LSPs may depend on has changed. */
  recalculate(): void {
    this.published = false;
    this.recalculation.request();
  }

  private publish(): void {
    const { levels, ports } = this.rbridge;
    this.publishing = true;
    levels.publish(ports.all, this.rbridge.overload !== undefined);
    this.publishing = false;
    this.published = true;
  }

  /** After a graceful restart, border roles come from our earlier LSPs, so the new ones are unchanged. */
  private *resume(): Steps {
    const { levels } = this.rbridge;
    const flushes = levels.topologies.map((topology) => topology.flushes);
    const campuses = yield* levels.campuses();
    this.gracefulRestart = undefined;
    this.resuming = true;
    this.host.discardSaved();
    this.informed = true;
    levels.adaptTo(campuses, this.rbridge.overload !== undefined, false);
    levels.takeStale();
    for (const [index, topology] of levels.topologies.entries()) topology.flushes = flushes[index] as number;
    yield* this.calculate();
    this.resuming = false;
    this.outputs.resumed();
    this.host.reviewPortsSoon();
  }

  /** A nickname is chosen only once the LSDB seems complete: RFC 6325 3.7.3. */
  private awaitDatabase(): void {
    const { env, levels } = this.rbridge;
    const busyAt = Math.max(...levels.all.map(({ instance }) => instance.core.busyAt));
    const quietAt = Math.min(busyAt + DATABASE_WAIT.quietMs, this.rbridge.startedAt + DATABASE_WAIT.mostMs);
    this.informed = quietAt <= env.clock.now();
    if (this.informed) this.recalculate();
    else this.databaseWait.startAt(quietAt);
  }

  /** In a large campus, other events run between these steps. Any that changes the inputs requests another calculation. */
  private *calculate(): Steps {
    if (this.gracefulRestart) return;
    const { env, levels, ports, nicknames, esadi, flusher } = this.rbridge;
    const started = env.clock.now();
    this.host.reviewPorts();
    const vacated = [...this.vacated];
    const campuses = yield* this.settleOwnState();
    yield* this.installRoutes(campuses.flat());
    this.forwarding = yield* levels.calculate(campuses, ports.all);
    for (const slot of vacated) for (const { retiredTrees } of levels.ribs) retiredTrees.removePort(slot);
    esadi.review();
    this.host.installPorts();
    yield* this.install();
    for (const slot of vacated) this.vacated.delete(slot);
    for (const stale of levels.takeStale()) this.outputs.forget(stale);
    this.reach.review(levels.base.ribs, this.informed && nicknames.held.length > 0);
    if (flusher.review()) this.origination.request();
    this.nicknameReview.startAt(nicknames.reviewAt);
    this.routesDue.startAt(Math.min(...levels.ribs.map(({ orderedRoutes }) => orderedRoutes.dueAt)));
    this.calculations.count++;
    this.calculations.lastMs = env.clock.now() - started;
    this.outputs.calculated?.(this.calculations.lastMs);
  }

  /** Republishes our LSPs until the link state that includes them calls for no further change. Returns that link state. */
  private *settleOwnState(): Steps<Campuses> {
    const { levels, nicknames } = this.rbridge;
    const overloaded = this.rbridge.overload !== undefined;
    for (let round = 1; ; round++) {
      if (round > 1 || !this.published || this.origination.pending) this.publish();
      const campuses = yield* levels.campuses();
      if (round === ROUNDS) this.recalculation.request();
      const { changed = false, renamed = false } =
        round < ROUNDS ? levels.adaptTo(campuses, overloaded, this.informed) : {};
      if (!changed) return campuses;
      if (!renamed) continue;
      this.outputs.rememberNicknames(nicknames.held);
      for (const level of levels.all) level.helloSoon();
      this.host.reviewPortsSoon();
    }
  }

  /**
   * Unicast recovers before the trees are calculated, which is most of the work. With Level 2, or in overload, routes
   * are complete only with the rest of the tables. `campuses` has one for each RIB.
   */
  private *installRoutes(campuses: readonly Campus[]): Steps {
    const { base, ribs } = this.rbridge.levels;
    if (base.level2 || campuses.some(({ graph, self }) => graph.overloaded[self])) return;
    const byTable: Table['routes'][] = [];
    for (const [at, rib] of ribs.entries()) {
      byTable.push(rib.calculateUnicast(campuses[at] as Campus).routes);
      yield;
    }
    yield* this.outputs.setRoutes?.(byTable) ?? [];
  }

  private *install(): Steps {
    const writing = this.outputs.setForwarding(
      this.forwarding.map(({ tables, borderState }, at) => {
        const topology = this.rbridge.levels.topologies[at] as Topology;
        const extended = topology.ribs.map((rib) => ({
          ...rib.retiredTrees.extend(tables[rib.index] as Table),
          esadi: this.rbridge.esadi.in(rib).labels.length > 0,
          forwardingTable: topology.forwardingRib(rib).index,
          stationTable: topology.stationRib(rib).index,
        }));
        return { tables: extended, borderState };
      }),
    );
    if (writing) yield* writing;
  }
}
