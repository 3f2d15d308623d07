/** IS-IS PDUs, shown as far as they can be read, with the daemon's verdict on those that it would refuse. */
import { readLspId } from '../../wire/ids.ts';
import {
  type DecodeFault,
  decodePdu,
  HEADER_SIZE,
  isCircuitScope,
  type Pdu,
  readLspEntry,
  type Scope,
  scopeName,
  TYPES,
  tlvWidth,
} from '../../wire/pdu.ts';
import { type Cursor, type Fields, flagsOf, Malformed } from './cursor.ts';
import { CIRCUIT_TLVS, ISIS_TLVS } from './isis-tlvs.ts';
import type { Protocol } from './layer.ts';
import { describeTlvs } from './tlvs.ts';

const FAULTS: Record<DecodeFault, string> = {
  truncated: 'truncated',
  'not-isis': 'the discriminator is not that of IS-IS',
  'bad-header': 'the header has a wrong length, version or scope',
  'bad-tlv': 'the TLVs do not add up',
  'bad-checksum': 'the checksum is wrong',
};

const hello = (bytes: Cursor): Fields => ({
  circuitType: bytes.uint(1) & 3,
  source: bytes.system(),
  holdingTime: bytes.uint(2),
  length: bytes.uint(2),
});

const mtu = (bytes: Cursor): Fields => ({
  length: bytes.uint(2),
  probeId: bytes.uint(6),
  prober: bytes.system(),
  responder: bytes.system(),
});

function lsp(bytes: Cursor): Fields {
  const length = bytes.uint(2);
  const { id, ...version } = readLspEntry(bytes.take(16), 0);
  const flags = bytes.uint(1);
  return {
    id,
    ...version,
    length,
    purge: version.lifetime === 0,
    ...flagsOf(flags, { partitionRepair: 0x80, attached: 0x78, overload: 4 }),
    isType: flags & 3,
  };
}

const snp = (bytes: Cursor): Fields => ({ length: bytes.uint(2), source: bytes.node() });

const PDUS: Record<Pdu['kind'], readonly [name: string, fixedFields: (bytes: Cursor) => Fields]> = {
  'lan-hello': ['LAN Hello', (bytes) => ({ ...hello(bytes), priority: bytes.uint(1) & 0x7f, lanId: bytes.node() })],
  'p2p-hello': ['P2P Hello', (bytes) => ({ ...hello(bytes), circuitId: bytes.uint(1) })],
  lsp: ['LSP', lsp],
  csnp: ['CSNP', (bytes) => ({ ...snp(bytes), start: readLspId(bytes.take(8)), end: readLspId(bytes.take(8)) })],
  psnp: ['PSNP', snp],
  'mtu-probe': ['MTU-probe', mtu],
  'mtu-ack': ['MTU-ack', mtu],
};

function read(bytes: Cursor, fields: Fields): undefined {
  const verdict = decodePdu(bytes.peek());
  const fault = verdict.kind === 'invalid' ? verdict.reason : undefined;
  if (fault === 'not-isis') throw new Malformed(FAULTS[fault]);
  const type = bytes.skip(4).uint(1) & 0x1f;
  const lastByte = bytes.skip(2).uint(1);
  const [, kind, family] = TYPES.find(([known]) => known === type) ?? [];
  if (!kind || !family) return void Object.assign(fields, { pdu: 'unknown PDU', pduType: type, hex: bytes.hex() });

  const [name, fixedFields] = PDUS[kind];
  const scoped = family === 'scoped';
  const scope: Scope = scoped ? lastByte & 0x7f : family === 'L2' ? 'L2' : 'L1';
  Object.assign(fields, {
    pdu: scoped ? `FS-${name}` : name,
    pduType: type,
    scope: family === 'any' ? undefined : scopeName(scope),
  });
  if (scoped && kind !== 'csnp') fields[kind === 'lsp' ? 'urgent' : 'unsupported'] = lastByte >= 0x80;
  Object.assign(fields, fixedFields(bytes), fault && { problem: FAULTS[fault] });
  const body = bytes.take().subarray(0, Math.max(0, (fields.length as number) - HEADER_SIZE[kind]));
  fields.tlvs = describeTlvs(body, isCircuitScope(scope) ? CIRCUIT_TLVS : ISIS_TLVS, tlvWidth(scope));
}

export const ISIS: Protocol = { name: 'IS-IS', read };
/** RFC 7357: the same PDUs, inside TRILL Data. */
export const ESADI: Protocol = { name: 'ESADI', read };
