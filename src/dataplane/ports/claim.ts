/**
 * Our exclusive claim on an interface, with the settings to restore when it ends. The record is a locked file, so it
 * keeps a second daemon out and tells a later one what a dead one changed.
 */
import { closeSync, constants, existsSync, ftruncateSync, mkdirSync, readFileSync, rmSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { type BpfProgram, detachIngress, detachXdp, hasIngress, programName } from '../../linux/bpf-program.ts';
import { featuresOf, setFeatures } from '../../linux/ethtool.ts';
import { changeInterface, findInterface, type Interface } from '../../linux/links.ts';
import { ipv6Switch, setIpv6Switch } from '../../linux/sysctl.ts';
import { namespaceCookie, tryLock } from '../../linux/system.ts';
import { containerAddresses, type HeldAddress, localAddresses } from '../../linux/upper-devices.ts';
import { isPrivate } from './veth.ts';

const RECORDS = '/run/rbridge/ports';

interface Original extends Pick<Interface, 'mtu' | 'up' | 'promiscuous'> {
  /** Only those that we changed. */
  readonly features: Record<string, boolean>;
  readonly hookIsOurs: boolean;
  /** Whether we turned IPv6 off. */
  readonly hadIpv6?: boolean;
  /** The MTU that we set. Any other is the user's. */
  readonly raisedMtu?: number;
  /** The IDs of our latest two XDP programs, for a daemon that may not ask a program its name. */
  readonly programs?: readonly number[];
}

function pathOf({ index }: Interface): string {
  return join(RECORDS, `${namespaceCookie()}-${index}.json`);
}

export function hasOurProgram(link: Interface): boolean {
  const { xdpProgram } = link;
  if (xdpProgram === undefined) return false;
  return programName(xdpProgram) === 'rb_receive' || (readRecord(pathOf(link))?.programs ?? []).includes(xdpProgram);
}

/** How the server uses the interface in a way that a port cannot serve, if it does. */
export function conflictOn(link: Interface, addresses: readonly HeldAddress[]): string | undefined {
  const held = addresses.filter(({ restsOn }) => restsOn.includes(link.index));
  const own = held.find(({ holder, namespace }) => holder.index === link.index && namespace === undefined);
  if (own)
    return `it holds the IP address ${own.prefixed}, which cannot work on a port; move the address to a host-port`;
  if (link.master)
    return `it is enslaved to ${findInterface(link.master)?.name}; release it with \`ip link set ${link.name} nomaster\``;
  if (!held[0]) return undefined;
  const { holder, prefixed, namespace } = held[0];
  const upper = `${holder.name} above it${namespace === undefined ? '' : ', in another network namespace,'}`;
  return `${upper} holds the IP address ${prefixed}, which cannot work on a port; move ${holder.name} or its address to a host-port`;
}

/** Whether our programs are on the interface, so that whatever else uses it has been cut off already. */
export function runsOurPrograms(link: Interface): boolean {
  return hasOurProgram(link) || hasIngress(link);
}

/** Why taking this interface would cut off whoever uses it now, if it would. */
export function reasonToRefuse(link: Interface): string | undefined {
  if (!link.ethernet) return 'it is not an Ethernet interface';
  if (isPrivate(link)) return 'it is one of the interfaces that rbridge makes for its own use';
  // A hypervisor adds taps often and has many namespaces, and nobody stacks a container's interface on a guest's tap.
  const conflict = conflictOn(link, [...localAddresses(), ...(link.kind === 'tun' ? [] : containerAddresses())]);
  if (conflict) return conflict;
  if (link.xdpProgram !== undefined && !hasOurProgram(link))
    return `it has someone else's XDP program (${programName(link.xdpProgram) || 'unnamed'}, ID ${link.xdpProgram})`;
  return undefined;
}

export class InterfaceClaim {
  private readonly path: string;
  private readonly fd: number;
  private original: Original;
  private touched = false;

  /** Whether a daemon, dead or alive, has claimed the interface and not restored it. */
  static isOpen(link: Interface): boolean {
    return existsSync(pathOf(link)) || hasOurProgram(link);
  }

  /** Changes nothing on the interface. */
  constructor(link: Interface) {
    mkdirSync(RECORDS, { recursive: true, mode: 0o700 });
    this.path = pathOf(link);
    const fd = tryLock(this.path, constants.O_RDWR | constants.O_CREAT);
    if (fd === undefined) throw new Error(`cannot use ${link.name}: another rbridge daemon is running on it`);
    this.fd = fd;
    this.original = readRecord(this.path) ?? {
      mtu: link.mtu,
      up: link.up,
      promiscuous: link.promiscuous,
      features: {},
      hookIsOurs: false,
    };
  }

  /** The MTU that the user wants the interface to have. */
  userMtu(link: Interface): number {
    if (link.mtu !== this.original.raisedMtu && link.mtu !== this.original.mtu)
      this.record({ mtu: link.mtu, raisedMtu: undefined });
    return this.original.mtu;
  }

  setMtu(link: Interface, mtu: number): void {
    const { raisedMtu } = this.original;
    this.record({ raisedMtu: mtu });
    try {
      changeInterface(link, { mtu });
    } catch (error) {
      this.record({ raisedMtu });
      throw error;
    }
  }

  /** Turns off those of the features that are on. */
  disable(link: Interface, names: readonly string[]): void {
    const features = featuresOf(link.name);
    const changing = names.filter((name) => features.get(name)?.on && features.get(name)?.changeable);
    this.record({
      features: { ...this.original.features, ...Object.fromEntries(changing.map((name) => [name, true])) },
    });
    setFeatures(link.name, Object.fromEntries(changing.map((name) => [name, false])));
  }

  /** Keeps the server's own stack from sending neighbour discovery on the interface, or allows it again. */
  silenceIpv6(link: Interface, silent: boolean): void {
    if (silent ? ipv6Switch(link, 'disable_ipv6') !== false : !this.original.hadIpv6) return;
    if (silent) this.record({ hadIpv6: true });
    setIpv6Switch(link, 'disable_ipv6', silent);
    if (!silent) this.record({ hadIpv6: undefined });
  }

  /** Must come before each change to the interface, so that a crash cannot leave one unrecorded. */
  record(change: Partial<Original>): void {
    this.touched = true;
    this.original = { ...this.original, ...change };
    ftruncateSync(this.fd, writeSync(this.fd, JSON.stringify(this.original), 0));
  }

  attachXdp(program: BpfProgram, link: Interface): void {
    this.record({ programs: [...(this.original.programs ?? []).slice(-1), program.id] });
    program.attachXdp(link);
  }

  /** Restores an interface that a dead daemon had claimed. */
  restoreAbandoned(link: Interface): void {
    this.record({});
    this.restore(link);
  }

  removePrograms(link: Interface): void {
    if (hasOurProgram(link)) detachXdp(link);
    detachIngress(link, this.original.hookIsOurs);
    setFeatures(link.name, this.original.features);
    this.record({ hookIsOurs: false, features: {} });
  }

  /** Puts the interface back as it was, and ends the claim. `link` is absent if the interface has gone. */
  restore(link: Interface | undefined): void {
    if (!this.touched) {
      this.release();
      return;
    }
    try {
      if (!link) return;
      this.removePrograms(link);
      this.silenceIpv6(link, false);
      changeInterface(link, {
        mtu: this.userMtu(link),
        promiscuous: this.original.promiscuous,
        ...(!this.original.up && { up: false }),
      });
    } finally {
      rmSync(this.path, { force: true });
      closeSync(this.fd);
    }
  }

  /** Ends the claim without touching the interface. Its record stays, for the next daemon to restore it by. */
  release(): void {
    if (readFileSync(this.path).length === 0) rmSync(this.path);
    closeSync(this.fd);
  }
}

function readRecord(path: string): Original | undefined {
  try {
    return JSON.parse(readFileSync(path, 'utf8')) as Original;
  } catch {
    return undefined;
  }
}
