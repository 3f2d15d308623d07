/** A BFD session's packets on a TRILL link, and their authentication: RFC 7175 sections 3, 4 and 6. */
import { createHmac } from 'node:crypto';
import type { Key } from '../../wire/authentication.ts';
import { type BfdControl, type BfdSignature, isSignedWith, readBfd, writeBfd } from '../../wire/bfd.ts';
import { ANY_RBRIDGE, CHANNEL, CHANNEL_HOP_COUNT, type ChannelMessage, writeChannel } from '../../wire/channel.ts';
import { idBytes, type Nickname, readMac, type SystemId } from '../../wire/ids.ts';
import { u16, u32 } from '../../wire/tlv.ts';
import { ALL_EGRESS_RBRIDGES } from '../../wire/trill.ts';
import type { Adjacency } from '../adjacency.ts';
import type { Circuit } from '../circuit.ts';
import { PRIORITY } from '../port.ts';
import { BfdSession } from './session.ts';

/** RFC 5880 6.8.3: the shortest interval between Control packets while a session is not up. */
const SLOW_MS = 1000;
/** In bytes. Four would wrap around in 497 days at the shortest interval. */
const ECHO_SEQUENCE_SIZE = 6;

const secretOf = (key: Key, use: 'Control' | 'Echo', portId: number, system: SystemId): Buffer =>
  key.derive(`TRILL BFD ${use}`, u16(portId), idBytes(system));

export class BfdPeer {
  readonly session: BfdSession;
  private sequence: number;
  private lastReceived?: { readonly sequence: number; readonly at: number };

  /**
   * On a port in both levels, `circuit` and `adjacency` are those of either. Our sequence number
   * continues from the `previous` session's, since the neighbour would reject one outside its window.
   */
  constructor(
    public circuit: Circuit,
    public adjacency: Adjacency,
    changed: () => void,
    previous?: BfdPeer,
  ) {
    const { env, helloIntervalMs } = circuit.host;
    const { bfdIntervalMs, bfdMultiplier } = circuit.port.settings;
    this.sequence = previous?.sequence ?? Math.floor(env.random() * 2 ** 32);
    this.session = new BfdSession(
      {
        env,
        intervalMs: bfdIntervalMs,
        slowMs: Math.max(SLOW_MS, helloIntervalMs, bfdIntervalMs),
        multiplier: bfdMultiplier,
        sendControl: (control) => this.sendControl(control),
        sendEcho: (sequence) => this.sendEcho(sequence),
        changed,
      },
      adjacency.state === 'report',
    );
  }

  /** BFD packets are signed if, and only if, both ends authenticate their Hellos. */
  private get key(): Key | undefined {
    return this.adjacency.authenticates ? this.circuit.port.keys.signing : undefined;
  }

  /** The neighbour may have restarted again, so accept any sequence number, and a reset of the session. */
  allowRestart(): void {
    this.lastReceived = undefined;
    this.session.tolerateReset();
  }

  /** Handles a Control or Echo packet. Returns whether it was well formed and authentic. */
  receive({ protocol, multiHop, data }: ChannelMessage, hopCount: number): boolean {
    if (protocol === CHANNEL.bfdEcho) {
      const sequence = data.length >= 4 + ECHO_SEQUENCE_SIZE ? data.readUIntBE(4, ECHO_SEQUENCE_SIZE) : 0;
      const expected = this.echoOf(sequence);
      if (!multiHop || hopCount !== CHANNEL_HOP_COUNT - 1 || !expected.equals(data.subarray(0, expected.length)))
        return false;
      this.session.echoReturned(sequence);
      return true;
    }
    const packet = readBfd(data);
    if (!packet || multiHop || hopCount !== CHANNEL_HOP_COUNT) return false;
    if (this.key ? !this.isAuthentic(data, packet) : packet.signature) return false;
    this.session.receive(packet);
    return true;
  }

  /** Checks the digest and the sequence number: RFC 5880 6.7.4. */
  private isAuthentic(bytes: Buffer, { signature, multiplier }: BfdControl & { signature?: BfdSignature }): boolean {
    if (!signature) return false;
    const { lastReceived, adjacency, circuit } = this;
    const now = circuit.host.env.clock.now();
    const ahead =
      lastReceived && now - lastReceived.at < 2 * this.session.controlDetectionMs
        ? (signature.sequence - lastReceived.sequence) >>> 0
        : 1;
    const signed = circuit.port.keys.keys.some(
      (key) =>
        key.id % 256 === signature.keyId &&
        isSignedWith(bytes, secretOf(key, 'Control', adjacency.portId, adjacency.system)),
    );
    if (!signed || ahead < 1 || ahead > 3 * multiplier) return false;
    this.lastReceived = { sequence: signature.sequence, at: now };
    return true;
  }

  private sendControl(control: BfdControl): void {
    const { key, circuit } = this;
    this.sequence = (this.sequence + 1) >>> 0;
    const signature = key && {
      keyId: key.id % 256,
      sequence: this.sequence,
      secret: secretOf(key, 'Control', circuit.port.id, circuit.host.systemId),
    };
    this.send(ANY_RBRIDGE, { protocol: CHANNEL.bfdControl, data: writeBfd(control, signature) });
  }

  private sendEcho(sequence: number): boolean {
    const [nickname] = this.circuit.host.nicknames();
    if (!nickname || this.adjacency.state !== 'report') return false;
    this.send(nickname, { protocol: CHANNEL.bfdEcho, multiHop: true, data: this.echoOf(sequence) });
    return true;
  }

  /** The payload of an Echo packet. Only we check it, so it always uses the first key, even during a key rollover. */
  private echoOf(sequence: number): Buffer {
    const { port, host } = this.circuit;
    const [key] = port.keys.keys;
    const plain = Buffer.concat([u32(this.session.discriminator)], 4 + ECHO_SEQUENCE_SIZE);
    plain.writeUIntBE(sequence, 4, ECHO_SEQUENCE_SIZE);
    return key
      ? Buffer.concat([
          plain,
          createHmac('sha256', secretOf(key, 'Echo', port.id, host.systemId))
            .update(plain)
            .digest(),
        ])
      : plain;
  }

  private send(egress: Nickname, message: ChannelMessage): void {
    const { port, host, designatedVlan } = this.circuit;
    port.sendTrill(designatedVlan, this.adjacency.mac, {
      hopCount: CHANNEL_HOP_COUNT,
      egress,
      ingress: host.nicknames()[0] ?? ANY_RBRIDGE,
      dst: ALL_EGRESS_RBRIDGES,
      src: readMac(idBytes(host.systemId)),
      label: 1,
      priority: PRIORITY.adjacency,
      payload: writeChannel(message),
    });
  }
}
