/** The TRILL Data packets that RBridges make for one another, from the TRILL header on: RFC 7780 section 10. */
import { ETHERTYPE_VLAN } from './ethernet.ts';
import { idBytes, type Mac, type Nickname, readMac } from './ids.ts';
import { FINE_GRAINED, isFineGrained, type Label } from './labels.ts';
import { bit, u16 } from './tlv.ts';
import { ETHERTYPE_TOPOLOGY, type TopologyId } from './topologies.ts';

export const ETHERTYPE_TRILL = 0x22f3;
export const ALL_RBRIDGES: Mac = '01:80:c2:00:00:40';
export const ALL_EGRESS_RBRIDGES: Mac = '01:80:c2:00:00:42';
const ETHERTYPE_FGL = 0x893b;
const ALERT = 0x2000;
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

/** Nothing unless it has one of the label layouts of RFC 8377 2.4.3. */
export function readInner(bytes: Buffer): InnerFrame | undefined {
  let at = 12;
  const tag = (type: number): number | undefined => {
    if (bytes.length < at + 4 || bytes.readUInt16BE(at) !== type) return undefined;
    at += 4;
    return bytes.readUInt16BE(at - 2);
  };
  const topology = tag(ETHERTYPE_TOPOLOGY);
  const vlan = tag(ETHERTYPE_VLAN);
  const high = vlan ?? tag(ETHERTYPE_FGL);
  const low = vlan ?? tag(ETHERTYPE_FGL);
  if (high === undefined || low === undefined) return undefined;
  return {
    dst: readMac(bytes, 0),
    src: readMac(bytes, 6),
    topology: topology && topology & 0xfff,
    label: vlan === undefined ? FINE_GRAINED + (((high & 0xfff) << 12) | (low & 0xfff)) : vlan & 0xfff,
    priority: high >> 13,
    payload: bytes.subarray(at),
  };
}

export function trillHeaderSize(bytes: Buffer): number {
  return (bytes[1] ?? 0) & HAS_FLAGS ? 10 : 6;
}

export function readTrill(bytes: Buffer): TrillPacket | undefined {
  const inner = readInner(bytes.subarray(trillHeaderSize(bytes)));
  if (!inner) return undefined;
  const bits = bytes.readUInt16BE(0);
  return {
    ...inner,
    alert: (bits & ALERT) !== 0,
    multiDestination: (bits & MULTI_DESTINATION) !== 0,
    hopCount: bits & HOP_COUNT,
    egress: bytes.readUInt16BE(2),
    ingress: bytes.readUInt16BE(4),
  };
}
