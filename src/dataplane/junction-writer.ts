/** Writes what a border knows of its levels into the maps. */
import type { BpfObject } from '../linux/bpf-object.ts';
import type { Junction } from '../routing/forwarding.ts';
import type { Nickname } from '../wire/ids.ts';
import { labelKeys } from './flood-keys.ts';
import { Mirror, type WriteTally } from './mirror.ts';

export class JunctionWriter {
  private readonly junction: Mirror<number, object>;
  private readonly localLabels: Mirror<object, boolean>;
  private readonly groups: Mirror<Nickname, object>;

  constructor(object: BpfObject, tally: WriteTally) {
    this.junction = new Mirror(object.map('junction'), tally);
    this.localLabels = new Mirror(object.map('local_labels'), tally);
    this.groups = new Mirror(object.map('border_groups'), tally);
  }

  write(junction: Junction | undefined): void {
    if (junction) {
      const { level2, joined, aggregated, relay, floodsAsSelf, localLabels, groups } = junction;
      const choice = (nicknames: readonly Nickname[]): object => ({ count: nicknames.length, nicknames });
      for (const key of localLabels.flatMap((labels) => labelKeys(0, labels))) this.localLabels.put(key, true);
      for (const [nickname, { ingress, egress }] of groups)
        this.groups.put(nickname, { ingress: choice(ingress), egress: choice(egress) });
      this.junction.put(0, {
        level2,
        joined,
        aggregated,
        relay,
        floods_as_self: floodsAsSelf,
        has_local_labels: localLabels.length > 0,
      });
    }
    for (const mirror of [this.junction, this.groups, this.localLabels]) mirror.sweep();
  }
}
