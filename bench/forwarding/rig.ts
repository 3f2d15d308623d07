/** Switches between two reflectors, and the time that a frame takes to cross them. */
import { availableParallelism } from 'node:os';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { ip } from '../../src/lab/namespaces.ts';
import { BpfObject } from '../../src/linux/bpf-object.ts';
import { createHook } from '../../src/linux/bpf-program.ts';
import { findInterface, type Interface } from '../../src/linux/links.ts';
import { PacketSocket } from '../../src/linux/packet-socket.ts';
import { pinToCpu } from '../../src/linux/system.ts';

const CIRCLING_FRAMES = 64;
const RUN_LIMIT_MS = 20_000;
/** Read now, because pinning this process to one CPU changes the answer. */
export const CPUS = availableParallelism();

interface Run {
  readonly left: number;
  readonly first_ns: number;
  readonly last_ns: number;
  readonly sunk: number;
  readonly stations: number;
}

/** The ports of each switch. Frames circle between the first two; any others lead to sinks. */
export type Switches = readonly (readonly [left: Interface, right: Interface, ...others: Interface[]])[];

export interface Contender {
  readonly name: string;
  readonly reflector: 'xdp' | 'tc';
  /** May return a function that counts the addresses which the first switch has learned. */
  install(switches: Switches, rig: Rig): Promise<(() => number) | undefined>;
}

export interface Load {
  readonly crossings: number;
  /** Sent one by one, the frames spread along the chain. Otherwise they circle as one batch. */
  readonly apart?: boolean;
  /** How many end-station addresses the frames use, on both sides together. */
  readonly stations?: number;
  /** Each core has a flow of its own through the same ports. */
  readonly cores?: number;
}

export interface Chain {
  /** In nanoseconds for each crossing. */
  time(load: Load): Promise<number>;
  learned?: () => number;
}

export class Rig {
  readonly object = new BpfObject(fileURLToPath(new URL('bench.bpf.o', import.meta.url)));
  /** To be called when all is measured. */
  readonly cleanUps: (() => Promise<unknown>)[] = [];
  private cables = 0;

  /** With `sinks`, the frames are broadcasts, and each switch has this many more ports. */
  async buildChain(contender: Contender, length: number, { sinks = 0, queues = 1 } = {}): Promise<Chain> {
    const ends = (await this.cable(length + 1, queues)).flat();
    const extra = await this.cable(length * sinks, queues);
    const [first, last] = [ends[0], ends.at(-1)] as [Interface, Interface];
    const switches = Array.from({ length }, (_, at) => [
      ...ends.slice(2 * at + 1, 2 * at + 3),
      ...extra.slice(at * sinks, (at + 1) * sinks).map(([near]) => near),
    ]);
    const learned = await contender.install(switches as unknown as Switches, this);
    for (const end of [first, last]) this.attach(end, 'reflect', contender.reflector);
    for (const [, far] of extra) this.attach(far, 'sink', contender.reflector);

    const [[outer, inner]] = (await this.cable(1, queues)) as [[Interface, Interface]];
    this.object.program('multiply').attachXdp(inner);
    const [single, batch] = [new PacketSocket(first.index), new PacketSocket(outer.index)];
    const start = (flow: number, apart = false): void => {
      const frame = Buffer.concat(
        [Buffer.from(`${sinks ? 'ffffffffffff' : `02aa020${flow}0000`}02aa010${flow}000088b6`, 'hex')],
        64,
      );
      // A bridge takes frames one at a time however they come.
      if (apart || contender.reflector === 'tc') for (let sent = 0; sent < CIRCLING_FRAMES; sent++) single.send(frame);
      else batch.send(frame);
    };
    return {
      learned,
      time: (load) => {
        for (let slot = 0; slot < CIRCLING_FRAMES; slot++) this.object.map('batch').set(slot, first.index);
        return this.time(contender.name, load, length * sinks, start);
      },
    };
  }

  private async cable(count: number, queues: number): Promise<[Interface, Interface][]> {
    const names = Array.from({ length: count }, () => [`v${this.cables}a`, `v${this.cables++}b`]);
    const settings = `mtu 1540 numtxqueues ${queues} numrxqueues ${queues}`;
    await ip(
      names.flatMap(([a, b]) => [
        `link add name ${a} up ${settings} type veth peer name ${b} ${settings}`,
        `link set dev ${b} up`,
      ]),
    );
    return names.map((pair) => pair.map(findInterface) as [Interface, Interface]);
  }

  private attach(end: Interface, role: 'reflect' | 'sink', kind: Contender['reflector']): void {
    if (kind === 'tc') createHook(end);
    this.object.program(`${role}_${kind}`)[kind === 'xdp' ? 'attachXdp' : 'attachIngress'](end);
  }

  private async time(
    name: string,
    { crossings, apart, stations = 0, cores = 1 }: Load,
    sinks: number,
    start: (flow: number, apart?: boolean) => void,
  ): Promise<number> {
    const runs = this.object.map<number, Partial<Run>>('runs');
    const cpus = Array.from({ length: cores }, (_, flow) => CPUS - 1 - flow);
    for (const cpu of cpus) runs.set(cpu, { left: crossings, stations: stations / 2 });
    for (const [flow, cpu] of cpus.entries()) {
      pinToCpu(cpu);
      start(flow, apart);
    }
    for (let waited = 0; waited < RUN_LIMIT_MS; waited += 50) {
      await setTimeout(50);
      const all = cpus.map((cpu) => runs.get(cpu) as Run);
      if (all.some(({ left }) => left > 0)) continue;
      if (all.some(({ sunk }) => sunk < sinks * crossings)) throw new Error(`${name} lost copies of a flood`);
      return (
        (Math.max(...all.map(({ last_ns }) => last_ns)) - Math.min(...all.map(({ first_ns }) => first_ns))) /
        (cores * crossings)
      );
    }
    for (const cpu of cpus) runs.delete(cpu);
    throw new Error(`the frames stopped circling through ${name}`);
  }
}
