/** The private veth pair of an adapted port or a host port, and the tc filters that lead through it: see bpf/adapt.h. */
import type { BpfMap } from '../../linux/bpf-map.ts';
import type { BpfObject } from '../../linux/bpf-object.ts';
import { createHook, hasIngress } from '../../linux/bpf-program.ts';
import { setFeatures } from '../../linux/ethtool.ts';
import { findInterface, type Interface } from '../../linux/links.ts';
import { refusesChecksumAt } from '../../linux/packet-socket.ts';
import { bringUp, ensurePair, findPair, type Pair, removePair } from './veth.ts';
import { installOn, isRunning } from './xdp-end.ts';

const namesOf = ({ index }: Interface): Record<keyof Pair, string> => ({ stack: `rba${index}`, xdp: `rbx${index}` });

/** The offset of a tagged frame's Ethertype. */
const LAST_HEADER_WORD = 16;
/**
 * The tc path checks a packet before its checksum is written. Kernels from before October 2024 let a guest have that
 * written over the headers, and so over its VLAN. There, every packet must be finished in the adapter first.
 */
let headersAreSafe: boolean | undefined;

export class Adapter {
  private entries?: BpfMap<number, { other: number; xdp_ifindex?: number }>;

  /** Makes the pair, or takes over one that is there. `port` is the name by which the user knows `link`. */
  static ensure(link: Interface, port = link.name): Adapter {
    return new Adapter(link, ensurePair(namesOf(link), `adapter of ${port}`, true));
  }

  /** The one that a former daemon has left with its program. */
  static running(link: Interface): Adapter | undefined {
    const pair = findPair(namesOf(link));
    return pair?.xdp.xdpProgram === undefined ? undefined : new Adapter(link, pair);
  }

  static removeFrom(link: Interface): void {
    removePair(namesOf(link).stack);
  }

  private constructor(
    private readonly link: Interface,
    private readonly pair: Pair,
  ) {}

  /** Where XDP runs. */
  get device(): Interface {
    return this.pair.xdp;
  }

  get isWhole(): boolean {
    const { stack, xdp } = this.pair;
    return hasIngress(this.link) && hasIngress(stack) && isRunning(xdp) && findInterface(stack.index)?.up === true;
  }

  /** Lets frames out through the pair. None comes in until `install`. */
  installOnPair(object: BpfObject): void {
    const { link, pair } = this;
    const { stack, xdp } = pair;
    installOn(xdp, object, 'rb_receive');
    this.entries = object.map('adapters');
    this.entries.set(stack.index, { other: link.index });
    createHook(stack);
    object.program('rb_adapt').attachIngress(stack);
    setFeatures(xdp.name, { 'rx-gro': true });
    bringUp(pair);
    headersAreSafe ??= refusesChecksumAt(stack.index, LAST_HEADER_WORD);
    this.entries.set(link.index, { other: stack.index, xdp_ifindex: headersAreSafe ? xdp.index : 0 });
  }

  /** The interface must have a tc hook. */
  install(object: BpfObject): void {
    this.installOnPair(object);
    object.program('rb_adapt').attachIngress(this.link);
  }

  remove(): void {
    for (const { index } of [this.link, this.pair.stack]) this.entries?.delete(index);
    Adapter.removeFrom(this.link);
  }
}
