/** The Address Flush message, which follows an RBridge Channel header: RFC 8383 section 2. */

import { Cursor, decodeExactly } from './cursor.ts';
import { idBytes, type Mac, type Nickname } from './ids.ts';
import {
  ALL_LABELS,
  decodeFineGrained,
  decodeLabelRange,
  decodeVlanRange,
  FINE_GRAINED,
  intersectRanges,
  isFineGrained,
  mergeRanges,
  type Range,
  readBitmap,
  toRanges,
} from './labels.ts';
import { packRecords, readTlvs, type Tlv, tlv, tlvSize, u8, u16, u24, writeTlvs } from './tlv.ts';

/** An address is flushed if its nickname, its label and its MAC address all match. */
export interface AddressFlush {
  /** If there are none, the message is about the ingress nickname of its TRILL header. */
  readonly nicknames: readonly Nickname[];
  /** Merged and in order. */
  readonly labels: readonly Range[];
  /** MAC addresses as 48-bit numbers, merged and in order. All addresses if absent. */
  readonly macs?: readonly Range[];
}

const TYPE = {
  vlanBlocks: 1,
  vlanBitmap: 2,
  fglBlocks: 3,
  fglList: 4,
  fglBitmap: 5,
  allLabels: 6,
  macList: 7,
  macBlocks: 8,
} as const;

/** With these limits a message fits in the smallest MTU of a campus. */
export const MAX_FLUSH_NICKNAMES = 64;
const MAX_LABEL_BLOCKS = 64;
const MAX_MAC_BYTES = 800;

const single = (value: number): Range => [value, value];

/** The decoders of sections 2.2.1 to 2.2.6. */
const LABEL_TLVS: Record<number, (value: Cursor) => readonly Range[]> = {
  [TYPE.vlanBlocks]: (value) => value.all(decodeVlanRange),
  [TYPE.vlanBitmap]: (value) => toRanges(readBitmap(value.id12(), value.take())),
  [TYPE.fglBlocks]: (value) => value.all(decodeLabelRange),
  [TYPE.fglList]: (value) => value.all(decodeFineGrained).map(single),
  [TYPE.fglBitmap]: (value) => toRanges(readBitmap(decodeFineGrained(value), value.take())),
  [TYPE.allLabels]: () => ALL_LABELS,
};

/** The decoders of sections 2.2.7 and 2.2.8. */
const MAC_TLVS: Record<number, (value: Cursor) => readonly Range[]> = {
  [TYPE.macList]: (value) => value.all(() => single(value.uint(6))),
  [TYPE.macBlocks]: (value) => value.all((): Range => [value.uint(6), value.uint(6)]),
};

export function macNumber(mac: Mac): number {
  return idBytes(mac).readUIntBE(0, 6);
}

/** Undefined if the message is corrupt, and so must be discarded as a whole. */
export function readAddressFlush(bytes: Buffer): AddressFlush | undefined {
  const cursor = new Cursor(bytes);
  const nicknames = cursor.nested(2 * cursor.uint(1)).all((list) => list.uint(2));
  const blocks = cursor.take(4 * cursor.uint(1));
  if (cursor.truncated) return undefined;
  const tlvs = blocks.length > 0 ? [tlv(TYPE.vlanBlocks, blocks)] : readPaddedTlvs(cursor.take());
  const labels = tlvs && rangesIn(tlvs, LABEL_TLVS);
  const macs = tlvs && rangesIn(tlvs, MAC_TLVS);
  if (!labels || !macs) return undefined;
  return { nicknames, labels: intersectRanges(labels, ALL_LABELS), macs: macs.length > 0 ? macs : undefined };
}

/** Ethernet pads a short message with zeros, which read as empty TLVs of a reserved type and perhaps one odd byte. */
function readPaddedTlvs(bytes: Buffer): Tlv[] | undefined {
  const { tlvs, complete } = readTlvs(bytes);
  return complete || (tlvSize(tlvs) === bytes.length - 1 && bytes.at(-1) === 0) ? tlvs : undefined;
}

/** What the TLVs of some types list, without the blocks that end before they start. Undefined if a length is wrong. */
function rangesIn(tlvs: readonly Tlv[], decoders: typeof LABEL_TLVS): Range[] | undefined {
  const found: Range[] = [];
  for (const { type, value } of tlvs) {
    const decode = decoders[type];
    const ranges = decode ? decodeExactly(decode, value) : [];
    if (!ranges) return undefined;
    found.push(...ranges.filter(([first, last]) => first <= last));
  }
  return mergeRanges(found);
}

/** Lists that are too long for one message are widened. Flushing too much costs only some flooding: section 2.1. */
export function writeAddressFlush({ nicknames, labels, macs = [] }: AddressFlush): Buffer {
  const blocks = labels.length > MAX_LABEL_BLOCKS ? spanOf(labels) : labels;
  const vlans = blocks.filter(([first]) => !isFineGrained(first)).map((block) => u16(...block));
  const fgls = blocks
    .filter(([first]) => isFineGrained(first))
    .map(([first, last]) => u24(first - FINE_GRAINED, last - FINE_GRAINED));
  const head = Buffer.concat([u8(nicknames.length), u16(...nicknames)]);
  const macTlvs = writeMacs(macs);
  if (vlans.length > 0 && fgls.length + macTlvs.length === 0) return Buffer.concat([head, u8(vlans.length), ...vlans]);
  const tlvs = [...packRecords(TYPE.vlanBlocks, vlans), ...packRecords(TYPE.fglBlocks, fgls), ...macTlvs];
  return Buffer.concat([head, u8(0), writeTlvs(tlvs)]);
}

/** All the labels from the first of these to the last. */
function spanOf(labels: readonly Range[]): Range[] {
  return intersectRanges([[labels[0]?.[0] ?? 0, labels.at(-1)?.[1] ?? 0]], ALL_LABELS);
}

/** No TLV, which means all addresses, if they would not fit. */
function writeMacs(macs: readonly Range[]): Tlv[] {
  if (6 * macs.length > MAX_MAC_BYTES) return [];
  const u48 = (value: number): Buffer => u24(Math.floor(value / 2 ** 24), value % 2 ** 24);
  const singles = macs.filter(([first, last]) => first === last).map(([mac]) => u48(mac));
  const blocks = macs.filter(([first, last]) => first < last).map((block) => Buffer.concat(block.map(u48)));
  const tlvs = [...packRecords(TYPE.macList, singles), ...packRecords(TYPE.macBlocks, blocks)];
  return tlvSize(tlvs) > MAX_MAC_BYTES ? [] : tlvs;
}
