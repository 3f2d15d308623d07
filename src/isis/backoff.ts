/** The SPF back-off delay: the state machine of RFC 8405 section 5. */
import type { Clock } from '../runtime/environment.ts';
import { Timer } from '../runtime/timers.ts';

export interface BackoffSettings {
  readonly initialMs: number;
  readonly shortMs: number;
  readonly longMs: number;
  readonly learnMs: number;
  readonly holddownMs: number;
}

export class Backoff {
  private readonly timer: Timer;
  /** The state follows from these two deadlines, so they need no timers. */
  private learnsUntil = 0;
  private holdsUntil = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly clock: Clock,
    private readonly settings: BackoffSettings,
    calculate: () => void,
  ) {
    this.timer = new Timer(clock, calculate);
  }

  get state(): 'quiet' | 'short-wait' | 'long-wait' {
    const now = this.clock.now();
    if (now >= this.holdsUntil) return 'quiet';
    return now < this.learnsUntil ? 'short-wait' : 'long-wait';
  }

  /** Reports an IGP event, and schedules a calculation unless one is already scheduled. */
  request(): void {
    const { state, settings } = this;
    const now = this.clock.now();
    if (state === 'quiet') this.learnsUntil = now + settings.learnMs;
    this.holdsUntil = now + settings.holddownMs;
    if (!this.timer.running)
      this.timer.start(
        { quiet: settings.initialMs, 'short-wait': settings.shortMs, 'long-wait': settings.longMs }[state],
      );
  }

  stop(): void {
    this.timer.stop();
  }
}
