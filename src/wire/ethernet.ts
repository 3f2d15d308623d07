/** The Ethernet framing of the frames that the control plane sends and receives. */
import { idBytes, type Mac, readMac } from './ids.ts';
import type { Vlan } from './labels.ts';
import { u16 } from './tlv.ts';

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

export function readEthernet(bytes: Buffer): EthernetFrame | undefined {
  if (bytes.length < 14) return undefined;
  const addresses = { dst: readMac(bytes, 0), src: readMac(bytes, 6) };
  const type = bytes.readUInt16BE(12);
  if (type !== ETHERTYPE_VLAN) return { ...addresses, type, payload: bytes.subarray(14) };
  if (bytes.length < 18) return undefined;
  const control = bytes.readUInt16BE(14);
  const tag = { vlan: control & 0xfff, priority: control >> 13 };
  return { ...addresses, tag, type: bytes.readUInt16BE(16), payload: bytes.subarray(18) };
}

export function writeEthernet({ dst, src, tag, type, payload }: EthernetFrame): Buffer {
  const types = tag ? u16(ETHERTYPE_VLAN, (tag.priority << 13) | tag.vlan, type) : u16(type);
  return Buffer.concat([idBytes(dst), idBytes(src), types, payload]);
}

export function isGroupMac(mac: Mac): boolean {
  return (Number.parseInt(mac.slice(0, 2), 16) & 1) === 1;
}
