/** One port and the interface behind it, which may come, change and go while the port stays. */
import type { Device } from '../../dataplane/fanouts.ts';
import {
  type Attachment,
  type AttachmentRecord,
  attach,
  type Occasion,
  resumeAttachment,
} from '../../dataplane/ports/attachment.ts';
import { InterfaceClaim, reasonToRefuse, runsOurPrograms } from '../../dataplane/ports/claim.ts';
import { attachHostPort, derivedMac, resumeHostPort } from '../../dataplane/ports/host-port.ts';
import { CHECKSUMS, fallBack, type Judgement, judge } from '../../dataplane/ports/judgement.ts';
import { rxCpusOf } from '../../dataplane/ports/rx-cpus.ts';
import { LARGEST_MTU } from '../../dataplane/ports/veth.ts';
import { carriesTrill, type LinkStatus } from '../../isis/port.ts';
import type { BpfObject } from '../../linux/bpf-object.ts';
import { speedOf } from '../../linux/ethtool.ts';
import { findInterface, type Interface, isNamed } from '../../linux/links.ts';
import { CONTROL_FRAMES, LINK_STATE_FRAMES, PacketSocket, URGENT_FRAMES } from '../../linux/packet-socket.ts';
import type { HostPortConfig } from '../../rbridge/config/host-ports.ts';
import type { PortConfig } from '../../rbridge/config/port.ts';
import type { PortSlot } from '../../routing/forwarding.ts';
import type { SystemId } from '../../wire/ids.ts';
import type { PortSpec } from './plan.ts';

const FOLLOWED = ['name', 'up', 'carrier', 'mtu', 'mac', 'master'] as const;

/**
 * A port goes from waiting to claimed (`claimInterface`), to attached (`attach` or `resume`), to open (`open`), and from
 * any of those back to waiting (`restore` or `abandon`). The host port has no interface to claim, since we make it.
 */
export class DaemonPort {
  link?: Interface;
  claim?: InterfaceClaim;
  attachment?: Attachment;
  /** The programs that run on it. Absent if they are a former daemon's. */
  programs?: BpfObject;
  /** Why it is waiting. */
  problem?: string;
  /** What is wrong with the way that the server has set it up, although it runs. */
  conflict?: string;
  /** A host port has its MAC address. Switches must see that address in one place only, so the port itself uses another. */
  lendsAddress = false;
  /** The last MTU change that failed, which is not tried again, and what follows from it. */
  mtuRefusal?: { readonly attempt: string; readonly problem: string };
  /** Whether its driver has been seen to run the program since the link's last reset. Absent unless it is a native port. */
  verified?: boolean;
  /** Why it is not to be native again, while it keeps this interface. */
  nativeFailure?: string;
  /** An interface whose carrier it shares, and which may lose it before the port's own does. */
  carrierOf?: number;
  socket?: PacketSocket;
  private linkStateSocket?: PacketSocket;
  private speed?: number;

  constructor(
    readonly slot: PortSlot,
    public spec: PortSpec,
  ) {}

  get config(): PortConfig {
    return this.spec.config;
  }

  get name(): string {
    return this.config.name;
  }

  get waiting(): boolean {
    return !this.attachment && !this.config.disabled;
  }

  get status(): LinkStatus {
    const { link, attachment } = this;
    if (!link || !attachment) return { up: false, mac: '00:00:00:00:00:00', mtu: 0 };
    // The host port's visible end has the server's address. Ours is the other end's.
    const { mac } = this.config.kind === 'host' ? attachment.sendOn : link;
    return {
      up: link.up && link.carrier,
      mac: this.lendsAddress ? derivedMac(mac) : mac,
      mtu: link.mtu,
      speed: this.speed,
    };
  }

  /** Where XDP runs for it. */
  get device(): Device | undefined {
    const { link, attachment } = this;
    if (!link || !attachment) return undefined;
    const ifindex = attachment.device.index;
    const native = ifindex === link.index;
    return {
      ifindex,
      mtu: native ? link.mtu : LARGEST_MTU,
      native,
      tcIfindex: attachment.sendOn.index,
      softwareChecksums: native && CHECKSUMS.every((name) => this.claim?.offloads[name] === false),
    };
  }

