/** The daemon's end of the control socket. Only its owner, root, can open it. */
import { once } from 'node:events';
import { lstatSync, mkdirSync, rmSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { dirname } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { MAX_SOCKET_PATH, type Reply, type Request } from './control-protocol.ts';

/** One object, or a table in parts. */
export type Answer =
  { readonly result: object } | { readonly parts: Iterable<readonly object[]> | AsyncIterable<readonly object[]> };
/** The signal tells that the client has gone. */
type Answerer = (request: Request, signal: AbortSignal) => Answer | Promise<Answer>;

const MAX_REQUEST_BYTES = 65536;
const MAX_CLIENTS = 64;
const REQUEST_WAIT_MS = 10_000;

/** Returns a function that stops. */
export async function serveControl(path: string, answer: Answerer): Promise<() => void> {
  await makeWay(path);
  const clients = new Set<Socket>();
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    const gone = new AbortController();
    const admitted = clients.size < MAX_CLIENTS;
    clients.add(socket.on('close', () => clients.delete(socket) && gone.abort()));
    socket.on('error', () => socket.destroy()).setTimeout(REQUEST_WAIT_MS, () => socket.destroy());
    readLine(socket, (line) =>
      send(replyTo(line, admitted ? answer : refuse, gone.signal), socket.setTimeout(0), gone.signal).catch(() =>
        socket.destroy(),
      ),
    );
  });
  // Past the limit a client is told why, and past twice that it is just cut off.
  server.maxConnections = 2 * MAX_CLIENTS;
  const mask = process.umask(0o177);
  server.listen({ path });
  process.umask(mask);
  await once(server, 'listening').catch((cause: Error) => {
    throw new Error(`cannot listen on ${path}: ${cause.message}`);
  });
  return () => {
    server.close();
    for (const socket of clients) socket.destroy();
  };
}

function refuse(): never {
  throw new Error(`the daemon is serving ${MAX_CLIENTS} other requests, which is its limit`);
}

/** Removes a socket that a dead daemon left, and nothing else. */
async function makeWay(path: string): Promise<void> {
  if (Buffer.byteLength(path) > MAX_SOCKET_PATH)
    throw new Error(`the socket path ${path} is longer than the ${MAX_SOCKET_PATH} bytes that Linux allows`);
  mkdirSync(dirname(path), { recursive: true });
  const existing = lstatSync(path, { throwIfNoEntry: false });
  if (!existing) return;
  if (!existing.isSocket()) throw new Error(`cannot listen on ${path}: it exists and is not a socket`);
  const probe = connect({ path });
  const alive = await once(probe, 'connect').then(
    () => true,
    () => false,
  );
  probe.destroy();
  if (alive) throw new Error(`another daemon is listening on ${path}: give each its own with --socket`);
  rmSync(path);
}

function readLine(socket: Socket, done: (line: string) => void): void {
  let text = '';
  const finish = (): void => {
    socket.off('data', take).off('end', finish).resume();
    done(text.split('\n', 1)[0] as string);
  };
  const take = (chunk: string): void => {
    text += chunk;
    if (chunk.includes('\n') || text.length > MAX_REQUEST_BYTES) finish();
  };
  socket.setEncoding('utf8').on('data', take).on('end', finish);
}

/** Writes the lines as fast as the client reads them, and stops asking for more once it has gone. */
async function send(lines: AsyncIterable<string>, socket: Socket, gone: AbortSignal): Promise<void> {
  for await (const line of lines) {
    if (socket.destroyed) return;
    if (!socket.write(line)) await once(socket, 'drain', { signal: gone });
  }
  socket.end();
}

async function* replyTo(line: string, answer: Answerer, signal: AbortSignal): AsyncGenerator<string> {
  const say = (reply: Reply): string => `${JSON.stringify(reply)}\n`;
  try {
    if (Buffer.byteLength(line) > MAX_REQUEST_BYTES)
      throw new Error(`the request is longer than ${MAX_REQUEST_BYTES} bytes`);
    const request = JSON.parse(line) as Request | null;
    if (typeof request?.command !== 'string') throw new Error('expected a JSON object with a "command"');
    const answered = await answer(request, signal);
    for await (const rows of 'parts' in answered ? answered.parts : []) {
      // An empty part is a stream's heartbeat, and keeps the client of a long search waiting.
      yield say({ rows });
      await setImmediate();
    }
    yield say({ result: 'result' in answered ? answered.result : null });
  } catch (error) {
    yield say({ error: (error as Error).message });
  }
}
