/** What the user wants to see of addresses, frames and events. A part that is absent lets everything through. */
import type { z } from 'zod';
import { anyMac, labelAsShown, listOf, topologyId, vlan } from '../../rbridge/config/values.ts';
import type { Target } from '../../rbridge/oam/targets.ts';
import type { RBridge } from '../../rbridge/rbridge.ts';
import type { FrameRow } from '../../rbridge/views/reports.ts';
import type { Mac } from '../../wire/ids.ts';
import type { Label, Vlan } from '../../wire/labels.ts';
import { portNamed, requireTopology, text } from './arguments.ts';
import type { DaemonContext } from './context.ts';
import { targetNamed } from './targets.ts';

export const filterKeys = {
  port: listOf(text).optional(),
  mac: anyMac.optional(),
  vlan: vlan.optional(),
  label: labelAsShown.optional(),
  rbridge: text.optional(),
  topology: topologyId.optional(),
};
type Given = z.output<z.ZodObject<typeof filterKeys>>;

export class Filter {
  readonly mac?: Mac;
  readonly topology?: number;
  /** The VLAN itself, and each label that one of our ports maps it to. */
  private readonly labelsOfVlan: readonly Label[];

  static async of(daemon: DaemonContext, given: Given): Promise<Filter> {
    for (const name of given.port ?? []) portNamed(daemon.rbridge, name);
    requireTopology(daemon.rbridge, given.topology);
    const target = given.rbridge === undefined ? undefined : await targetNamed(daemon, given.rbridge, given);
    return new Filter(daemon.rbridge, given, target);
  }

  private constructor(
    { ports }: RBridge,
    private readonly given: Given,
    readonly rbridge?: Target,
  ) {
    const { mac, topology, vlan } = given;
    this.mac = mac;
    this.topology = topology;
    this.labelsOfVlan = vlan ? [vlan, ...ports.all.map((port) => port.labelOf(vlan))] : [];
  }

  get readsLabels(): boolean {
    return this.given.vlan !== undefined || this.given.label !== undefined;
  }

  get readsFrames(): boolean {
    return this.readsLabels || [this.mac, this.rbridge, this.topology].some((part) => part !== undefined);
  }

  takesPort(...names: (string | null)[]): boolean {
    return this.given.port?.some((port) => names.includes(port)) ?? true;
  }

  /** `vlan` is known of a station on one of our ports. */
  takesLabel(label: Label, vlan?: Vlan): boolean {
    const { given } = this;
    return (
      (given.label ?? label) === label &&
      (!given.vlan || (vlan ? vlan === given.vlan : this.labelsOfVlan.includes(label)))
    );
  }

  /** `place` gives a native frame the label and the topology that its headers do not show. */
  takesFrame(frame: FrameRow | null, place: { readonly label: Label; readonly topology: number }): boolean {
    const { mac, rbridge, topology } = this;
    if (!frame) return !this.readsFrames;
    return (
      (!mac || mac === frame.src || mac === frame.dst) &&
      this.takesLabel(place.label) &&
      (!rbridge || [frame.trill?.ingress, frame.trill?.egress].includes(rbridge.nickname)) &&
      (topology ?? place.topology) === place.topology
    );
  }
}
