/** The daemon's log, on standard error. */
import pino from 'pino';
import type { Log } from '../runtime/environment.ts';

export interface LogOptions {
  readonly level: string;
  readonly format: 'text' | 'json';
}

function asText(line: string): string {
  const { time, level, msg, ...fields } = JSON.parse(line) as Record<string, unknown>;
  const pairs = Object.entries(fields).map(
    ([key, value]) => ` ${key}=${typeof value === 'string' && /^\S+$/.test(value) ? value : JSON.stringify(value)}`,
  );
  return `${time} ${String(level).padEnd(5)} ${msg}${pairs.join('')}\n`;
}

export function openLog({ level, format }: LogOptions): Log {
  // Buffered and bounded: a reader that stalls must not stop the Hellos, nor one that goes away the daemon.
  const destination = pino.destination({ fd: 2, sync: false, maxLength: 1 << 20 }).on('error', () => {});
  const options = {
    level,
    base: undefined,
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (label: string) => ({ level: label }) },
  };
  return pino(options, format === 'json' ? destination : { write: (line: string) => destination.write(asText(line)) });
}
