/** Writes what a border knows of its levels into the maps. */
import type { BpfObject } from '../linux/bpf-object.ts';
import type { Junction } from '../routing/forwarding.ts';
import type { Nickname } from '../wire/ids.ts';
import { labelKeys } from './flood-keys.ts';
import { Mirror, type WriteTally } from './mirror.ts';

export class JunctionWriter {
  private readonly junctions: Mirror<number, object>;
  private readonly localLabels: Mirror<object, boolean>;
  private readonly groups: Mirror<object, object>;

  constructor(object: BpfObject, tally: WriteTally) {
    this.junctions = new Mirror(object.map('junctions'), tally);
    this.localLabels = new Mirror(object.map('local_labels'), tally);
    this.groups = new Mirror(object.map('border_groups'), tally);
  }

  /** By topology. */
  write(junctions: readonly (Junction | undefined)[]): void {
    const values = junctions.map((junction, topology) => (junction ? this.prepare(topology, junction) : {}));
    this.junctions.put(0, { by_topology: values });
    for (const mirror of [this.junctions, this.groups, this.localLabels]) mirror.sweep();
  }

  private prepare(
    topology: number,
    { level2, joined, aggregated, relay, floodsAsSelf, localLabels, groups }: Junction,
  ): object {
    const choice = (nicknames: readonly Nickname[]): object => ({ count: nicknames.length, nicknames });
    for (const key of localLabels.flatMap((labels) => labelKeys(0, labels))) this.localLabels.put(key, true);
    for (const [nickname, { ingress, egress }] of groups)
      this.groups.put({ topology, nickname }, { ingress: choice(ingress), egress: choice(egress) });
    return {
      level2,
      joined,
      aggregated,
      relay,
      floods_as_self: floodsAsSelf,
      has_groups: groups.size > 0,
      has_local_labels: localLabels.length > 0,
    };
  }
}
