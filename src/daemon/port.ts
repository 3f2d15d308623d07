/** One configured port and the interface behind it, which may come, change and go. */
import {
  type Attachment,
  type AttachmentRecord,
  attach,
  attachHostPort,
  resumeAttachment,
} from '../dataplane/ports/attachment.ts';
import { InterfaceClaim, reasonToRefuse } from '../dataplane/ports/claim.ts';
import type { LinkStatus } from '../isis/port.ts';
import type { BpfObject } from '../linux/bpf-object.ts';
import { speedOf } from '../linux/ethtool.ts';
import { findInterface, type Interface } from '../linux/links.ts';
import { CONTROL_FRAMES, PacketSocket } from '../linux/packet-socket.ts';
import type { PortConfig } from '../rbridge/config/port.ts';
import type { SystemId } from '../wire/ids.ts';

export class DaemonPort {
  link?: Interface;
  claim?: InterfaceClaim;
  attachment?: Attachment;
  /** Why it is not attached, or not as large as it should be. */
  problem?: string;
  /** Its programs are those of a former generation. */
  outdated = false;
  /** The last MTU change that failed, which is not tried again. */
  refusedMtu?: string;
  private socket?: PacketSocket;
  private speed?: number;

  constructor(
    public config: PortConfig,
    readonly isHostPort: boolean,
    private readonly receive: (port: DaemonPort, frame: Buffer) => void,
  ) {}

  get status(): LinkStatus {
    const { link, attachment } = this;
    if (!link || !attachment) return { up: false, mac: link?.mac ?? '00:00:00:00:00:00', mtu: link?.mtu ?? 0 };
    // The host port's visible end has the server's address. Ours is the other end's.
    return {
      up: link.up && link.carrier,
      mac: this.isHostPort ? attachment.device.mac : link.mac,
      mtu: link.mtu,
      speed: this.speed,
    };
  }

  /** Makes sure that the interface is there and free to use, and changes nothing. */
  reserve(renamed?: Interface): void {
    if (this.isHostPort) return;
    const link = renamed ?? findInterface(this.config.name);
    const objection = link ? reasonToRefuse(link) : 'there is no such interface';
    if (!link || objection) throw new Error(`cannot use ${this.config.name}: ${objection}`);
    this.claim = new InterfaceClaim(link);
    this.link = link;
  }

  attach(object: BpfObject, systemId: SystemId): void {
    const { config, link, claim } = this;
    this.open(
      link && claim ? attach(object, link, claim, config.attach) : attachHostPort(object, config.name, systemId),
    );
  }

  /** Takes the port as a former daemon left it, if it is still so and is to stay so. */
  resume(records: readonly AttachmentRecord[]): boolean {
    const { config, link, claim, isHostPort } = this;
    const record = records.find(
      ({ ifindex, name, hostPort }) =>
        hostPort === isHostPort && (link ? ifindex === link.index : name === config.name),
    );
    const attachment = record?.configured === config.attach ? resumeAttachment(record, link, claim) : undefined;
    this.outdated = attachment !== undefined;
    if (attachment) this.open(attachment);
    return this.outdated;
  }

  install(object: BpfObject): void {
    this.claim?.note({});
    this.attachment?.install(object);
    this.outdated = false;
  }

  record(): AttachmentRecord | undefined {
    if (!this.attachment) return undefined;
    const { mode, reason, ifindex } = this.attachment;
    return { mode, reason, ifindex, name: this.config.name, configured: this.config.attach, hostPort: this.isHostPort };
  }

  /** Reads the interface again. False if it has gone, or another has taken its name; a new name alone changes nothing. */
  refresh(): boolean {
    const { attachment, config } = this;
    this.readLink();
    if (
      !attachment ||
      !this.link ||
      (attachment.device.index !== attachment.ifindex && !findInterface(attachment.device.index))
    )
      return false;
    return this.link.name === config.name || !findInterface(config.name);
  }

  send(frame: Buffer, priority: number): boolean {
    return this.socket?.send(frame, priority) ?? false;
  }

  /** Puts the interface back as it was. */
  release(): void {
    const { attachment, claim, link } = this;
    if (attachment) claim?.note({});
    this.forget();
    try {
      claim?.restore(link && findInterface(link.index));
    } finally {
      attachment?.dismantle();
    }
  }

  /** Leaves it as it is, for the next daemon. */
  letGo(): void {
    this.claim?.cancel();
    this.forget();
  }

  /** A driver may be slow to tell the speed, so a lost carrier does not wait for it. */
  private readLink(): void {
    this.link = this.attachment && findInterface(this.attachment.ifindex);
    if (this.link?.carrier) this.speed = speedOf(this.link.name);
  }

  private forget(): void {
    this.socket?.close();
    this.socket = this.attachment = this.claim = this.link = this.speed = undefined;
    this.outdated = false;
  }

  private open(attachment: Attachment): void {
    this.attachment = attachment;
    this.socket = new PacketSocket(attachment.sendOn.index);
    this.socket.listen(attachment.device.index, CONTROL_FRAMES, (frame) => this.receive(this, frame));
    this.readLink();
    this.problem = undefined;
  }
}
