/** Chains of switches between two reflectors, and the time that a frame takes to cross one. */
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { BpfObject } from '../linux/bpf-object.ts';
import { createHook } from '../linux/bpf-program.ts';
import { changeInterface, createVeth, type Interface } from '../linux/links.ts';
import { PacketSocket } from '../linux/packet-socket.ts';

const CIRCLING_FRAMES = 64;
const RUN_LIMIT_MS = 5000;
const FRAME = Buffer.concat([Buffer.from('02aa0000000202aa0000000188b6', 'hex')], 64);

interface Run {
  readonly left: number;
  readonly first_ns?: number;
  readonly last_ns?: number;
}

/** The two ports of each switch in a chain. */
export type Switches = readonly (readonly [left: Interface, right: Interface])[];

/** Whether the frames circle as one batch, or as they fall when sent one by one. */
export type Spacing = 'together' | 'apart';

export interface Contender {
  readonly name: string;
  readonly reflector: 'xdp' | 'tc';
  install(switches: Switches, rig: Rig): Promise<void> | void;
}

function singleStarter(first: Interface): () => void {
  const socket = new PacketSocket(first.index);
  return () => {
    for (let sent = 0; sent < CIRCLING_FRAMES; sent++) socket.send(FRAME);
  };
}

export class Rig {
  readonly object = new BpfObject(fileURLToPath(new URL('../../dist/bench.bpf.o', import.meta.url)));
  private cables = 0;

  /** Gives a function that times this many crossings, in nanoseconds for each. */
  async chain(contender: Contender, length: number): Promise<(crossings: number, spacing: Spacing) => Promise<number>> {
    const ends = Array.from({ length: length + 1 }, () => this.cable()).flat();
    const [first, last] = [ends[0], ends.at(-1)] as [Interface, Interface];
    await contender.install(
      Array.from({ length }, (_, index) => [ends[2 * index + 1] as Interface, ends[2 * index + 2] as Interface]),
      this,
    );
    for (const end of [first, last]) this.reflect(end, contender.reflector);
    const apart = singleStarter(first);
    // A bridge takes frames one at a time however they come.
    const starters = { apart, together: contender.reflector === 'xdp' ? this.batchStarter(first) : apart };
    return (crossings, spacing) => this.time(contender.name, starters[spacing], crossings);
  }

  private batchStarter(first: Interface): () => void {
    const [outer, inner] = this.cable() as [Interface, Interface];
    const socket = new PacketSocket(outer.index);
    this.object.program('multiply').attachXdp(inner);
    return () => {
      for (let slot = 0; slot < CIRCLING_FRAMES; slot++) this.object.map('batch').set(slot, first.index);
      socket.send(FRAME);
    };
  }

  private cable(): Interface[] {
    const ends = createVeth(`v${this.cables}a`, `v${this.cables++}b`);
    for (const end of ends) changeInterface(end, { up: true, mtu: 1540 });
    return ends;
  }

  private reflect(end: Interface, kind: Contender['reflector']): void {
    if (kind === 'xdp') {
      this.object.program('reflect_xdp').attachXdp(end);
    } else {
      createHook(end);
      this.object.program('reflect_tc').attachIngress(end);
    }
  }

  private async time(name: string, start: () => void, crossings: number): Promise<number> {
    const runs = this.object.map<number, Run>('runs');
    runs.set(0, { left: crossings });
    start();
    for (let waited = 0; waited < RUN_LIMIT_MS; waited += 50) {
      await setTimeout(50);
      const { left, first_ns = 0, last_ns = 0 } = runs.get(0) as Run;
      if (left === 0) return (last_ns - first_ns) / crossings;
    }
    runs.set(0, { left: 0 });
    throw new Error(`the frames stopped circling through ${name}`);
  }
}
