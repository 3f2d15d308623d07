/** The CLI's end of the control socket. It imports nothing of the daemon, so that commands start quickly. */
import { once } from 'node:events';
import { connect } from 'node:net';
import { createInterface } from 'node:readline';
import type { Reply, Request } from './control-protocol.ts';

const ANSWER_WAIT_MS = 10_000;

const HINTS: Record<string, string> = {
  ENOENT: 'no daemon is running there; start one with `rbridge run`, or name its socket with --socket',
  ECONNREFUSED: 'the daemon that made this socket is no longer running',
  EACCES: 'only root can talk to the daemon; try sudo',
};

/** Gives the result, or null if the answer was a table, whose parts go to `take`. */
export async function ask(
  path: string,
  request: Request,
  take: (rows: readonly object[]) => unknown = () => {},
  stop?: AbortSignal,
): Promise<object | null> {
  const socket = connect({ path });
  await once(socket, 'connect').catch((cause: NodeJS.ErrnoException) => {
    throw new Error(`cannot connect to ${path}: ${HINTS[cause.code ?? ''] ?? cause.message}`);
  });
  socket
    .setTimeout(ANSWER_WAIT_MS)
    .on('timeout', () =>
      socket.destroy(new Error(`the daemon at ${path} has not answered for ${ANSWER_WAIT_MS / 1000} s`)),
    );
  const lines = createInterface({ input: socket });
  stop?.addEventListener('abort', () => {
    lines.close();
    // At once, so that the daemon stops watching even if our output is blocked.
    socket.destroy();
  });
  const cutOff = new Error(`the daemon at ${path} stopped or restarted before the end of its answer`);
  try {
    socket.write(`${JSON.stringify(request)}\n`);
    for await (const line of lines) {
      if (stop?.aborted) break;
      const reply = JSON.parse(line) as Reply;
      if ('error' in reply) throw new Error(reply.error);
      if ('result' in reply) return reply.result;
      // Time spent on a slow reader of ours is not the daemon's.
      socket.setTimeout(0);
      await take(reply.rows);
      socket.setTimeout(ANSWER_WAIT_MS);
    }
    if (stop?.aborted) return null;
    throw cutOff;
  } catch (error) {
    throw error === socket.errored && (error as NodeJS.ErrnoException).syscall ? cutOff : error;
  } finally {
    socket.destroy();
  }
}

export async function askForRows<Row>(path: string, request: Request): Promise<Row[]> {
  const parts: (readonly object[])[] = [];
  await ask(path, request, (rows) => parts.push(rows));
  return parts.flat() as Row[];
}
