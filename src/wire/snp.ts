/** The LSP Entries TLV of sequence number PDUs. */

import { Cursor } from './cursor.ts';
import { type Csnp, HEADER_SIZE, type LspEntry, type Psnp } from './pdu.ts';
import { decodeLspEntry, writeLspEntry } from './pdu-headers.ts';
import { packRecords, type Tlv } from './tlv.ts';

export const LSP_ENTRIES = 9;
const ENTRY_SIZE = 16;
const ENTRIES_PER_TLV = 15;

export function readEntries({ tlvs }: Csnp | Psnp): LspEntry[] {
  return tlvs.filter(({ type }) => type === LSP_ENTRIES).flatMap(({ value }) => new Cursor(value).all(decodeLspEntry));
}

export function writeEntries(entries: readonly LspEntry[]): Tlv[] {
  return packRecords(LSP_ENTRIES, entries.map(writeLspEntry));
}

/** How many entries always fit in a sequence number PDU of this size. */
export function entriesThatFit(size: number): number {
  return Math.floor((size - HEADER_SIZE.csnp) / (4 + ENTRIES_PER_TLV * ENTRY_SIZE)) * ENTRIES_PER_TLV;
}
