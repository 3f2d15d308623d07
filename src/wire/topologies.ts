/** The Multi-Topology TLV, and what a port can do with topology labels: RFC 5120 7.1, RFC 8377 2.4.1. */

import { capability } from './common-tlvs.ts';
import { Cursor } from './cursor.ts';
import { bit, packRecords, type Tlv, u16 } from './tlv.ts';

export const MULTI_TOPOLOGY = 229;
export const ETHERTYPE_TOPOLOGY = 0x9a22;

export type TopologyId = number;
export const LAST_TOPOLOGY: TopologyId = 0xfff;

const OVERLOAD = 0x8000;
const ATTACHED = 0x4000;

export interface TopologyEntry {
  readonly id: TopologyId;
  readonly overload?: boolean;
  /** Set by a border that joins the levels in this topology. */
  readonly attached?: boolean;
}

export function readTopologyId(value: Buffer): TopologyId {
  return value.readUInt16BE(0) & LAST_TOPOLOGY;
}

export function decodeTopologies(value: Cursor): Required<TopologyEntry>[] {
  return value.all(() => {
    const bits = value.uint(2);
    return { id: bits & LAST_TOPOLOGY, overload: (bits & OVERLOAD) !== 0, attached: (bits & ATTACHED) !== 0 };
  });
}

export function readTopologies(value: Buffer): Required<TopologyEntry>[] {
  return decodeTopologies(new Cursor(value));
}

/** The two bytes after the Ethertype of a topology label: RFC 8377 2.4.2. */
export function decodeTopologyLabel(bytes: Cursor): { topology: TopologyId; version: number } {
  const bits = bytes.uint(2);
  return { topology: bits & LAST_TOPOLOGY, version: bits >> 14 };
}

export function writeTopologies(entries: readonly TopologyEntry[]): Tlv[] {
  return packRecords(
    MULTI_TOPOLOGY,
    entries.map(({ id, overload, attached }) => u16(id | bit(overload, OVERLOAD) | bit(attached, ATTACHED))),
  );
}

export type Labelling = 'none' | 'capable' | 'required';

/** The capability bits of each mode, in the Port TRILL Version sub-TLV. */
export const LABELLING: Readonly<Record<Labelling, number>> = {
  none: 0,
  capable: capability(15),
  required: capability(14),
};

export function labellingOf(portCapabilities: number): Labelling {
  if (portCapabilities & LABELLING.required) return 'required';
  return portCapabilities & LABELLING.capable ? 'capable' : 'none';
}
