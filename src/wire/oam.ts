/** TRILL OAM messages, behind their flow entropy: RFC 7455 sections 3 and 8. */

import { createHash } from 'node:crypto';
import { Cursor, decodeWith } from './cursor.ts';
import { idBytes, type Mac, type Nickname, readMac, type SystemId } from './ids.ts';
import { FINE_GRAINED, isFineGrained, type Label } from './labels.ts';
import { printable } from './link-state.ts';
import { ENTROPY_SIZE, OAM_ADDRESS_PREFIX } from './oam-constants.ts';
import {
  decodeApplicationIdentifier,
  decodeDiagnosticLabel,
  decodeNicknameList,
  decodeOamHeader,
  decodeOamTlvs,
  decodePortId,
  decodePreviousNickname,
  decodeReceiverCount,
  decodeReflectorEntropy,
  decodeReplyPort,
  decodeSenderId,
  NICKNAME_FAMILY,
  OAM_FLAG,
  OAM_TLV,
  type TypedId,
} from './oam-tlvs.ts';
import { bit, chunks, u8, u16, u24, u32 } from './tlv.ts';
import type { InnerFrame } from './trill.ts';

export const ETHERTYPE_OAM = 0x8902;
/** Each reply's OpCode is one less than its request's. */
export const OAM_REQUESTS = { loopback: 3, trace: 65, tree: 67 } as const;
export type OamKind = keyof typeof OAM_REQUESTS;

/** The maintenance domain level of Base Mode: appendix B. */
const LEVEL = 3;
const INTERMEDIATE = 2;
/** IEEE 802.1AB's subtypes of chassis and port IDs. */
const LOCALLY_ASSIGNED = 7;
const INTERFACE_NAME = 5;

export interface OamPort {
  readonly mac: Mac;
  readonly name?: string;
}

export interface OamMessage {
  readonly kind: OamKind;
  readonly reply: boolean;
  readonly transaction: number;
  readonly wantsReply?: boolean;
  readonly intermediate?: boolean;
  readonly crossConnect?: boolean;
  readonly sender?: Nickname;
  readonly senderName?: string;
  readonly label?: Label;
  readonly scope?: readonly Nickname[];
  readonly previous?: Nickname;
  readonly nextHops?: readonly Nickname[];
  readonly ingress?: OamPort;
  readonly egress?: OamPort;
  readonly receivers?: number;
  readonly original?: Buffer;
  readonly reflector?: Buffer;
  /** The size of a Data TLV's value. */
  readonly padding?: number;
}

/**
 * An RBridge's inner address in OAM. Single-nickname borders learn addresses with this prefix from probes, and
 * no others, so that a probe which imitates a station cannot move it: see bpf/learning.h.
 */
export function oamAddressOf(system: SystemId): Mac {
  return readMac(Buffer.concat([u16(OAM_ADDRESS_PREFIX), createHash('sha256').update(system).digest()]));
}

/** How many bytes of the flow entropy follow the inner addresses and the label. */
export function entropyRoom(label: Label): number {
  return ENTROPY_SIZE - (isFineGrained(label) ? 20 : 16);
}

