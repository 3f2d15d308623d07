/** TLVs that both Hellos and LSPs carry. */
import type { Cursor } from './cursor.ts';
import { type Tlv, tlv, u8 } from './tlv.ts';

export const AREA_ADDRESSES = 1;
export const PROTOCOLS_SUPPORTED = 129;
export const NLPID_TRILL = 0xc0;

/** RFC 7176 4.2: every RBridge is in area zero. */
export const AREA_ZERO: Tlv = tlv(AREA_ADDRESSES, u8(1, 0));
/** RFC 7176 4.3. */
export const SUPPORTS_TRILL: Tlv = tlv(PROTOCOLS_SUPPORTED, u8(NLPID_TRILL));

/** A capability bit, numbered from the left as the RFCs do. */
export function capability(position: number): number {
  return 2 ** (31 - position);
}

/** In hexadecimal. */
export function decodeAreas(value: Cursor): string[] {
  return value.all(() => value.hex(value.uint(1)));
}

/** The TRILL Version and Port TRILL Version sub-TLVs. The capability bits are absent from the form in RFC 6326. */
export function decodeVersion(value: Cursor): { maxVersion: number; capabilities: number } {
  return { maxVersion: value.uint(1), capabilities: value.optional(() => value.uint(4)) ?? 0 };
}
