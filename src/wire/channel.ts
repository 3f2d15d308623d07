/** RBridge Channel messages, from their Ethertype on: RFC 7178. */
import type { Nickname } from './ids.ts';
import { bit, type Tlv, tlv, u8, u16 } from './tlv.ts';

export const ETHERTYPE_CHANNEL = 0x8946;
export const ANY_RBRIDGE: Nickname = 0xffc0;
export const CHANNEL_HOP_COUNT = 0x3f;
export const CHANNEL = { error: 1, bfdControl: 2, bfdEcho: 3 } as const;

/** Section 3.2. */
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

/** The sub-TLV of RFC 7176 2.3.9: one byte of bits, from protocol zero. */
export const CHANNEL_PROTOCOLS: Tlv = tlv(
  16,
  u16(1 << 9),
  u8(Object.values(CHANNEL).reduce((bits, protocol) => bits | (0x80 >> protocol), 0)),
);

export interface ChannelMessage {
  readonly protocol: number;
  readonly silent?: boolean;
  readonly multiHop?: boolean;
  readonly error?: number;
  readonly data: Buffer;
}

export function writeChannel({ protocol, silent, multiHop, error = 0, data }: ChannelMessage): Buffer {
  return Buffer.concat([
    u16(ETHERTYPE_CHANNEL, protocol, bit(silent, SILENT) | bit(multiHop, MULTI_HOP) | error),
    data,
  ]);
}

/** Section 3.1. A faulty message that must not be answered gives nothing. */
export function readChannel(bytes: Buffer): ChannelMessage | ChannelError | undefined {
  if (bytes.length >= 2 && bytes.readUInt16BE(0) !== ETHERTYPE_CHANNEL) return 'unknown-ethertype';
  if (bytes.length < 6) return 'too-short';
  const [word, flags] = [bytes.readUInt16BE(2), bytes.readUInt16BE(4)];
  const message = {
    protocol: word & 0xfff,
    silent: (flags & SILENT) !== 0,
    multiHop: (flags & MULTI_HOP) !== 0,
    error: flags & 0xf,
    data: bytes.subarray(6),
  };
  const isError = message.protocol === CHANNEL.error;
  let fault: ChannelError | undefined;
  if (word >> 12 !== 0) fault = 'unknown-version';
  else if (flags & NATIVE) fault = 'wrong-native-flag';
  else if (!(Object.values(CHANNEL) as number[]).includes(message.protocol)) fault = 'unknown-protocol';
  if (!fault) return message.error === 0 || isError ? message : undefined;
  return message.silent || message.error !== 0 || isError ? undefined : fault;
}
