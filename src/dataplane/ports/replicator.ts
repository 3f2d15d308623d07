/** The veth pair of bpf/replicate.h. Each set of programs has its own, since flood metadata means nothing to another set. */
import type { BpfObject } from '../../linux/bpf-object.ts';
import { createHook, hasIngress } from '../../linux/bpf-program.ts';
import { findInterface } from '../../linux/links.ts';
import type { SystemId } from '../../wire/ids.ts';
import { bringUp, digestOf, ensurePair, type Pair } from './veth.ts';
import { installOn, isRunning } from './xdp-end.ts';

export class Replicator {
  private readonly id: string;
  private pair: Pair;

  /** `inUse` names the replicator of the programs that these are to replace. */
  constructor(
    private readonly object: BpfObject,
    systemId: SystemId,
    inUse?: string,
  ) {
    this.id = [systemId, `${systemId} again`]
      .map((text) => digestOf(text).toString('hex', 0, 4))
      .find((each) => `rbr${each}` !== inUse) as string;
    this.pair = this.attach();
  }

  get name(): string {
    return `rbr${this.id}`;
  }

  /** Where to send floods. */
  get ifindex(): number {
    return this.pair.xdp.index;
  }

  hasInterface(index: number): boolean {
    return index === this.pair.xdp.index || index === this.pair.stack.index;
  }

  /** Puts back whatever someone has removed, which may change `ifindex`. Says whether there was anything. */
  repair(): boolean {
    const { stack, xdp } = this.pair;
    const end = findInterface(stack.index);
    if (isRunning(xdp) && end?.up && end.xdpProgram !== undefined && hasIngress(stack)) return false;
    this.pair = this.attach();
    return true;
  }

  private attach(): Pair {
    const pair = ensurePair({ stack: `rbf${this.id}`, xdp: this.name }, 'replicator of floods', true);
    this.object.program('rb_reflood').attachXdp(pair.stack);
    installOn(pair.xdp, this.object, 'rb_replica');
    createHook(pair.stack);
    this.object.program('rb_replicate').attachIngress(pair.stack);
    bringUp(pair);
    return pair;
  }
}