  get record(): AttachmentRecord | undefined {
    if (!this.attachment) return undefined;
    const { mode, reason, ifindex } = this.attachment;
    return { mode, reason, ifindex, name: this.name, configured: this.config.attach, kind: recordedKind(this.config) };
  }

  /** The CPUs that are to share its TRILL Data. */
  rxCpus(config = this.config): readonly number[] {
    const { link, attachment } = this;
    return link && carriesTrill(config) ? rxCpusOf(link, config.rxCpus, attachment?.mode === 'native') : [];
  }

  /** Whether an event on this interface can matter to the port. */
  concerns(link: Interface): boolean {
    return this.hasInterface(link.index) || isNamed(link, this.name) || link.index === this.link?.parent;
  }

  /** Whether this is the index of its interface, or of one that was made for it. */
  hasInterface(index: number): boolean {
    const { attachment } = this;
    if (!attachment) return false;
    const { ifindex, device, sendOn } = attachment;
    return [ifindex, sendOn.index, device.index, device.peer].includes(index);
  }

  /** False if this news of an interface is only what we know already, as it mostly is after our own changes. */
  isChangedBy(news: Interface): boolean {
    const { attachment, link } = this;
    if (!attachment || !link || !this.hasInterface(news.index)) return true;
    if (news.index !== link.index) return !news.up;
    // A NIC may have come back at another speed.
    return !link.kind || FOLLOWED.some((field) => news[field] !== link[field]);
  }

  /** Whether this news of an interface suggests that someone has tampered with the attachment. */
  isDamagedBy(link: Interface): boolean {
    const { attachment, programs, claim } = this;
    if (!attachment || !programs || !this.hasInterface(link.index)) return false;
    // The news does not tell of offloads, so any may mean that they have changed.
    if (claim && link.index === attachment.ifindex)
      return !link.promiscuous || attachment.mode === 'native' || Object.keys(claim.offloads).length > 0;
    if (link.index === attachment.device.index && link.xdpProgram !== programs.program('rb_receive').id) return true;
    return link.index !== attachment.ifindex && !link.up;
  }

  /** How it would be attached now, at its present MTU or another. Nothing for a host port, or without an interface. */
  judge(mtu?: number): Judgement | undefined {
    const { link, claim, nativeFailure, config } = this;
    if (!link || !claim) return undefined;
    return nativeFailure ? fallBack(link, nativeFailure) : judge(link, config.attach, mtu);
  }

  /**
   * Makes sure that the interface is free to use, and keeps other daemons off it. It changes nothing. One that a former
   * daemon left running is not refused for anything that was put on it since, or that would stop a restart.
   */
  claimInterface(link: Interface, wasPort = false): void {
    const reason = wasPort && runsOurPrograms(link) ? undefined : reasonToRefuse(link);
    if (reason) throw new Error(`cannot use ${this.name}: ${reason}`);
    this.claim = new InterfaceClaim(link);
    this.link = link;
  }

  attach(programs: BpfObject, systemId: SystemId): void {
    const { config, link, claim } = this;
    this.attached(
      link && claim
        ? attach(programs, link, claim, this.judge() as Judgement, config.attach !== 'native')
        : attachHostPort(programs, this.hostSettings, systemId),
    );
    this.programs = programs;
  }

  /**
   * Takes the programs off and attaches them again, keeping the claim. Even a port that is configured as native is adapted
   * if it has to be, since it would otherwise draw traffic and drop it.
   */
  reattach(programs: BpfObject, meanwhile?: () => void): void {
    const { attachment, claim } = this;
    if (!this.link || !claim) return;
    this.closeSockets();
    // The kernel does not tell a driver of a program that it believes to be attached already.
    claim.detachXdp(this.link);
    meanwhile?.();
    this.attached(attach(programs, this.link, claim, this.judge() as Judgement, true));
    if (this.attachment?.mode !== attachment?.mode) attachment?.dismantle();
    this.programs = programs;
  }

