/** A request's arguments, which are a command's flags as they were typed. */
import type { z } from 'zod';
import { mapping, problemsIn, suggest } from '../../rbridge/config/document.ts';
import { anyMac, fineGrainedLabel, listOf, scalar, topologyId, vlan } from '../../rbridge/config/values.ts';
import { requireTarget } from '../../rbridge/oam/targets.ts';
import type { RBridge } from '../../rbridge/rbridge.ts';
import type { FrameRow } from '../../rbridge/views/reports.ts';
import type { PortIndex } from '../../routing/forwarding.ts';
import type { Mac, Nickname } from '../../wire/ids.ts';
import { formatLabel, type Label } from '../../wire/labels.ts';
import type { Request } from '../control-protocol.ts';
import type { Answer } from '../control-server.ts';
import type { Daemon } from '../daemon.ts';

export type Arguments = NonNullable<Request['args']>;
export type Handler = (daemon: Daemon, args: Arguments, signal: AbortSignal) => Answer | Promise<Answer>;

export const text = scalar('some text', (given) => given || undefined, true);

export function readArguments<Shape extends z.ZodRawShape>(
  shape: Shape,
  args: Arguments,
): z.output<z.ZodObject<Shape>> {
  const asText = Object.entries(args).map(([key, value]) => [
    key,
    typeof value === 'number' || typeof value === 'boolean' ? String(value) : (value ?? undefined),
  ]);
  const { data, error } = mapping(shape).safeParse(Object.fromEntries(asText));
  if (data) return data;
  throw new Error(
    problemsIn(error)
      .slice(0, 5)
      .map(({ path, message }) => `--${String(path[0]).slice(0, 40)}: ${message}`)
      .join('\n'),
  );
}

export function portNamed({ ports }: RBridge, name: string): PortIndex {
  const index = ports.findIndex((port) => port.name === name);
  if (index < 0)
    throw new Error(
      `there is no port "${name.slice(0, 40)}"; ${suggest(
        name,
        ports.map((port) => port.name),
      )}`,
    );
  return index;
}

export function requireTopology({ levels }: RBridge, id: unknown): void {
  const ids = levels.topologies.map((topology) => topology.id);
  if (id !== undefined && !ids.includes(id as number))
    throw new Error(`there is no topology ${String(id).slice(0, 40)}; this RBridge carries ${ids.join(', ')}`);
}

export const filterKeys = {
  port: listOf(text).optional(),
  mac: anyMac.optional(),
  vlan: vlan.optional(),
  label: fineGrainedLabel.optional(),
  rbridge: text.optional(),
  topology: topologyId.optional(),
};

/** What the user wants to see. A part that is absent lets everything through. */
export class Filter {
  readonly ports?: readonly string[];
  readonly mac?: Mac;
  readonly label?: Label;
  readonly topology?: number;
  readonly rbridge?: { readonly name: string | null; readonly nickname: Nickname };

  constructor(rbridge: RBridge, given: z.output<z.ZodObject<typeof filterKeys>>) {
    for (const name of given.port ?? []) portNamed(rbridge, name);
    requireTopology(rbridge, given.topology);
    this.ports = given.port;
    this.mac = given.mac;
    this.label = given.label ?? given.vlan;
    this.topology = given.topology;
    this.rbridge = given.rbridge === undefined ? undefined : requireTarget(rbridge, given.rbridge);
  }

  get readsFrames(): boolean {
    return [this.mac, this.label, this.rbridge, this.topology].some((part) => part !== undefined);
  }

  takesPort(...names: (string | null)[]): boolean {
    return !this.ports || this.ports.some((port) => names.includes(port));
  }

  /** `port` gives a native frame the label and the topology that its headers do not show. */
  takesFrame(frame: FrameRow | null, place: { readonly label: Label; readonly topology: number }): boolean {
    const { mac, label, rbridge, topology } = this;
    if (!frame) return !this.readsFrames;
    return (
      (!mac || mac === frame.src || mac === frame.dst) &&
      (!label || label === place.label || formatLabel(label) === frame.label) &&
      (!rbridge || [frame.trill?.ingress, frame.trill?.egress].includes(rbridge.nickname)) &&
      (topology ?? place.topology) === place.topology
    );
  }
}
