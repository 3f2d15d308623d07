/**
 * Our exclusive claim on an interface, with the settings to restore when it ends. The record is a locked file, so it
 * keeps a second daemon out and tells a later one what a dead one changed.
 */
import { closeSync, constants, existsSync, ftruncateSync, mkdirSync, readFileSync, rmSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { type BpfProgram, detachIngress, detachXdp, hasIngress, programName } from '../../linux/bpf-program.ts';
import { canPin } from '../../linux/bpffs.ts';
import { driverOf, featuresOf, setFeatures } from '../../linux/ethtool.ts';
import { changeInterface, findInterface, type Interface } from '../../linux/links.ts';
import { managerOf } from '../../linux/network-managers.ts';
import { ipv6Switch, setIpv6Switch } from '../../linux/sysctl.ts';
import { namespaceCookie, tryLock } from '../../linux/system.ts';
import { containerAddresses, type HeldAddress, localAddresses } from '../../linux/upper-devices.ts';
import { Dispatcher } from './dispatcher.ts';
import { needsDispatcher, ONE_BUFFER_MTU } from './drivers.ts';
import type { Offloads } from './judgement.ts';
import { isPrivate } from './veth.ts';

const RECORDS = '/run/rbridge/ports';
const OUR_PROGRAMS = ['rb_receive', 'rb_dispatch'];

interface Original extends Pick<Interface, 'mtu' | 'up' | 'promiscuous'> {
  /** Only those that we changed. */
  readonly features: Offloads;
  readonly hookIsOurs: boolean;
  /** Whether we turned IPv6 off. */
  readonly hadIpv6?: boolean;
  /** The MTU that we set. Any other is the user's. */
  readonly raisedMtu?: number;
  /** The IDs of our latest two XDP programs, for a daemon that may not ask a program its name. */
  readonly programs?: readonly number[];
  /** The IDs of the dispatcher that we attached, and of its map. */
  readonly dispatcher?: { readonly program: number; readonly map: number };
}

function pick(offloads: Offloads, keeps: (name: string, on: boolean) => boolean): Offloads {
  return Object.fromEntries(Object.entries(offloads).filter(([name, on]) => keeps(name, on)));
}

function pathOf({ index }: Interface): string {
  return join(RECORDS, `${namespaceCookie()}-${index}.json`);
}

export function hasOurProgram(link: Interface): boolean {
  const { xdpProgram } = link;
  if (xdpProgram === undefined) return false;
  return (
    OUR_PROGRAMS.includes(programName(xdpProgram) ?? '') ||
    (readRecord(pathOf(link))?.programs ?? []).includes(xdpProgram)
  );
}

/** How the server uses the interface in a way that a port cannot serve, if it does. */
export function conflictOn(link: Interface, addresses: readonly HeldAddress[]): string | undefined {
  const held = addresses.filter(({ restsOn }) => restsOn.includes(link.index));
  const own = held.find(({ holder, namespace }) => holder.index === link.index && namespace === undefined);
  const manager = own && managerOf(link);
  if (manager)
    return `${manager.name} has given it the IP address ${own.prefixed}, which cannot work on a port; ${manager.fix}`;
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
  private readonly ifindex: number;
  private dispatcher?: Dispatcher;
  private settled: Offloads = {};

  /** Whether a daemon, dead or alive, has claimed the interface and not restored it. */
  static isOpen(link: Interface): boolean {
    return existsSync(pathOf(link)) || hasOurProgram(link);
  }

  /** Changes nothing on the interface. */
  constructor(link: Interface) {
    mkdirSync(RECORDS, { recursive: true, mode: 0o700 });
    this.path = pathOf(link);
    this.ifindex = link.index;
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

  /** Turns these offloads on or off where it can, and puts back any others that we changed before. */
  setOffloads({ name: device }: Interface, wanted: Offloads): void {
    const before = this.original.features;
    this.settled = {};
    if (Object.keys({ ...before, ...wanted }).length === 0) return;
    const features = featuresOf(device);
    const differs = (name: string, on: boolean): boolean =>
      features.get(name)?.changeable === true && features.get(name)?.on !== on;
    const changing = pick(wanted, differs);
    const originals = { ...Object.fromEntries(Object.entries(changing).map(([name, on]) => [name, !on])), ...before };
    this.record({ features: originals });
    setFeatures(device, { ...pick(before, (name) => !(name in wanted)), ...changing });
    this.record({ features: pick(originals, (name) => name in wanted) });
    const after = featuresOf(device);
    this.settled = pick(wanted, (name, on) => (after.get(name)?.on ?? false) === on);
  }

  /** The offloads that were seen to be as `setOffloads` wanted them. */
  get offloads(): Offloads {
    return this.settled;
  }

  /** An offload that someone has changed since, with its state: "rx-lro on". */
  changedOffload({ name: device }: Interface): string | undefined {
    const settled = Object.entries(this.settled);
    const features = settled.length > 0 ? featuresOf(device) : undefined;
    const [name, on] = settled.find(([each, state]) => (features?.get(each)?.on ?? false) !== state) ?? [];
    return name && `${name} ${on ? 'off' : 'on'}`;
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

  /** The ID of the XDP program that we last attached. */
  get attached(): number | undefined {
    return this.original.programs?.at(-1);
  }

  /** Whether the programs would stop with this daemon, since someone has removed the dispatcher's pin. */
  get lostPin(): boolean {
    return this.dispatcher !== undefined && !this.dispatcher.isPinned && canPin();
  }

  /** Makes this the program that runs. Behind a dispatcher, only the first call reaches the driver. */
  attachXdp(program: BpfProgram, link: Interface): void {
    const attach = (each: BpfProgram): void => {
      const { programs } = this.original;
      this.record({ programs: [...(programs ?? []).slice(-1), each.id] });
      try {
        each.attachXdp(link);
      } catch (error) {
        this.record({ programs });
        throw error;
      }
    };
    const running = this.runningDispatcher(link);
    if (running) running.call(program);
    else if (needsDispatcher(driverOf(link.name)?.driver ?? '') && canPin())
      this.dispatcher = Dispatcher.create(link, program, attach);
    else attach(program);
    if (!this.dispatcher || (running && !this.lostPin)) return;
    this.record({ dispatcher: { program: this.attached as number, map: this.dispatcher.mapId } });
    this.dispatcher.pin();
  }

  detachXdp(link: Interface): void {
    const current = findInterface(link.index);
    if (current && hasOurProgram(current)) detachAtAnyMtu(current);
    this.dropDispatcher();
  }

  detachIngress(link: Interface): void {
    detachIngress(link, this.original.hookIsOurs);
    if (this.original.hookIsOurs) this.record({ hookIsOurs: false });
  }

  /** Restores an interface that a dead daemon had claimed. */
  restoreAbandoned(link: Interface): void {
    this.record({});
    this.restore(link);
  }

  /** Puts the interface back as it was, and ends the claim. `link` is absent if the interface has gone. */
  restore(link: Interface | undefined): void {
    if (!this.touched) {
      this.release();
      return;
    }
    try {
      if (!link) return;
      // Drivers refuse some offloads while a program is attached.
      this.detachXdp(link);
      this.detachIngress(link);
      this.setOffloads(link, {});
      this.silenceIpv6(link, false);
      changeInterface(link, {
        mtu: this.userMtu(link),
        promiscuous: this.original.promiscuous,
        ...(!this.original.up && { up: false }),
      });
    } finally {
      this.dropDispatcher();
      rmSync(this.path, { force: true });
      closeSync(this.fd);
    }
  }

  /** Ends the claim without touching the interface. Its record stays, for the next daemon to restore it by. */
  release(): void {
    this.dispatcher?.close();
    if (readFileSync(this.path).length === 0) rmSync(this.path);
    closeSync(this.fd);
  }

  /** Ours or a former daemon's, if it is still the interface's program. */
  private runningDispatcher(link: Interface): Dispatcher | undefined {
    const recorded = this.original.dispatcher;
    this.dispatcher ??= recorded && Dispatcher.open(link);
    if (this.dispatcher?.mapId === recorded?.map && findInterface(link.index)?.xdpProgram === recorded?.program)
      return this.dispatcher;
    this.dispatcher?.close();
    this.dispatcher = undefined;
    return undefined;
  }

  private dropDispatcher(): void {
    this.dispatcher?.close();
    this.dispatcher = undefined;
    if (this.original.dispatcher) Dispatcher.unpin(this.ifindex);
  }
}

/** On Linux 6.1, virtio_net takes a jumbo MTU while it has a program, and then refuses to give the program up. */
function detachAtAnyMtu(link: Interface): void {
  try {
    detachXdp(link);
  } catch (error) {
    if (link.mtu <= ONE_BUFFER_MTU) throw error;
    changeInterface(link, { mtu: ONE_BUFFER_MTU });
    try {
      detachXdp(link);
    } finally {
      changeInterface(link, { mtu: link.mtu });
    }
  }
}

function readRecord(path: string): Original | undefined {
  try {
    return JSON.parse(readFileSync(path, 'utf8')) as Original;
  } catch {
    return undefined;
  }
}
