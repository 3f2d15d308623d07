/** Readies this process to play scenarios. */
import { readFileSync } from 'node:fs';
import { enterNewNamespace, pinToCpu } from '../../src/linux/system.ts';

export function allowedCpus() {
  const [, list] = /^Cpus_allowed_list:\s*(\S+)/m.exec(readFileSync('/proc/self/status', 'utf8'));
  return list.split(',').flatMap((range) => {
    const [first, last = first] = range.split('-').map(Number);
    return Array.from({ length: last - first + 1 }, (_, index) => first + index);
  });
}

/** Its interfaces are in a namespace of its own. It stays on one CPU, since each has its own flow cache and queues. */
export function isolate(cpu = allowedCpus()[process.pid % allowedCpus().length]) {
  enterNewNamespace();
  pinToCpu(cpu);
}
