/** The groups of next hops that routes share. */
import type { BpfObject } from '../linux/bpf-object.ts';
import type { PortState } from '../rbridge/outputs.ts';
import type { Hop } from '../routing/forwarding.ts';
import { Mirror, type WriteTally } from './mirror.ts';
import { Numbering } from './numbering.ts';

const ETHERNET_HEADER = 14;

export class NextHops {
  private readonly mirror: Mirror<number, object>;
  private readonly numbering: Numbering;
  private readonly asked = new Map<readonly Hop[], number>();
  private installed: [readonly Hop[], number][] = [];
  private ports: readonly PortState[] = [];

  constructor(
    object: BpfObject,
    private readonly neighbors: Numbering,
    tally: WriteTally,
  ) {
    this.mirror = new Mirror(object.map('next_hops'), tally);
    this.numbering = new Numbering(object.map('next_hops').capacity);
  }

  get size(): number {
    return this.mirror.size;
  }

  /** Other hops make another group, so a frame sees the old next hops or the new, and no mixture. */
  groupOf(hops: readonly Hop[]): number {
    let group = hops.length === 0 ? 0 : this.asked.get(hops);
    if (group !== undefined) return group;
    group = this.numbering.of(hops.map(({ port, mac, system }) => `${port} ${mac} ${system}`).join());
    this.write(hops, group);
    this.asked.set(hops, group);
    return group;
  }

  /** Ends a round of `groupOf`. */
  releaseUnused(): void {
    this.installed = [...this.asked];
    this.asked.clear();
    this.numbering.releaseUnused();
    this.mirror.sweep();
  }

  /** A group holds a copy of what bpf/express.h needs of its port. */
  setPorts(ports: readonly PortState[]): void {
    this.ports = ports;
    for (const [hops, group] of this.installed) this.write(hops, group);
    this.mirror.sweep();
  }

  /** A next hop whose adjacency has gone leaves its group at once, while routes wait for the next calculation. */
  private write(all: readonly Hop[], group: number): void {
    const alive = all.filter(({ port, mac }) => this.ports[port]?.neighbors.some((neighbor) => neighbor.mac === mac));
    const hops = alive.length > 0 ? alive : all;
    const outs = hops.map(({ port }) => this.ports[port]);
    const length = Math.min(
      ...outs.map((out) =>
        out?.up && out.untagged === out.designatedVlan && !out.fglBlocked ? ETHERNET_HEADER + out.trillMtu : 0,
      ),
    );
    if (group === 0) return;
    this.mirror.put(group, {
      express_length: length,
      single_length: hops.length === 1 ? length : 0,
      labelled_topologies: outs.reduce(
        (set, out) => (set & (out?.sendsTopologyLabel ? out.topologies : 1)) >>> 0,
        0xffffffff,
      ),
      count: hops.length,
      hops: hops.map(({ port, mac, system }) => ({
        port,
        mac,
        from: this.ports[port]?.mac,
        neighbor: this.neighbors.of(system),
      })),
    });
  }
}
