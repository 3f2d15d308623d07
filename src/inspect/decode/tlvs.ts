/** TLVs by a table of formats. Unlike the daemon's readers, these show what an RBridge would ignore. */
import type { Cursor } from '../../wire/cursor.ts';
import { readTlvs, type Tlv, type TlvWidth, tlvSize } from '../../wire/tlv.ts';
import { attempt, type Fields, StrictCursor } from './fields.ts';

export type Read = (value: StrictCursor, width: TlvWidth) => Fields;
/** By TLV type. A TLV without a `read` function is named, and its value is shown in hexadecimal. */
export type Formats = Readonly<Record<number, readonly [name: string, read?: Read]>>;

export function describeTlv({ type, value }: Tlv, formats: Formats, width: TlvWidth = 1): Fields {
  const [tlv = 'Unknown', read] = formats[type] ?? [];
  const fields: Fields = { tlv, type, length: value.length };
  const cursor = new StrictCursor(value);
  const decoded = read && attempt(fields, () => read(cursor, width));
  const unread = decoded ? cursor.take() : value;
  return Object.assign(fields, decoded, unread.length > 0 && { hex: unread.toString('hex') });
}

export function describeTlvs(bytes: Buffer, formats: Formats, width: TlvWidth): Fields[] {
  const { tlvs, complete } = readTlvs(bytes, width);
  const described = tlvs.map((each) => describeTlv(each, formats, width));
  if (complete) return described;
  return [...described, { problem: 'a TLV runs past the end', hex: bytes.toString('hex', tlvSize(tlvs, width)) }];
}

/** A TLV with some fixed fields, and then sub-TLVs. */
export function container(formats: Formats, head: Read = () => ({})): Read {
  return (value, width) => ({ ...head(value, width), tlvs: describeTlvs(value.take(), formats, width) });
}

/** A TLV that is a list of records, each of which is printed by `show`. */
export function records<T>(
  decode: (value: Cursor, width: TlvWidth) => readonly T[],
  show: (record: T, width: TlvWidth) => Fields,
): Read {
  return (value, width) => ({ records: decode(value, width).map((record) => show(record, width)) });
}
