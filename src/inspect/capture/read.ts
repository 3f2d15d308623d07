/** The packets of a capture in either format, as they arrive. */
import { createReadStream } from 'node:fs';
import { getSystemErrorMap } from 'node:util';
import { Input } from './input.ts';
import type { Packet } from './packet.ts';
import { pcapOrder, readPcap } from './pcap.ts';
import { readPcapng, SECTION } from './pcapng.ts';

const GZIP = 0x1f8b;

/** Throws at the first error in the file, after yielding every packet before it. */
export async function* readCapture(stream: AsyncIterable<Buffer>): AsyncGenerator<Packet> {
  const input = new Input(stream);
  const magic = await input.peek(4);
  if (magic.length === 0) throw new Error('it is empty; expected pcap or pcapng');
  if (magic.length < 4) await input.take(4, 'the file header');
  const order = pcapOrder(magic);
  if (order) yield* readPcap(input, order);
  else if (magic.readUInt32BE() === SECTION) yield* readPcapng(input);
  else if (magic.readUInt16BE() === GZIP) throw new Error('it is compressed; pipe it through zcat');
  else throw new Error(`it is neither pcap nor pcapng: it starts with 0x${magic.toString('hex')}`);
}

/** `-` is standard input. */
export async function* readCaptureFile(path: string): AsyncGenerator<Packet> {
  const stream = path === '-' ? process.stdin : createReadStream(path);
  try {
    yield* readCapture(stream);
  } catch (error) {
    const { errno = 0, message } = error as NodeJS.ErrnoException;
    throw new Error(`${path === '-' ? 'standard input' : path}: ${getSystemErrorMap().get(errno)?.[1] ?? message}`);
  } finally {
    stream.destroy();
  }
}
