/** The kernel's tick count (jiffies), which is the programs' clock. */
import type { BpfProgram } from '../linux/bpf-program.ts';
import { ticksPerSecond } from '../linux/system.ts';

export class KernelClock {
  private readonly perSecond = ticksPerSecond();
  private readonly frame = Buffer.alloc(64);

  constructor(private readonly reader: BpfProgram) {}

  now(): number {
    return Number(this.reader.run(this.frame).frame.readBigUInt64LE());
  }

  fromMs(ms: number): number {
    return Math.floor((ms * this.perSecond) / 1000);
  }

  toMs(ticks: number): number {
    return (ticks * 1000) / this.perSecond;
  }
}
