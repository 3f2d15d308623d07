/** TRILL's sub-TLVs of the Router Capability TLV: RFC 7176 2.3. */
import { capability } from './common-tlvs.ts';
import { idBytes, type Mac, type Nickname, readMac } from './ids.ts';
import { FINE_GRAINED, isFineGrained, type Range, readBitmap, readVlanRange, toRanges } from './labels.ts';
import { bit, chunks, splitRecords, type Tlv, tlv, u8, u16, u24, u32 } from './tlv.ts';

export const NICKNAMES = 6;
const TREES = 7;
const TREE_ROOTS = 8;
const TREES_USED = 9;
const INTERESTED_VLANS = 10;
const TRILL_VERSION = 13;
const INTERESTED_LABELS = 15;

/** RFC 7172 8.2 and RFC 7780 12.2. */
export const FGL_SAFE = capability(1);
export const E_L1FS_SUPPORT = capability(4);
/** RFC 8397 4.4. */
export const NICK_BLOCKS = capability(5);
export const EXTENDED_HOP_COUNT = capability(14);
export const EXTENDED_COLOR = capability(27) + capability(28);

/** More would not fit in one sub-TLV. */
const MAX_ROOT_BRIDGES = 32;

export interface NicknameRecord {
  readonly nickname: Nickname;
  readonly priority: number;
  readonly rootPriority: number;
}

export interface TreeCounts {
  readonly compute: number;
  readonly maximum: number;
  readonly use: number;
}

export interface NumberedTree {
  readonly number: number;
  readonly root: Nickname;
}

/** A run of VLANs or fine-grained labels for which an RBridge is a forwarder. */
export interface Interest {
  readonly labels: Range;
  readonly ipv4Router: boolean;
  readonly ipv6Router: boolean;
  /** The Appointed Forwarder Status Lost Counter. */
  readonly lostCount: number;
  readonly rootBridges: readonly Mac[];
  /** RFC 7357 7.1. */
  readonly esadi?: boolean;
  /** Set by a border on the labels of its own end stations, as opposed to those that it passes on. */
  readonly nickname?: Nickname;
}

export interface Capabilities {
  /** The bits of the TRILL Version sub-TLV, which counts only in fragment zero. */
  version?: number;
  treeCounts?: TreeCounts;
  nicknames: NicknameRecord[];
  treeRoots: NumberedTree[];
  treesUsed: NumberedTree[];
  interests: Interest[];
}

/** Adds one sub-TLV to `into`. Unknown and short ones are ignored. */
export function readCapability({ type, value }: Tlv, into: Capabilities): void {
  if (type === TRILL_VERSION && value.length >= 1) {
    into.version = ((into.version ?? -1) & (value.length >= 5 ? value.readUInt32BE(1) : 0)) >>> 0;
  } else if (type === NICKNAMES) {
    for (const record of splitRecords(value, 5)) {
      into.nicknames.push({
        nickname: record.readUInt16BE(3),
        priority: record.readUInt8(0),
        rootPriority: record.readUInt16BE(1),
      });
    }
  } else if (type === TREES && value.length >= 6) {
    into.treeCounts ??= { compute: value.readUInt16BE(0), maximum: value.readUInt16BE(2), use: value.readUInt16BE(4) };
  } else if ((type === TREE_ROOTS || type === TREES_USED) && value.length >= 2) {
    const list = type === TREE_ROOTS ? into.treeRoots : into.treesUsed;
    for (const [index, record] of splitRecords(value.subarray(2), 2).entries()) {
      list.push({ number: value.readUInt16BE(0) + index, root: record.readUInt16BE(0) });
    }
  } else if (type === INTERESTED_VLANS && value.length >= 10) {
    const vlans = readVlanRange(value, 2);
    if (vlans) into.interests.push(readInterest(value, vlans, 6));
  } else if (type === INTERESTED_LABELS && value.length >= 13) {
    for (const labels of readLabelRanges(value)) into.interests.push(readInterest(value, labels, 9));
  }
}

function readLabelRanges(value: Buffer): Range[] {
  const first = FINE_GRAINED + value.readUIntBE(3, 3);
  if (value.readUInt8(2) & 0x20)
    return toRanges(readBitmap(first, value.subarray(6, 9)).filter((label) => label < 2 * FINE_GRAINED));
  const last = FINE_GRAINED + value.readUIntBE(6, 3);
  return first <= last ? [[first, last]] : [];
}

function readInterest(value: Buffer, labels: Range, counterAt: number): Interest {
  return {
    labels,
    ipv4Router: (value.readUInt8(2) & 0x80) !== 0,
    ipv6Router: (value.readUInt8(2) & 0x40) !== 0,
    lostCount: value.readUInt32BE(counterAt),
    esadi: (value.readUInt8(2) & 0x10) !== 0 || undefined,
    nickname: value.readUInt16BE(0) || undefined,
    rootBridges: splitRecords(value.subarray(counterAt + 4), 6).map((record) => readMac(record)),
  };
}

export function writeInterest({
  labels: [first, last],
  ipv4Router,
  ipv6Router,
  lostCount,
  rootBridges,
  esadi,
  nickname = 0,
}: Interest): Tlv {
  const routers = bit(ipv4Router, 0x80) | bit(ipv6Router, 0x40) | bit(esadi, 0x10);
  const tail = [u32(lostCount), ...rootBridges.slice(0, MAX_ROOT_BRIDGES).map(idBytes)];
  if (!isFineGrained(first)) return tlv(INTERESTED_VLANS, u16(nickname, (routers << 8) | first, last), ...tail);
  return tlv(INTERESTED_LABELS, u16(nickname), u8(routers), u24(first - FINE_GRAINED, last - FINE_GRAINED), ...tail);
}

/** Everything but the interests, which go later in an LSP because they change more often. */
export function writeIdentity({ version, nicknames, treeCounts, treeRoots, treesUsed }: Capabilities): Tlv[] {
  const records = nicknames.map(({ nickname, priority, rootPriority }) =>
    Buffer.concat([u8(priority), u16(rootPriority, nickname)]),
  );
  const treeList = (type: number, trees: NumberedTree[]): Tlv[] =>
    chunks(trees, 120).map((run) => tlv(type, u16(run[0]?.number ?? 1, ...run.map(({ root }) => root))));
  return [
    ...(version === undefined ? [] : [tlv(TRILL_VERSION, u8(0), u32(version))]),
    ...chunks(records, 49).map((run) => tlv(NICKNAMES, ...run)),
    ...(treeCounts ? [tlv(TREES, u16(treeCounts.compute, treeCounts.maximum, treeCounts.use))] : []),
    ...treeList(TREE_ROOTS, treeRoots),
    ...treeList(TREES_USED, treesUsed),
  ];
}
