/** One configured port and the interface behind it, which may come, change and go. */
import { type Attachment, attach, attachHostPort } from '../dataplane/ports/attachment.ts';
import { Loan, objectionTo } from '../dataplane/ports/loan.ts';
import type { LinkStatus } from '../isis/port.ts';
import type { BpfObject } from '../linux/bpf-object.ts';
import { speedOf } from '../linux/ethtool.ts';
import { findInterface, type Interface } from '../linux/links.ts';
import { CONTROL_FRAMES, PacketSocket } from '../linux/packet-socket.ts';
import type { PortConfig } from '../rbridge/config/port.ts';
import type { SystemId } from '../wire/ids.ts';

export class DaemonPort {
  link?: Interface;
  loan?: Loan;
  attachment?: Attachment;
  /** Why it is not attached, or not as large as it should be. */
  problem?: string;
  private socket?: PacketSocket;

  constructor(
    readonly config: PortConfig,
    readonly isHostPort: boolean,
  ) {}

  get status(): LinkStatus {
    const { link, attachment } = this;
    if (!link || !attachment) return { up: false, mac: link?.mac ?? '00:00:00:00:00:00', mtu: link?.mtu ?? 0 };
    // The host port's visible end has the server's address. Ours is the other end's.
    return {
      up: link.up && link.carrier,
      mac: this.isHostPort ? attachment.device.mac : link.mac,
      mtu: link.mtu,
      speed: speedOf(link.name),
    };
  }

  /** Makes sure that the interface is there and free to use, and changes nothing. */
  reserve(): void {
    if (this.isHostPort) return;
    const link = findInterface(this.config.name);
    const objection = link ? objectionTo(link) : 'there is no such interface';
    if (!link || objection) throw new Error(`cannot use ${this.config.name}: ${objection}`);
    this.loan = new Loan(link);
    this.link = link;
  }

  attach(object: BpfObject, systemId: SystemId, receive: (frame: Buffer) => void): void {
    const { config, link, loan } = this;

    this.attachment =
      link && loan ? attach(object, link, loan, config.attach) : attachHostPort(object, config.name, systemId);
    this.socket = new PacketSocket(this.attachment.sendOn.index);
    this.socket.listen(this.attachment.device.index, CONTROL_FRAMES, receive);
    this.link = findInterface(this.attachment.ifindex);
    this.problem = undefined;
  }

  /** Reads the interface again. False if it has gone, or another has taken its name; a new name alone changes nothing. */
  refresh(): boolean {
    const { attachment, config } = this;
    this.link = attachment && findInterface(attachment.ifindex);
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
    const { attachment, loan, link } = this;
    this.socket?.close();
    this.socket = this.attachment = this.loan = this.link = undefined;

    try {
      loan?.giveBack(link && findInterface(link.index));
    } finally {
      attachment?.dismantle();
    }
  }
}
