/** IS-IS PDUs, shown as far as they can be read, with the daemon's verdict on those that it would refuse. */
import type { Cursor } from '../../wire/cursor.ts';
import {
  type DecodeFault,
  decodeCommonHeader,
  decodePdu,
  HEADER_SIZE,
  isCircuitScope,
  type Pdu,
  scopeName,
  tlvWidth,
} from '../../wire/pdu.ts';
import {
  decodeCsnpHeader,
  decodeHelloHeader,
  decodeLanFields,
  decodeLspHeader,
  decodeMtuHeader,
  decodeP2pFields,
  decodePsnpHeader,
} from '../../wire/pdu-headers.ts';
import type { Protocol } from './dissect.ts';
import { type Fields, Malformed } from './fields.ts';
import { CIRCUIT_TLVS, ISIS_TLVS } from './isis-tlvs.ts';
import { describeTlvs } from './tlvs.ts';

const FAULTS: Record<DecodeFault, string> = {
  truncated: 'truncated',
  'not-isis': 'the discriminator is not that of IS-IS',
  'bad-header': 'the header has a wrong length, version or scope',
  'bad-tlv': 'the TLVs do not add up',
  'bad-checksum': 'the checksum is wrong',
};

function lsp(bytes: Cursor): Fields {
  const { entry, length, ...flags } = decodeLspHeader(bytes);
  return { ...entry, length, purge: entry.lifetime === 0, ...flags };
}

const PDUS: Record<Pdu['kind'], readonly [name: string, fixedFields: (bytes: Cursor) => Fields]> = {
  'lan-hello': ['LAN Hello', (bytes) => ({ ...decodeHelloHeader(bytes), ...decodeLanFields(bytes) })],
  'p2p-hello': ['P2P Hello', (bytes) => ({ ...decodeHelloHeader(bytes), ...decodeP2pFields(bytes) })],
  lsp: ['LSP', lsp],
  csnp: ['CSNP', decodeCsnpHeader],
  psnp: ['PSNP', decodePsnpHeader],
  'mtu-probe': ['MTU-probe', decodeMtuHeader],
  'mtu-ack': ['MTU-ack', decodeMtuHeader],
};

function read(bytes: Cursor, fields: Fields): undefined {
  const verdict = decodePdu(bytes.peek());
  const fault = verdict.kind === 'invalid' ? verdict.reason : undefined;
  if (fault === 'not-isis') throw new Malformed(FAULTS[fault]);
  const { type, kind, family, scope, scopeFlag } = decodeCommonHeader(bytes);
  if (!kind) return void Object.assign(fields, { pdu: 'unknown PDU', pduType: type, hex: bytes.hex() });

  const [name, fixedFields] = PDUS[kind];
  const scoped = family === 'scoped';
  Object.assign(fields, {
    pdu: scoped ? `FS-${name}` : name,
    pduType: type,
    scope: family === 'any' ? undefined : scopeName(scope),
  });
  if (scoped && kind !== 'csnp') fields[kind === 'lsp' ? 'urgent' : 'unsupported'] = scopeFlag;
  Object.assign(fields, fixedFields(bytes), fault && { problem: FAULTS[fault] });
  const body = bytes.take().subarray(0, Math.max(0, (fields.length as number) - HEADER_SIZE[kind]));
  fields.tlvs = describeTlvs(body, isCircuitScope(scope) ? CIRCUIT_TLVS : ISIS_TLVS, tlvWidth(scope));
}

export const ISIS: Protocol = { name: 'IS-IS', read };
/** RFC 7357: the same PDUs, inside TRILL Data. */
export const ESADI: Protocol = { name: 'ESADI', read };
