/** Long work, written as a generator that yields wherever it may be interrupted, so that Hellos and BFD get their turns. */
import type { Clock } from './environment.ts';
import { Timer } from './timers.ts';

export type Steps<Result = void> = Generator<void, Result>;

/** Work that takes less than this runs in one piece. A virtual clock stands still meanwhile, so there all work does. */
const SLICE_MS = 30;

export function runToEnd<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const { done, value } = steps.next();
    if (done) return value;
  }
}

/** Runs jobs one after another, in slices with a turn of the event loop between them. */
export class SlicedRunner {
  private readonly waiting = new Set<() => Steps>();
  private current?: Steps;
  private inStep = false;
  private stopped = false;
  private readonly timer: Timer;

  constructor(private readonly clock: Clock) {
    this.timer = new Timer(clock, () => this.runFor(SLICE_MS));
  }

  /** Starts the job at once, unless another is under way. A job that is already waiting is not added twice. */
  run(job: () => Steps): void {
    this.waiting.add(job);
    if (!this.current) this.runFor(SLICE_MS);
  }

  /** Completes every job now. It does nothing if called from within one. */
  finish(): void {
    this.runFor(Number.POSITIVE_INFINITY);
  }

  stop(): void {
    this.stopped = true;
    this.timer.stop();
  }

  private runFor(ms: number): void {
    if (this.inStep) return;
    const until = this.clock.now() + ms;
    while (!this.stopped && this.takeStep()) {
      if (this.clock.now() < until) continue;
      this.timer.start(0);
      return;
    }
  }

  /** False if there is nothing left to do. */
  private takeStep(): boolean {
    if (!this.current) {
      const [job] = this.waiting;
      if (!job) return false;
      this.waiting.delete(job);
      this.current = job();
    }
    this.inStep = true;
    try {
      if (this.current.next().done) this.current = undefined;
    } finally {
      this.inStep = false;
    }
    return true;
  }
}
