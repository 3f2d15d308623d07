/** The TRILL Data packets that RBridges make for one another, from the TRILL header on: RFC 7780 section 10. */
import { Cursor, flagsOf } from './cursor.ts';
import { decodeAddresses, decodeTag, ETHERTYPE_VLAN, type Tag } from './ethernet.ts';
import { idBytes, type Mac, type Nickname } from './ids.ts';
import { FINE_GRAINED, isFineGrained, type Label } from './labels.ts';
import { bit, u16 } from './tlv.ts';
import { decodeTopologyLabel, ETHERTYPE_TOPOLOGY, type TopologyId } from './topologies.ts';

export const ETHERTYPE_TRILL = 0x22f3;
export const ALL_RBRIDGES: Mac = '01:80:c2:00:00:40';
export const ALL_EGRESS_RBRIDGES: Mac = '01:80:c2:00:00:42';
export const ETHERTYPE_FGL = 0x893b;
const ALERT = 0x2000;
const COLOR = 0x1000;
const MULTI_DESTINATION = 0x0800;
const HAS_FLAGS = 0x0040;
const HOP_COUNT = 0x003f;

export interface InnerFrame {
  readonly dst: Mac;
  readonly src: Mac;
  /** For a topology label. */
  readonly topology?: TopologyId;
  readonly label: Label;
  readonly priority: number;
  /** From the Ethertype on. */
  readonly payload: Buffer;
}

export interface TrillPacket extends InnerFrame {
  readonly alert?: boolean;
  readonly multiDestination?: boolean;
  /** At most 63. */
  readonly hopCount: number;
  readonly egress: Nickname;
  readonly ingress: Nickname;
}

export function writeInner({ dst, src, topology, label, priority, payload }: InnerFrame): Buffer {
  const [control, fgl] = [priority << 13, label - FINE_GRAINED];
  return Buffer.concat([
    idBytes(dst),
    idBytes(src),
    topology === undefined ? u16() : u16(ETHERTYPE_TOPOLOGY, topology),
    isFineGrained(label)
      ? u16(ETHERTYPE_FGL, control | (fgl >> 12), ETHERTYPE_FGL, control | (fgl & 0xfff))
      : u16(ETHERTYPE_VLAN, control | label),
    payload,
  ]);
}

export function writeTrill(packet: TrillPacket): Buffer {
  const { alert, multiDestination, hopCount, egress, ingress } = packet;
  return Buffer.concat([
    u16(bit(alert, ALERT) | bit(multiDestination, MULTI_DESTINATION) | hopCount, egress, ingress),
    writeInner(packet),
  ]);
}

export interface TrillHeader {
  readonly version: number;
  readonly ingress: Nickname;
  readonly egress: Nickname;
  /** Without its extension in the flags word. */
  readonly hopCount: number;
  readonly multiDestination: boolean;
  readonly alert: boolean;
  readonly color: boolean;
  readonly reserved: number;
  readonly hasFlagsWord: boolean;
}

/** The first six bytes. */
export function decodeTrillHeader(bytes: Cursor): TrillHeader {
  const [bits, egress, ingress] = [bytes.uint(2), bytes.uint(2), bytes.uint(2)];
  return {
    version: bits >> 14,
    ingress,
    egress,
    hopCount: bits & HOP_COUNT,
    multiDestination: (bits & MULTI_DESTINATION) !== 0,
    alert: (bits & ALERT) !== 0,
    color: (bits & COLOR) !== 0,
    reserved: (bits >> 7) & 0xf,
    hasFlagsWord: (bits & HAS_FLAGS) !== 0,
  };
}

const EXTENSION_FLAGS = {
  criticalHopByHop: 1 << 31,
  criticalIngressToEgress: 1 << 30,
  criticalReserved: 1 << 29,
  criticalChannelAlert: 1 << 24,
  channelAlert: 1 << 23,
};

export interface FlagsWord extends Record<keyof typeof EXTENSION_FLAGS, boolean> {
  readonly flagsWord: number;
  readonly extendedHopCount: number;
  readonly extendedColor: number;
}

/** RFC 7780 10.3 and RFC 7179 section 3. */
export function decodeFlagsWord(bytes: Cursor): FlagsWord {
  const word = bytes.uint(4);
  return {
    flagsWord: word,
    ...flagsOf(word, EXTENSION_FLAGS),
    extendedHopCount: (word >> 15) & 7,
    extendedColor: (word >> 3) & 3,
  };
}

/** A fine-grained label is sent as two tags of 12 bits each: RFC 7172 2.3. */
export function joinFineGrained(high: Tag, low: Tag): Label {
  return FINE_GRAINED + (high.vlan << 12) + low.vlan;
}

/** Undefined unless the frame has one of the label layouts of RFC 8377 2.4.3. */
export function readInner(frame: Buffer): InnerFrame | undefined {
  const bytes = new Cursor(frame);
  const { dst, src } = decodeAddresses(bytes);
  let type = bytes.uint(2);
  let topology: TopologyId | undefined;
  if (type === ETHERTYPE_TOPOLOGY) {
    topology = decodeTopologyLabel(bytes).topology;
    type = bytes.uint(2);
  }
  const tag = decodeTag(bytes);
  const fineGrained = type === ETHERTYPE_FGL && bytes.uint(2) === ETHERTYPE_FGL;
  const label = fineGrained ? joinFineGrained(tag, decodeTag(bytes)) : tag.vlan;
  if (bytes.truncated || !(fineGrained || type === ETHERTYPE_VLAN)) return undefined;
  return { dst, src, topology, label, priority: tag.priority, payload: bytes.take() };
}

export function trillHeaderSize(bytes: Buffer): number {
  return decodeTrillHeader(new Cursor(bytes)).hasFlagsWord ? 10 : 6;
}

export function readTrill(packet: Buffer): TrillPacket | undefined {
  const bytes = new Cursor(packet);
  const { alert, multiDestination, hopCount, egress, ingress, hasFlagsWord } = decodeTrillHeader(bytes);
  const inner = readInner(bytes.skip(hasFlagsWord ? 4 : 0).take());
  return inner && { ...inner, alert, multiDestination, hopCount, egress, ingress };
}
