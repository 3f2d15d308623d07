/** IS-IS PDUs down to their TLVs: ISO 10589 section 9, RFC 7176 section 3, RFC 7356 section 3. */

import { AUTHENTICATION, type Key } from './authentication.ts';
import { fletcher, fletcherHolds } from './checksum.ts';
import { Cursor } from './cursor.ts';
import { idBytes, type LspId, type NodeId, type SystemId } from './ids.ts';
import {
  decodeCsnpHeader,
  decodeHelloHeader,
  decodeLanFields,
  decodeLspHeader,
  decodeMtuHeader,
  decodeP2pFields,
  decodePsnpHeader,
  LSP_FLAG,
  type LspEntry,
  writeLspEntry,
} from './pdu-headers.ts';
import { bit, readTlvs, type Tlv, type TlvWidth, tlvSize, u8, u16, writeTlvs } from './tlv.ts';

export type { LspEntry };
export type Level = 1 | 2;

/** Which database a PDU belongs to: the LSPs of a level, or a flooding scope of RFC 7356 section 12. */
export type Scope = 'L1' | 'L2' | number;
export const E_L1CS = 64;
export const E_L1FS = 66;

/** The three databases of each level. */
export const SCOPES = {
  1: { core: 'L1', circuit: E_L1CS, flooding: E_L1FS },
  2: { core: 'L2', circuit: 65, flooding: 67 },
} as const;

export function levelOf(scope: Scope): Level | undefined {
  return ([1, 2] as const).find((level) => (Object.values(SCOPES[level]) as Scope[]).includes(scope));
}

export function isCircuitScope(scope: Scope): boolean {
  return scope === SCOPES[1].circuit || scope === SCOPES[2].circuit;
}

const SCOPE_NAMES: Record<number, string> = { 64: 'E-L1CS', 65: 'E-L2CS', 66: 'E-L1FS', 67: 'E-L2FS' };

export function scopeName(scope: Scope): string {
  return typeof scope === 'string' ? scope : (SCOPE_NAMES[scope] ?? `scope ${scope}`);
}

export function tlvWidth(scope: Scope): TlvWidth {
  return typeof scope === 'number' && scope >= 64 ? 2 : 1;
}

interface HelloBase {
  readonly maxAreas: number;
  readonly circuitType: number;
  readonly source: SystemId;
  readonly holdingTime: number;
  readonly tlvs: readonly Tlv[];
}

export interface LanHello extends HelloBase {
  readonly kind: 'lan-hello';
  readonly level: Level;
  readonly priority: number;
  readonly lanId: NodeId;
}

export interface P2pHello extends HelloBase {
  readonly kind: 'p2p-hello';
  readonly circuitId: number;
}

export interface LspFields extends Omit<LspEntry, 'checksum'> {
  readonly scope: Scope;
  readonly overload: boolean;
  readonly isType: number;
  /** The P bit of RFC 7356 3.1. */
  readonly urgent?: boolean;
  readonly tlvs: readonly Tlv[];
}

export interface Lsp extends LspFields, LspEntry {
  readonly kind: 'lsp';
  /** The whole PDU, to be flooded unchanged but for its lifetime. */
  readonly bytes: Buffer;
}

export interface Csnp {
  readonly kind: 'csnp';
  readonly scope: Scope;
  readonly source: NodeId;
  readonly start: LspId;
  readonly end: LspId;
  readonly tlvs: readonly Tlv[];
}

export interface Psnp {
  readonly kind: 'psnp';
  readonly scope: Scope;
  readonly source: NodeId;
  /** The U bit of RFC 7356 3.3. */
  readonly unsupported: boolean;
  readonly tlvs: readonly Tlv[];
}

export interface MtuPdu {
  readonly kind: 'mtu-probe' | 'mtu-ack';
  readonly probeId: number;
  readonly prober: SystemId;
  readonly responder: SystemId;
  /** The size being tested, to which the PDU is padded. */
  readonly size: number;
  /** Present only in a PDU that was received. */
  readonly tlvs?: readonly Tlv[];
}

