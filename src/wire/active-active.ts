/** The APPsub-TLVs of active-active edge groups, which rbridge only displays: RFC 7781 section 9. */
import type { Cursor } from './cursor.ts';
import type { Nickname } from './ids.ts';

export const LAALP_MEMBERSHIP = 2;
export const VIRTUAL_RBRIDGE = 3;
export const LAALP_INFO_START = 4;
export const LAALP_INFO_END = 5;

/** The ID of a Local Active-Active Link Protocol instance, in hexadecimal. */
type LaalpId = string;

export function decodeLaalpMembership(value: Cursor): { exclusive: boolean; nickname: Nickname; laalp: LaalpId }[] {
  return value.all(() => {
    const exclusive = value.uint(1) >= 0x80;
    const record = value.nested(value.uint(1));
    return { exclusive, nickname: record.uint(2), laalp: record.hex() };
  });
}

export function decodeVirtualRBridge(value: Cursor): { nickname: Nickname; laalps: LaalpId[] } {
  const [nickname, size] = [value.uint(2), value.uint(1)];
  return { nickname, laalps: size > 0 ? value.all(() => value.hex(size)) : [] };
}
