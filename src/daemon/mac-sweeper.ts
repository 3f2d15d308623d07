/**
 * Sweeps the kernel's MAC table in the background. It removes stale entries, and shows the others to whatever depends
 * on them: ESADI, the ports' limits, and the announcements to switches.
 */
import type { DataPlane } from '../dataplane/data-plane.ts';
import type { LearnedStation } from '../rbridge/esadi/esadi.ts';
import type { RBridge } from '../rbridge/rbridge.ts';
import { Timer } from '../runtime/timers.ts';
import { systemClock } from './clock.ts';
import { MacAlarms } from './mac-alarms.ts';

/** The programs ignore an expired entry at once, so a periodic sweep only frees space. */
const SWEEP_MS = 10_000;
/** How often we look for newly learned addresses, while something depends on them. */
const POLL_MS = 250;
/** Sweeps for such news pause for this many times as long as they took, which bounds their share of a CPU. */
const REST_FACTOR = 10;
/** A previous MAC table is copied for up to this long before the new programs take over, and the rest afterwards. */
const HEAD_START_MS = 200;

export class MacSweeper {
  readonly alarms: MacAlarms;
  private readonly timer = new Timer(systemClock, () => this.step());
  private pass?: Iterator<void>;
  private wanted = true;
  private hasNews = false;
  private sweptAt = 0;
  private restedAt = 0;
  private changes = 0;

  constructor(
    private readonly plane: DataPlane,
    private readonly rbridge: RBridge,
  ) {
    this.alarms = new MacAlarms(plane, rbridge);
    this.pass = plane.copyFormerMacs();
    this.runUntil(systemClock.now() + HEAD_START_MS);
    this.wake();
  }

  /** Something may have changed that calls for a sweep. */
  wake(): void {
    this.timer.within(0);
  }

  sweepSoon(): void {
    this.wanted = true;
    this.wake();
  }

  /** Finishes any sweep that is under way and makes another, without a break, for at most `ms` in all. */
  sweepNow(ms: number): void {
    const until = systemClock.now() + ms;
    this.runUntil(until);
    this.pass ??= this.sweep();
    this.runUntil(until);
    this.wake();
  }

  stop(): void {
    this.timer.stop();
  }

  private get isWatched(): boolean {
    const { esadi, announcer } = this.rbridge;
    return esadi.active || announcer.isSharing() || this.plane.sourceRules.learned.size > 0;
  }

  /** Handles one batch, so that each turn of the event loop stays short. */
  private step(): void {
    if (!this.pass && this.due()) this.pass = this.sweep();
    this.advance();
    const untilPeriodic = this.sweptAt + SWEEP_MS - systemClock.now();
    if (this.pass || this.wanted || this.plane.macs.needsSweep) this.timer.start(0);
    else this.timer.start(this.isWatched ? POLL_MS : untilPeriodic);
  }

  private runUntil(until: number): void {
    while (this.pass && systemClock.now() < until) this.advance();
  }

  private advance(): void {
    if (this.pass?.next().done) this.pass = undefined;
  }

  private due(): boolean {
    const { macs, sourceRules } = this.plane;
    const now = systemClock.now();
    if (this.isWatched)
      this.hasNews =
        sourceRules.pollRefusals(now) ||
        this.hasNews ||
        sourceRules.needsRecount ||
        this.plane.macChanges !== this.changes;
    return this.wanted || macs.needsSweep || (this.hasNews && now >= this.restedAt) || now - this.sweptAt >= SWEEP_MS;
  }

  private *sweep(): Generator<void> {
    const { macs, esadiMacs, sourceRules } = this.plane;
    const { esadi, announcer } = this.rbridge;
    this.wanted = this.hasNews = false;
    this.sweptAt = systemClock.now();
    this.changes = this.plane.macChanges;
    yield* macs.sweep([sourceRules.survey(), this.alarms.survey(), announcer.survey()].flatMap((each) => each ?? []));
    this.restedAt = this.sweptAt + REST_FACTOR * (systemClock.now() - this.sweptAt);
    if (!esadi.active) return;
    yield* esadiMacs.restore();
    const learned: LearnedStation[] = [];
    for (const stations of macs.stations()) {
      learned.push(...stations.filter(({ from_esadi }) => !from_esadi));
      yield;
    }
    esadi.announce(learned);
  }
}