export type Hello = LanHello | P2pHello;
export type Pdu = Hello | Lsp | Csnp | Psnp | MtuPdu;

export type DecodeFault = 'truncated' | 'not-isis' | 'bad-header' | 'bad-tlv' | 'bad-checksum';
export type Undecoded =
  { readonly kind: 'invalid'; readonly reason: DecodeFault } | { readonly kind: 'unknown'; readonly type: number };

export const DISCRIMINATOR = 0x83;
export const PADDING = 8;
const LSP_LIFETIME_AT = 10;
const LSP_ID_AT = 12;
const LSP_CHECKSUM_AT = 24;

export const HEADER_SIZE: Record<Pdu['kind'], number> = {
  'lan-hello': 27,
  'p2p-hello': 20,
  lsp: 27,
  csnp: 33,
  psnp: 17,
  'mtu-probe': 28,
  'mtu-ack': 28,
};

type PduFamily = 'L1' | 'L2' | 'scoped' | 'any';
const TYPES: readonly (readonly [type: number, kind: Pdu['kind'], family: PduFamily])[] = [
  [10, 'lsp', 'scoped'],
  [11, 'csnp', 'scoped'],
  [12, 'psnp', 'scoped'],
  [15, 'lan-hello', 'L1'],
  [16, 'lan-hello', 'L2'],
  [17, 'p2p-hello', 'any'],
  [18, 'lsp', 'L1'],
  [20, 'lsp', 'L2'],
  [23, 'mtu-probe', 'any'],
  [24, 'csnp', 'L1'],
  [25, 'csnp', 'L2'],
  [26, 'psnp', 'L1'],
  [27, 'psnp', 'L2'],
  [28, 'mtu-ack', 'any'],
];

const BY_TYPE = new Map(TYPES.map((row) => [row[0], row]));

const invalid = (reason: DecodeFault): Undecoded => ({ kind: 'invalid', reason });

/** Where the PDU Length field is. */
function lengthAt(kind: Pdu['kind']): number {
  return kind === 'lan-hello' || kind === 'p2p-hello' ? 17 : 8;
}

export interface CommonHeader {
  readonly discriminator: number;
  readonly type: number;
  /** Both are absent if the type is unknown. */
  readonly kind?: Pdu['kind'];
  readonly family?: PduFamily;
  /** Whether the header length, the ID length and both versions are right. */
  readonly wellFormed: boolean;
  readonly scope: Scope;
  /** The P bit of an FS-LSP, or the U bit of an FS-PSNP. */
  readonly scopeFlag: boolean;
  readonly maxAreas: number;
}

/** The eight bytes that every PDU starts with. */
export function decodeCommonHeader(bytes: Cursor): CommonHeader {
  const [discriminator, size, protocolVersion, idLength] = [bytes.uint(1), bytes.uint(1), bytes.uint(1), bytes.uint(1)];
  const [type, version, lastByte] = [bytes.uint(1) & 0x1f, bytes.uint(1), bytes.skip(1).uint(1)];
  const row = BY_TYPE.get(type);
  const [kind, family] = [row?.[1], row?.[2]];
  const idLengthFits = idLength === 0 || idLength === 6;
  return {
    discriminator,
    type,
    kind,
    family,
    wellFormed:
      kind !== undefined && size === HEADER_SIZE[kind] && protocolVersion === 1 && version === 1 && idLengthFits,
    scope: family === 'scoped' ? lastByte & 0x7f : family === 'L2' ? 'L2' : 'L1',
    scopeFlag: family === 'scoped' && lastByte >= 0x80,
    maxAreas: lastByte,
  };
}

