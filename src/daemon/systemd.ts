/** The sd_notify protocol: tells systemd that the daemon is ready, alive and stopping. */

import { checked, libc, MSG_DONTWAIT, SOCK_CLOEXEC } from '../linux/libc.ts';
import type { Log } from '../runtime/environment.ts';

const AF_UNIX = 1;
const SOCK_DGRAM = 2;
const MAX_NAME_BYTES = 108;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** An abstract name is all the bytes that the address's length covers, so no terminator follows it. */
function addressOf(name: string): Buffer {
  if (!/^[/@]./.test(name) || Buffer.byteLength(name) > MAX_NAME_BYTES)
    throw new Error(`NOTIFY_SOCKET is "${name}": expected a path or an @name of up to ${MAX_NAME_BYTES} bytes`);
  return Buffer.concat([Buffer.of(AF_UNIX, 0), Buffer.from(name.replace(/^@/, '\0'))]);
}

function send(name: string, state: string, flags: number): void {
  const [address, bytes] = [addressOf(name), Buffer.from(state)];
  const fd = checked(libc.socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0), 'opening a socket');
  try {
    checked(libc.sendto(fd, bytes, bytes.length, flags, address, address.length), `sending to ${name}`);
  } finally {
    libc.close(fd);
  }
}

/** Half the watchdog's time, if there is one and it watches this process. */
function heartbeatMs({ WATCHDOG_USEC, WATCHDOG_PID }: NodeJS.ProcessEnv, log: Log): number | undefined {
  if (!WATCHDOG_USEC || (WATCHDOG_PID && Number(WATCHDOG_PID) !== process.pid)) return undefined;
  if (/^[1-9]\d*$/.test(WATCHDOG_USEC)) return Math.min(Number(WATCHDOG_USEC) / 2000, LONGEST_TIMER_MS);
  log.warn({}, `WATCHDOG_USEC is "${WATCHDOG_USEC}": expected a number of microseconds above zero`);
  return undefined;
}

/** Does nothing outside systemd. Returns a function that says that the daemon is stopping. */
export function notifyReady(log: Log, env: NodeJS.ProcessEnv = process.env): () => void {
  const name = env.NOTIFY_SOCKET;
  if (!name) return () => {};
  let failing = false;
  const notify = (state: string, flags: number): void => {
    try {
      send(name, state, flags);
      failing = false;
    } catch (error) {
      if (!failing) log.warn({}, `cannot tell systemd ${state}: ${(error as Error).message}`);
      failing = true;
    }
  };
  // Only this one waits for room in systemd's queue, since the start fails without it.
  notify('READY=1', 0);
  const interval = heartbeatMs(env, log);
  const heartbeat = interval && setInterval(() => notify('WATCHDOG=1', MSG_DONTWAIT), interval).unref();
  return () => {
    clearInterval(heartbeat);
    notify('STOPPING=1', MSG_DONTWAIT);
  };
}
