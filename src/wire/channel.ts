/** RBridge Channel messages, from their Ethertype on: RFC 7178. */

import { Cursor } from './cursor.ts';
import type { Nickname } from './ids.ts';
import { readBitmap } from './labels.ts';
import { bit, type Tlv, tlv, u8, u16 } from './tlv.ts';

export const ETHERTYPE_CHANNEL = 0x8946;
export const ANY_RBRIDGE: Nickname = 0xffc0;
export const CHANNEL_HOP_COUNT = 0x3f;
export const CHANNEL = { error: 1, bfdControl: 2, bfdEcho: 3, portShutdown: 6, addressFlush: 9 } as const;

/** The error codes of section 3.2. */
export const CHANNEL_ERRORS = {
  'too-short': 1,
  'unknown-ethertype': 2,
  'unknown-version': 3,
  'wrong-native-flag': 4,
  'unknown-protocol': 5,
} as const;
export type ChannelError = keyof typeof CHANNEL_ERRORS;

const SILENT = 0x8000;
const MULTI_HOP = 0x4000;
const NATIVE = 0x2000;

/** The RBridge Channel Protocols sub-TLV (RFC 7176 2.3.9): a bitmap of those that we implement, from protocol zero. */
export const CHANNEL_PROTOCOLS: Tlv = tlv(
  16,
  u16(2 << 9),
  u16(Object.values(CHANNEL).reduce((bits, protocol) => bits | (0x8000 >> protocol), 0)),
);

/** A protocol number for private use (RFC 7178 7.1) that has no messages. An RBridge lists it if it moves its routes in order. */
export const ORDERED_ROUTES = 0xffc;

/** The same sub-TLV, with a second bit vector for that. */
export const WITH_ORDERED_ROUTES: Tlv = tlv(
  CHANNEL_PROTOCOLS.type,
  CHANNEL_PROTOCOLS.value,
  u16((1 << 9) | (ORDERED_ROUTES >> 3)),
  u8(0x80 >> (ORDERED_ROUTES & 7)),
);

/** The protocol numbers in such a sub-TLV. */
export function decodeChannelProtocols(value: Cursor): number[] {
  const vectors = value.all(() => {
    const head = value.uint(2);
    return readBitmap(8 * (head & 0x1ff), value.take(head >> 9));
  });
  return vectors.flat();
}

export interface ChannelHeader {
  readonly version: number;
  readonly protocol: number;
  readonly silent: boolean;
  readonly multiHop: boolean;
  readonly native: boolean;
  readonly error: number;
}

/** The four bytes after the Ethertype: section 2.1.1. */
export function decodeChannelHeader(bytes: Cursor): ChannelHeader {
  const [first, second] = [bytes.uint(2), bytes.uint(2)];
  return {
    version: first >> 12,
    protocol: first & 0xfff,
    silent: (second & SILENT) !== 0,
    multiHop: (second & MULTI_HOP) !== 0,
    native: (second & NATIVE) !== 0,
    error: second & 0xf,
  };
}

export interface ChannelMessage {
  readonly protocol: number;
  readonly silent?: boolean;
  readonly multiHop?: boolean;
  readonly native?: boolean;
  readonly error?: number;
  readonly data: Buffer;
}

export function writeChannel({ protocol, silent, multiHop, native, error = 0, data }: ChannelMessage): Buffer {
  return Buffer.concat([
    u16(ETHERTYPE_CHANNEL, protocol, bit(silent, SILENT) | bit(multiHop, MULTI_HOP) | bit(native, NATIVE) | error),
    data,
  ]);
}

/** Returns the message, or the error to answer it with (section 3.1). Undefined means that it is faulty, but gets no answer. */
export function readChannel(bytes: Buffer): ChannelMessage | ChannelError | undefined {
  if (bytes.length >= 2 && bytes.readUInt16BE(0) !== ETHERTYPE_CHANNEL) return 'unknown-ethertype';
  const cursor = new Cursor(bytes).skip(2);
  const { version, protocol, silent, multiHop, native, error } = decodeChannelHeader(cursor);
  if (cursor.truncated) return 'too-short';
  const message = { protocol, silent, multiHop, error, data: cursor.take() };
  const isError = message.protocol === CHANNEL.error;
  let fault: ChannelError | undefined;
  if (version !== 0) fault = 'unknown-version';
  else if (native) fault = 'wrong-native-flag';
  else if (!(Object.values(CHANNEL) as number[]).includes(message.protocol)) fault = 'unknown-protocol';
  if (!fault) return message.error === 0 || isError ? message : undefined;
  return message.silent || message.error !== 0 || isError ? undefined : fault;
}
