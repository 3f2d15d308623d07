/** Reports on a long calculation. A quick one prints nothing. */
import { formatDuration } from './output.ts';

const SILENT_MS = 2000;
/** A stage runs for this long before its time is estimated, since its first steps are the slowest. */
const SAMPLE_MS = 1000;
/** A terminal has its line rewritten. Anything else, such as a log, gets a new line each time, and so fewer. */
const INTERVAL_MS = { terminal: 500, other: 10_000 };
const CLEAR_LINE = '\r\x1b[K';

/** One phase of the work. */
export interface ProgressStage {
  readonly title: string;
  readonly total: number;
  /** How to avoid the wait. It is printed once. */
  readonly hint?: string;
}

export class Progress {
  private stage?: ProgressStage;
  private stageStart = 0;
  private nextReport: number;
  private lineOpen = false;
  private readonly hinted = new Set<string>();

  constructor(
    private readonly stream: { readonly isTTY?: boolean; write(text: string): unknown } = process.stderr,
    private readonly now: () => number = () => performance.now(),
  ) {
    this.nextReport = now() + SILENT_MS;
  }

  /** Call it before each step of a stage, with the number of steps that are done. */
  update(stage: ProgressStage, done: number): void {
    const now = this.now();
    if (stage !== this.stage) [this.stage, this.stageStart] = [stage, now];
    if (now < this.nextReport || now - this.stageStart < SAMPLE_MS) return;
    const { title, total, hint } = stage;
    const terminal = this.stream.isTTY === true;
    this.nextReport = now + INTERVAL_MS[terminal ? 'terminal' : 'other'];
    this.clear();
    if (hint && !this.hinted.has(hint)) {
      this.hinted.add(hint);
      this.stream.write(`${hint}\n`);
    }
    const secondsLeft = Math.ceil(((now - this.stageStart) * (total - done)) / done / 1000);
    this.stream.write(
      `${title}: ${done} of ${total}, about ${formatDuration(secondsLeft)} left${terminal ? '' : '\n'}`,
    );
    this.lineOpen = terminal;
  }

  /** Removes the line from a terminal, before other output. */
  clear(): void {
    if (this.lineOpen) this.stream.write(CLEAR_LINE);
    this.lineOpen = false;
  }
}
