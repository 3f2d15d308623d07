/** The header and the TLVs of an OAM message: RFC 7455 section 8, and IEEE 802.1Q for those that it borrows. */
import { type Cursor, flagsOf } from './cursor.ts';
import type { Mac, Nickname } from './ids.ts';
import { FINE_GRAINED, type Label } from './labels.ts';
import type { Tlv } from './tlv.ts';

export const OAM_TLV = {
  end: 0,
  sender: 1,
  portStatus: 2,
  data: 3,
  status: 4,
  ingress: 5,
  egress: 6,
  application: 64,
  replyAddress: 65,
  label: 66,
  original: 67,
  scope: 68,
  previous: 69,
  nextHops: 70,
  receivers: 71,
  flow: 72,
  reflector: 73,
  authentication: 74,
} as const;
export const OAM_FLAG = { final: 8, crossConnect: 4, outOfBand: 2, inBand: 1 };
/** The address family of TRILL nicknames. */
export const NICKNAME_FAMILY = 16396;

export interface OamHeader {
  readonly level: number;
  readonly version: number;
  readonly opCode: number;
  readonly flags: number;
  /** The size of the OpCode's own fields, which come between this header and the TLVs. */
  readonly firstTlvOffset: number;
}

/** The four bytes after the Ethertype. */
export function decodeOamHeader(bytes: Cursor): OamHeader {
  const first = bytes.uint(1);
  return {
    level: first >> 5,
    version: first & 0x1f,
    opCode: bytes.uint(1),
    flags: bytes.uint(1),
    firstTlvOffset: bytes.uint(1),
  };
}

/** The TLVs before the End TLV. They have a type of one byte and a length of two. */
export function* decodeOamTlvs(bytes: Cursor): Generator<Tlv> {
  for (let type = bytes.uint(1); type !== OAM_TLV.end; type = bytes.uint(1)) {
    const value = bytes.takeUpTo(bytes.uint(2));
    if (!bytes.truncated) yield { type, value };
  }
}

export interface ApplicationIdentifier {
  readonly version: number;
  readonly fragment: number;
  readonly returnCode: number;
  readonly subCode: number;
  readonly flags: Record<keyof typeof OAM_FLAG, boolean>;
}

export function decodeApplicationIdentifier(value: Cursor): ApplicationIdentifier {
  return {
    version: value.uint(1),
    fragment: value.skip(3).uint(1),
    returnCode: value.uint(1),
    subCode: value.uint(1),
    flags: flagsOf(value.uint(2), OAM_FLAG),
  };
}

/** A chassis ID or a port ID of IEEE 802.1AB. */
export interface TypedId {
  readonly subtype: number;
  readonly id: Buffer;
}

/** Section 3.4 puts a two-byte address family where 802.1Q has a one-byte subtype, so it is accepted in or after that place. */
export function decodeSenderId(value: Cursor): { nickname?: Nickname; chassis?: TypedId } {
  const size = value.uint(1);
  const at = [0, 1].find(
    (skipped) => value.left >= skipped + 4 && value.peek().readUInt16BE(skipped) === NICKNAME_FAMILY,
  );
  if (at !== undefined) return { nickname: value.skip(at + 2).uint(2) };
  return size === 0 ? {} : { chassis: { subtype: value.uint(1), id: value.takeUpTo(size) } };
}

/** The start of a Reply Ingress or Reply Egress TLV. A port ID may follow. */
export function decodeReplyPort(value: Cursor): { action: number; mac: Mac } {
  return { action: value.uint(1), mac: value.mac() };
}

export function decodePortId(value: Cursor): TypedId {
  const size = value.uint(1);
  return { subtype: value.uint(1), id: value.takeUpTo(size) };
}

export function decodeReplyAddress(value: Cursor): { addressType: number; address: Buffer } {
  return { addressType: value.uint(1), address: value.take(value.uint(1)) };
}

export function decodeDiagnosticLabel(value: Cursor): { labelType: number; label: Label } {
  const [labelType, label] = [value.uint(1), value.skip(1).uint(3)];
  return { labelType, label: labelType === 0 ? label & 0xfff : FINE_GRAINED + label };
}

/** The RBridge Scope and Next-Hop RBridge List TLVs. */
export function decodeNicknameList(value: Cursor): Nickname[] {
  return value.times(value.uint(1), () => value.uint(2));
}

export function decodePreviousNickname(value: Cursor): Nickname {
  return value.skip(3).uint(2);
}

export function decodeReceiverCount(value: Cursor): number {
  return value.skip(1).uint(4);
}

export function decodeFlowIdentifier(value: Cursor): { mepId: number; flow: number } {
  return { mepId: value.skip(1).uint(2), flow: value.uint(2) };
}

export function decodeReflectorEntropy(value: Cursor): Buffer {
  return value.skip(1).take();
}
