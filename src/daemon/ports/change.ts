/**
 * The difference between the ports that there are and those of a plan, with the interfaces of the new ones claimed.
 * Making one changes no interface and disturbs no port, so a dry run makes one and cancels it.
 */
import { isDeepStrictEqual } from 'node:util';
import type { AttachmentRecord } from '../../dataplane/ports/attachment.ts';
import { isOurs } from '../../dataplane/ports/veth.ts';
import { findInterface, type Interface, listInterfaces } from '../../linux/links.ts';
import { suggest } from '../../rbridge/config/document.ts';
import type { PortConfig } from '../../rbridge/config/port.ts';
import type { PortSlot } from '../../routing/forwarding.ts';
import { MAX_PORTS } from '../../routing/limits.ts';
import { mayMatch, patternPort } from './patterns.ts';
import type { PortPlan, PortSpec } from './plan.ts';
import { DaemonPort } from './port.ts';

/** The ports that a former daemon left running. */
export interface FormerPorts {
  /** By slot. */
  readonly names: readonly string[];
  readonly attachments: readonly AttachmentRecord[];
}

export interface ChangeOptions {
  /** Interfaces, as they are now, that patterns may take. */
  readonly candidates?: readonly Interface[];
  /** Present when the daemon starts, even if no other ran before it. */
  readonly former?: FormerPorts;
  /** Free slots that the tables still refer to, so that using one costs a calculation first. */
  readonly vacated?: ReadonlySet<PortSlot>;
}

export class PortChange {
  readonly added: DaemonPort[] = [];
  /** Each with what it is to become. */
  readonly kept = new Map<DaemonPort, PortSpec>();
  readonly removed: DaemonPort[];
  /** Interfaces that match a pattern but cannot be used, by index, each with the warning to give. */
  readonly skipped = new Map<number, string>();
  readonly former?: FormerPorts;
  private readonly vacated?: ReadonlySet<PortSlot>;

  /** Throws if a port that is required cannot be used. */
  constructor(
    private readonly present: readonly DaemonPort[],
    readonly plan: PortPlan,
    { candidates = [], former, vacated }: ChangeOptions,
  ) {
    this.vacated = vacated;
    this.former = former;
    const byName = new Map(present.map((port) => [port.name, port]));
    const fresh = [...plan.named, ...this.stillMatching()].filter((spec) => {
      const port = byName.get(spec.config.name);
      if (port && canBecome(port.config, spec.config)) this.kept.set(port, spec);
      return !port || !this.kept.has(port);
    });
    this.removed = present.filter((port) => !this.kept.has(port));
    if (this.kept.size + fresh.length > MAX_PORTS) throw new Error(`an RBridge has at most ${MAX_PORTS} ports`);
    try {
      for (const spec of fresh) this.addNamed(spec);
      for (const link of candidates) this.addIfMatching(link);
    } catch (error) {
      this.cancel();
      throw error;
    }
  }

  /** The ports that there will be. */
  get ports(): DaemonPort[] {
    return [...this.kept.keys(), ...this.added];
  }

  /** Whether the whole change fails if this new port cannot be used. Otherwise it is waited for. */
  requires({ name, spec }: DaemonPort): boolean {
    if (spec.source === 'pattern') return false;
    return !this.former || (spec.source === 'command-line' && !this.former.names.includes(name));
  }

  /** Puts the new ports' interfaces back as they were found, which for those of a former daemon is still running. */
  cancel(): void {
    for (const port of this.added) {
      if (port.attachment && !port.programs) port.abandon();
      else port.restore('undo');
    }
  }

  /** The ports that patterns have taken, and that keep both their interface and a pattern. */
  private stillMatching(): PortSpec[] {
    const { plan } = this;
    return this.present.flatMap((port): PortSpec[] => {
      if (port.spec.source !== 'pattern') return [];
      const link = port.link ?? findInterface(port.name);
      const config =
        link?.name === port.name && mayMatch(plan, link) && patternPort(plan.settings.config.patterns, port.name);
      return config ? [{ config, source: 'pattern' }] : [];
    });
  }

