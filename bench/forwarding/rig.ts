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
/** What follows the addresses: an Ethertype for local use, or the headers of a datagram from 10.0.0.1 to 10.0.0.2. */
const NO_PROTOCOL = '88b6';
const UDP = '08004500003200004000401126b90a0000010a00000204000009001e0000';
const RUN_LIMIT_MS = 20_000;
/** Read now, because pinning this process to one CPU changes the answer. */
export const CPUS = availableParallelism();

interface Run {
  readonly left: number;
  readonly first_ns: number;
  readonly last_ns: number;
  readonly sunk: number;
  readonly stations: number;
  readonly paired: number;
  readonly mixed: number;
}

/** The ports of each switch. Frames circle between the first two; any others lead to sinks, or are second links. */
export type Switches = readonly (readonly [left: Interface, right: Interface, ...others: Interface[]])[];

export interface Shape {
  /** The frames are broadcasts, and each switch has this many more ports. */
  readonly sinks?: number;
  readonly queues?: number;
  /** The end stations are containers, which send and receive socket buffers. */
  readonly guests?: boolean;
  /** Two cables join each switch to the next. */
  readonly doubled?: boolean;
}

export interface Contender {
  readonly name: string;
  readonly reflector: 'xdp' | 'tc';
  /** May return a function that counts the addresses which the first switch has learned. */
  install(switches: Switches, rig: Rig, shape: Shape): Promise<(() => number) | undefined>;
}

export interface Load {
  readonly crossings: number;
  /** Sent one by one, the frames spread along the chain. Otherwise they circle as one batch. */
  readonly apart?: boolean;
  /** How many end-station addresses the frames use, on both sides together. */
  readonly stations?: number;
  /** In place of `stations`: this many pairs exchange UDP, each only between its two. */
  readonly pairs?: number;
  /** On a chain with sinks, every second frame is unicast. */
  readonly mixed?: boolean;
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
  readonly cleanUps: (() => unknown)[] = [];
  private cables = 0;

  async buildChain(contender: Contender, length: number, shape: Shape = {}): Promise<Chain> {
    const { sinks = 0, queues = 1, guests, doubled } = shape;
    const reflector = guests ? 'tc' : contender.reflector;
    const seconds = (await this.cable(doubled ? length - 1 : 0, queues)).flat();
    const ends = (await this.cable(length + 1, queues)).flat();
    const extra = await this.cable(length * sinks, queues);
    const [first, last] = [ends[0], ends.at(-1)] as [Interface, Interface];
    const switches = Array.from({ length }, (_, at) => [
      ...ends.slice(2 * at + 1, 2 * at + 3),
      ...extra.slice(at * sinks, (at + 1) * sinks).map(([near]) => near),
      ...seconds.slice(Math.max(0, 2 * at - 1), 2 * at + 1),
    ]);
    const learned = await contender.install(switches as unknown as Switches, this, shape);
    for (const end of [first, last]) this.attach(end, 'reflect', reflector);
    for (const [, far] of extra) this.attach(far, 'sink', reflector);

    const [[outer, inner]] = (await this.cable(1, queues)) as [[Interface, Interface]];
    this.object.program('multiply').attachXdp(inner);
    const [single, batch] = [new PacketSocket(first.index), new PacketSocket(outer.index)];
    const start = (flow: number, { apart, pairs }: Load): void => {
      const addresses = `${sinks ? 'ffffffffffff' : `02aa020${flow}0000`}02aa010${flow}0000`;
      const frame = Buffer.concat([Buffer.from(addresses + (pairs ? UDP : NO_PROTOCOL), 'hex')], 64);
      // A bridge takes frames one at a time however they come.
      if (apart || reflector === 'tc') for (let sent = 0; sent < CIRCLING_FRAMES; sent++) single.send(frame);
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
    if (count > 0)
      await ip(
        names.flatMap(([a, b]) => [
          `link add name ${a} up ${settings} type veth peer name ${b} ${settings}`,
          `link set dev ${b} up`,
        ]),
      );
    return names.map((pair) => pair.map((name) => findInterface(name)) as [Interface, Interface]);
  }

  private attach(end: Interface, role: 'reflect' | 'sink', kind: Contender['reflector']): void {
    if (kind === 'tc') createHook(end);
    this.object.program(`${role}_${kind}`)[kind === 'xdp' ? 'attachXdp' : 'attachIngress'](end);
  }

  private async time(
    name: string,
    load: Load,
    sinks: number,
    start: (flow: number, load: Load) => void,
  ): Promise<number> {
    const { crossings, stations = 0, pairs = 0, mixed = false, cores = 1 } = load;
    const runs = this.object.map<number, Partial<Run>>('runs');
    const cpus = Array.from({ length: cores }, (_, flow) => CPUS - 1 - flow);
    for (const cpu of cpus)
      runs.set(cpu, { left: crossings, stations: pairs || stations / 2, paired: pairs, mixed: Number(mixed) });
    for (const [flow, cpu] of cpus.entries()) {
      pinToCpu(cpu);
      start(flow, load);
    }
    for (let waited = 0; waited < RUN_LIMIT_MS; waited += 50) {
      await setTimeout(50);
      const all = cpus.map((cpu) => runs.get(cpu) as Run);
      if (all.some(({ left }) => left > 0)) continue;
      if (all.some(({ sunk }) => sunk < (sinks * crossings) / (mixed ? 2 : 1)))
        throw new Error(`${name} lost copies of a flood`);
      return (
        (Math.max(...all.map(({ last_ns }) => last_ns)) - Math.min(...all.map(({ first_ns }) => first_ns))) /
        (cores * crossings)
      );
    }
    for (const cpu of cpus) runs.delete(cpu);
    throw new Error(`the frames stopped circling through ${name}`);
  }
}
