/** Rows that come for as long as the client stays. A slow client misses some, and is told how many. */
import { setTimeout } from 'node:timers/promises';
import type { TraceHub } from '../trace-hub.ts';

const MAX_WAITING = 4096;
/** An empty part this often shows the client that we are alive, and us that it is. */
const HEARTBEAT_MS = 1000;

export class Stream<Row extends object> {
  private waiting: Row[] = [];
  private missed = 0;
  private wake = new AbortController();

  constructor(
    private readonly traceHub: TraceHub,
    private readonly notice: (missed: number) => Row,
  ) {}

  /** Takes a function, so that a row which finds no room costs nothing. */
  push(make: () => Row | undefined): void {
    const row = this.waiting.length < MAX_WAITING ? make() : void this.missed++;
    if (row && this.waiting.push(row) === 1) this.wake.abort();
  }

  async *parts(gone: AbortSignal): AsyncGenerator<Row[]> {
    for (let seen = this.traceHub.missed; !gone.aborted; ) {
      const inKernel = this.traceHub.missed;
      const missed = this.missed + inKernel - seen;
      const rows = missed > 0 ? [...this.waiting, this.notice(missed)] : this.waiting;
      [this.waiting, this.missed, this.wake, seen] = [[], 0, new AbortController(), inKernel];
      yield rows;
      await setTimeout(HEARTBEAT_MS, undefined, { signal: this.wake.signal, ref: false }).catch(() => {});
    }
  }
}

/** From the kernel's monotonic nanoseconds to microseconds since 1970. */
export function wallClock(): (ns: number) => number {
  const offset = Date.now() * 1000 - Number(process.hrtime.bigint() / 1000n);
  return (ns) => Math.round(offset + ns / 1000);
}
