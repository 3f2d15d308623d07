/** IGMP (versions 1 to 3), MLD (1 and 2), Multicast Router Discovery and PIM Hellos, as a snooping switch reads them. */
import { internetChecksumHolds } from './checksum.ts';
import type { Family, Group } from './groups.ts';
import { u32 } from './tlv.ts';

export type Membership = { readonly family: Family } & (
  | {
      readonly kind: 'query';
      /** Absent from a general query. */
      readonly group?: Group;
      readonly maxResponseMs: number;
      /** How long hosts stay members between queries, if the query says. */
      readonly membershipMs?: number;
    }
  | { readonly kind: 'report'; readonly joined: readonly Group[] }
  | { readonly kind: 'router' }
);

/** Record types of IGMPv3 and MLDv2 that, with no sources, mean that the host wants nothing. */
const INCLUDING = [1, 3, 5];
const BLOCKING = 6;

/** Reads a frame from its Ethertype on. Undefined for other or corrupt packets (RFC 4541 2.1.1). */
export function readMembership(bytes: Buffer): Membership | undefined {
  if (bytes.length < 22) return undefined;
  const type = bytes.readUInt16BE(0);
  if (isPimHello(type, bytes.subarray(2))) return { family: type === 0x0800 ? 'ipv4' : 'ipv6', kind: 'router' };
  if (type === 0x0800) return readIgmp(bytes.subarray(2));
  return type === 0x86dd ? readMld(bytes.subarray(2)) : undefined;
}

function isPimHello(type: number, ip: Buffer): boolean {
  const [protocol, start] = type === 0x0800 ? [ip[9], (ip.readUInt8(0) & 0xf) * 4] : [ip[6], 40];
  return protocol === 103 && ip[start] === 0x20;
}

function readIgmp(ip: Buffer): Membership | undefined {
  const header = ip.subarray(0, (ip.readUInt8(0) & 0xf) * 4);
  const message = ip.subarray(header.length, ip.readUInt16BE(2));
  if (ip[9] !== 2 || message.length < 8 || !internetChecksumHolds(header) || !internetChecksumHolds(message))
    return undefined;
  const family = 'ipv4';
  const group = message.toString('hex', 4, 8);
  switch (message[0]) {
    case 0x11: {
      const code = message.readUInt8(1);
      const version3 = message.length >= 12;
      const maxResponseMs = 100 * (version3 ? fromFloat(code, 4) : code || 100);
      return query(family, group, maxResponseMs, message.subarray(8));
    }
    case 0x12:
    case 0x16:
      return { family, kind: 'report', joined: [group] };
    case 0x17:
      return { family, kind: 'report', joined: [] };
    case 0x22:
      return { family, kind: 'report', joined: readRecords(message, 4) };
    case 0x30:
      return { family, kind: 'router' };
    default:
      return undefined;
  }
}

function readMld(ip: Buffer): Membership | undefined {
  if (ip.length < 48 || ip[6] !== 0 || ip[40] !== 58) return undefined;
  const message = ip.subarray(48 + 8 * ip.readUInt8(41), 40 + ip.readUInt16BE(4));
  if (
    message.length < 8 ||
    !internetChecksumHolds(Buffer.concat([ip.subarray(8, 40), u32(message.length, 58), message]))
  )
    return undefined;
  const family = 'ipv6';
  if (message[0] === 151) return { family, kind: 'router' };
  if (message[0] === 143) return { family, kind: 'report', joined: readRecords(message, 16) };
  if (message.length < 24) return undefined;
  const group = message.toString('hex', 8, 24);
  if (message[0] === 131) return { family, kind: 'report', joined: [group] };
  if (message[0] === 132) return { family, kind: 'report', joined: [] };
  if (message[0] !== 130) return undefined;
  const code = message.readUInt16BE(4);
  return query(family, group, message.length >= 28 ? fromFloat(code, 12) : code, message.subarray(24));
}

/** `tail` is what IGMPv3 and MLDv2 add: robustness, the query interval, and sources. */
function query(family: Family, group: Group, maxResponseMs: number, tail: Buffer): Membership | undefined {
  const detailed = tail.length >= 4;
  // Only the hosts that want those sources answer a query that lists some.
  if (detailed && tail.readUInt16BE(2) > 0) return undefined;
  const interval = detailed ? fromFloat(tail.readUInt8(1), 4) : 0;
  return {
    family,
    kind: 'query',
    group: /^0+$/.test(group) ? undefined : group,
    maxResponseMs,
    membershipMs: interval ? Math.max(2, tail.readUInt8(0) & 7) * interval * 1000 + maxResponseMs : undefined,
  };
}

/** A code whose top bit is set holds a 3-bit exponent and a mantissa. */
function fromFloat(code: number, mantissaBits: number): number {
  const one = 1 << mantissaBits;
  return code < 8 * one ? code : ((code % one) + one) << (((code >> mantissaBits) & 7) + 3);
}

function readRecords(message: Buffer, size: number): Group[] {
  const joined: Group[] = [];
  for (let at = 8, left = message.readUInt16BE(6); left > 0 && at + 4 + size <= message.length; left--) {
    const type = message.readUInt8(at);
    const sources = message.readUInt16BE(at + 2);
    if (type !== BLOCKING && (sources > 0 || !INCLUDING.includes(type)))
      joined.push(message.toString('hex', at + 4, at + 4 + size));
    at += 4 + size * (1 + sources) + 4 * message.readUInt8(at + 1);
  }
  return joined;
}
