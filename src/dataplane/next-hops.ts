/** The ECMP next-hop groups. Routes with the same next hops share one group. */
import type { BpfObject } from '../linux/bpf-object.ts';
import type { PortStateList } from '../rbridge/outputs.ts';
import type { Hop } from '../routing/forwarding.ts';
import { IdAllocator } from './id-allocator.ts';
import { ShadowMap, type WriteStats } from './shadow-map.ts';

const ETHERNET_HEADER = 14;

/** A next hop, with what bpf/fast_path.h needs of its port. */
interface HopInfo {
  /** `name` identifies the hop, and `version` its port's state. Each is one character, so that groups compare quickly. */
  readonly name: string;
  readonly version: string;
  readonly alive: boolean;
  readonly length: number;
  readonly labelled: number;
  readonly entry: object;
}

export class NextHops {
  private readonly shadow: ShadowMap<number, object>;
  private readonly groupIds: IdAllocator;
  private readonly characters = new IdAllocator(2 ** 16);
  private readonly requested = new Map<readonly Hop[], number>();
  /** A cache, since a large campus has many groups made of few hops. */
  private readonly hopInfo = new Map<Hop, HopInfo>();
  /** While a round is under way: those of the groups that were installed before it. */
  private formerHopInfo: [Hop, HopInfo][] = [];
  private installed: [readonly Hop[], number][] = [];
  private ports: PortStateList = [];

  constructor(
    object: BpfObject,
    private readonly neighbors: IdAllocator,
    writeStats: WriteStats,
  ) {
    this.shadow = new ShadowMap(object.map('next_hops'), writeStats);
    this.groupIds = new IdAllocator(object.map('next_hops').capacity);
  }

  get size(): number {
    return this.shadow.size;
  }

  /** The ID of the group with these hops. Each set of hops has its own ID, so a frame never sees a half-updated set. */
  groupOf(hops: readonly Hop[]): number {
    let group = hops.length === 0 ? 0 : this.requested.get(hops);
    if (group !== undefined) return group;
    let name = '';
    for (const hop of hops) name += this.describe(hop).name;
    group = this.groupIds.of(name);
    this.write(hops, group);
    this.requested.set(hops, group);
    return group;
  }

  /** Starts a round of `groupOf` calls, which `releaseUnused()` ends. */
  begin(): void {
    this.formerHopInfo = [...this.hopInfo];
    this.hopInfo.clear();
  }

  /** Frees the next-hop groups not requested since `begin()`. */
  releaseUnused(): void {
    this.installed = [...this.requested];
    this.requested.clear();
    this.formerHopInfo = [];
    this.groupIds.releaseUnused();
    this.characters.releaseUnused();
    this.shadow.sweep();
  }

  setPorts(ports: PortStateList): void {
    const before = [...this.formerHopInfo, ...this.hopInfo].filter(([{ port }]) => ports[port] !== this.ports[port]);
    this.ports = ports;
    for (const [hop] of before) this.hopInfo.delete(hop);
    if (before.filter(([hop, { version }]) => this.describe(hop).version !== version).length === 0) return;
    // A round may be under way, with groups that are in use already.
    for (const [hops, group] of [...this.installed, ...this.requested]) this.write(hops, group, 'update');
  }

  private describe(hop: Hop): HopInfo {
    const cached = this.hopInfo.get(hop);
    if (cached) return cached;
    const { port, mac, system } = hop;
    const out = this.ports[port];
    const entry = { port, mac, from: out?.mac, neighbor: this.neighbors.of(system) };
    const alive = out?.neighbors.some((neighbor) => neighbor.mac === mac) ?? false;
    const length =
      out?.up && out.untagged === out.designatedVlan && !out.fglBlocked ? ETHERNET_HEADER + out.trillMtu : 0;
    const labelled = out?.sendsTopologyLabel ? out.topologies : 1;
    const characterFor = (...facts: unknown[]): string => String.fromCharCode(this.characters.of(facts.join(' ')));
    const hopInfo = {
      name: characterFor(port, mac, entry.neighbor),
      version: characterFor(entry.from, alive, length, labelled),
      alive,
      length,
      labelled,
      entry,
    };
    this.hopInfo.set(hop, hopInfo);
    return hopInfo;
  }

  /** A next hop whose adjacency has gone leaves its group at once, while routes wait for the next calculation. */
  private write(members: readonly Hop[], group: number, how: 'keep' | 'update' = 'keep'): void {
    if (group === 0) return;
    let version = '';
    for (const hop of members) version += this.describe(hop).version;
    this.shadow[how](group, version, () => {
      const all = members.map((hop) => this.describe(hop));
      const hops = all.some(({ alive }) => alive) ? all.filter(({ alive }) => alive) : all;
      const length = Math.min(...hops.map((hop) => hop.length));
      const value = {
        fast_path_length: length,
        single_length: hops.length === 1 ? length : 0,
        labelled_topologies: hops.reduce((set, { labelled }) => (set & labelled) >>> 0, 0xffffffff),
        count: hops.length,
        hops: hops.map(({ entry }) => entry),
      };
      return [group, value];
    });
  }
}
