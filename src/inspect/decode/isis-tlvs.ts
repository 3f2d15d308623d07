/** The top-level TLVs of IS-IS. Those for routing IP are only named. */

import { formatAddress } from '../../wire/addresses.ts';
import { AUTHENTICATION, decodeAuthentication } from '../../wire/authentication.ts';
import { BFD_ENABLED, decodeBfdEnabled } from '../../wire/bfd.ts';
import { AREA_ADDRESSES, decodeAreas, PROTOCOLS_SUPPORTED } from '../../wire/common-tlvs.ts';
import type { Cursor } from '../../wire/cursor.ts';
import { decodeMacReachability, MAC_REACHABILITY } from '../../wire/esadi.ts';
import { GENINFO } from '../../wire/geninfo.ts';
import {
  decodeScopes,
  decodeThreeWay,
  PORT_CAPABILITIES,
  SCOPE_SUPPORT,
  THREE_WAY,
  THREE_WAY_STATES,
} from '../../wire/hello.ts';
import {
  BUFFER_SIZE,
  decodeBufferSize,
  decodeLinkMtu,
  decodeNarrowReachability,
  decodePurgeOriginator,
  decodeReachability,
  decodeRouterCapability,
  EXTENDED_REACHABILITY,
  GROUP_ADDRESS,
  HOST_NAME,
  LINK_MTU,
  MT_CAPABILITY,
  MT_REACHABILITY,
  NARROW_REACHABILITY,
  PURGE_ORIGINATOR,
  printable,
  ROUTER_CAPABILITY,
} from '../../wire/link-state.ts';
import { decodeNeighborList, TRILL_NEIGHBOR } from '../../wire/neighbor-tlv.ts';
import { PADDING, scopeName } from '../../wire/pdu.ts';
import { decodeLspEntry } from '../../wire/pdu-headers.ts';
import { decodeRestart, RESTART } from '../../wire/restart.ts';
import { LSP_ENTRIES } from '../../wire/snp.ts';
import { u32 } from '../../wire/tlv.ts';
import { decodeTopologies, MULTI_TOPOLOGY } from '../../wire/topologies.ts';
import { genericInformation } from './application-tlvs.ts';
import { APPOINTMENTS, GROUP_TLVS, PORT_TLVS, ROUTER_TLVS } from './capability-tlvs.ts';
import { type Fields, nameOf } from './fields.ts';
import { container, describeTlvs, type Formats, type Read, records } from './tlvs.ts';

const PROTOCOLS: Record<number, string> = { 129: 'CLNP', 142: 'IPv6', 192: 'TRILL', 193: 'SPB', 204: 'IPv4' };
const METHODS = { 1: 'password', 3: 'generic-crypto', 54: 'hmac-md5' };

/** RFC 5304 section 2 and RFC 5310 3.1. A password is never shown. */
export function authentication(value: Cursor): Fields {
  const { keyId, data, ...decoded } = decodeAuthentication(value);
  const method = nameOf(decoded.method, METHODS);
  return method === 'password'
    ? { method, passwordLength: data.length }
    : { method, keyId, digest: data.toString('hex') };
}

function restart(value: Cursor): Fields {
  const { flags, ...rest } = decodeRestart(value);
  return { ...flags, ...rest };
}

function threeWay(value: Cursor): Fields {
  const decoded = decodeThreeWay(value);
  return { ...decoded, state: nameOf(decoded.state, THREE_WAY_STATES) };
}

function trillNeighbors(value: Cursor): Fields {
  const { smallest, largest, records } = decodeNeighborList(value);
  return { smallest, largest, records: records.map(({ mac, ...rest }) => ({ address: mac, ...rest })) };
}

const reachability = records(decodeReachability, ({ id, cost, subTlvs }, width) => ({
  neighbor: id,
  cost,
  tlvs: describeTlvs(subTlvs, { [LINK_MTU]: ['MTU', decodeLinkMtu] }, width),
}));

function narrowReachability(value: Cursor): Fields {
  const { virtual, neighbors } = decodeNarrowReachability(value);
  return { virtual, records: neighbors.map(({ cost, id }) => ({ cost, neighbor: id })) };
}

function macReachability(value: Cursor): Fields {
  const { macs, ...head } = decodeMacReachability(value);
  return { ...head, records: macs.map((mac) => ({ mac })) };
}