/** Never throws. Bytes past the PDU's own length, such as Ethernet padding, are ignored. */
export function decodePdu(input: Buffer): Pdu | Undecoded {
  const cursor = new Cursor(input);
  const header = decodeCommonHeader(cursor);
  const { type, kind, scope } = header;
  if (cursor.truncated) return invalid('truncated');
  if (header.discriminator !== DISCRIMINATOR) return invalid('not-isis');
  if (!kind) return { kind: 'unknown', type };
  if (!header.wellFormed) return invalid('bad-header');

  const headerSize = HEADER_SIZE[kind];
  if (input.length < headerSize) return invalid('truncated');
  const length = input.readUInt16BE(lengthAt(kind));
  if (length < headerSize) return invalid('bad-header');
  if (length > input.length) return invalid('truncated');
  if (scope === 0) return invalid('bad-header');

  const bytes = input.subarray(0, length);
  const { tlvs, complete } = readTlvs(bytes.subarray(headerSize), tlvWidth(scope));
  return complete ? readFixedFields(kind, header, cursor, bytes, tlvs) : invalid('bad-tlv');
}

function readFixedFields(
  kind: Pdu['kind'],
  { scope, scopeFlag, maxAreas }: CommonHeader,
  fixed: Cursor,
  bytes: Buffer,
  tlvs: Tlv[],
): Pdu | Undecoded {
  switch (kind) {
    case 'lan-hello': {
      const { circuitType, source, holdingTime } = decodeHelloHeader(fixed);
      const { priority, lanId } = decodeLanFields(fixed);
      return { kind, maxAreas, circuitType, source, holdingTime, tlvs, level: scope === 'L2' ? 2 : 1, priority, lanId };
    }
    case 'p2p-hello': {
      const { circuitType, source, holdingTime } = decodeHelloHeader(fixed);
      return { kind, maxAreas, circuitType, source, holdingTime, tlvs, circuitId: decodeP2pFields(fixed).circuitId };
    }
    case 'lsp': {
      const { entry, overload, isType } = decodeLspHeader(fixed);
      const { id, lifetime, sequence, checksum } = entry;
      // RFC 3719 section 7: a zero checksum is an error, except on a purge, whose body may be gone.
      if (lifetime !== 0 && (checksum === 0 || !fletcherHolds(bytes.subarray(LSP_ID_AT))))
        return invalid('bad-checksum');
      return { kind, scope, lifetime, id, sequence, checksum, overload, isType, urgent: scopeFlag, tlvs, bytes };
    }
    case 'csnp': {
      const { source, start, end } = decodeCsnpHeader(fixed);
      return { kind, scope, source, start, end, tlvs };
    }
    case 'psnp':
      return { kind, scope, source: decodePsnpHeader(fixed).source, unsupported: scopeFlag, tlvs };
    default: {
      const { probeId, prober, responder } = decodeMtuHeader(fixed);
      return { kind, probeId, prober, responder, size: bytes.length, tlvs };
    }
  }
}

/** `lastByte` is Maximum Area Addresses, or for a flooding scope the flag beside its number. */
function assemble(
  kind: Pdu['kind'],
  scope: Scope,
  lastByte: number,
  fixed: Buffer[],
  tlvs: readonly Tlv[],
  key?: Key,
): Buffer {
  const family = typeof scope === 'number' ? 'scoped' : scope;
  const [type] = TYPES.find(
    (row) => row[1] === kind && (row[2] === family || row[2] === 'any'),
  ) as (typeof TYPES)[number];
  const common = u8(DISCRIMINATOR, HEADER_SIZE[kind], 1, 0, type, 1, 0, lastByte);
  const bytes = Buffer.concat([common, ...fixed, writeTlvs(key ? [key.blank, ...tlvs] : tlvs, tlvWidth(scope))]);
  bytes.writeUInt16BE(bytes.length, lengthAt(kind));
  key?.sign(bytes, bytes.subarray(HEADER_SIZE[kind] + 2 * tlvWidth(scope)));
  return bytes;
}

function scopeByte(scope: Scope, flag?: boolean): number {
  return typeof scope === 'number' ? scope | bit(flag, 0x80) : 1;
}

const LENGTH = u16(0);