/** The payload of an inner frame: the flow entropy, which imitates `flow`, and then the message. */
export function writeOam(flow: Pick<InnerFrame, 'label' | 'payload'>, message: OamMessage): Buffer {
  const field = (type: number, ...parts: Buffer[]): Buffer =>
    Buffer.concat([u8(type), u16(Buffer.concat(parts).length), ...parts]);
  const optional = <T>(value: T | undefined, write: (value: T) => Buffer | Buffer[]): Buffer[] =>
    value === undefined ? [] : [write(value)].flat();
  const named = (subtype: number, text: string): Buffer[] => {
    const bytes = Buffer.from(text).subarray(0, 255);
    return [u8(bytes.length, subtype), bytes];
  };
  const port =
    (type: number) =>
    ({ mac, name = '' }: OamPort): Buffer =>
      field(type, u8(1), idBytes(mac), ...named(INTERFACE_NAME, name));
  const list =
    (type: number) =>
    (nicknames: readonly Nickname[]): Buffer[] =>
      (nicknames.length > 0 ? chunks(nicknames, 255) : [[]]).map((run) => field(type, u8(run.length), u16(...run)));
  const { kind, reply } = message;
  const flags =
    bit(reply, OAM_FLAG.final) |
    bit(message.crossConnect, OAM_FLAG.crossConnect) |
    bit(message.wantsReply, OAM_FLAG.inBand);
  return Buffer.concat([
    Buffer.concat([flow.payload], entropyRoom(flow.label)),
    u16(ETHERTYPE_OAM),
    u8(LEVEL << 5, OAM_REQUESTS[kind] - Number(reply), 0, 4),
    u32(message.transaction),
    field(
      OAM_TLV.application,
      Buffer.alloc(5),
      u8(Number(reply && kind !== 'tree'), bit(message.intermediate, INTERMEDIATE)),
      u16(flags),
    ),
    ...optional(message.sender, (nickname) => field(OAM_TLV.sender, u8(2), u16(NICKNAME_FAMILY, nickname))),
    ...optional(message.senderName, (name) => field(OAM_TLV.sender, ...named(LOCALLY_ASSIGNED, name))),
    ...optional(message.label, (label) =>
      field(OAM_TLV.label, u8(Number(isFineGrained(label)), 0), u24(label % FINE_GRAINED)),
    ),
    ...optional(message.scope, list(OAM_TLV.scope)),
    ...optional(message.previous, (nickname) => field(OAM_TLV.previous, u24(0), u16(nickname))),
    ...optional(message.ingress, (ingress) => [port(OAM_TLV.ingress)(ingress), field(OAM_TLV.status, u8(1))]),
    ...optional(message.egress, port(OAM_TLV.egress)),
    ...optional(message.nextHops, list(OAM_TLV.nextHops)),
    ...optional(message.receivers, (count) => field(OAM_TLV.receivers, u8(0), u32(count))),
    ...optional(message.original, (bytes) => field(OAM_TLV.original, bytes)),
    ...optional(message.padding, (size) => field(OAM_TLV.data, Buffer.alloc(size))),
    u8(OAM_TLV.end),
  ]);
}

function textOf(typed: TypedId | undefined, subtype: number): string | undefined {
  return typed?.subtype === subtype ? printable(typed.id) : undefined;
}

function decodePort(value: Cursor): OamPort {
  return { mac: decodeReplyPort(value).mac, name: textOf(value.optional(decodePortId), INTERFACE_NAME) };
}

/**
 * Undefined for another maintenance level or an unknown OpCode. The kernel gives the daemon only the start of a long
 * message, so the last TLV may be cut short.
 */
export function readOam({ label, payload }: InnerFrame): OamMessage | undefined {
  const bytes = new Cursor(payload).skip(entropyRoom(label));
  if (bytes.uint(2) !== ETHERTYPE_OAM) return undefined;
  const { level, opCode, firstTlvOffset } = decodeOamHeader(bytes);
  const kind = (Object.keys(OAM_REQUESTS) as OamKind[]).find((each) => OAM_REQUESTS[each] === (opCode | 1));
  const transaction = decodeWith((fixed) => fixed.uint(4), bytes.take(firstTlvOffset));
  if (level !== LEVEL || !kind || transaction === undefined) return undefined;

  const tlvs = [...decodeOamTlvs(bytes)];
  const application = tlvs[0]?.type === OAM_TLV.application && decodeWith(decodeApplicationIdentifier, tlvs[0].value);
  if (!application) return undefined;

  const all = <T>(wanted: number, decode: (value: Cursor) => T): T[] =>
    tlvs
      .map(({ type, value }) => (type === wanted ? decodeWith(decode, value) : undefined))
      .filter((each) => each !== undefined);
  const list = (type: number): Nickname[] | undefined => {
    const lists = all(type, decodeNicknameList);
    return lists.length > 0 ? lists.flat() : undefined;
  };
  const senders = all(OAM_TLV.sender, decodeSenderId);
  return {
    kind,
    reply: opCode % 2 === 0,
    transaction,
    wantsReply: application.flags.inBand,
    intermediate: application.subCode === INTERMEDIATE,
    crossConnect: application.flags.crossConnect,
    sender: senders.flatMap(({ nickname }) => nickname ?? [])[0],
    senderName: senders.flatMap(({ chassis }) => textOf(chassis, LOCALLY_ASSIGNED) ?? [])[0],
    label: all(OAM_TLV.label, decodeDiagnosticLabel)[0]?.label,
    scope: list(OAM_TLV.scope),
    previous: all(OAM_TLV.previous, decodePreviousNickname)[0],
    nextHops: list(OAM_TLV.nextHops),
    ingress: all(OAM_TLV.ingress, decodePort)[0],
    egress: all(OAM_TLV.egress, decodePort)[0],
    receivers: all(OAM_TLV.receivers, decodeReceiverCount)[0],
    reflector: all(OAM_TLV.reflector, decodeReflectorEntropy).find(({ length }) => length >= ENTROPY_SIZE),
  };
}
