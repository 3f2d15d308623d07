/** The APPsub-TLVs of multilevel TRILL: RFC 8397 4.3, RFC 9183 section 5, RFC 7968 3.2. */
import type { Nickname } from './ids.ts';
import { FINE_GRAINED, isFineGrained, type Range, readVlanRange } from './labels.ts';
import { bit, chunks, splitRecords, type Tlv, tlv, u16, u24 } from './tlv.ts';

const TREE_VLANS = 11;
const TREE_FGLS = 13;
const NICK_BLOCK_FLAGS = 24;
const L1_BORDER_RBRIDGE = 256;
const L1_BORDER_RB_GROUP = 257;

const OK = 0x8000;
const RECORDS_PER_TLV = 150;

/** Labels that may be flooded on one tree. They are all VLANs or all fine-grained. */
export interface TreeLabels {
  readonly root: Nickname;
  readonly labels: Range;
}

export interface BorderState {
  /** The area's nicknames (OK = 1) and everyone else's (OK = 0). Absent when not said, which differs from none. */
  insideBlocks?: Range[];
  outsideBlocks?: Range[];
  /** In Level 1, from a single-nickname border. */
  borderNickname?: Nickname;
  /** In Level 2: the borders of each of its single-nickname areas. */
  borderGroups: Nickname[][];
  treeLabels: TreeLabels[];
}

export function readBorderState({ type, value }: Tlv, into: BorderState): void {
  const records = (size: number, from = 0): Buffer[] =>
    (value.length - from) % size === 0 ? splitRecords(value.subarray(from), size) : [];
  if (type === NICK_BLOCK_FLAGS && value.length % 4 === 2) {
    const field = value.readUInt16BE(0) & OK ? 'insideBlocks' : 'outsideBlocks';
    into[field] ??= [];
    into[field].push(
      ...records(4, 2)
        .map((record): Range => [record.readUInt16BE(0), record.readUInt16BE(2)])
        .filter(([first, last]) => first <= last),
    );
  } else if (type === L1_BORDER_RBRIDGE && value.length === 2) {
    into.borderNickname ??= value.readUInt16BE(0);
  } else if (type === L1_BORDER_RB_GROUP && records(2).length > 0) {
    into.borderGroups.push([...new Set(records(2).map((record) => record.readUInt16BE(0)))].sort((a, b) => a - b));
  } else if (type === TREE_VLANS) {
    for (const record of records(6)) {
      const labels = readVlanRange(record, 2);
      if (labels) into.treeLabels.push({ root: record.readUInt16BE(0), labels });
    }
  } else if (type === TREE_FGLS) {
    for (const record of records(8)) {
      const labels: Range = [FINE_GRAINED + record.readUIntBE(2, 3), FINE_GRAINED + record.readUIntBE(5, 3)];
      if (labels[0] <= labels[1]) into.treeLabels.push({ root: record.readUInt16BE(0), labels });
    }
  }
}

/** What RFC 9183 wants in fragment zero comes first. */
export function writeBorderState({
  insideBlocks,
  outsideBlocks,
  borderNickname,
  borderGroups = [],
  treeLabels = [],
}: Partial<BorderState>): Tlv[] {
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
