/** Sweeps the kernel's MAC table in the background. It removes stale entries, and gives the others to ESADI. */
import type { DataPlane } from '../dataplane/data-plane.ts';
import type { Esadi, LearnedStation } from '../rbridge/esadi/esadi.ts';
import { Timer } from '../runtime/timers.ts';
import { systemClock } from './clock.ts';

/** The programs ignore an expired entry at once, so a periodic sweep only frees space. */
const SWEEP_MS = 10_000;
/** With ESADI on, how often the counters are checked for newly learned addresses. */
const ESADI_POLL_MS = 250;
/** A previous MAC table is copied for up to this long before the new programs take over, and the rest afterwards. */
const HEAD_START_MS = 200;

export class MacSweeper {
  private readonly timer = new Timer(systemClock, () => this.step());
  private pass?: Iterator<void>;
  private sweptAt = Number.NEGATIVE_INFINITY;
  private learned = -1;

  constructor(
    private readonly plane: DataPlane,
    private readonly esadi: Esadi,
  ) {
    this.pass = plane.copyFormerMacs();
    const until = systemClock.now() + HEAD_START_MS;
    while (this.pass && systemClock.now() < until) this.advance();
    this.wake();
  }

  wake(): void {
    this.timer.within(0);
  }

  stop(): void {
    this.timer.stop();
  }

  /** Handles one batch, so that each turn of the event loop stays short. */
  private step(): void {
    if (!this.pass && this.due()) this.pass = this.sweep();
    this.advance();
    this.timer.start(
      this.pass || this.plane.macs.needsSweep || this.sweptAt < 0 ? 0 : this.esadi.active ? ESADI_POLL_MS : SWEEP_MS,
    );
  }

  private advance(): void {
    if (this.pass?.next().done) this.pass = undefined;
  }

  private due(): boolean {
    const before = this.learned;
    this.learned = this.esadi.active
      ? this.plane
          .counters()
          .reduce((sum, { events }) => sum + (events['mac-learned'] ?? 0) + (events['mac-moved'] ?? 0), 0)
      : -1;
    return this.plane.macs.needsSweep || this.learned !== before || systemClock.now() - this.sweptAt >= SWEEP_MS;
  }

  private *sweep(): Generator<void> {
    const { macs, esadiMacs } = this.plane;
    this.sweptAt = systemClock.now();
    yield* macs.sweep();
    if (!this.esadi.active) return;
    yield* esadiMacs.restore();
    const learned: LearnedStation[] = [];
    for (const stations of macs.stations()) {
      learned.push(...stations.filter(({ from_esadi }) => !from_esadi));
      yield;
    }
    this.esadi.announce(learned);
  }
}
