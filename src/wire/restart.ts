/** The Restart TLV: RFC 5306 3.2. */
import { idBytes, readSystemId, type SystemId } from './ids.ts';
import { bit, type Tlv, tlv, u8, u16 } from './tlv.ts';

export const RESTART = 211;
const REQUEST = 1;
const ACKNOWLEDGEMENT = 2;
const SUPPRESS = 4;

export interface RestartSignal {
  readonly request?: boolean;
  readonly suppress?: boolean;
  readonly acknowledges?: { readonly remainingTime: number; readonly system?: SystemId };
}

export function readRestart(value: Buffer): RestartSignal {
  const flags = value[0] ?? 0;
  const acknowledges = {
    remainingTime: value.length >= 3 ? value.readUInt16BE(1) : 0,
    system: value.length >= 9 ? readSystemId(value, 3) : undefined,
  };
  return {
    ...(flags & REQUEST && { request: true }),
    ...(flags & SUPPRESS && { suppress: true }),
    ...(flags & ACKNOWLEDGEMENT && { acknowledges }),
  };
}

export function writeRestart({ request, suppress, acknowledges }: RestartSignal): Tlv {
  const flags = u8(bit(request, REQUEST) | bit(suppress, SUPPRESS) | bit(acknowledges !== undefined, ACKNOWLEDGEMENT));
  return acknowledges
    ? tlv(RESTART, flags, u16(acknowledges.remainingTime), idBytes(acknowledges.system ?? ''))
    : tlv(RESTART, flags);
}
