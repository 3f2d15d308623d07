/** All that the control plane takes from the world, so that it runs as well on a virtual clock. */

export interface Clock {
  /** Milliseconds on a scale that never goes back. */
  now(): number;
  /** Calls back once, and returns a function that cancels. */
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

/** IS-IS shortens periodic timers by up to a quarter, so that neighbours do not fall into step. */
export function jitter(env: Environment, ms: number): number {
  return ms * (1 - env.random() / 4);
}
