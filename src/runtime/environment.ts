/** The clock, log and random numbers that the control plane uses. A simulation supplies its own. */

export interface Clock {
  /** Monotonic time, in milliseconds. */
  now(): number;
  /** Runs `callback` once after `ms`. Returns a function that cancels it. */
  after(ms: number, callback: () => void): () => void;
}

export interface Log {
  info(fields: object, message: string): void;
  warn(fields: object, message: string): void;
  error(fields: object, message: string): void;
}

export interface Environment {
  readonly clock: Clock;
  readonly log: Log;
  /** Uniform in [0, 1). */
  random(): number;
}

/** IS-IS shortens periodic timers by up to a quarter, so that neighbours' timers do not synchronize. */
export function jitter(env: Environment, ms: number): number {
  return ms * (1 - env.random() / 4);
}
