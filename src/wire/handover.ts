/**
 * The messages by which RBridges on one LAN pass a VLAN from one forwarder to the next. No RFC has them, so they are
 * native RBridge Channel messages (RFC 7178 section 4) with a private protocol number, which others ignore in silence.
 *
 * After the channel header come a key ID (2 bytes), an HMAC-SHA-256 (32), a kind (1), flags (1) and a count of records (2).
 * - Kind 1, a release: the DRB's MAC address, then ranges of VLANs (4 bytes each). The top bit of a range marks it as
 *   handed over. Flag 1 says that the sender's port is leaving the link.
 * - Kind 2, stations: a VLAN and a MAC address (8 bytes each). Flag 1 says that they are withdrawn.
 * - Kind 3, reach: no records, and how many RBridges the sender reaches (2 bytes). Flag 1 says that it is in overload.
 */
import { createHmac, timingSafeEqual } from 'node:crypto';
import type { Key } from './authentication.ts';
import { decodeChannelHeader, writeChannel } from './channel.ts';
import { CHANNEL_HANDOVER } from './channel-constants.ts';
import { Cursor } from './cursor.ts';
import { idBytes, type Mac } from './ids.ts';
import { LAST_VLAN, mergeRanges, type Range, type Vlan } from './labels.ts';
import { chunks, u8, u16 } from './tlv.ts';

export const ALL_EDGE_RBRIDGES: Mac = '01:80:c2:00:00:46';
const KIND = { release: 1, stations: 2, reach: 3 };
const HANDED_OVER = 0x8000;
const DIGEST_SIZE = 32;
/** So that a message fits the 1470 bytes that every link carries. */
const MOST_RECORDS = { release: 340, stations: 170 };

/** The sender no longer forwards these VLANs. It was the only forwarder of those that it hands over. */
export interface Release {
  readonly kind: 'release';
  readonly withdrawn: readonly Range[];
  readonly handedOver: readonly Range[];
  /** The DRB's port, in the sender's view. */
  readonly drb: Mac;
  readonly leaving: boolean;
}

/** Stations that the LAN's switches reach through the sender, or with `withdrawn` no longer do. */
export interface StationList {
  readonly kind: 'stations';
  readonly withdrawn: boolean;
  readonly stations: readonly (readonly [Vlan, Mac])[];
}

/** Sent while the sender does not reach some other RBridge on the link. */
export interface ReachReport {
  readonly kind: 'reach';
  /** How many RBridges it reaches, itself included. */
  readonly count: number;
  readonly overloaded: boolean;
}

export type HandoverMessage = Release | StationList | ReachReport;

function digestOf(key: Key, src: Mac, body: Buffer): Buffer {
  return createHmac('sha256', key.derive('rbridge handover')).update(idBytes(src)).update(body).digest();
}

function bodiesOf(message: HandoverMessage): Buffer[] {
  if (message.kind === 'reach')
    return [Buffer.concat([u8(KIND.reach, Number(message.overloaded)), u16(0, message.count)])];
  if (message.kind === 'stations')
    return chunks(message.stations, MOST_RECORDS.stations).map((part) =>
      Buffer.concat([
        u8(KIND.stations, Number(message.withdrawn)),
        u16(part.length),
        ...part.flatMap(([vlan, mac]) => [u16(vlan), idBytes(mac)]),
      ]),
    );
  const records = [...message.withdrawn, ...message.handedOver.map(([first, last]) => [first | HANDED_OVER, last])];
  const parts = records.length > 0 ? chunks(records, MOST_RECORDS.release) : [[]];
  // The receiver drops the adjacency at the flag, so only the last part has it.
  return parts.map((part, index) =>
    Buffer.concat([
      u8(KIND.release, Number(message.leaving && index === parts.length - 1)),
      u16(part.length),
      idBytes(message.drb),
      u16(...part.flat()),
    ]),
  );
}

/** The payloads of as many frames as it takes, from after their Ethertype. */
export function writeHandover(message: HandoverMessage, src: Mac, key?: Key): Buffer[] {
  return bodiesOf(message).map((body) => {
    const data = Buffer.concat([u16(key?.id ?? 0), key ? digestOf(key, src, body) : Buffer.alloc(DIGEST_SIZE), body]);
    return writeChannel({ protocol: CHANNEL_HANDOVER, silent: true, native: true, data }).subarray(2);
  });
}

function decodeBody(bytes: Cursor): HandoverMessage | undefined {
  const [kind, flag, count] = [bytes.uint(1), (bytes.uint(1) & 1) === 1, bytes.uint(2)];
  if (kind === KIND.reach) return { kind: 'reach', count: bytes.uint(2), overloaded: flag };
  if (kind === KIND.stations) {
    const stations = bytes.times(count, () => [bytes.id12(), bytes.mac()] as const);
    return stations.length === count ? { kind: 'stations', withdrawn: flag, stations } : undefined;
  }
  const drb = bytes.mac();
  const records = bytes.times(count, () => [bytes.uint(2), bytes.id12()] as const);
  if (kind !== KIND.release || records.length < count) return undefined;
  const ranges = (mark: number): Range[] =>
    mergeRanges(
      records
        .filter(([first]) => (first & HANDED_OVER) === mark)
        .map(([first, last]): Range => [Math.max(1, first & 0xfff), Math.min(last, LAST_VLAN)])
        .filter(([first, last]) => first <= last),
    );
  return { kind: 'release', drb, leaving: flag, withdrawn: ranges(0), handedOver: ranges(HANDED_OVER) };
}

/** With `keys`, the message must be signed with one of them. Otherwise it gives the reason to reject it. */
export function readHandover(
  payload: Buffer,
  src: Mac,
  keys?: readonly Key[],
): HandoverMessage | 'unknown-channel-protocol' | 'bad-handover' | 'unknown-key' | 'wrong-key' {
  const bytes = new Cursor(payload);
  const { version, protocol, native, error } = decodeChannelHeader(bytes);
  if (version !== 0 || protocol !== CHANNEL_HANDOVER || !native || error !== 0) return 'unknown-channel-protocol';
  const [keyId, digest, rest] = [bytes.uint(2), bytes.take(DIGEST_SIZE), bytes.peek()];
  const message = decodeBody(bytes);
  if (!message || bytes.truncated) return 'bad-handover';
  if (!keys) return message;
  const key = keys.find(({ id }) => id === keyId);
  if (!key) return 'unknown-key';
  return timingSafeEqual(digest, digestOf(key, src, rest.subarray(0, rest.length - bytes.left)))
    ? message
    : 'wrong-key';
}
