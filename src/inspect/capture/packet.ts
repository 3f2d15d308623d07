/** A packet as either file format gives it. */

export interface Packet {
  /** Counted from 1, across all sections of the file. */
  readonly number: number;
  readonly time: string | null;
  readonly interface: string | null;
  readonly direction: 'in' | 'out' | null;
  readonly comments: readonly string[];
  readonly linkType: number;
  /** The length on the wire, which may be more than was captured. */
  readonly length: number;
  readonly bytes: Buffer;
}

export interface ByteOrder {
  u16(bytes: Buffer, at: number): number;
  u32(bytes: Buffer, at: number): number;
  i64(bytes: Buffer, at: number): bigint;
}

export const BYTE_ORDERS: readonly ByteOrder[] = [
  {
    u16: (bytes, at) => bytes.readUInt16LE(at),
    u32: (bytes, at) => bytes.readUInt32LE(at),
    i64: (bytes, at) => bytes.readBigInt64LE(at),
  },
  {
    u16: (bytes, at) => bytes.readUInt16BE(at),
    u32: (bytes, at) => bytes.readUInt32BE(at),
    i64: (bytes, at) => bytes.readBigInt64BE(at),
  },
];

export const MICROSECONDS = 10n ** 6n;
export const NANOSECONDS = 10n ** 9n;

/** ISO 8601 in UTC, or null for a time that a Date cannot hold. */
export function formatTime(seconds: bigint, ticks: bigint, perSecond: bigint): string | null {
  const date = new Date(Number(seconds + ticks / perSecond) * 1000);
  if (Number.isNaN(date.getTime())) return null;
  const fraction = String(((ticks % perSecond) * NANOSECONDS) / perSecond).padStart(9, '0');
  return `${date.toISOString().slice(0, -4)}${fraction.slice(0, perSecond > MICROSECONDS ? 9 : 6)}Z`;
}
