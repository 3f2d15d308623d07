/** The fixed fields of each kind of IS-IS PDU, which follow the eight bytes that all of them start with. */
import type { Cursor } from './cursor.ts';
import { idBytes, type LspId, type NodeId, type SystemId } from './ids.ts';
import { u16, u32 } from './tlv.ts';

export const LSP_FLAG = { partitionRepair: 0x80, attached: 0x78, overload: 0x04, isType: 0x03 } as const;

/** What identifies one version of an LSP, in its header and in sequence number PDUs. */
export interface LspEntry {
  readonly id: LspId;
  readonly lifetime: number;
  readonly sequence: number;
  readonly checksum: number;
}

export function decodeLspEntry(bytes: Cursor): LspEntry {
  const lifetime = bytes.uint(2);
  return { id: bytes.lspId(), lifetime, sequence: bytes.uint(4), checksum: bytes.uint(2) };
}

export function writeLspEntry({ lifetime, id, sequence, checksum }: LspEntry): Buffer {
  return Buffer.concat([u16(lifetime), idBytes(id), u32(sequence), u16(checksum)]);
}

/** The fields that LAN and point-to-point Hellos share. */
export function decodeHelloHeader(bytes: Cursor): {
  circuitType: number;
  source: SystemId;
  holdingTime: number;
  length: number;
} {
  return { circuitType: bytes.uint(1) & 3, source: bytes.system(), holdingTime: bytes.uint(2), length: bytes.uint(2) };
}

/** What follows them in a LAN Hello. */
export function decodeLanFields(bytes: Cursor): { priority: number; lanId: NodeId } {
  return { priority: bytes.uint(1) & 0x7f, lanId: bytes.node() };
}

/** What follows them in a point-to-point Hello. */
export function decodeP2pFields(bytes: Cursor): { circuitId: number } {
  return { circuitId: bytes.uint(1) };
}

export interface LspHeader {
  readonly length: number;
  readonly entry: LspEntry;
  readonly partitionRepair: boolean;
  readonly attached: boolean;
  readonly overload: boolean;
  readonly isType: number;
}

export function decodeLspHeader(bytes: Cursor): LspHeader {
  const [length, entry, flags] = [bytes.uint(2), decodeLspEntry(bytes), bytes.uint(1)];
  return {
    length,
    entry,
    partitionRepair: (flags & LSP_FLAG.partitionRepair) !== 0,
    attached: (flags & LSP_FLAG.attached) !== 0,
    overload: (flags & LSP_FLAG.overload) !== 0,
    isType: flags & LSP_FLAG.isType,
  };
}

export function decodePsnpHeader(bytes: Cursor): { length: number; source: NodeId } {
  return { length: bytes.uint(2), source: bytes.node() };
}

export function decodeCsnpHeader(bytes: Cursor): { length: number; source: NodeId; start: LspId; end: LspId } {
  return { length: bytes.uint(2), source: bytes.node(), start: bytes.lspId(), end: bytes.lspId() };
}

/** MTU-probe and MTU-ack: RFC 7176 3.1. */
export function decodeMtuHeader(bytes: Cursor): {
  length: number;
  probeId: number;
  prober: SystemId;
  responder: SystemId;
} {
  return { length: bytes.uint(2), probeId: bytes.uint(6), prober: bytes.system(), responder: bytes.system() };
}
