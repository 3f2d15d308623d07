/** Loads bpf/rbridge.c, and defines how its typedefs convert to JavaScript values. */

import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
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

/** Passing `later` makes this the dry-run copy, whose named programs are loaded in the background. */
export function loadPrograms(
  macTableSize: number,
  levels = 1,
  topologies = 1,
  { reuse, later }: Pick<LoadOptions, 'reuse' | 'later'> = {},
): BpfObject {
  const tables = levels * topologies;
  return new BpfObject(objectFile('rbridge'), {
    sizes: {
      macs: macTableSize,
      port_vlans: MAX_PORTS * VLAN_COUNT,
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
    constants: {
      features: {
        levels,
        topologies: topologies > 1,
        last_topology: topologies - 1,
        dry_run: later !== undefined,
        fragments_through_tc: !later && !redirectsFragments(),
      },
    },
    typedefs: { mac_t: mac, port_set_t: portSet, rule_set_t: ruleSet, __be32: bigEndian, ip_t: hexadecimal },
    values: { devices: devmapEntry },
  });
}
