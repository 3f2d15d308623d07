/** BFD Control packets (RFC 5880 section 4), and the TLV that offers BFD in Hellos (RFC 7177 section 6). */

import { createHash, timingSafeEqual } from 'node:crypto';
import { NLPID_TRILL } from './common-tlvs.ts';
import { Cursor, flagsOf } from './cursor.ts';
import { bit, type Tlv, tlv, u8, u32 } from './tlv.ts';
import type { TopologyId } from './topologies.ts';

export const BFD_ENABLED: Tlv = tlv(148, u8(0, 0, NLPID_TRILL));

export function decodeBfdEnabled(value: Cursor): { topology: TopologyId; protocol: number }[] {
  return value.all(() => ({ topology: value.id12(), protocol: value.uint(1) }));
}

export function offersBfd(value: Buffer): boolean {
  return decodeBfdEnabled(new Cursor(value)).some(
    ({ topology, protocol }) => topology === 0 && protocol === NLPID_TRILL,
  );
}

const STATES = ['admin-down', 'down', 'init', 'up'] as const;
export type BfdState = (typeof STATES)[number];
export const DIAGNOSTIC = { none: 0, timedOut: 1, echoFailed: 2, neighborDown: 3, adminDown: 7 } as const;

const FLAG = {
  poll: 0x20,
  final: 0x10,
  controlPlaneIndependent: 0x08,
  authenticated: 0x04,
  demand: 0x02,
  multipoint: 0x01,
};
/** The size of a packet without its authentication section. */
export const PLAIN_SIZE = 24;
const SIMPLE_PASSWORD = 1;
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

/** The fields of a Meticulous Keyed SHA1 authentication section. */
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

export interface BfdHeader {
  readonly version: number;
  readonly diagnostic: number;
  readonly state: BfdState;
  readonly flags: Record<keyof typeof FLAG, boolean>;
  readonly multiplier: number;
  readonly length: number;
}

/** The first four bytes. */
export function decodeBfdHeader(bytes: Cursor): BfdHeader {
  const [first, second] = [bytes.uint(1), bytes.uint(1)];
  return {
    version: first >> 5,
    diagnostic: first & 0x1f,
    state: STATES[second >> 6] as BfdState,
    flags: flagsOf(second, FLAG),
    multiplier: bytes.uint(1),
    length: bytes.uint(1),
  };
}

type BfdSessionFields = Record<
  'myDiscriminator' | 'yourDiscriminator' | `${'desiredTx' | 'requiredRx' | 'echoRx'}Micros`,
  number
>;

/** The five words after the header, or as many of them as are there. */
export function decodeBfdSession(bytes: Cursor): Partial<BfdSessionFields> {
  const [myDiscriminator, yourDiscriminator, desiredTxMicros, requiredRxMicros, echoRxMicros] = bytes.times(5, () =>
    bytes.uint(4),
  );
  return { myDiscriminator, yourDiscriminator, desiredTxMicros, requiredRxMicros, echoRxMicros };
}

export interface BfdAuthentication extends Partial<BfdSignature> {
  readonly method: number;
  /** The digest, the password, or all of the section if the method is unknown. */
  readonly data: Buffer;
}

/** RFC 5880 4.2 to 4.4. */
export function decodeBfdAuthentication(bytes: Cursor): BfdAuthentication {
  const method = bytes.uint(1);
  const section = bytes.nested(bytes.uint(1) - 2);
  if (method < SIMPLE_PASSWORD || method > METICULOUS_SHA1) return { method, data: section.take() };
  const keyId = section.uint(1);
  const sequence = method === SIMPLE_PASSWORD ? undefined : section.skip(1).uint(4);
  return { method, keyId, sequence, data: section.take() };
}

/** Undefined for a packet that RFC 5880 6.8.6 discards in any session, or that has another kind of authentication. */
export function readBfd(packet: Buffer): (BfdControl & { readonly signature?: BfdSignature }) | undefined {
  const bytes = new Cursor(packet);
  const { version, diagnostic, state, flags, multiplier, length } = decodeBfdHeader(bytes);
  if (version !== 1 || length < PLAIN_SIZE || length > packet.length || multiplier === 0 || flags.multipoint)
    return undefined;
  const session = decodeBfdSession(bytes) as BfdSessionFields;
  const [mine, yours] = [session.myDiscriminator, session.yourDiscriminator];
  if (mine === 0 || (yours === 0 && (state === 'init' || state === 'up'))) return undefined;

  let signature: BfdSignature | undefined;
  if (flags.authenticated) {
    const { method, keyId = 0, sequence = 0, data } = decodeBfdAuthentication(bytes);
    if (method !== METICULOUS_SHA1 || length !== PLAIN_SIZE + SECTION_SIZE || HASH_AT + data.length !== length)
      return undefined;
    signature = { keyId, sequence };
  }
  return {
    diagnostic,
    state,
    poll: flags.poll,
    final: flags.final,
    demand: flags.demand,
    multiplier,
    mine,
    yours,
    desiredTx: session.desiredTxMicros / 1000,
    requiredRx: session.requiredRxMicros / 1000,
    echoRx: session.echoRxMicros / 1000,
    signature,
  };
}

/** Checks the hash of a packet in which `readBfd` found a signature. */
export function isSignedWith(bytes: Buffer, secret: Buffer): boolean {
  return timingSafeEqual(hashOf(bytes, secret), bytes.subarray(HASH_AT, PLAIN_SIZE + SECTION_SIZE));
}
