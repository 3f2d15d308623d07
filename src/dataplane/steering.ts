/** Shares ports' TRILL Data among CPUs: see bpf/steering.h. */
import type { BpfMap } from '../linux/bpf-map.ts';
import type { BpfObject } from '../linux/bpf-object.ts';
import type { PortSlot } from '../routing/forwarding.ts';
import type { Log } from '../runtime/environment.ts';
import { MAX_RX_CPUS, RX_QUEUE_FRAMES } from './constants.ts';
import type { CpumapEntry } from './programs.ts';

/** Frames that were on their way when the programs found a queue full must still fit. */
const QUEUE_SIZE = 2 * RX_QUEUE_FRAMES;

export class Steering {
  private readonly wanted = new Map<PortSlot, readonly number[]>();
  private readonly installed = new Map<PortSlot, readonly number[]>();
  /** The CPUs that have a queue. They keep it, since removing one would drop its frames. */
  private readonly queues = new Set<number>();
  private readonly lists: BpfMap<PortSlot, { count: number; cpus: readonly number[] }>;
  private loading?: Promise<void>;
  private programs?: BpfObject;
  private closed = false;

  /** `load` makes the copy of the programs that runs on the other CPUs. */
  constructor(
    private readonly object: BpfObject,
    private readonly load: () => Promise<BpfObject>,
    private readonly log: Log,
  ) {
    this.lists = object.map('rx_cpus');
  }

  /** The CPUs that share the port's frames now. None if the one that receives a frame forwards it. */
  cpusOf(slot: PortSlot): readonly number[] {
    return this.installed.get(slot) ?? [];
  }

  set(slot: PortSlot, cpus: readonly number[]): void {
    if (cpus.join() === (this.wanted.get(slot) ?? []).join()) return;
    this.wanted.set(slot, cpus);
    if (this.programs) this.write(slot);
    else void this.prepare();
  }

  /** Loads the programs, after which all that has been set is in force. It never fails. */
  prepare(): Promise<void> {
    this.loading ??= this.load().then(
      (programs) => {
        if (this.closed) return programs.close();
        this.programs = programs;
        for (const slot of this.wanted.keys()) this.write(slot);
      },
      (error: Error) => this.warn(error),
    );
    return this.loading;
  }

  close(): void {
    this.closed = true;
    this.programs?.close();
  }

  private write(slot: PortSlot): void {
    const cpus = (this.wanted.get(slot) ?? []).slice(0, MAX_RX_CPUS).filter((cpu) => this.ensureQueue(cpu));
    this.lists.set(slot, { count: cpus.length, cpus });
    if (cpus.length > 0) this.installed.set(slot, cpus);
    else this.installed.delete(slot);
    this.object.map('steering').set(0, { on: this.installed.size > 0 });
  }

  private ensureQueue(cpu: number): boolean {
    if (this.queues.has(cpu)) return true;
    try {
      const program = this.programs?.program('rb_steered').fd ?? 0;
      this.object.map<number, CpumapEntry>('cpu_queues').set(cpu, { frames: QUEUE_SIZE, program });
      this.queues.add(cpu);
    } catch (error) {
      this.warn(error as Error);
    }
    return this.queues.has(cpu);
  }

  private warn({ message }: Error): void {
    this.log.warn({}, `cannot follow rx-cpus, so fewer CPUs will share the frames: ${message}`);
  }
}
