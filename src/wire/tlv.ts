/** Type-length-value framing, standard and extended (RFC 7356 section 2), and the bytes inside. */

export interface Tlv {
  readonly type: number;
  readonly value: Buffer;
}

/** The size of the type field, and of the length field. */
export type TlvWidth = 1 | 2;

export const MAX_TLV_VALUE = 255;

function readField(bytes: Buffer, at: number, width: TlvWidth): number {
  return width === 1 ? (bytes[at] as number) : bytes.readUInt16BE(at);
}

/** Reads TLVs for as long as they are whole. `complete` is false if bytes were left over. */
export function readTlvs(bytes: Buffer, width: TlvWidth = 1): { tlvs: Tlv[]; complete: boolean } {
  const tlvs: Tlv[] = [];
  let at = 0;
  while (at + 2 * width <= bytes.length) {
    const end = at + 2 * width + readField(bytes, at + width, width);
    if (end > bytes.length) break;
    tlvs.push({ type: readField(bytes, at, width), value: bytes.subarray(at + 2 * width, end) });
    at = end;
  }
  return { tlvs, complete: at === bytes.length };
}

export function tlvSize(tlvs: readonly Tlv[], width: TlvWidth = 1): number {
  return tlvs.reduce((size, { value }) => size + 2 * width + value.length, 0);
}

export function writeTlvs(tlvs: readonly Tlv[], width: TlvWidth = 1): Buffer {
  const bytes = Buffer.allocUnsafe(tlvSize(tlvs, width));
  let at = 0;
  for (const { type, value } of tlvs) {
    at = bytes.writeUIntBE(type, at, width);
    at = bytes.writeUIntBE(value.length, at, width);
    at += value.copy(bytes, at);
  }
  return bytes;
}

export function tlv(type: number, ...parts: Buffer[]): Tlv {
  return { type, value: Buffer.concat(parts) };
}

/** Spreads records over as few TLVs as hold them, each starting with `prefix`. */
export function packRecords(
  type: number,
  records: readonly Buffer[],
  prefix: Buffer = u8(),
  limit = MAX_TLV_VALUE,
): Tlv[] {
  const groups: Buffer[][] = [];
  let size = Number.POSITIVE_INFINITY;
  for (const record of records) {
    if (size + record.length > limit) {
      groups.push([prefix]);
      size = prefix.length;
    }
    groups.at(-1)?.push(record);
    size += record.length;
  }
  return groups.map((parts) => tlv(type, ...parts));
}

/** Spreads sub-TLVs over as few container TLVs as hold them. */
export function packSubTlvs(
  type: number,
  prefix: Buffer,
  subTlvs: readonly Tlv[],
  width: TlvWidth = 1,
  limit?: number,
): Tlv[] {
  const records = subTlvs.map((sub) => writeTlvs([sub], width));
  return packRecords(type, records, prefix, limit);
}

/** The whole records of a fixed size in `bytes`. */
export function splitRecords(bytes: Buffer, size: number): Buffer[] {
  return Array.from({ length: Math.floor(bytes.length / size) }, (_, index) =>
    bytes.subarray(index * size, (index + 1) * size),
  );
}

export function chunks<T>(items: readonly T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, index) =>
    items.slice(index * size, (index + 1) * size),
  );
}

function unsigned(size: number, values: number[]): Buffer {
  const bytes = Buffer.allocUnsafe(size * values.length);
  for (let index = 0; index < values.length; index++) bytes.writeUIntBE(values[index] as number, index * size, size);
  return bytes;
}

export const u8 = (...values: number[]): Buffer => unsigned(1, values);
export const u16 = (...values: number[]): Buffer => unsigned(2, values);
export const u24 = (...values: number[]): Buffer => unsigned(3, values);
export const u32 = (...values: number[]): Buffer => unsigned(4, values);

/** `mask` if `condition` holds, else zero. */
export function bit(condition: boolean | undefined, mask: number): number {
  return condition ? mask : 0;
}
