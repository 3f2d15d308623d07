/** Writes a border's state into the maps of bpf/maps/borders.h. */
import type { BpfObject } from '../linux/bpf-object.ts';
import type { BorderState } from '../routing/forwarding.ts';
import type { Nickname } from '../wire/ids.ts';
import { labelKeys } from './flood-keys.ts';
import { ShadowMap, type WriteStats } from './shadow-map.ts';

export class BorderWriter {
  private readonly states: ShadowMap<number, object>;
  private readonly localLabels: ShadowMap<object, boolean>;
  private readonly groups: ShadowMap<object, object>;

  constructor(object: BpfObject, writeStats: WriteStats) {
    this.states = new ShadowMap(object.map('border_states'), writeStats);
    this.localLabels = new ShadowMap(object.map('local_labels'), writeStats);
    this.groups = new ShadowMap(object.map('border_groups'), writeStats);
  }

  /** `states` is indexed by topology. */
  write(states: readonly (BorderState | undefined)[]): void {
    const values = states.map((borderState, topology) => (borderState ? this.prepare(topology, borderState) : {}));
    this.states.put(0, { by_topology: values });
    for (const shadow of [this.states, this.groups, this.localLabels]) shadow.sweep();
  }

  private prepare(
    topology: number,
    { level2, joined, aggregated, relay, floodsAsSelf, localLabels, seesGroups, groups }: BorderState,
  ): object {
    const choice = (nicknames: readonly Nickname[]): object => ({ count: nicknames.length, nicknames });
    for (const key of localLabels.flatMap((labels) => labelKeys(0, labels))) this.localLabels.put(key, true);
    for (const [nickname, { ingress, egress }] of groups)
      this.groups.put({ topology, nickname }, { ingress: choice(ingress), egress: choice(egress) });
    return {
      level2,
      joined,
      aggregated,
      designated_border: relay,
      floods_as_self: floodsAsSelf,
      has_groups: groups.size > 0,
      sees_groups: seesGroups,
      has_local_labels: localLabels.length > 0,
    };
  }
}
