/** BFD Control packets (RFC 5880 section 4), and the TLV that offers BFD in Hellos (RFC 7177 section 6). */
import { createHash, timingSafeEqual } from 'node:crypto';
import { NLPID_TRILL } from './common-tlvs.ts';
import { bit, splitRecords, type Tlv, tlv, u8, u32 } from './tlv.ts';

export const BFD_ENABLED: Tlv = tlv(148, u8(0, 0, NLPID_TRILL));

export function offersBfd(value: Buffer): boolean {
  return splitRecords(value, 3).some((record) => (record.readUIntBE(0, 3) & 0xfffff) === NLPID_TRILL);
}

const STATES = ['admin-down', 'down', 'init', 'up'] as const;
export type BfdState = (typeof STATES)[number];
export const DIAGNOSTIC = { none: 0, timedOut: 1, echoFailed: 2, neighborDown: 3, adminDown: 7 } as const;

const FLAG = { poll: 0x20, final: 0x10, authenticated: 0x04, demand: 0x02, multipoint: 0x01 };
const PLAIN_SIZE = 24;
const METICULOUS_SHA1 = 5;
const SECTION_SIZE = 28;
const HASH_AT = PLAIN_SIZE + 8;

/** Intervals are in milliseconds. */
export interface BfdControl {
  readonly diagnostic: number;
  readonly state: BfdState;
  readonly poll: boolean;
  readonly final: boolean;
  readonly demand: boolean;
  readonly multiplier: number;
  readonly mine: number;
  readonly yours: number;
  readonly desiredTx: number;
  readonly requiredRx: number;
  readonly echoRx: number;
}

/** Meticulous Keyed SHA1. */
export interface BfdSignature {
  readonly keyId: number;
  readonly sequence: number;
}

function hashOf(packet: Buffer, secret: Buffer): Buffer {
  return createHash('sha1')
    .update(Buffer.concat([packet.subarray(0, HASH_AT), secret], PLAIN_SIZE + SECTION_SIZE))
    .digest();
}

export function writeBfd(control: BfdControl, signature?: BfdSignature & { readonly secret: Buffer }): Buffer {
  const flags =
    bit(control.poll, FLAG.poll) |
    bit(control.final, FLAG.final) |
    bit(control.demand, FLAG.demand) |
    bit(signature !== undefined, FLAG.authenticated);
  const plain = Buffer.concat([
    u8(
      0x20 | control.diagnostic,
      (STATES.indexOf(control.state) << 6) | flags,
      control.multiplier,
      PLAIN_SIZE + (signature ? SECTION_SIZE : 0),
    ),
    u32(control.mine, control.yours, ...[control.desiredTx, control.requiredRx, control.echoRx].map((ms) => 1000 * ms)),
  ]);
  if (!signature) return plain;
  const head = Buffer.concat([plain, u8(METICULOUS_SHA1, SECTION_SIZE, signature.keyId, 0), u32(signature.sequence)]);
  return Buffer.concat([head, hashOf(head, signature.secret)]);
}

/** Nothing for a packet that section 6.8.6 discards whatever its session, or that has another kind of authentication. */
export function readBfd(bytes: Buffer): (BfdControl & { readonly signature?: BfdSignature }) | undefined {
  const [first = 0, flags = 0, multiplier = 0, length = 0] = bytes;
  const signed = (flags & FLAG.authenticated) !== 0;
  if (first >> 5 !== 1 || length < PLAIN_SIZE || length > bytes.length || multiplier === 0 || flags & FLAG.multipoint)
    return undefined;
  if (
    signed &&
    (length !== PLAIN_SIZE + SECTION_SIZE ||
      bytes[PLAIN_SIZE] !== METICULOUS_SHA1 ||
      bytes[PLAIN_SIZE + 1] !== SECTION_SIZE)
  )
    return undefined;
  const [state, mine, yours] = [STATES[flags >> 6] as BfdState, bytes.readUInt32BE(4), bytes.readUInt32BE(8)];
  if (mine === 0 || (yours === 0 && (state === 'init' || state === 'up'))) return undefined;
  return {
    diagnostic: first & 0x1f,
    state,
    poll: (flags & FLAG.poll) !== 0,
    final: (flags & FLAG.final) !== 0,
    demand: (flags & FLAG.demand) !== 0,
    multiplier,
    mine,
    yours,
    desiredTx: bytes.readUInt32BE(12) / 1000,
    requiredRx: bytes.readUInt32BE(16) / 1000,
    echoRx: bytes.readUInt32BE(20) / 1000,
    signature: signed
      ? { keyId: bytes.readUInt8(PLAIN_SIZE + 2), sequence: bytes.readUInt32BE(PLAIN_SIZE + 4) }
      : undefined,
  };
}

/** For a packet that `readBfd` found a signature in. */
export function isSignedWith(bytes: Buffer, secret: Buffer): boolean {
  return timingSafeEqual(hashOf(bytes, secret), bytes.subarray(HASH_AT, PLAIN_SIZE + SECTION_SIZE));
}
