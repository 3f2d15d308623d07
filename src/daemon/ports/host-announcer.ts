/**
 * Announces the addresses of a host port, and of the bridges and VLANs above it, when it starts to forward or gains an
 * address. Otherwise neighbours would go on sending to the MAC address or the switch port that the server had before.
 */
import ipaddr from 'ipaddr.js';
import type { Interface } from '../../linux/links.ts';
import type { PacketSocket } from '../../linux/packet-socket.ts';
import { ipv6Switch } from '../../linux/sysctl.ts';
import type { HeldAddress } from '../../linux/upper-devices.ts';
import type { Clock } from '../../runtime/environment.ts';
import { Timer } from '../../runtime/timers.ts';
import { writeArpAnnouncement, writeNeighborAdvertisement, writeRarp } from '../../wire/announcements.ts';

/** For this long, each change in the campus may open a way to stations that have not heard yet. */
const SETTLING_MS = 60_000;
/** The pause before each announcement after such a change. The late ones outlast a switch port's spanning tree delay. */
const PAUSES_MS = [20, 200, 1000, 2000, 4000, 8000, 16_000];

export class HostAnnouncer {
  forwarding = false;
  private frames: (readonly [ifindex: number, frame: Buffer])[] = [];
  private settledAt = 0;
  private sent = 0;
  private readonly timer: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly socket: () => Pick<PacketSocket, 'sendOn'> | undefined,
  ) {
    this.timer = new Timer(clock, () => this.announce());
  }

  setAddresses(link: Interface, addresses: readonly HeldAddress[]): void {
    const before = this.frames;
    const usable = addresses.filter(({ restsOn, tentative }) => restsOn.includes(link.index) && !tentative);
    this.frames = usable.length > 0 ? usable.map(frameFor) : [[link.index, writeRarp(link.mac)]];
    if (this.frames.some(([, frame]) => !before.some(([, old]) => old.equals(frame)))) this.begin();
  }

  /** To be called when a port's state or a route has changed, with whether the host port forwards now. */
  campusChanged(forwarding: boolean): void {
    const started = forwarding && !this.forwarding;
    this.forwarding = forwarding;
    if (started) this.begin();
    else if (this.clock.now() < this.settledAt) this.repeat();
  }

  stop(): void {
    this.timer.stop();
  }

  private begin(): void {
    this.settledAt = this.clock.now() + SETTLING_MS;
    this.repeat();
  }

  private repeat(): void {
    this.sent = 0;
    this.timer.within(PAUSES_MS[0] as number);
  }

  private announce(): void {
    if (!this.forwarding) return;
    for (const [ifindex, frame] of this.frames) this.socket()?.sendOn(ifindex, frame);
    this.timer.start(PAUSES_MS[++this.sent] ?? Number.POSITIVE_INFINITY);
  }
}

function frameFor({ holder, prefixed }: HeldAddress): readonly [number, Buffer] {
  const [address] = ipaddr.parseCIDR(prefixed);
  const ip = Buffer.from(address.toByteArray());
  if (address.kind() === 'ipv4') return [holder.index, writeArpAnnouncement(holder.mac, ip)];
  return [holder.index, writeNeighborAdvertisement(holder.mac, ip, ipv6Switch(holder, 'forwarding') ?? false)];
}
