/** `rbridge decode`: each packet is printed before the next is read. */
import { statSync } from 'node:fs';
import { jsonList, type Printer, write } from '../../cli/output.ts';
import { readCaptureFile } from '../capture/read.ts';
import { layersOf } from './link-types.ts';
import { CaptureNames } from './names.ts';
import { briefText, type Decoded, fullText } from './text.ts';

export interface DecodeOptions {
  readonly json: boolean;
  readonly brief: boolean;
  readonly rbridge?: string;
}

/** A file, unlike a pipe, can be read in advance to learn its names. Errors are left for the second pass to report. */
async function learnAhead(path: string, names: CaptureNames): Promise<void> {
  try {
    if (path === '-' || !statSync(path).isFile()) return;
    for await (const packet of readCaptureFile(path)) names.learn(layersOf(packet));
  } catch {}
}

function textPrinter(format: (packet: Decoded) => string): Printer<Decoded> {
  return { add: (packets) => write(packets.map(format).join('')), end: async () => {} };
}

export async function printCapture(path: string, { json, brief, rbridge }: DecodeOptions): Promise<void> {
  if (path === '-' && process.stdin.isTTY) throw new Error('standard input is a terminal; pipe a capture into it');
  const names = new CaptureNames();
  const printer = json ? jsonList<Decoded>() : textPrinter((packet) => (brief ? briefText : fullText)(packet, names));
  const wanted = rbridge && /^(0x[0-9a-f]+|\d+)$/i.test(rbridge) ? Number(rbridge) : rbridge;
  if (wanted !== undefined) await learnAhead(path, names);
  let printed = 0;
  try {
    for await (const { bytes, ...packet } of readCaptureFile(path)) {
      const layers = layersOf({ ...packet, bytes });
      names.learn(layers);
      if (wanted !== undefined && !names.involves(layers, wanted)) continue;
      await printer.add([{ ...packet, captured: bytes.length, layers }]);
      printed++;
    }
  } finally {
    if (process.stdout.writable) await printer.end();
  }
  if (wanted !== undefined && printed === 0)
    throw new Error(
      `no packet is from or to "${rbridge}"; a name is known only if the capture has its RBridge's LSP, so try a nickname`,
    );
}
