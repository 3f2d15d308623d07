/** TRILL OAM messages, behind their flow entropy: RFC 7455 sections 3 and 8. */
import { createHash } from 'node:crypto';
import { idBytes, type Mac, type Nickname, readMac, type SystemId } from './ids.ts';
import { FINE_GRAINED, isFineGrained, type Label } from './labels.ts';
import { printable } from './link-state.ts';
import { bit, chunks, splitRecords, u8, u16, u24, u32 } from './tlv.ts';
import type { InnerFrame } from './trill.ts';

export const ETHERTYPE_OAM = 0x8902;
export const ENTROPY_SIZE = 96;
/** Each reply's OpCode is one less than its request's. */
export const OAM_REQUESTS = { loopback: 3, trace: 65, tree: 67 } as const;
export type OamKind = keyof typeof OAM_REQUESTS;

/** Base Mode: appendix B. */
const LEVEL = 3;
const TYPE = {
  end: 0,
  sender: 1,
  data: 3,
  status: 4,
  ingress: 5,
  egress: 6,
  application: 64,
  label: 66,
  original: 67,
  scope: 68,
  previous: 69,
  nextHops: 70,
  receivers: 71,
  reflector: 73,
};
const FLAG = { final: 8, crossConnect: 4, inBand: 1 };
const INTERMEDIATE = 2;
const NICKNAME_FAMILY = 16396;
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
  return readMac(Buffer.concat([u16(0x5e90), createHash('sha256').update(system).digest()]));
}

/** How much of the entropy is left for what follows the label. */
export function entropyRoom(label: Label): number {
  return ENTROPY_SIZE - (isFineGrained(label) ? 20 : 16);
}

/** Gives the payload of an inner frame that starts like `flow`. */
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
    bit(reply, FLAG.final) | bit(message.crossConnect, FLAG.crossConnect) | bit(message.wantsReply, FLAG.inBand);
  return Buffer.concat([
    Buffer.concat([flow.payload], entropyRoom(flow.label)),
    u16(ETHERTYPE_OAM),
    u8(LEVEL << 5, OAM_REQUESTS[kind] - Number(reply), 0, 4),
    u32(message.transaction),
    field(
      TYPE.application,
      Buffer.alloc(5),
      u8(Number(reply && kind !== 'tree'), bit(message.intermediate, INTERMEDIATE)),
      u16(flags),
    ),
    ...optional(message.sender, (nickname) => field(TYPE.sender, u8(2), u16(NICKNAME_FAMILY, nickname))),
    ...optional(message.senderName, (name) => field(TYPE.sender, ...named(LOCALLY_ASSIGNED, name))),
    ...optional(message.label, (label) =>
      field(TYPE.label, u8(Number(isFineGrained(label)), 0), u24(label % FINE_GRAINED)),
    ),
    ...optional(message.scope, list(TYPE.scope)),
    ...optional(message.previous, (nickname) => field(TYPE.previous, u24(0), u16(nickname))),
    ...optional(message.ingress, (ingress) => [port(TYPE.ingress)(ingress), field(TYPE.status, u8(1))]),
    ...optional(message.egress, port(TYPE.egress)),
    ...optional(message.nextHops, list(TYPE.nextHops)),
    ...optional(message.receivers, (count) => field(TYPE.receivers, u8(0), u32(count))),
    ...optional(message.original, (bytes) => field(TYPE.original, bytes)),
    ...optional(message.padding, (size) => field(TYPE.data, Buffer.alloc(size))),
    u8(TYPE.end),
  ]);
}

/** Nothing for another level or OpCode. The kernel gives us only the start of a long message, so its last TLV may be cut. */
export function readOam({ label, payload }: InnerFrame): OamMessage | undefined {
  const bytes = payload.subarray(entropyRoom(label));
  if (bytes.length < 10 || bytes.readUInt16BE(0) !== ETHERTYPE_OAM || bytes.readUInt8(2) >> 5 !== LEVEL)
    return undefined;
  const opCode = bytes.readUInt8(3);
  const kind = (Object.keys(OAM_REQUESTS) as OamKind[]).find((each) => OAM_REQUESTS[each] === (opCode | 1));
  const fields: [number, Buffer][] = [];
  for (
    let at = 6 + bytes.readUInt8(5);
    at + 3 <= bytes.length && bytes[at] !== TYPE.end;
    at += 3 + bytes.readUInt16BE(at + 1)
  )
    fields.push([bytes.readUInt8(at), bytes.subarray(at + 3, at + 3 + bytes.readUInt16BE(at + 1))]);
  const all = (wanted: number, least: number): Buffer[] =>
    fields.flatMap(([type, value]) => (type === wanted && value.length >= least ? [value] : []));
  const [application] = all(TYPE.application, 9);
  if (!kind || !application || application !== fields[0]?.[1]) return undefined;

  const text = (value: Buffer, at: number): string => printable(value.subarray(at + 2, at + 2 + (value[at] ?? 0)));
  const port = (type: number): OamPort | undefined =>
    all(type, 7).map((value) => ({
      mac: readMac(value, 1),
      name: value[8] === INTERFACE_NAME ? text(value, 7) : undefined,
    }))[0];
  const list = (type: number): Nickname[] | undefined =>
    all(type, 1).length > 0
      ? all(type, 1).flatMap((value) => splitRecords(value.subarray(1), 2).map((each) => each.readUInt16BE()))
      : undefined;
  const flags = application.readUInt8(8);
  return {
    kind,
    reply: opCode % 2 === 0,
    transaction: bytes.readUInt32BE(6),
    wantsReply: (flags & FLAG.inBand) !== 0,
    intermediate: application[6] === INTERMEDIATE,
    crossConnect: (flags & FLAG.crossConnect) !== 0,
    sender: all(TYPE.sender, 5)
      .find((value) => value.readUInt16BE(1) === NICKNAME_FAMILY)
      ?.readUInt16BE(3),
    senderName: all(TYPE.sender, 3).flatMap((value) => (value[1] === LOCALLY_ASSIGNED ? text(value, 0) : []))[0],
    label: all(TYPE.label, 5).map((value) =>
      value[0] ? FINE_GRAINED + value.readUIntBE(2, 3) : value.readUInt16BE(3) & 0xfff,
    )[0],
    scope: list(TYPE.scope),
    previous: all(TYPE.previous, 5)[0]?.readUInt16BE(3),
    nextHops: list(TYPE.nextHops),
    ingress: port(TYPE.ingress),
    egress: port(TYPE.egress),
    receivers: all(TYPE.receivers, 5)[0]?.readUInt32BE(1),
    reflector: all(TYPE.reflector, 1 + ENTROPY_SIZE)[0]?.subarray(1),
  };
}