  private addNamed(spec: PortSpec): void {
    const port = new DaemonPort(this.slotFor(spec.config.name), spec);
    this.added.push(port);
    if (port.config.disabled || port.config.kind === 'host') return;
    try {
      const link = findInterface(port.name) ?? this.renamedSinceRestart(port);
      if (!link) throw new Error(`cannot use ${port.name}: there is no such interface${hintFor(port.name)}`);
      this.claim(port, link);
    } catch (error) {
      if (this.requires(port)) throw error;
      port.problem = (error as Error).message;
    }
  }

  private addIfMatching(link: Interface): void {
    const config = patternPort(this.plan.settings.config.patterns, link.name);
    if (!config || !mayMatch(this.plan, link)) return;
    const { ports } = this;
    if (ports.some((port) => port.name === link.name || port.link?.index === link.index)) return;
    try {
      if (ports.length >= MAX_PORTS)
        throw new Error(`cannot use ${link.name}: an RBridge has at most ${MAX_PORTS} ports`);
      const port = new DaemonPort(this.slotFor(link.name), { config, source: 'pattern' });
      this.claim(port, link);
      this.added.push(port);
    } catch (error) {
      this.skipped.set(link.index, (error as Error).message);
    }
  }

  /** An interface that a removed port still holds, under another name, is claimed once that port has restored it. */
  private claim(port: DaemonPort, link: Interface): void {
    refuseSecondName(port, link, this.ports);
    const wasPort = this.former?.attachments.some(({ ifindex }) => ifindex === link.index);
    if (!this.removed.some((other) => other.link?.index === link.index)) port.claimInterface(link, wasPort);
  }

  /** The interface that the former daemon had for a port whose name no interface has now. */
  private renamedSinceRestart({ name }: DaemonPort): Interface | undefined {
    const record = this.former?.attachments.find((each) => each.name === name && each.kind === 'interface');
    const link = record && findInterface(record.ifindex);
    return link && !this.plan.named.some(({ config }) => config.name === link.name) ? link : undefined;
  }

  /**
   * A port keeps the slot that it had under the former daemon, since the maps that they share are indexed by slot.
   * Any other gets the lowest that is free. Slots that have only just come free are taken last.
   */
  private slotFor(name: string): PortSlot {
    const taken = new Set(this.ports.map(({ slot }) => slot));
    const formerNames = this.former?.names ?? [];
    const own = formerNames.indexOf(name);
    if (own >= 0 && !taken.has(own)) return own;
    const free = Array.from({ length: MAX_PORTS }, (_, slot) => slot).filter((slot) => !taken.has(slot));
    const isUnused = (slot: PortSlot): boolean =>
      !formerNames[slot] && !this.vacated?.has(slot) && !this.removed.some((port) => port.slot === slot);
    return (free.find(isUnused) ?? free[0]) as PortSlot;
  }
}

/** Throws if another port has this interface, by an altname or by a name that it had before. */
export function refuseSecondName(port: DaemonPort, link: Interface, ports: Iterable<DaemonPort>): void {
  const other = [...ports].find((each) => each !== port && each.link?.index === link.index);
  if (other) throw new Error(`cannot use ${port.name}: it is the same interface as port ${other.name}`);
}

export function sameSettings(a: PortConfig, b: PortConfig): boolean {
  if (a === b) return true;
  // How a port came to be one is no setting. Most values are the same objects, and need no deep comparison.
  const keys = Object.keys({ ...a, ...b }).filter((key) => key !== 'kind' && key !== 'pattern') as (keyof PortConfig)[];
  return keys.every((key) => a[key] === b[key] || isDeepStrictEqual(a[key], b[key]));
}

/** Whether a port can take new settings and keep its interface. Otherwise it is removed, and a new one added. */
function canBecome(before: PortConfig, after: PortConfig): boolean {
  return (before.kind === 'host') === (after.kind === 'host') && before.disabled === after.disabled;
}

function hintFor(name: string): string {
  const names = listInterfaces().flatMap((link) => (isOurs(link) ? [] : [link.name, ...link.altnames]));
  const hint = suggest(name, names);
  return hint.endsWith('?') || names.length <= 16 ? `; ${hint}` : '';
}
