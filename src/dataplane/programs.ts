/** Loads bpf/rbridge.c, and defines how its typedefs convert to JavaScript values. */

import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { possibleCpus } from '../linux/bpf-map.ts';
import { BpfObject, type LoadOptions } from '../linux/bpf-object.ts';
import type { Layout } from '../linux/layout.ts';
import { redirectsFragments } from '../linux/xdp-features.ts';
import { RULE_FIELDS } from '../rbridge/config/topologies.ts';
import type { PortSet } from '../routing/forwarding.ts';
import { MAX_PORTS } from '../routing/limits.ts';
import { idBytes, type Mac, readMac } from '../wire/ids.ts';
import { LAST_VLAN } from '../wire/labels.ts';
import { LAST_TOPOLOGY } from '../wire/topologies.ts';
import { NICKNAME_COUNT, VLAN_COUNT } from './constants.ts';

const FIELD_VALUES = 65536;

export interface DevmapEntry {
  readonly ifindex: number;
  /** A descriptor when written, and an ID when read. */
  readonly program: number;
}

export interface CpumapEntry extends Pick<DevmapEntry, 'program'> {
  /** The size of the queue. */
  readonly frames: number;
}

const mac: Layout<Mac> = { size: 6, read: readMac, write: (value, bytes, at) => idBytes(value).copy(bytes, at) };
const bigEndian: Layout<number> = {
  size: 4,
  read: (bytes, at) => bytes.readUInt32BE(at),
  write: (value, bytes, at) => bytes.writeUInt32BE(value, at),
};
const hexadecimal: Layout<string> = {
  size: 16,
  read: (bytes, at) => bytes.toString('hex', at, at + 16),
  write: (value, bytes, at) => bytes.write(value, at, 'hex'),
};

const portSet: Layout<PortSet> = {
  size: 16,
  read: (bytes, at) => bytes.readBigUInt64LE(at) | (bytes.readBigUInt64LE(at + 8) << 64n),
  write: (value, bytes, at) =>
    bytes.writeBigUInt64LE(value >> 64n, bytes.writeBigUInt64LE(BigInt.asUintN(64, value), at)),
};

const ruleSet: Layout<bigint> = {
  size: 8,
  read: (bytes, at) => bytes.readBigUInt64LE(at),
  write: (value, bytes, at) => bytes.writeBigUInt64LE(value, at),
};

const cpumapEntry: Layout<CpumapEntry> = {
  size: 8,
  read: (bytes, at) => ({ frames: bytes.readUInt32LE(at), program: bytes.readUInt32LE(at + 4) }),
  write: ({ frames, program }, bytes, at) => bytes.writeUInt32LE(program, bytes.writeUInt32LE(frames, at)),
};

const devmapEntry: Layout<DevmapEntry> = {
  size: 8,
  read: (bytes, at) => ({ ifindex: bytes.readUInt32LE(at), program: bytes.readUInt32LE(at + 4) }),
  write: ({ ifindex, program }, bytes, at) => bytes.writeUInt32LE(program, bytes.writeUInt32LE(ifindex, at)),
};

/** The compiled form of a C file in bpf/. The path is right whether this file runs from `src` or from `dist`. */
export function objectFile(name: 'rbridge' | 'dispatcher' | 'carrier'): string {
  const path = fileURLToPath(new URL(`../../dist/${name}.bpf.o`, import.meta.url));
  if (!existsSync(path)) throw new Error(`${path} is missing: run scripts/setup`);
  return path;
}

/** The programs of each copy that shares the maps of the first, and is loaded in the background when it is needed. */
const COPIES = { 'dry-run': ['rb_receive', 'rb_replica'], steered: ['rb_steered'] };

export interface ProgramOptions extends Pick<LoadOptions, 'reuse' | 'later'> {
  readonly copy?: keyof typeof COPIES;
}

/** A power of two. It follows the size of the MAC table, but all the CPUs together have at most 64 MiB. */
function flowsPerCpu(macTableSize: number): number {
  return 2 ** Math.floor(Math.log2(Math.max(256, Math.min(macTableSize / 4, 32768, 2 ** 19 / possibleCpus()))));
}

export function loadPrograms(
  macTableSize: number,
  levels = 1,
  topologies = 1,
  { reuse, copy, later }: ProgramOptions = {},
): BpfObject {
  const [flows, cpus] = [flowsPerCpu(macTableSize), possibleCpus()];
  const tables = levels * topologies;
  return new BpfObject(objectFile('rbridge'), {
    sizes: {
      macs: macTableSize,
      port_vlans: MAX_PORTS * VLAN_COUNT,
      flow_cache: cpus * flows,
      flow_index: (cpus * flows) / 2,
      cpu_queues: cpus,
      queue_lengths: cpus,
      tables,
      routes: tables * NICKNAME_COUNT,
      ...(topologies > 1 && {
        topology_slots: LAST_TOPOLOGY + 1,
        vlan_topologies: LAST_VLAN + 1,
        rule_sets: RULE_FIELDS.length * FIELD_VALUES,
      }),
    },
    reuse,
    later,
    wants: (program) => (copy ? COPIES[copy].includes(program) : !COPIES.steered.includes(program)),
    constants: {
      features: {
        levels,
        topologies: topologies > 1,
        last_topology: topologies - 1,
        dry_run: copy === 'dry-run',
        fragments_through_tc: copy !== 'dry-run' && !redirectsFragments(),
        passes_up: !copy,
        flows_per_cpu: flows,
      },
    },
    typedefs: { mac_t: mac, port_set_t: portSet, rule_set_t: ruleSet, __be32: bigEndian, ip_t: hexadecimal },
    values: { devices: devmapEntry, cpu_queues: cpumapEntry },
  });
}
