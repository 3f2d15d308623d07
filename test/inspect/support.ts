/** Capture files built from the formats' descriptions, campuses to inspect, and the CLI as a user runs it. */
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { rawLsps } from '../../src/daemon/requests/raw-lsps.ts';
import { LabSource } from '../../src/inspect/campus/lab.ts';
import { liveSource } from '../../src/inspect/campus/live.ts';
import { planOf } from '../../src/lab/built-in.ts';

export const CLI = join(import.meta.dirname, '../../scripts/rbridge.js');
export const cli = (args, input) => spawnSync(CLI, args, { input, encoding: 'utf8', maxBuffer: 1 << 28 });

export function writer(bigEndian = false) {
  const ints =
    (size) =>
    (...values) =>
      Buffer.concat(
        values.map((value) => {
          const bytes = Buffer.from(value.toString(16).padStart(2 * size, '0'), 'hex');
          return bigEndian ? bytes : bytes.reverse();
        }),
      );
  const [u16, u32, u64] = [ints(2), ints(4), ints(8)];
  const pad = (bytes) => Buffer.concat([bytes, Buffer.alloc(-bytes.length & 3)]);
  const option = (code, value) => Buffer.concat([u16(code, Buffer.from(value).length), pad(Buffer.from(value))]);
  const block = (type, ...parts) => {
    const body = Buffer.concat(parts.map(pad));
    return Buffer.concat([u32(type, body.length + 12), body, u32(body.length + 12)]);
  };
  return {
    ...{ u16, u32, u64, option, block },
    pcap: (frames, { magic = 0xa1b2c3d4, linkType = 1 } = {}) =>
      Buffer.concat([
        u32(magic),
        u16(2, 4),
        u32(0, 0, 0x40000, linkType),
        ...frames.flatMap((frame, index) => [u32(1_700_000_000 + index, 123_456, frame.length, frame.length), frame]),
      ]),
    section: () => block(0x0a0d0d0a, u32(0x1a2b3c4d), u16(1, 0), Buffer.alloc(8, 0xff)),
    describe: (linkType, ...options) => block(1, u16(linkType, 0), u32(0), ...options),
    packet: (index, ticks, frame, ...options) =>
      block(6, u32(index, ticks >> 32n, ticks & 0xffffffffn, frame.length, frame.length), frame, ...options),
  };
}

/** Every value of a key, at any depth. */
export function valuesOf(item, key) {
  if (typeof item !== 'object' || item === null) return [];
  return Object.entries(item).flatMap(([name, value]) => (name === key ? (value ?? []) : valuesOf(value, key)));
}

export const labSource = (lab) => new LabSource(planOf('test', lab));
/** What a daemon in a simulated campus would send. */
export const sourceAt = (sim, name) => liveSource([...rawLsps(sim.node(name).rbridge)].flat());
