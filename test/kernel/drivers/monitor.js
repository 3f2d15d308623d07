/** QEMU's monitor, which launch.js joins to the guest's second serial port. */
import { once } from 'node:events';
import { openSync, writeSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { ReadStream } from 'node:tty';
import { run } from '../steps.js';
import { cablesOf } from './hardware.js';

const PORT = '/dev/ttyS1';

await run('stty', '-F', PORT, '115200', 'raw', '-echo', 'clocal');
const descriptor = openSync(PORT, 'r+');
const input = new ReadStream(openSync(PORT, 'r'));
const lines = createInterface(input);
input.unref();

let lastId = 0;
lines.on('line', (line) => {
  // The greeting may have been cut short, since it came before the port was open.
  if (line.includes('"id"')) lines.emit(`reply ${JSON.parse(line).id}`, JSON.parse(line));
});

async function command(execute, args) {
  const id = ++lastId;
  writeSync(descriptor, `${JSON.stringify({ execute, arguments: args, id })}\n`);
  input.ref();
  const [{ error }] = await once(lines, `reply ${id}`, { signal: AbortSignal.timeout(20_000) }).finally(() =>
    input.unref(),
  );
  if (error) throw new Error(`${execute}: ${error.desc}`);
}

// The port echoed part of the greeting before it was made raw. A control character resets QEMU's parser.
writeSync(descriptor, '\x01\n');
await command('qmp_capabilities');

/** Plugs in or pulls out a link's cables, at the RBridge `a`. The other end keeps its carrier. */
export async function setPlugged(link, up) {
  for (const { ends } of cablesOf(link)) await command('set_link', { name: ends[0].id, up });
}