export function encodePdu(pdu: Exclude<Pdu, Lsp>, key?: Key): Buffer {
  switch (pdu.kind) {
    case 'lan-hello':
    case 'p2p-hello': {
      const base = [u8(pdu.circuitType), idBytes(pdu.source), u16(pdu.holdingTime), LENGTH];
      if (pdu.kind === 'p2p-hello')
        return assemble(pdu.kind, 'L1', pdu.maxAreas, [...base, u8(pdu.circuitId)], pdu.tlvs, key);
      return assemble(
        pdu.kind,
        `L${pdu.level}`,
        pdu.maxAreas,
        [...base, u8(pdu.priority), idBytes(pdu.lanId)],
        pdu.tlvs,
        key,
      );
    }
    case 'csnp':
      return assemble(
        pdu.kind,
        pdu.scope,
        scopeByte(pdu.scope),
        [LENGTH, ...[pdu.source, pdu.start, pdu.end].map(idBytes)],
        pdu.tlvs,
        key,
      );
    case 'psnp':
      return assemble(
        pdu.kind,
        pdu.scope,
        scopeByte(pdu.scope, pdu.unsupported),
        [LENGTH, idBytes(pdu.source)],
        pdu.tlvs,
        key,
      );
    default: {
      const probeId = Buffer.alloc(6);
      probeId.writeUIntBE(pdu.probeId, 0, 6);
      const fixed = [LENGTH, probeId, idBytes(pdu.prober), idBytes(pdu.responder)];
      return assemble(
        pdu.kind,
        'L1',
        1,
        fixed,
        padding(pdu.size - HEADER_SIZE[pdu.kind] - tlvSize(key ? [key.blank] : [])),
        key,
      );
    }
  }
}

/** Padding TLVs of exactly this many bytes. A single byte cannot be filled. */
function padding(size: number): Tlv[] {
  const tlvs: Tlv[] = [];
  for (let left = size; left >= 2; ) {
    const taken = left === 258 ? 256 : Math.min(left, 257);
    tlvs.push({ type: PADDING, value: Buffer.alloc(taken - 2) });
    left -= taken;
  }
  return tlvs;
}

export function buildLsp(fields: LspFields, key?: Key): Lsp {
  const fixed = [
    LENGTH,
    writeLspEntry({ ...fields, lifetime: 0, checksum: 0 }),
    u8(bit(fields.overload, LSP_FLAG.overload) | fields.isType),
  ];
  const bytes = assemble('lsp', fields.scope, scopeByte(fields.scope, fields.urgent), fixed, fields.tlvs, key);
  bytes.writeUInt16BE(fields.lifetime, LSP_LIFETIME_AT);
  bytes.writeUInt16BE(fletcher(bytes.subarray(LSP_ID_AT), LSP_CHECKSUM_AT - LSP_ID_AT), LSP_CHECKSUM_AT);
  return decodePdu(bytes) as Lsp;
}

export function withLifetime(lsp: Lsp, lifetime: number): Buffer {
  const bytes = Buffer.from(lsp.bytes);
  bytes.writeUInt16BE(lifetime, LSP_LIFETIME_AT);
  return bytes;
}

/** RFC 5310 3.5. `input` is what the PDU was decoded from, and it must have an Authentication TLV. */
export function isAuthentic(pdu: Pdu, input: Buffer, key: Key): boolean {
  const bytes = Buffer.from(input.subarray(0, input.readUInt16BE(lengthAt(pdu.kind))));
  const { value } = (pdu.tlvs ?? []).find(({ type }) => type === AUTHENTICATION) as Tlv;
  const at = value.byteOffset - input.byteOffset;
  if (pdu.kind === 'lsp') for (const field of [LSP_LIFETIME_AT, LSP_CHECKSUM_AT]) bytes.writeUInt16BE(0, field);
  return key.verifies(bytes, bytes.subarray(at, at + value.length));
}

/** Whether two LSPs say the same, whatever their sequence numbers and so their digests. */
export function sameBody(a: Lsp, b: Lsp): boolean {
  const bodyOf = ({ tlvs, scope }: Lsp): Buffer =>
    writeTlvs(
      tlvs.filter(({ type }) => type !== AUTHENTICATION),
      tlvWidth(scope),
    );
  return a.bytes[LSP_CHECKSUM_AT + 2] === b.bytes[LSP_CHECKSUM_AT + 2] && bodyOf(a).equals(bodyOf(b));
}