  /** Takes the port as a former daemon left it, with its programs running. False unless it is still so and is to stay so. */
  resume(records: readonly AttachmentRecord[], programs: BpfObject): boolean {
    const { config, link, claim } = this;
    const record = records.find(
      ({ ifindex, name, kind }) =>
        kind === recordedKind(config) && (link ? ifindex === link.index : name === config.name),
    );
    if (record?.configured !== config.attach) return false;
    const attachment =
      link && claim ? resumeAttachment(record, link, claim) : resumeHostPort(programs, this.hostSettings);
    if (attachment) this.attached(attachment);
    return attachment !== undefined;
  }

  /**
   * Starts to receive control frames. Where link state can arrive it has a queue of its own, so that a large LSDB on its
   * way can neither delay nor crowd out Hellos and BFD.
   */
  open(receive: (frame: Buffer) => void, dropped: (count: number) => void): void {
    const { attachment } = this;
    const separate = carriesTrill(this.config);
    if (!attachment || (this.socket && separate === (this.linkStateSocket !== undefined))) return;
    this.closeSockets();
    this.socket = new PacketSocket(attachment.sendOn.index);
    this.socket.listen(attachment.device.index, separate ? URGENT_FRAMES : CONTROL_FRAMES, receive, { dropped });
    if (!separate) return;
    // A neighbour's LSPs are taken only after the Hello that it sent before them.
    this.linkStateSocket = new PacketSocket(attachment.sendOn.index);
    this.linkStateSocket.listen(attachment.device.index, LINK_STATE_FRAMES, receive, { dropped, after: this.socket });
  }

  /** Puts these programs in place of those that run, in one step. */
  install(programs: BpfObject): void {
    this.claim?.record({});
    this.attachment?.install(programs);
    this.programs = programs;
  }

  /**
   * Reads the interface again. If it or its adapter has gone, or another has taken its name, the port counts as down and
   * this gives false. A new name alone changes nothing.
   */
  refresh(): boolean {
    const { attachment, name } = this;
    this.readLink();
    if (!attachment || !this.link) return false;
    const hasDevice = attachment.device.index === attachment.ifindex || findInterface(attachment.device.index);
    if (!hasDevice || (!isNamed(this.link, name) && findInterface(name))) this.link = undefined;
    return this.link !== undefined;
  }

  send(frame: Buffer, priority: number): boolean {
    return this.socket?.send(frame, priority) ?? false;
  }

  /** Puts the interface back as it was. */
  restore(occasion?: Occasion): void {
    const { attachment, claim } = this;
    const ifindex = attachment?.ifindex ?? this.link?.index;
    if (attachment) claim?.record({});
    this.reset();
    try {
      claim?.restore(ifindex === undefined ? undefined : findInterface(ifindex));
    } finally {
      attachment?.dismantle(occasion);
    }
  }

  /** Leaves the interface as it is, with any programs still running, for the next daemon. */
  abandon(): void {
    this.claim?.release();
    this.reset();
  }

  private readonly hostSettings = (): HostPortConfig => {
    if (this.config.kind !== 'host') throw new Error(`${this.name} is not a host port`);
    return this.config.host;
  };

  private attached(attachment: Attachment): void {
    this.attachment = attachment;
    this.problem = this.verified = undefined;
    this.readLink();
  }

  /** A driver may be slow to tell the speed, so a lost carrier does not wait for it. */
  private readLink(): void {
    const link = this.attachment && findInterface(this.attachment.ifindex);
    const isCutBelow =
      link?.carrier && link.parent && link.parent === this.carrierOf && !findInterface(link.parent)?.carrier;
    this.link = isCutBelow ? { ...link, carrier: false } : link;
    if (this.link?.carrier) this.speed = speedOf(this.link.name);
  }

  private closeSockets(): void {
    this.socket?.close();
    this.linkStateSocket?.close();
    this.socket = this.linkStateSocket = undefined;
  }

  private reset(): void {
    this.closeSockets();
    this.attachment = this.claim = this.link = this.speed = this.programs = this.mtuRefusal = undefined;
    this.conflict = this.verified = this.nativeFailure = this.carrierOf = undefined;
    this.lendsAddress = false;
  }
}

function recordedKind({ kind }: PortConfig): AttachmentRecord['kind'] {
  return kind === 'host' ? 'host' : 'interface';
}
