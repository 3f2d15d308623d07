/**
 * Our exclusive claim on an interface, with the settings to restore when it ends. The record is a locked file, so it
 * keeps a second daemon out and tells a later one what a dead one changed.
 */
import { closeSync, constants, existsSync, ftruncateSync, mkdirSync, readFileSync, rmSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { type BpfProgram, detachIngress, detachXdp, programName } from '../../linux/bpf-program.ts';
import { featuresOf, setFeatures } from '../../linux/ethtool.ts';
import { changeInterface, findInterface, type Interface, routableAddresses } from '../../linux/links.ts';
import { namespaceCookie, tryLock } from '../../linux/system.ts';
import { isPrivate } from './veth.ts';

const RECORDS = '/run/rbridge/ports';

interface Original extends Pick<Interface, 'mtu' | 'up' | 'promiscuous'> {
  /** Only those that we changed. */
  readonly features: Record<string, boolean>;
  readonly hookIsOurs: boolean;
  /** The MTU that we set. Any other is the user's. */
  readonly raisedMtu?: number;
  /** The IDs of our latest two XDP programs, for a daemon that may not ask a program its name. */
  readonly programs?: readonly number[];
}

function pathOf({ index }: Interface): string {
  return join(RECORDS, `${namespaceCookie()}-${index}.json`);
}

function hasOurProgram(link: Interface): boolean {
  const { xdpProgram } = link;
  if (xdpProgram === undefined) return false;
  return programName(xdpProgram) === 'rb_receive' || (readRecord(pathOf(link))?.programs ?? []).includes(xdpProgram);
}

/** Why taking this interface would cut off whoever uses it now, if it would. */
export function reasonToRefuse(link: Interface): string | undefined {
  if (!link.ethernet) return 'it is not an Ethernet interface';
  if (isPrivate(link)) return 'it is one of the interfaces that rbridge makes for its own use';
  const [address] = routableAddresses(link);
  if (address) return `it holds the IP address ${address}, which would stop working; move the address to a host-port`;
  if (link.master)
    return `it is enslaved to ${findInterface(link.master)?.name}; release it with \`ip link set ${link.name} nomaster\``;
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
