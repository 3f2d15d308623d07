/** Multicast listeners, in the Group Address TLV: RFC 7176 2.1. */
import { formatAddress } from './addresses.ts';
import { Cursor } from './cursor.ts';
import { decodeFineGrained, FINE_GRAINED, isFineGrained, isVlan, type Label } from './labels.ts';
import { chunks, type Tlv, tlv, u8, u16, u24 } from './tlv.ts';
import type { TopologyId } from './topologies.ts';

/** A group address in hexadecimal. Its length tells IPv4 (8 digits), MAC (12) and IPv6 (32) apart. */
export type Group = string;
export type Family = 'ipv4' | 'ipv6';

export interface Listener {
  readonly label: Label;
  readonly group: Group;
}

/** By sub-TLV type, from 1: three for VLANs, then the same three for fine-grained labels. */
const ADDRESS_SIZES = [6, 4, 16] as const;

export function isGroupByMac(group: Group): boolean {
  return group.length === 12;
}

/** Undefined for a MAC address that is not derived from IP. */
export function familyOf(group: Group): Family | undefined {
  if (!isGroupByMac(group)) return group.length === 8 ? 'ipv4' : 'ipv6';
  if (group.startsWith('01005e')) return 'ipv4';
  return group.startsWith('3333') ? 'ipv6' : undefined;
}

/** The MAC address that a group's frames carry (RFC 1112 6.4, RFC 2464 section 7). */
export function macOfGroup(group: Group): Group {
  if (isGroupByMac(group)) return group;
  if (group.length === 32) return `3333${group.slice(24)}`;
  return `01005e${(Number.parseInt(group, 16) & 0x7fffff).toString(16).padStart(6, '0')}`;
}

export function formatGroup(group: Group): string {
  return formatAddress(Buffer.from(group, 'hex'));
}

export interface GroupAddresses {
  readonly topology: TopologyId;
  readonly label: Label;
  /** The sources are in hexadecimal, like the group. */
  readonly records: readonly { readonly group: Group; readonly sources: readonly string[] }[];
}

/** A sub-TLV whose `type` is from 1 to 6. */
export function decodeGroupAddresses(value: Cursor, type: number): GroupAddresses {
  const size = ADDRESS_SIZES[(type - 1) % 3];
  const address = (): string => value.hex(size);
  return {
    topology: value.id12(),
    label: type > 3 ? decodeFineGrained(value) : value.id12(),
    records: value.times(value.uint(1), () => {
      const count = value.uint(1);
      return { group: address(), sources: value.times(count, address) };
    }),
  };
}

/** Sources are skipped: a listener to some sources of a group is sent all of them. */
export function readListeners({ type, value }: Tlv): Listener[] {
  if (type < 1 || type > 2 * ADDRESS_SIZES.length) return [];
  const { label, records } = decodeGroupAddresses(new Cursor(value), type);
  return isFineGrained(label) || isVlan(label) ? records.map(({ group }) => ({ label, group })) : [];
}

export function writeListeners(listeners: readonly Listener[], topology = 0): Tlv[] {
  const runs = new Map<string, Listener[]>();
  for (const listener of listeners) {
    const key = `${listener.label}/${listener.group.length}`;
    if (!runs.get(key)?.push(listener)) runs.set(key, [listener]);
  }
  return [...runs.values()].flatMap((run) => {
    const { label, group } = run[0] as Listener;
    const size = group.length / 2;
    const type = 1 + (ADDRESS_SIZES as readonly number[]).indexOf(size) + (isFineGrained(label) ? 3 : 0);
    const head = [u16(topology), isFineGrained(label) ? u24(label - FINE_GRAINED) : u16(label)];
    return chunks(run, Math.floor(247 / (size + 1))).map((part) =>
      tlv(type, ...head, u8(part.length), ...part.map((each) => Buffer.from(`00${each.group}`, 'hex'))),
    );
  });
}
