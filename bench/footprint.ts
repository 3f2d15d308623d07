/** What a process holds and uses. */
import { readdirSync, readFileSync } from 'node:fs';

export interface Footprint {
  readonly residentMb: number;
  /** The garbage collector gives back a quarter of the resident memory when it likes, so a leak shows better here. */
  readonly peakMb: number;
  readonly descriptors: number;
}

export function footprintOf(pid: number): Footprint {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  const megabytes = (field: string): number => Number(new RegExp(`^${field}:\\s*(\\d+)`, 'm').exec(status)?.[1]) / 1024;
  return {
    residentMb: megabytes('VmRSS'),
    peakMb: megabytes('VmHWM'),
    descriptors: readdirSync(`/proc/${pid}/fd`).length,
  };
}

/** The CPU time of all its threads so far, in the kernel too. */
export function cpuMsOf(pid: number): number {
  return readdirSync(`/proc/${pid}/task`).reduce(
    (sum, task) => sum + Number.parseInt(readFileSync(`/proc/${pid}/task/${task}/schedstat`, 'utf8'), 10) / 1e6,
    0,
  );
}
