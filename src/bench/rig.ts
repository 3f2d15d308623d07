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

export interface Contender {
  readonly name: string;
  readonly reflector: 'xdp' | 'tc';
  install(switches: Switches, rig: Rig): Promise<void> | void;
}

export class Rig {
  readonly object = new BpfObject(fileURLToPath(new URL('../../dist/bench.bpf.o', import.meta.url)));
  private cables = 0;

  /** Gives a function that times this many crossings, in nanoseconds for each. */
  async chain(contender: Contender, length: number): Promise<(crossings: number) => Promise<number>> {
    const ends = Array.from({ length: length + 1 }, () => this.cable()).flat();
    const [first, last] = [ends[0], ends.at(-1)] as [Interface, Interface];
    await contender.install(
      Array.from({ length }, (_, index) => [ends[2 * index + 1] as Interface, ends[2 * index + 2] as Interface]),
      this,
    );
    for (const end of [first, last]) this.reflect(end, contender.reflector);
    const socket = new PacketSocket(first.index);
    return (crossings) => this.time(contender.name, socket, crossings);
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

  private async time(name: string, socket: PacketSocket, crossings: number): Promise<number> {
    const runs = this.object.map<number, Run>('runs');
    runs.set(0, { left: crossings });
    for (let sent = 0; sent < CIRCLING_FRAMES; sent++) socket.send(FRAME);
    for (let waited = 0; waited < RUN_LIMIT_MS; waited += 50) {
      await setTimeout(50);
      const { left, first_ns = 0, last_ns = 0 } = runs.get(0) as Run;
      if (left === 0) return (last_ns - first_ns) / crossings;
    }
    runs.set(0, { left: 0 });
    throw new Error(`the frames stopped circling through ${name}`);
  }
}
