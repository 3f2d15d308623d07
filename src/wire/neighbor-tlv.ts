/** The TRILL Neighbor TLV: RFC 7176 2.5. */
import { type Cursor, decodeWith } from './cursor.ts';
import { idBytes, type Mac } from './ids.ts';
import { bit, type Tlv, tlv, u8, u16 } from './tlv.ts';

export const TRILL_NEIGHBOR = 145;
export const NEIGHBOR_RECORD_SIZE = 9;
export const NEIGHBORS_PER_TLV = 28;

const SMALLEST = 0x80;
const LARGEST = 0x40;
const SNPA_SIZE = 0x1f;
const FAILED = 0x80;
const OOMF = 0x40;

export interface NeighborRecord {
  readonly mac: Mac;
  /** The largest size tested, or zero. */
  readonly mtu: number;
  readonly mtuFailed: boolean;
  readonly offersOomf: boolean;
}

export interface NeighborList {
  readonly smallest: boolean;
  readonly largest: boolean;
  /** In ascending order of address. */
  readonly records: readonly NeighborRecord[];
}

/** `sizeField` is zero for MAC addresses. Addresses of any size but six bytes are returned in hexadecimal. */
export function decodeNeighborList(value: Cursor): NeighborList & { readonly sizeField: number } {
  const flags = value.uint(1);
  const sizeField = flags & SNPA_SIZE;
  const size = sizeField || 6;
  const records = value.all(() => {
    const [bits, mtu] = [value.uint(1), value.uint(2)];
    const mac = size === 6 ? value.mac() : value.hex(size);
    return { mac, mtu, mtuFailed: (bits & FAILED) !== 0, offersOomf: (bits & OOMF) !== 0 };
  });
  return { smallest: (flags & SMALLEST) !== 0, largest: (flags & LARGEST) !== 0, sizeField, records };
}

/** Undefined unless the list holds MAC addresses. A SIZE field of 6 is reserved, so it is ignored too. */
export function readNeighborList(value: Buffer): NeighborList | undefined {
  const list = decodeWith(decodeNeighborList, value);
  return list?.sizeField === 0 ? { smallest: list.smallest, largest: list.largest, records: list.records } : undefined;
}

export function writeNeighborList({ smallest, largest, records }: NeighborList): Tlv {
  const parts = records.flatMap(({ mac, mtu, mtuFailed, offersOomf }) => [
    u8(bit(mtuFailed, FAILED) | bit(offersOomf, OOMF)),
    u16(mtu),
    idBytes(mac),
  ]);
  return tlv(TRILL_NEIGHBOR, u8(bit(smallest, SMALLEST) | bit(largest, LARGEST)), ...parts);
}

/** Lists that cover every address between them: each starts with the last record of the one before. */
export function splitNeighbors(records: readonly NeighborRecord[], perList: number): NeighborList[] {
  const lists: NeighborList[] = [];
  for (let start = 0; ; start += perList - 1) {
    const largest = start + perList >= records.length;
    lists.push({ smallest: start === 0, largest, records: records.slice(start, start + perList) });
    if (largest) return lists;
  }
}

/** Whether the list would name this address if its sender had heard it. */
export function covers({ smallest, largest, records }: NeighborList, mac: Mac): boolean {
  if (records.length === 0) return smallest && largest;
  return (
    (smallest || records.some((record) => record.mac <= mac)) &&
    (largest || records.some((record) => record.mac >= mac))
  );
}
