/** Takes a stream from the daemon until it has given enough, the time is up, or the user stops it. */
import { ask } from '../daemon/control-client.ts';
import type { Request } from '../daemon/control-protocol.ts';

/** After a signal, output that is still not written by now is given up. */
const BLOCKED_MS = 2000;

interface Follower<Row> {
  readonly count?: number;
  /** In milliseconds. */
  readonly duration?: number;
  /** Nothing that happens from now on is missed. */
  started(): unknown;
  /** Says whether the row counts. */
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
