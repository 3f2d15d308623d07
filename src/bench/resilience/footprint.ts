/** What a process holds. */
import { readdirSync, readFileSync } from 'node:fs';

export interface Footprint {
  readonly residentMb: number;
  readonly descriptors: number;
}

export function footprintOf(pid: number): Footprint {
  return {
    residentMb: Number(/^VmRSS:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) / 1024,
    descriptors: readdirSync(`/proc/${pid}/fd`).length,
  };
}
