/** Lists of CPUs, as sysfs gives them. */
import { readFileSync } from 'node:fs';
import { cpus } from 'node:os';

/** Reads a file that holds text such as "0-3,8". Gives none if it cannot. */
export function readCpuList(path: string): number[] {
  try {
    return [...readFileSync(path, 'utf8').matchAll(/(\d+)(?:-(\d+))?/g)].flatMap(([, first, last = first]) =>
      Array.from({ length: Number(last) - Number(first) + 1 }, (_, at) => Number(first) + at),
    );
  } catch {
    return [];
  }
}

export function onlineCpus(): number[] {
  const online = readCpuList('/sys/devices/system/cpu/online');
  return online.length > 0 ? online : [...cpus().keys()];
}
