/** Goes over the kernel's address table between other work: to remove the stale, and to tell ESADI the rest. */
import type { DataPlane } from '../dataplane/data-plane.ts';
import { Timer } from '../isis/timers.ts';
import type { KnownStation, Sharing } from '../rbridge/esadi/sharing.ts';
import { systemClock } from './clock.ts';

/** Expired addresses stop counting at once, so a sweep only frees their places. */
const SWEEP_MS = 10_000;
/** With ESADI on, how often the counters are checked for newly learned addresses. */
const NEWS_MS = 250;
/** A former table is copied for this long before the new programs can take over, and the rest after. */
const HEAD_START_MS = 200;

export class MacKeeper {
  private readonly timer = new Timer(systemClock, () => this.step());
  private round?: Iterator<void>;
  private sweptAt = Number.NEGATIVE_INFINITY;
  private learned = -1;

  constructor(
    private readonly plane: DataPlane,
    private readonly sharing: Sharing,
  ) {
    this.round = plane.inherit();
    const until = systemClock.now() + HEAD_START_MS;
    while (this.round && systemClock.now() < until) this.advance();
    this.wake();
  }

  wake(): void {
    this.timer.within(0);
  }

  stop(): void {
    this.timer.stop();
  }

  /** One batch for each turn of the event loop. */
  private step(): void {
    if (!this.round && this.due()) this.round = this.sweep();
    this.advance();
    this.timer.start(
      this.round || this.plane.macs.needsSweep || this.sweptAt < 0 ? 0 : this.sharing.active ? NEWS_MS : SWEEP_MS,
    );
  }

  private advance(): void {
    if (this.round?.next().done) this.round = undefined;
  }

  private due(): boolean {
    const before = this.learned;
    this.learned = this.sharing.active
      ? this.plane
          .counters()
          .reduce((sum, { events }) => sum + (events['mac-learned'] ?? 0) + (events['mac-moved'] ?? 0), 0)
      : -1;
    return this.plane.macs.needsSweep || this.learned !== before || systemClock.now() - this.sweptAt >= SWEEP_MS;
  }

  private *sweep(): Generator<void> {
    const { macs, sharedMacs } = this.plane;
    this.sweptAt = systemClock.now();
    yield* macs.sweep();
    if (!this.sharing.active) return;
    yield* sharedMacs.restore();
    const known: KnownStation[] = [];
    for (const stations of macs.stations()) {
      known.push(...stations.filter(({ shared }) => !shared));
      yield;
    }
    this.sharing.announce(known);
  }
}
