/** The Ethernet framing of the frames that the control plane sends and receives. */
import { Cursor } from './cursor.ts';
import { type Mac, writeMac } from './ids.ts';
import type { Vlan } from './labels.ts';

export const ETHERTYPE_ISIS = 0x22f4;
export const ETHERTYPE_VLAN = 0x8100;
export const ALL_ISIS_RBRIDGES: Mac = '01:80:c2:00:00:41';
export const BRIDGE_GROUP: Mac = '01:80:c2:00:00:00';

export interface EthernetFrame {
  readonly dst: Mac;
  readonly src: Mac;
  /** Absent on an untagged frame. VLAN zero carries only a priority. */
  readonly tag?: { readonly vlan: Vlan; readonly priority: number };
  /** The Ethertype, or the length of an 802.3 frame. */
  readonly type: number;
  readonly payload: Buffer;
}

export function decodeAddresses(bytes: Cursor): { dst: Mac; src: Mac } {
  return { dst: bytes.mac(), src: bytes.mac() };
}

export interface Tag {
  readonly vlan: Vlan;
  readonly priority: number;
  readonly dropEligible: boolean;
}

/** The two bytes after the Ethertype of an 802.1Q tag, or of either half of a fine-grained label. */
export function decodeTag(bytes: Cursor): Tag {
  const control = bytes.uint(2);
  return { vlan: control & 0xfff, priority: control >> 13, dropEligible: (control & 0x1000) !== 0 };
}

export function readEthernet(frame: Buffer): EthernetFrame | undefined {
  const bytes = new Cursor(frame);
  const { dst, src } = decodeAddresses(bytes);
  const outerType = bytes.uint(2);
  if (bytes.truncated) return undefined;
  if (outerType !== ETHERTYPE_VLAN) return { dst, src, type: outerType, payload: bytes.take() };
  const [{ vlan, priority }, type] = [decodeTag(bytes), bytes.uint(2)];
  return bytes.truncated ? undefined : { dst, src, tag: { vlan, priority }, type, payload: bytes.take() };
}

export function writeEthernet({ dst, src, tag, type, payload }: EthernetFrame): Buffer {
  const bytes = Buffer.allocUnsafe((tag ? 18 : 14) + payload.length);
  writeMac(dst, bytes, 0);
  writeMac(src, bytes, 6);
  let at = 12;
  if (tag) at = bytes.writeUInt16BE((tag.priority << 13) | tag.vlan, bytes.writeUInt16BE(ETHERTYPE_VLAN, at));
  bytes.set(payload, bytes.writeUInt16BE(type, at));
  return bytes;
}

export function isGroupMac(mac: Mac): boolean {
  return (Number.parseInt(mac.slice(0, 2), 16) & 1) === 1;
}
