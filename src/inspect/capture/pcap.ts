/** The classic capture format. */
import type { Input } from './input.ts';
import { BYTE_ORDERS, type ByteOrder, formatTime, MICROSECONDS, NANOSECONDS, type Packet } from './packet.ts';

const TICKS_BY_MAGIC = new Map([
  [0xa1b2c3d4, MICROSECONDS],
  [0xa1b23c4d, NANOSECONDS],
]);

/** Undefined if these four bytes do not start a pcap file. */
export function pcapOrder(magic: Buffer): ByteOrder | undefined {
  return BYTE_ORDERS.find(({ u32 }) => TICKS_BY_MAGIC.has(u32(magic, 0)));
}

export async function* readPcap(input: Input, { u32 }: ByteOrder): AsyncGenerator<Packet> {
  const header = await input.take(24, 'the file header');
  const perSecond = TICKS_BY_MAGIC.get(u32(header, 0)) as bigint;
  for (let number = 1; !(await input.atEnd()); number++) {
    const record = await input.take(16, `packet ${number}`);
    yield {
      number,
      time: formatTime(BigInt(u32(record, 0)), BigInt(u32(record, 4)), perSecond),
      interface: null,
      direction: null,
      comments: [],
      // The upper bits describe the frame check sequence.
      linkType: u32(header, 20) & 0xffff,
      length: u32(record, 12),
      bytes: await input.take(u32(record, 8), `packet ${number}`),
    };
  }
}
