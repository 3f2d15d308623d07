import { setFlagsFromString } from 'node:v8';

/**
 * The code that handles a failure runs seldom, so V8 would interpret it, learn nothing of its types, and in time throw
 * its bytecode away. This has effect on the functions that are first called afterwards.
 */
export function keepColdCodeFast(): void {
  for (const flag of ['--always-sparkplug', '--no-lazy-feedback-allocation', '--no-flush-bytecode'])
    setFlagsFromString(flag);
}
