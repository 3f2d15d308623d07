/** Timers and rate limits, built on a `Clock`. */
import type { Clock } from './environment.ts';

/** A restartable one-shot timer. */
export class Timer {
  private cancel?: () => void;
  private due = Number.POSITIVE_INFINITY;

  constructor(
    private readonly clock: Clock,
    private readonly expired: (lateByMs: number) => void,
  ) {}

  get running(): boolean {
    return this.cancel !== undefined;
  }

  start(ms: number): void {
    this.startAt(this.clock.now() + ms);
  }

  /** A `due` of infinity stops the timer. */
  startAt(due: number): void {
    this.stop();
    if (due === Number.POSITIVE_INFINITY) return;
    this.due = due;
    this.cancel = this.clock.after(Math.max(0, due - this.clock.now()), () => {
      this.stop();
      this.expired(this.clock.now() - due);
    });
  }

  /** Starts the timer for `due`, unless it is already set to expire sooner. */
  noLaterThan(due: number): void {
    if (due < this.due) this.startAt(due);
  }

  within(ms: number): void {
    this.noLaterThan(this.clock.now() + ms);
  }

  stop(): void {
    this.cancel?.();
    this.cancel = undefined;
    this.due = Number.POSITIVE_INFINITY;
  }
}

/** Runs a job at once when asked after a quiet spell, and at growing intervals while requests keep coming. */
export class Throttle {
  private readonly timer: Timer;
  private lastRun = Number.NEGATIVE_INFINITY;
  private gap = 0;

  constructor(
    private readonly clock: Clock,
    private readonly limits: { readonly firstMs: number; readonly longestMs: number },
    job: () => void,
  ) {
    this.timer = new Timer(clock, () => {
      const quiet = clock.now() - this.lastRun > 2 * limits.longestMs;
      this.gap = quiet ? limits.firstMs : Math.min(2 * this.gap, limits.longestMs);
      this.lastRun = clock.now();
      job();
    });
  }

  get pending(): boolean {
    return this.timer.running;
  }

  request(): void {
    if (!this.timer.running)
      this.timer.startAt(Math.max(this.clock.now(), this.lastRun + Math.max(this.gap, this.limits.firstMs)));
  }

  stop(): void {
    this.timer.stop();
  }
}

/** Lets a warning through once a minute, so that a stream of bad frames cannot fill the log. */
export class LogRateLimiter {
  private readonly quietUntil = new Map<string, number>();

  constructor(private readonly clock: Clock) {}

  /** Whether a message on this topic may be logged now. `topic` must come from a small fixed set. */
  allows(topic: string): boolean {
    if (this.clock.now() < (this.quietUntil.get(topic) ?? 0)) return false;
    this.quietUntil.set(topic, this.clock.now() + 60_000);
    return true;
  }
}
