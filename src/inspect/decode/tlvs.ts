/** TLVs by a table of formats. Unlike the daemon's readers, these show what an RBridge would ignore. */
import { readTlvs, type Tlv, type TlvWidth, tlvSize } from '../../wire/tlv.ts';
import { attempt, Cursor, type Fields } from './cursor.ts';

export type Read = (value: Cursor, width: TlvWidth) => Fields;
/** By type. One without a reader is named, and shown in hexadecimal. */
export type Formats = Readonly<Record<number, readonly [name: string, read?: Read]>>;

export function describeTlv({ type, value }: Tlv, formats: Formats, width: TlvWidth = 1): Fields {
  const [tlv = 'Unknown', read] = formats[type] ?? [];
  const fields: Fields = { tlv, type, length: value.length };
  const cursor = new Cursor(value);
  const said = read && attempt(fields, () => read(cursor, width));
  const unread = said ? cursor.take() : value;
  return Object.assign(fields, said, unread.length > 0 && { hex: unread.toString('hex') });
}

export function describeTlvs(bytes: Buffer, formats: Formats, width: TlvWidth): Fields[] {
  const { tlvs, complete } = readTlvs(bytes, width);
  const described = tlvs.map((each) => describeTlv(each, formats, width));
  if (complete) return described;
  return [...described, { problem: 'a TLV runs past the end', hex: bytes.toString('hex', tlvSize(tlvs, width)) }];
}

/** Some fixed fields, and then sub-TLVs. */
export function container(formats: Formats, head: Read = () => ({})): Read {
  return (value, width) => ({ ...head(value, width), tlvs: describeTlvs(value.take(), formats, width) });
}

export function records(read: Read): Read {
  return (value, width) => ({ records: value.all(() => read(value, width)) });
}
