/** The APPsub-TLVs of multilevel TRILL: RFC 8397 4.3, RFC 9183 section 5, RFC 7968 3.2. */
import { type Cursor, decodeExactly } from './cursor.ts';
import type { Nickname } from './ids.ts';
import { decodeLabelRange, decodeVlanRange, FINE_GRAINED, isFineGrained, type Range, validPart } from './labels.ts';
import { bit, chunks, type Tlv, tlv, u16, u24 } from './tlv.ts';

export const TREE_VLANS = 11;
export const TREE_VLAN_USE = 12;
export const TREE_FGLS = 13;
export const TREE_FGL_USE = 14;
export const TREE_GROUPS = 15;
export const TREE_GROUPS_USE = 16;
export const NICK_BLOCK_FLAGS = 24;
export const L1_BORDER_RBRIDGE = 256;
export const L1_BORDER_RB_GROUP = 257;

const OK = 0x8000;
const RECORDS_PER_TLV = 150;

/** Labels that may be flooded on one tree. They are all VLANs or all fine-grained. */
export interface TreeLabels {
  readonly root: Nickname;
  readonly labels: Range;
}

export interface BorderAdvertisement {
  /** The area's nicknames (OK = 1) and everyone else's (OK = 0). Absent if not announced, which differs from an empty list. */
  insideBlocks?: Range[];
  outsideBlocks?: Range[];
  /** In Level 1, from a single-nickname border. */
  borderNickname?: Nickname;
  /** In Level 2: the borders of each of its single-nickname areas. */
  borderGroups: Nickname[][];
  treeLabels: TreeLabels[];
}

export function decodeTreeVlans(value: Cursor): TreeLabels[] {
  return value.all(() => ({ root: value.uint(2), labels: decodeVlanRange(value) }));
}

export function decodeTreeFgls(value: Cursor): TreeLabels[] {
  return value.all(() => ({ root: value.uint(2), labels: decodeLabelRange(value) }));
}

export function decodeNicknameBlocks(value: Cursor): { ok: boolean; blocks: Range[] } {
  return { ok: (value.uint(2) & OK) !== 0, blocks: value.all((): Range => [value.uint(2), value.uint(2)]) };
}

export function decodeBorderNickname(value: Cursor): Nickname {
  return value.uint(2);
}

export function decodeBorderGroup(value: Cursor): Nickname[] {
  return value.all(decodeBorderNickname);
}

/** Adds one APPsub-TLV to `into`. One of a wrong length is ignored. */
export function readBorderState({ type, value }: Tlv, into: BorderAdvertisement): void {
  if (type === NICK_BLOCK_FLAGS) {
    const announced = decodeExactly(decodeNicknameBlocks, value);
    if (!announced) return;
    const field = announced.ok ? 'insideBlocks' : 'outsideBlocks';
    into[field] ??= [];
    into[field].push(...announced.blocks.filter(([first, last]) => first <= last));
  } else if (type === L1_BORDER_RBRIDGE) {
    into.borderNickname ??= decodeExactly(decodeBorderNickname, value);
  } else if (type === L1_BORDER_RB_GROUP) {
    const group = decodeExactly(decodeBorderGroup, value) ?? [];
    if (group.length > 0) into.borderGroups.push([...new Set(group)].sort((a, b) => a - b));
  } else if (type === TREE_VLANS || type === TREE_FGLS) {
    for (const record of decodeExactly(type === TREE_VLANS ? decodeTreeVlans : decodeTreeFgls, value) ?? []) {
      const labels = validPart(record.labels);
      if (labels) into.treeLabels.push({ root: record.root, labels });
    }
  }
}

/** The TLVs that RFC 9183 requires in fragment zero come first. */
export function writeBorderState({
  insideBlocks,
  outsideBlocks,
  borderNickname,
  borderGroups = [],
  treeLabels = [],
}: Partial<BorderAdvertisement>): Tlv[] {
  const blocks = (ok: boolean, list?: Range[]): Tlv[] =>
    (list?.length === 0 ? [[]] : chunks(list ?? [], RECORDS_PER_TLV)).map((run) =>
      tlv(NICK_BLOCK_FLAGS, u16(bit(ok, OK), ...run.flat())),
    );
  const trees = (type: number, write: (labels: Range) => Buffer): Tlv[] =>
    chunks(
      treeLabels.filter(({ labels }) => isFineGrained(labels[0]) === (type === TREE_FGLS)),
      RECORDS_PER_TLV,
    ).map((run) => tlv(type, ...run.flatMap(({ root, labels }) => [u16(root), write(labels)])));
  return [
    ...(borderNickname ? [tlv(L1_BORDER_RBRIDGE, u16(borderNickname))] : []),
    ...borderGroups.map((group) => tlv(L1_BORDER_RB_GROUP, u16(...group))),
    ...blocks(true, insideBlocks),
    ...trees(TREE_VLANS, (labels) => u16(...labels)),
    ...trees(TREE_FGLS, (labels) => u24(...labels.map((label) => label - FINE_GRAINED))),
    ...blocks(false, outsideBlocks),
  ];
}
