/**
 * Reads fields front to back. Each format has one decoder, which takes a cursor and returns the fields as they were
 * sent. The daemon's `read…` functions then apply the RFCs' rules on what to ignore, and `rbridge decode` prints them.
 *
 * This cursor never throws. A field past the end reads as zero and sets `truncated`, and a list keeps its whole records.
 */
import {
  type LspId,
  type Mac,
  type NodeId,
  readLspId,
  readMac,
  readNodeId,
  readSystemId,
  type SystemId,
} from './ids.ts';

const EMPTY = Buffer.alloc(0);

export class Cursor {
  /** A required field ran past the end. */
  truncated = false;
  /** Anything ran past the end, even a record of a list or an optional field. */
  private overran = false;
  private at = 0;

  constructor(private readonly bytes: Buffer) {}

  get left(): number {
    return this.bytes.length - this.at;
  }

  /** Whether the fields read so far took up the bytes exactly. */
  get exact(): boolean {
    return this.left === 0 && !this.overran;
  }

  /** The remaining bytes, without moving past them. */
  peek(): Buffer {
    return this.bytes.subarray(this.at);
  }

  take(size = this.left): Buffer {
    return size !== 0 && this.advance(size) ? this.bytes.subarray(this.at - size, this.at) : EMPTY;
  }

  /** Like `take`, for a value that is still of use when its end is missing. */
  takeUpTo(size: number): Buffer {
    if (size > this.left) this.overrun();
    return this.take(Math.min(size, this.left));
  }

  /** A cursor of the same class over the next `size` bytes. */
  nested(size: number): this {
    return new (this.constructor as new (bytes: Buffer) => this)(this.take(size));
  }

  skip(size: number): this {
    this.advance(size);
    return this;
  }

  /** A big-endian integer of up to six bytes. */
  uint(size: number): number {
    if (!this.advance(size)) return 0;
    let value = 0;
    for (let at = this.at - size; at < this.at; at++) value = value * 256 + (this.bytes[at] as number);
    return value;
  }

  /** A VLAN or topology ID: the low 12 bits of two bytes. */
  id12(): number {
    return this.uint(2) & 0xfff;
  }

  hex(size = this.left): string {
    return this.advance(size) ? this.bytes.toString('hex', this.at - size, this.at) : '';
  }

  mac(): Mac {
    return this.advance(6) ? readMac(this.bytes, this.at - 6) : '';
  }

  system(): SystemId {
    return this.advance(6) ? readSystemId(this.bytes, this.at - 6) : '';
  }

  node(): NodeId {
    return this.advance(7) ? readNodeId(this.bytes, this.at - 7) : '';
  }

  lspId(): LspId {
    return this.advance(8) ? readLspId(this.bytes, this.at - 8) : '';
  }

  /** A trailing field. Undefined if it is absent or incomplete. */
  optional<T>(read: (cursor: this) => T): T | undefined {
    return this.left > 0 ? this.times(1, read)[0] : undefined;
  }

  /** A counted list of records, without any that is incomplete. */
  times<T>(count: number, read: (cursor: this) => T): T[] {
    const records: T[] = [];
    while (records.length < count && this.readRecord(records, read));
    return records;
  }

  /** Records up to the end, without a last one that is incomplete. */
  all<T>(read: (cursor: this) => T): T[] {
    const records: T[] = [];
    while (this.left > 0) this.readRecord(records, read);
    return records;
  }

  /** Called whenever a field runs past the end. `rbridge decode` overrides it to throw. */
  protected overrun(): void {
    this.overran = true;
  }

  private readRecord<T>(into: T[], read: (cursor: this) => T): boolean {
    if (this.truncated) return false;
    const record = read(this);
    const whole = !this.truncated;
    this.truncated = false;
    if (whole) into.push(record);
    return whole;
  }

  private advance(size: number): boolean {
    const fits = size >= 0 && size <= this.bytes.length - this.at;
    if (fits) {
      this.at += size;
    } else {
      this.overrun();
      this.truncated = true;
      this.at = this.bytes.length;
    }
    return fits;
  }
}

/** Undefined if `bytes` are too short for the required fields. Extra bytes at the end are ignored. */
export function decodeWith<T>(decode: (cursor: Cursor) => T, bytes: Buffer): T | undefined {
  const cursor = new Cursor(bytes);
  const fields = decode(cursor);
  return cursor.truncated ? undefined : fields;
}

/** For a TLV that must be ignored as a whole unless its length is exactly right. */
export function decodeExactly<T>(decode: (cursor: Cursor) => T, bytes: Buffer): T | undefined {
  const cursor = new Cursor(bytes);
  const fields = decode(cursor);
  return cursor.exact ? fields : undefined;
}

/** Whether each named bit is set. */
export function flagsOf<Name extends string>(
  bits: number,
  masks: Readonly<Record<Name, number>>,
): Record<Name, boolean> {
  const flags = {} as Record<Name, boolean>;
  for (const name in masks) flags[name] = (bits & masks[name]) !== 0;
  return flags;
}
