import { availableParallelism } from 'node:os';
import { afterAll, beforeAll } from 'vitest';
import { libc } from '../../src/linux/libc.ts';
import { pinToCpu } from '../../src/linux/system.ts';

/** For a file that depends on the flow cache, of which each CPU has its own. Later files in the process are free again. */
export function stayOnOneCpu() {
  beforeAll(() => pinToCpu(process.pid % availableParallelism()));
  afterAll(() => void libc.sched_setaffinity(0, 128, Buffer.alloc(128, 0xff)));
}
