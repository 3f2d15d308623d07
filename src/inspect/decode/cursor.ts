/** Reads bytes front to back, into the plain objects that are printed. */
import { formatGroup } from '../../wire/groups.ts';
import { type Mac, type NodeId, readMac, readNodeId, readSystemId, type SystemId } from '../../wire/ids.ts';

export type Value = string | number | boolean | undefined | readonly Value[] | Fields;
export interface Fields {
  [name: string]: Value;
}

/** The bytes are not what their format says. The message is shown in their place. */
export class Malformed extends Error {}

/** Made once, since a stack trace for each would dominate a capture of damaged packets. */
const SHORT = new Malformed('truncated');

export class Cursor {
  private at = 0;

  constructor(private readonly bytes: Buffer) {}

  get left(): number {
    return this.bytes.length - this.at;
  }

  /** What is left, without taking it. */
  peek(): Buffer {
    return this.bytes.subarray(this.at);
  }

  take(size = this.left): Buffer {
    if (size < 0 || size > this.left) throw SHORT;
    this.at += size;
    return this.bytes.subarray(this.at - size, this.at);
  }

  skip(size: number): this {
    this.take(size);
    return this;
  }

  uint(size: number): number {
    return this.take(size).readUIntBE(0, size);
  }

  /** A VLAN or topology ID, below four other bits. */
  id12(): number {
    return this.uint(2) & 0xfff;
  }

  hex(size?: number): string {
    return this.take(size).toString('hex');
  }

  mac(): Mac {
    return readMac(this.take(6));
  }

  system(): SystemId {
    return readSystemId(this.take(6));
  }

  node(): NodeId {
    return readNodeId(this.take(7));
  }

  /** IPv4, MAC or IPv6, by its size. */
  address(size: 4 | 6 | 16): string {
    return formatGroup(this.hex(size));
  }

  times<T>(count: number, read: () => T): T[] {
    return Array.from({ length: count }, read);
  }

  /** Records up to the end. */
  all<T>(read: () => T): T[] {
    const records: T[] = [];
    while (this.left > 0) records.push(read());
    return records;
  }
}

/** Runs `read`, and notes in `fields` if the bytes were malformed. */
export function attempt<T>(fields: Fields, read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof Malformed)) throw error;
    fields.problem = error.message;
    return undefined;
  }
}

export function flagsOf(bits: number, masks: Readonly<Record<string, number>>): Record<string, boolean> {
  return Object.fromEntries(Object.entries(masks).map(([name, mask]) => [name, (bits & mask) !== 0]));
}

export function nameOf(code: number, names: Readonly<Record<number, string>>): string {
  return names[code] ?? `unknown (${code})`;
}