function routerCapability(value: Cursor): Fields {
  const head = decodeRouterCapability(value);
  return { ...head, routerId: formatAddress(u32(head.routerId)) };
}

function padding(value: Cursor): Fields {
  value.take();
  return {};
}

const topology: Read = (value) => ({ topology: value.id12() });
const addresses =
  (size: 4 | 6 | 16): Read =>
  (value) => ({ addresses: value.all(() => formatAddress(value.take(size))) });

/** Types that TRILL does not use are given by number. */
export const ISIS_TLVS: Formats = {
  [AREA_ADDRESSES]: ['Area Addresses', (value) => ({ areas: decodeAreas(value) })],
  [NARROW_REACHABILITY]: ['IS Reachability', narrowReachability],
  6: ['IS Neighbors', addresses(6)],
  7: ['Instance Identifier'],
  [PADDING]: ['Padding', padding],
  [LSP_ENTRIES]: ['LSP Entries', (value) => ({ records: value.all(() => ({ ...decodeLspEntry(value) })) })],
  [AUTHENTICATION]: ['Authentication', authentication],
  [PURGE_ORIGINATOR]: ['Purge Originator', (value) => ({ systems: decodePurgeOriginator(value) })],
  [BUFFER_SIZE]: ['LSP Buffer Size', (value) => ({ size: decodeBufferSize(value) })],
  [EXTENDED_REACHABILITY]: ['Extended IS Reachability', reachability],
  128: ['IP Internal Reachability'],
  [PROTOCOLS_SUPPORTED]: [
    'Protocols Supported',
    (value) => ({ protocols: [...value.take()].map((nlpid) => nameOf(nlpid, PROTOCOLS)) }),
  ],
  130: ['IP External Reachability'],
  132: ['IP Interface Address', addresses(4)],
  134: ['TE Router ID', addresses(4)],
  135: ['Extended IP Reachability'],
  [HOST_NAME]: ['Host Name', (value) => ({ name: printable(value.take()) })],
  140: ['IPv6 TE Router ID', addresses(16)],
  [GROUP_ADDRESS]: ['Group Address', container(GROUP_TLVS)],
  [PORT_CAPABILITIES]: ['MT Port Capability', container(PORT_TLVS, topology)],
  [MT_CAPABILITY]: ['MT Capability', container(ROUTER_TLVS, topology)],
  [TRILL_NEIGHBOR]: ['TRILL Neighbor', trillNeighbors],
  [MAC_REACHABILITY]: ['MAC Reachability', macReachability],
  [BFD_ENABLED.type]: [
    'BFD-Enabled',
    records(decodeBfdEnabled, (record) => ({ ...record, protocol: nameOf(record.protocol, PROTOCOLS) })),
  ],
  [RESTART]: ['Restart', restart],
  [MT_REACHABILITY]: [
    'MT IS Reachability',
    (value, width) => ({ ...topology(value, width), ...reachability(value, width) }),
  ],
  [MULTI_TOPOLOGY]: ['Multi-Topology', records(decodeTopologies, ({ id, ...flags }) => ({ topology: id, ...flags }))],
  232: ['IPv6 Interface Address', addresses(16)],
  235: ['MT IP Reachability'],
  236: ['IPv6 Reachability'],
  237: ['MT IPv6 Reachability'],
  [THREE_WAY]: ['Three-Way Adjacency', threeWay],
  [ROUTER_CAPABILITY]: ['Router Capability', container(ROUTER_TLVS, routerCapability)],
  [SCOPE_SUPPORT]: ['Scope Flooding Support', (value) => ({ scopes: decodeScopes(value).map(scopeName) })],
  [GENINFO]: ['GENINFO', genericInformation],
};

/** RFC 8139 2.1: in a circuit scope, the capability TLVs carry appointments too. */
export const CIRCUIT_TLVS: Formats = {
  ...ISIS_TLVS,
  [MT_CAPABILITY]: ['MT Capability', container({ ...ROUTER_TLVS, ...APPOINTMENTS }, topology)],
  [ROUTER_CAPABILITY]: ['Router Capability', container({ ...ROUTER_TLVS, ...APPOINTMENTS }, routerCapability)],
};
