/** Takes a stream from the daemon until it has given enough, the time is up, or the user stops it. */
import { ask } from '../daemon/control-client.ts';
import type { Request } from '../daemon/control-protocol.ts';
import { abortOn } from './signals.ts';

interface Follower<Row> {
  readonly count?: number;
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
  abortOn('SIGINT', 'SIGTERM').addEventListener('abort', () => stop.abort());
  let left = count ?? Number.POSITIVE_INFINITY;
  let waiting = true;
  const takeAll = async (rows: readonly object[]): Promise<void> => {
    if (waiting && duration) setTimeout(() => stop.abort(), duration * 1000).unref();
    if (waiting) await started();
    waiting = false;
    for (const row of rows) if (left > 0 && (await take(row as Row))) left--;
    if (left === 0) stop.abort();
  };
  await ask(socket, request, takeAll, stop.signal);
}
