import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { readCapture } from '../../src/inspect/capture/read.ts';
import { bytes, native, payload, station, trill } from '../support/frames.ts';
import { temporaryDirectory, until } from '../support/network.ts';
import { fieldsInFile } from '../support/tshark.ts';
import { CLI, cli, writer } from './support.ts';

const [little, big] = [writer(), writer(true)];
const FRAMES = [native({ body: payload('odd', 47) }), trill({ src: station(1), egress: 2, ingress: 3 })];

async function read(...chunks) {
  const packets = [];
  try {
    for await (const packet of readCapture(Readable.from(chunks))) packets.push(packet);
    return { packets };
  } catch (error) {
    return { packets, error };
  }
}

const sectionIn = ({ section, describe, packet, option, block, u32, u64 }, name) => [
  section(),
  describe(1, option(2, name)),
  describe(1, option(2, `${name}n`), option(9, [9]), option(14, u64(100))),
  describe(1, option(2, `${name}b`), option(9, [0x80 + 20])),
  block(0xbeef, Buffer.alloc(10)),
  packet(0, 1_700_000_000_000_001n, FRAMES[0], option(1, 'one'), option(1, 'two'), option(2, u32(1))),
  packet(1, 1_700_000_000_000_000_007n, FRAMES[1], option(2, u32(2))),
  packet(2, (1_700_000_000n << 20n) + (1n << 18n), FRAMES[1]),
];
// The names are alike because tshark 4.0 takes them all from the first section.
const BLOCKS = [...sectionIn(little, 'eth'), ...sectionIn(big, 'eth')];
const PCAPNG = Buffer.concat(BLOCKS);

test.each([
  ['pcap', little.pcap(FRAMES)],
  ['big-endian nanosecond pcap', big.pcap(FRAMES, { magic: 0xa1b23c4d })],
  ['pcapng with a section in each byte order', PCAPNG],
])('%s reads as tshark reads it, even a byte at a time', async (_, file) => {
  const path = join(temporaryDirectory(), 'capture');
  writeFileSync(path, file);
  const fields = ['time_epoch', 'len', 'interface_name', 'comment', 'packet_flags_direction'];
  const theirs = fieldsInFile(
    path,
    fields.map((field) => `frame.${field}`),
  );
  const { packets, error } = await read(...[...file].map((byte) => Buffer.of(byte)));
  expect(error).toBeUndefined();
  expect(
    packets.map(({ time, length, interface: name, comments, direction }) => ({
      'frame.time_epoch': [`${Date.parse(`${time.slice(0, 19)}Z`) / 1000}.${time.slice(20, -1).padEnd(9, '0')}`],
      'frame.len': [String(length)],
      'frame.interface_name': name ? [name] : undefined,
      'frame.comment': comments.length > 0 ? comments : undefined,
      'frame.packet_flags_direction': { in: ['0x00000001'], out: ['0x00000002'] }[direction],
    })),
  ).toEqual(theirs);
  expect(packets.slice(0, 2).map((packet) => packet.bytes)).toEqual(FRAMES);
});

test("a simple packet block is from its own section's first interface, and has no time", async () => {
  const { packets } = await read(
    ...BLOCKS.slice(0, 2),
    big.section(),
    big.describe(1),
    big.block(3, big.u32(FRAMES[0].length), FRAMES[0]),
  );
  expect(packets).toMatchObject([{ time: null, interface: '#0', bytes: FRAMES[0] }]);
});

test('a file cut anywhere gives the packets before the cut, and says so unless it ends with a block', async () => {
  const ends = BLOCKS.map((_, index) => Buffer.concat(BLOCKS.slice(0, index + 1)).length);
  for (let size = 1; size < PCAPNG.length; size++) {
    const { packets, error } = await read(PCAPNG.subarray(0, size));
    expect(packets).toHaveLength(ends.filter((end, index) => end <= size && index % 8 >= 5).length);
    expect(error?.message.replace(/:.*,/, '')).toBe(ends.includes(size) ? undefined : `truncated at byte ${size}`);
  }
});

test.each([
  [/it is empty/, []],
  [/neither pcap nor pcapng/, [Buffer.from('hello')]],
  [/compressed/, [bytes('1f8b0800')]],
  [/packet 1 claims 4294967295 bytes/, [little.pcap([]), little.u32(0, 0, 0xffffffff, 0)]],
  [/packet 1 claims/, [little.section(), little.u32(6, 0xfffffff0)]],
  [/has the length 0/, [little.section(), little.u32(9, 0)]],
  [/two lengths/, [little.section(), little.u32(9, 12, 16)]],
  [/interface 0, which was never described/, [...BLOCKS.slice(0, 2), big.section(), big.packet(0, 0n, FRAMES[0])]],
  [/longer than its block/, [...BLOCKS.slice(0, 2), little.block(6, little.u32(0, 0, 0, 9, 9))]],
])('bad input is refused with %s', async (message, parts) => {
  expect((await read(...parts)).error.message).toMatch(message);
});

test('damaged files fail only with errors of our own', async () => {
  const damage = fc.array(fc.tuple(fc.nat(PCAPNG.length - 1), fc.nat(255)), { maxLength: 6 });
  await fc.assert(
    fc.asyncProperty(damage, async (changes) => {
      const file = Buffer.from(PCAPNG);
      for (const [at, byte] of changes) file[at] = byte;
      expect((await read(file)).error?.message ?? 'corrupt').toMatch(/^(corrupt|truncated|it is|pcapng version)/);
    }),
    { seed: 1, numRuns: 400 },
  );
});

test('the command prints what a truncated file has, as whole JSON, and fails', () => {
  const { status, stdout, stderr } = cli(['decode', '-', '--json'], little.pcap(FRAMES).subarray(0, -5));
  expect([status, JSON.parse(stdout).length]).toEqual([1, 1]);
  expect(stderr).toMatch(/^rbridge: standard input: truncated: it ends inside packet 2/);
});

test('a live pipe is printed as it arrives, escaped, and ends quietly when nobody reads on', async () => {
  const child = spawn(CLI, ['decode', '-', '--brief']);
  onTestFinished(() => child.kill());
  const seen = { stdout: '', stderr: '' };
  for (const name of Object.keys(seen))
    child[name].on('data', (text) => {
      seen[name] += text;
    });
  const { section, describe, packet, option, u32 } = little;
  const flagged = packet(0, 0n, FRAMES[1], option(1, 'a\x1b[2J\nb'), option(2, u32(2)));
  child.stdin.write(Buffer.concat([section(), describe(1, option(2, 'eth\x07')), flagged]));
  await until(() => expect(seen.stdout).toMatch(/^1 .* eth\\x07 out .*ingress=0x0003.*# a\\x1b\[2J\\x0ab\n$/));
  await once(child.stdout.destroy(), 'close');
  child.stdin.write(flagged);
  expect([(await once(child, 'close'))[0], seen.stderr]).toEqual([0, '']);
});
