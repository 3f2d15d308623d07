/** Takes in RBridge Channel messages, and answers faulty ones: RFC 7178 section 3. */
import type { Port } from '../isis/port.ts';
import { receivePortShutdown } from '../isis/port-shutdown.ts';
import type { PortSlot } from '../routing/forwarding.ts';
import { LogRateLimiter } from '../runtime/timers.ts';
import {
  ANY_RBRIDGE,
  CHANNEL,
  CHANNEL_ERRORS,
  CHANNEL_HOP_COUNT,
  type ChannelError,
  readChannel,
  writeChannel,
} from '../wire/channel.ts';
import type { EthernetFrame } from '../wire/ethernet.ts';
import { formatNickname, idBytes, type Nickname, readMac } from '../wire/ids.ts';
import { ALL_EGRESS_RBRIDGES, ALL_RBRIDGES, type TrillPacket } from '../wire/trill.ts';
import type { RBridge } from './rbridge.ts';
import type { Rib } from './rib.ts';

const QUOTED_BYTES = 256;
const ERROR_GAP_MS = 100;

export class Channel {
  private readonly logLimiter: LogRateLimiter;
  private quietUntil = 0;

  constructor(private readonly rbridge: RBridge) {
    this.logLimiter = new LogRateLimiter(rbridge.env.clock);
  }

  receive(port: Port, frame: EthernetFrame, packet: TrillPacket): void {
    const { nicknames, levels, env } = this.rbridge;
    const message = readChannel(packet.payload);
    const held = [nicknames, ...levels.all.map(({ localNickname }) => localNickname)].flatMap((each) => each.held);
    const ours = packet.egress === ANY_RBRIDGE || held.includes(packet.egress);
    // The programs pass up whatever has a link-local address, from anyone and on any port.
    const isForUs = ours && frame.dst === port.link.mac;
    const isShutdown = typeof message === 'object' && message.protocol === CHANNEL.portShutdown;
    if (isShutdown && !packet.multiDestination && (isForUs || frame.dst === ALL_RBRIDGES)) {
      receivePortShutdown(port, frame.src, packet.ingress, message.data);
    } else if (packet.multiDestination || !isForUs) {
      port.count('rejected-channel-not-for-us');
    } else if (!port.circuits.some((circuit) => circuit.floodingNeighbor(frame.src))) {
      port.count('rejected-no-adjacency');
    } else if (typeof message !== 'object') {
      port.count(`rejected-channel-${message ?? 'silently'}`);
      if (message) this.sendError(message, packet, frame.payload);
    } else if (message.protocol === CHANNEL.addressFlush) {
      this.rbridge.flusher.receive(port, this.ribOf(port, packet), packet.ingress, message.data, false);
    } else if (message.protocol !== CHANNEL.error) {
      port.bfd.receive(frame.src, message, packet.hopCount);
    } else if (this.logLimiter.allows('error')) {
      env.log.warn(
        { from: formatNickname(packet.ingress), error: message.error },
        'an RBridge refused a channel message of ours',
      );
    }
  }

  /** A multi-destination message, which has passed the RPF check. A faulty one gets no answer, or everyone would send one. */
  receiveFlood(slot: PortSlot, rib: Rib, ingress: Nickname, bytes: Buffer): void {
    const port = this.rbridge.ports.at(slot);
    const message = readChannel(bytes);
    if (port && typeof message === 'object' && message.protocol === CHANNEL.addressFlush)
      this.rbridge.flusher.receive(port, rib, ingress, message.data, true);
    else port?.count('rejected-channel-silently');
  }

  /** The level and topology in which a unicast message arrived. */
  private ribOf(port: Port, packet: TrillPacket): Rib {
    const { levels } = this.rbridge;
    const id = packet.topology ?? this.rbridge.classify(packet);
    return levels.ribs.find(({ topology, level }) => topology === id && level.runsOn(port)) ?? levels.base.home;
  }

  private sendError(error: ChannelError, { ingress }: TrillPacket, bytes: Buffer): void {
    const { env, forwarding, nicknames, systemId } = this.rbridge;
    const hop = forwarding[0]?.tables.map(({ routes }) => routes.get(ingress)?.hops[0]).find(Boolean);
    const [nickname] = nicknames.held;
    if (!hop || !nickname || env.clock.now() < this.quietUntil) return;
    this.quietUntil = env.clock.now() + ERROR_GAP_MS;
    const payload = writeChannel({
      protocol: CHANNEL.error,
      silent: true,
      multiHop: true,
      error: CHANNEL_ERRORS[error],
      data: bytes.subarray(0, QUOTED_BYTES),
    });
    const packet = {
      hopCount: CHANNEL_HOP_COUNT,
      egress: ingress,
      ingress: nickname,
      dst: ALL_EGRESS_RBRIDGES,
      src: readMac(idBytes(systemId)),
      label: 1,
      priority: 0,
      payload,
    };
    this.rbridge.sendData(hop.port, hop.mac, packet, 0);
  }
}
