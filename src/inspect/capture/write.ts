/** Writes pcapng, little-endian, with an interface for each port as it is first seen. */
import type { CapturedFrame } from '../../rbridge/views/reports.ts';
import { BYTE_ORDER_MAGIC, ENHANCED_PACKET, INTERFACE, OPTION, padded, SECTION } from './pcapng.ts';

const ETHERNET = 1;
const DIRECTION = { in: 1, out: 2 };

function words(...values: number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  for (const [index, value] of values.entries()) bytes.writeUInt32LE(value, 4 * index);
  return bytes;
}

const pad = (bytes: Buffer): Buffer => Buffer.concat([bytes], padded(bytes.length));
const option = (type: number, value: Buffer): Buffer =>
  Buffer.concat([words(value.length * 0x10000 + type), pad(value)]);

function block(type: number, ...parts: Buffer[]): Buffer {
  const body = Buffer.concat([...parts, words(0)]);
  return Buffer.concat([words(type, 12 + body.length), body, words(12 + body.length)]);
}

export class PcapngWriter {
  private readonly interfaces = new Map<string, number>();

  /** Wireshark shows nothing from a pipe until it has read an interface block. */
  start(ports: readonly string[]): Buffer {
    return Buffer.concat([
      block(SECTION, words(BYTE_ORDER_MAGIC, 1, 0xffffffff, 0xffffffff)),
      ...ports.map((port) => this.describe(port)),
    ]);
  }

  packet({ time, port, direction, length, data, drop }: CapturedFrame): Buffer {
    const bytes = Buffer.from(data, 'base64');
    const description = this.describe(port);
    const fixed = words(
      this.interfaces.get(port) as number,
      Math.floor(time / 2 ** 32),
      time % 2 ** 32,
      bytes.length,
      length,
    );
    const comments = drop ? [option(OPTION.comment, Buffer.from(`dropped: ${drop}`))] : [];
    return Buffer.concat([
      description,
      block(ENHANCED_PACKET, fixed, pad(bytes), option(OPTION.flags, words(DIRECTION[direction])), ...comments),
    ]);
  }

  private describe(port: string): Buffer {
    if (this.interfaces.has(port)) return words();
    this.interfaces.set(port, this.interfaces.size);
    return block(INTERFACE, words(ETHERNET, 0), option(OPTION.name, Buffer.from(port)));
  }
}
