import { setFlagsFromString } from 'node:v8';

/** In bytes run. V8's own figure is 67,584. */
const BYTECODE_BEFORE_OPTIMISING = 1_000_000;

/**
 * The code that handles a failure runs seldom, so V8 would interpret it, learn nothing of its types, and in time throw
 * its bytecode away. This has effect on the functions that are first called afterwards.
 */
export function keepColdCodeFast(): void {
  for (const flag of ['--always-sparkplug', '--no-lazy-feedback-allocation', '--no-flush-bytecode'])
    setFlagsFromString(flag);
  // Optimising code that runs only at a link event costs more CPU than it saves. Later versions of V8 lack this flag.
  if (Number.parseInt(process.versions.v8, 10) <= 11)
    setFlagsFromString(`--interrupt-budget=${BYTECODE_BEFORE_OPTIMISING}`);
}
