/** What a process holds. */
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
