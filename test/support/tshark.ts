/** tshark as the outside opinion on our bytes. */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const run = (...args) =>
  execFileSync('tshark', args, { encoding: 'utf8', maxBuffer: 1 << 28, stdio: ['ignore', 'pipe', 'ignore'] });
const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);

/** For each frame, every value of each of the fields that it has. */
export function fieldsInFile(path, fields) {
  return JSON.parse(run('-r', path, '-T', 'json', ...fields.flatMap((field) => ['-e', field]))).map(
    ({ _source }) => _source.layers,
  );
}

export function fieldsOf(frames, fields) {
  const directory = mkdtempSync(join(tmpdir(), 'rbridge-'));
  try {
    const records = frames.flatMap((frame) => [words(0, 0, frame.length, frame.length), frame]);
    writeFileSync(
      join(directory, 'frames.pcap'),
      Buffer.concat([words(0xa1b2c3d4, 0x40002, 0, 0, 0x40000, 1), ...records]),
    );
    return fieldsInFile(join(directory, 'frames.pcap'), fields);
  } finally {
    rmSync(directory, { recursive: true });
  }
}

/** The bytes of each frame's IS-IS PDU, whatever the link type, or nothing if it has none. */
export function isisBytesInFile(path) {
  return JSON.parse(run('-r', path, '-T', 'jsonraw', '-j', 'frame isis')).map(
    ({ _source: { layers } }) =>
      layers.isis_raw && Buffer.from(layers.frame_raw[0], 'hex').subarray(layers.isis_raw[1]),
  );
}
