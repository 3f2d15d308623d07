/** Takes a stream from the daemon until `count` rows have come, the time is up, or the user stops it. */
import { ask } from '../daemon/control-client.ts';
import type { Request } from '../daemon/control-protocol.ts';

/** After a signal, blocked output gets this long to drain before the process ends. */
const BLOCKED_MS = 2000;

interface Follower<Row> {
  readonly count?: number;
  /** In milliseconds. */
  readonly duration?: number;
  /** Called once the daemon has subscribed, so that no later event is missed. */
  started(): unknown;
  /** Handles a row, and returns whether it counts towards `count`. */
  take(row: Row): Promise<boolean>;
}

export async function follow<Row>(
  socket: string,
  request: Request,
  { count, duration, started, take }: Follower<Row>,
): Promise<void> {
  const stop = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM'] as const)
    process.on(signal, () => {
      stop.abort();
      setTimeout(() => process.removeAllListeners(signal).kill(process.pid, signal), BLOCKED_MS).unref();
    });
  let left = count ?? Number.POSITIVE_INFINITY;
  let waiting = true;
  const takeAll = async (rows: readonly object[]): Promise<void> => {
    if (waiting && duration) setTimeout(() => stop.abort(), duration).unref();
    if (waiting) await started();
    waiting = false;
    for (const row of rows) if (left > 0 && (await take(row as Row))) left--;
    if (left === 0) stop.abort();
  };
  await ask(socket, request, takeAll, stop.signal);
}
