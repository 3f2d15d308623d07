import type { Clock } from '../runtime/environment.ts';

/** Node's timers are 32-bit, so a longer wait is taken in parts. */
const LONGEST_MS = 2 ** 30;
/** A longer wait may end a millisecond late, which saves waking up twice. */
const EXACT_BELOW_MS = 200;

export const systemClock: Clock = {
  now: () => performance.now(),

  after(ms, callback) {
    if (ms <= 0) {
      const immediate = setImmediate(callback);
      return () => clearImmediate(immediate);
    }
    // Node's timers may fire a little early by this clock, and callers compare deadlines with it.
    const due = performance.now() + ms;
    const slack = ms < EXACT_BELOW_MS ? 0 : 1;
    const wait = (): NodeJS.Timeout =>
      setTimeout(check, Math.min(LONGEST_MS, Math.ceil(due - performance.now()) + slack));
    const check = (): void => {
      if (performance.now() >= due) callback();
      else timeout = wait();
    };
    let timeout = wait();
    return () => clearTimeout(timeout);
  },
};
