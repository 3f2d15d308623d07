/** Runs jobs one at a time, in order, with a turn of the event loop before each, so that Hellos are never held up for long. */
import { setImmediate } from 'node:timers/promises';

export class JobQueue {
  private last: Promise<unknown> = Promise.resolve();
  private closed = false;

  run<T>(job: () => T | Promise<T>): Promise<T> {
    const result = this.last.then(() => this.pause()).then(job);
    this.last = result.catch(() => {});
    return result;
  }

  /** For a job to call between its steps. It throws if the daemon has begun to stop meanwhile. */
  async pause(): Promise<void> {
    await setImmediate();
    this.throwIfClosed();
  }

  throwIfClosed(): void {
    if (this.closed) throw new DaemonStopping('the daemon is stopping');
  }

  /** No job starts after this. */
  close(): void {
    this.closed = true;
  }
}

export class DaemonStopping extends Error {}
