/** Streams of numbered frames between hosts, and what became of them. */
import { writeEthernet } from '../../src/wire/ethernet.ts';
import type { Mac } from '../../src/wire/ids.ts';
import { u16 } from '../../src/wire/tlv.ts';

export interface Stream {
  /** Hosts are given by their indexes in the lab's list. */
  readonly from: number;
  /** Absent for a broadcast. */
  readonly to?: number;
  readonly perSecond: number;
  /** The first router, if the hosts are not on one Ethernet. */
  readonly gateway?: Mac;
}

export interface Tally {
  readonly sent: number;
  /** A broadcast counts once for each host that missed it. */
  readonly lost: number;
  /** The outage: for each frame that some host missed, the time until the next was sent, summed. */
  readonly lostMs: number;
  readonly duplicated: number;
  /** The frames that came back to their sender. */
  readonly returned: number;
}

export interface Numbered {
  readonly round: number;
  readonly stream: number;
  readonly number: number;
}

const ETHERTYPE_IPV4 = 0x0800;
/** A value reserved for experiments: RFC 3692. */
const PROTOCOL = 253;
const AT = { type: 12, protocol: 23, round: 34, stream: 36, number: 38 };
const IP_LENGTH = 46;

/** No interface has these addresses, so the hosts' own stacks ignore the frames. */
export const stationMac = (host: number): Mac => `02:be:00:00:00:${host.toString(16).padStart(2, '0')}`;
export const stationIp = (host: number): string => `10.9.${host}.2`;

export function frameOf({ from, to, gateway }: Stream, { round, stream, number }: Numbered): Buffer {
  const words = [
    0x4500,
    IP_LENGTH,
    0,
    0,
    0x4000 | PROTOCOL,
    0,
    0x0a09,
    (from << 8) | 2,
    0x0a09,
    ((to ?? 255) << 8) | 2,
  ];
  words[5] = 0xffff - (words.reduce((sum, word) => sum + word) % 0xffff);
  return writeEthernet({
    dst: to === undefined ? 'ff:ff:ff:ff:ff:ff' : (gateway ?? stationMac(to)),
    src: stationMac(from),
    type: ETHERTYPE_IPV4,
    payload: Buffer.concat([u16(...words, round, stream, number >>> 16, number & 0xffff)], IP_LENGTH),
  });
}

export function renumber(frame: Buffer, number: number): Buffer {
  frame.writeUInt32BE(number, AT.number);
  return frame;
}

export function readNumbered(frame: Buffer): Numbered | undefined {
  if (frame.length < AT.number + 4 || frame.readUInt16BE(AT.type) !== ETHERTYPE_IPV4 || frame[AT.protocol] !== PROTOCOL)
    return undefined;
  return {
    round: frame.readUInt16BE(AT.round),
    stream: frame.readUInt16BE(AT.stream),
    number: frame.readUInt32BE(AT.number),
  };
}

/** `sentAt` has each frame's time, and `copies` how many of each frame each host got. */
export function tallyOf(
  { from, to, perSecond }: Stream,
  sentAt: readonly number[],
  copies: readonly number[][],
): Tally {
  const tally = { sent: sentAt.length, lost: 0, lostMs: 0, duplicated: 0, returned: 0 };
  for (const [number, time] of sentAt.entries()) {
    const lostBefore = tally.lost;
    for (const [host, counts] of copies.entries()) {
      const count = counts[number] ?? 0;
      if (host === from) tally.returned += count;
      else if (count > 1) tally.duplicated += count - 1;
      else if (count === 0 && host === (to ?? host)) tally.lost++;
    }
    if (tally.lost > lostBefore) tally.lostMs += (sentAt[number + 1] ?? time + 1000 / perSecond) - time;
  }
  return tally;
}

export function total(tallies: readonly Tally[], key: keyof Tally): number {
  return tallies.reduce((sum, tally) => sum + tally[key], 0);
}
