/** The Restart TLV: RFC 5306 3.2. */
import { Cursor, flagsOf } from './cursor.ts';
import { idBytes, type SystemId } from './ids.ts';
import { bit, type Tlv, tlv, u8, u16 } from './tlv.ts';

export const RESTART = 211;
const REQUEST = 1;
const ACKNOWLEDGEMENT = 2;
const SUPPRESS = 4;
/** The last two are from RFC 8706 3.2, and are only displayed. */
const FLAGS = {
  request: REQUEST,
  acknowledgement: ACKNOWLEDGEMENT,
  suppress: SUPPRESS,
  planned: 8,
  plannedAcknowledgement: 16,
};

export interface RestartSignal {
  readonly request?: boolean;
  readonly suppress?: boolean;
  readonly acknowledges?: { readonly remainingTime: number; readonly system?: SystemId };
}

export interface RestartTlv {
  readonly flags: Record<keyof typeof FLAGS, boolean>;
  readonly remainingTime?: number;
  readonly neighbor?: SystemId;
}

export function decodeRestart(value: Cursor): RestartTlv {
  return {
    flags: flagsOf(value.uint(1), FLAGS),
    remainingTime: value.optional(() => value.uint(2)),
    neighbor: value.optional(() => value.system()),
  };
}

export function readRestart(value: Buffer): RestartSignal {
  const { flags, remainingTime = 0, neighbor } = decodeRestart(new Cursor(value));
  return {
    ...(flags.request && { request: true }),
    ...(flags.suppress && { suppress: true }),
    ...(flags.acknowledgement && { acknowledges: { remainingTime, system: neighbor } }),
  };
}

export function writeRestart({ request, suppress, acknowledges }: RestartSignal): Tlv {
  const flags = u8(bit(request, REQUEST) | bit(suppress, SUPPRESS) | bit(acknowledges !== undefined, ACKNOWLEDGEMENT));
  return acknowledges
    ? tlv(RESTART, flags, u16(acknowledges.remainingTime), idBytes(acknowledges.system ?? ''))
    : tlv(RESTART, flags);
}
