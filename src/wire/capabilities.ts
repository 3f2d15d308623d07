/** TRILL's sub-TLVs of the Router Capability TLV: RFC 7176 2.3. */

import { capability, decodeVersion } from './common-tlvs.ts';
import { Cursor, decodeWith } from './cursor.ts';
import { idBytes, type Mac, type Nickname } from './ids.ts';
import {
  decodeFineGrained,
  decodeLabelRange,
  FINE_GRAINED,
  isFineGrained,
  type Label,
  type Range,
  readBitmap,
  toRanges,
  type Vlan,
  validPart,
} from './labels.ts';
import { bit, chunks, type Tlv, tlv, u8, u16, u24, u32 } from './tlv.ts';

export const NICKNAMES = 6;
export const TREES = 7;
export const TREE_ROOTS = 8;
export const TREES_USED = 9;
export const INTERESTED_VLANS = 10;
export const TRILL_VERSION = 13;
export const VLAN_GROUP = 14;
export const INTERESTED_LABELS = 15;
export const AFFINITY = 17;
export const LABEL_GROUP = 18;

const INTEREST_FLAG = { ipv4Router: 0x80, ipv6Router: 0x40, bitmap: 0x20, esadi: 0x10 };

/** RFC 7172 8.2 and RFC 7780 12.2. */
export const FGL_SAFE = capability(1);
/** RFC 7455 3.3. */
export const OAM_CAPABLE = capability(2);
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

export function decodeNicknames(value: Cursor): NicknameRecord[] {
  return value.all(() => ({ priority: value.uint(1), rootPriority: value.uint(2), nickname: value.uint(2) }));
}

export function decodeTreeCounts(value: Cursor): TreeCounts {
  return { compute: value.uint(2), maximum: value.uint(2), use: value.uint(2) };
}

/** The Tree Identifiers and Trees Used Identifiers sub-TLVs. */
export function decodeTreeList(value: Cursor): { firstTree: number; nicknames: Nickname[] } {
  return { firstTree: value.uint(2), nicknames: value.all(() => value.uint(2)) };
}

/** An Interested VLANs or Interested Labels sub-TLV. Only the bitmap form of the latter has several ranges. */
export interface InterestTlv extends Required<Omit<Interest, 'labels'>> {
  readonly labels: readonly Range[];
}

export function decodeInterestedVlans(value: Cursor): InterestTlv {
  const [nickname, first] = [value.uint(2), value.uint(2)];
  return decodeInterestTail(value, nickname, first >> 8, [[first & 0xfff, value.id12()]]);
}

export function decodeInterestedLabels(value: Cursor): InterestTlv {
  const [nickname, flags] = [value.uint(2), value.uint(1)];
  const labels =
    flags & INTEREST_FLAG.bitmap
      ? toRanges(readBitmap(decodeFineGrained(value), value.take(3)))
      : [decodeLabelRange(value)];
  return decodeInterestTail(value, nickname, flags, labels);
}

function decodeInterestTail(value: Cursor, nickname: Nickname, flags: number, labels: Range[]): InterestTlv {
  return {
    nickname,
    labels,
    ipv4Router: (flags & INTEREST_FLAG.ipv4Router) !== 0,
    ipv6Router: (flags & INTEREST_FLAG.ipv6Router) !== 0,
    esadi: (flags & INTEREST_FLAG.esadi) !== 0,
    lostCount: value.uint(4),
    rootBridges: value.all(() => value.mac()),
  };
}

export function decodeVlanGroup(value: Cursor): { primary: Vlan; secondary: Vlan[] } {
  return { primary: value.id12(), secondary: value.all(() => value.id12()) };
}

export function decodeLabelGroup(value: Cursor): { primary: Label; secondary: Label[] } {
  return { primary: decodeFineGrained(value), secondary: value.all(decodeFineGrained) };
}

export function decodeAffinity(value: Cursor): { nickname: Nickname; trees: number[] }[] {
  return value.all(() => ({ nickname: value.uint(2), trees: value.times(value.skip(1).uint(1), () => value.uint(2)) }));
}

/** Adds one sub-TLV to `into`. Unknown and short ones are ignored. */
export function readCapability({ type, value }: Tlv, into: Capabilities): void {
  if (type === TRILL_VERSION) {
    const version = decodeWith(decodeVersion, value);
    if (version) into.version = ((into.version ?? -1) & version.capabilities) >>> 0;
  } else if (type === NICKNAMES) {
    for (const record of decodeNicknames(new Cursor(value))) into.nicknames.push(record);
  } else if (type === TREES) {
    into.treeCounts ??= decodeWith(decodeTreeCounts, value);
  } else if (type === TREE_ROOTS || type === TREES_USED) {
    const list = type === TREE_ROOTS ? into.treeRoots : into.treesUsed;
    const { firstTree, nicknames } = decodeTreeList(new Cursor(value));
    for (const [index, root] of nicknames.entries()) list.push({ number: firstTree + index, root });
  } else if (type === INTERESTED_VLANS || type === INTERESTED_LABELS) {
    const interest = decodeWith(type === INTERESTED_VLANS ? decodeInterestedVlans : decodeInterestedLabels, value);
    if (interest) addInterests(interest, into.interests);
  }
}

function addInterests(decoded: InterestTlv, into: Interest[]): void {
  const { ipv4Router, ipv6Router, lostCount, rootBridges } = decoded;
  const [esadi, nickname] = [decoded.esadi || undefined, decoded.nickname || undefined];
  for (const range of decoded.labels) {
    const labels = validPart(range);
    if (labels) into.push({ labels, ipv4Router, ipv6Router, lostCount, esadi, nickname, rootBridges });
  }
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
  const routers =
    bit(ipv4Router, INTEREST_FLAG.ipv4Router) |
    bit(ipv6Router, INTEREST_FLAG.ipv6Router) |
    bit(esadi, INTEREST_FLAG.esadi);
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
