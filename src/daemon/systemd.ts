/** The sd_notify protocol: tells systemd that the daemon is ready, alive and stopping. */

import { MAX_SOCKET_NAME_BYTES, sendUnixDatagram } from '../linux/unix-datagram.ts';
import type { Log } from '../runtime/environment.ts';

const LONGEST_TIMER_MS = 2 ** 31 - 1;

function send(name: string, state: string, wait: boolean): void {
  if (!/^[/@]./.test(name) || Buffer.byteLength(name) > MAX_SOCKET_NAME_BYTES)
    throw new Error(`NOTIFY_SOCKET is "${name}": expected a path or an @name of up to ${MAX_SOCKET_NAME_BYTES} bytes`);
  sendUnixDatagram(name, Buffer.from(state), { wait });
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
  const notify = (state: string, { wait = false } = {}): void => {
    try {
      send(name, state, wait);
      failing = false;
    } catch (error) {
      if (!failing) log.warn({}, `cannot tell systemd ${state}: ${(error as Error).message}`);
      failing = true;
    }
  };
  // Only this one waits for room in systemd's queue, since the start fails without it.
  notify('READY=1', { wait: true });
  const interval = heartbeatMs(env, log);
  const heartbeat = interval && setInterval(() => notify('WATCHDOG=1'), interval).unref();
  return () => {
    clearInterval(heartbeat);
    notify('STOPPING=1');
  };
}
