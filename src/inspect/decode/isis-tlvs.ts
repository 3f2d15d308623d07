/** The top-level TLVs of IS-IS. Those for routing IP are only named. */
import { printable } from '../../wire/link-state.ts';
import { readLspEntry, scopeName } from '../../wire/pdu.ts';
import { readTopologies } from '../../wire/topologies.ts';
import { genericInformation } from './application-tlvs.ts';
import { APPOINTMENTS, GROUP_TLVS, PORT_TLVS, ROUTER_TLVS } from './capability-tlvs.ts';
import { type Cursor, type Fields, flagsOf, nameOf } from './cursor.ts';
import { container, describeTlvs, type Formats, type Read, records } from './tlvs.ts';

const PROTOCOLS: Record<number, string> = { 129: 'CLNP', 142: 'IPv6', 192: 'TRILL', 193: 'SPB', 204: 'IPv4' };

const protocol = (value: Cursor): string => nameOf(value.uint(1), PROTOCOLS);

/** RFC 5304 section 2 and RFC 5310 3.1. A password is never shown. */
export function authentication(value: Cursor): Fields {
  const type = value.uint(1);
  const method = nameOf(type, { 1: 'password', 3: 'generic-crypto', 54: 'hmac-md5' });
  if (type === 1) return { method, passwordLength: value.take().length };
  return { method, keyId: type === 3 ? value.uint(2) : undefined, digest: value.hex() };
}

/** RFC 8706 3.2. */
const restart: Read = (value) => ({
  ...flagsOf(value.uint(1), { request: 1, acknowledgement: 2, suppress: 4, planned: 8, plannedAcknowledgement: 16 }),
  remainingTime: value.left > 0 ? value.uint(2) : undefined,
  neighbor: value.left > 0 ? value.system() : undefined,
});

const threeWay: Read = (value) => ({
  state: nameOf(value.uint(1), ['up', 'initializing', 'down']),
  circuitId: value.left > 0 ? value.uint(4) : undefined,
  neighbor: value.left > 0 ? value.system() : undefined,
  neighborCircuitId: value.left > 0 ? value.uint(4) : undefined,
});

function trillNeighbors(value: Cursor): Fields {
  const flags = value.uint(1);
  const size = flags & 0x1f || 6;
  return {
    ...flagsOf(flags, { smallest: 0x80, largest: 0x40 }),
    records: value.all(() => {
      const [bits, mtu] = [value.uint(1), value.uint(2)];
      const address = size === 6 ? value.mac() : value.hex(size);
      return { address, mtu, ...flagsOf(bits, { mtuFailed: 0x80, offersOomf: 0x40 }) };
    }),
  };
}

const LINK_TLVS: Formats = {
  28: ['MTU', (value) => ({ ...flagsOf(value.uint(1), { failed: 0x80 }), mtu: value.uint(2) })],
};

const reachability = records((value, width) => ({
  neighbor: value.node(),
  cost: value.uint(3),
  tlvs: describeTlvs(value.take(value.uint(width)), LINK_TLVS, width),
}));

const narrowReachability: Read = (value) => ({
  virtual: value.uint(1) !== 0,
  records: value.all(() => ({ cost: value.uint(1) & 0x3f, neighbor: value.skip(3).node() })),
});

const macReachability: Read = (value) => ({
  nickname: value.uint(2),
  confidence: value.uint(1),
  vlan: value.id12(),
  records: value.all(() => ({ mac: value.mac() })),
});

function padding(value: Cursor): Fields {
  value.take();
  return {};
}

const topology: Read = (value) => ({ topology: value.id12() });
const addresses =
  (size: 4 | 6 | 16): Read =>
  (value) => ({ addresses: value.all(() => value.address(size)) });
const routerCapability: Read = (value) => ({
  routerId: value.address(4),
  ...flagsOf(value.uint(1), { domainWide: 1, leakedDown: 2 }),
});

export const ISIS_TLVS: Formats = {
  1: ['Area Addresses', (value) => ({ areas: value.all(() => value.hex(value.uint(1))) })],
  2: ['IS Reachability', narrowReachability],
  6: ['IS Neighbors', addresses(6)],
  7: ['Instance Identifier'],
  8: ['Padding', padding],
  9: [
    'LSP Entries',
    records((value) => {
      const { id, ...version } = readLspEntry(value.take(16), 0);
      return { id, ...version };
    }),
  ],
  10: ['Authentication', authentication],
  13: ['Purge Originator', (value) => ({ systems: value.times(value.uint(1), () => value.system()) })],
  14: ['LSP Buffer Size', (value) => ({ size: value.uint(2) })],
  22: ['Extended IS Reachability', reachability],
  128: ['IP Internal Reachability'],
  129: ['Protocols Supported', (value) => ({ protocols: value.all(() => protocol(value)) })],
  130: ['IP External Reachability'],
  132: ['IP Interface Address', addresses(4)],
  134: ['TE Router ID', addresses(4)],
  135: ['Extended IP Reachability'],
  137: ['Host Name', (value) => ({ name: printable(value.take()) })],
  140: ['IPv6 TE Router ID', addresses(16)],
  142: ['Group Address', container(GROUP_TLVS)],
  143: ['MT Port Capability', container(PORT_TLVS, topology)],
  144: ['MT Capability', container(ROUTER_TLVS, topology)],
  145: ['TRILL Neighbor', trillNeighbors],
  147: ['MAC Reachability', macReachability],
  148: ['BFD-Enabled', records((value) => ({ topology: value.id12(), protocol: protocol(value) }))],
  211: ['Restart', restart],
  222: ['MT IS Reachability', (value, width) => ({ ...topology(value, width), ...reachability(value, width) })],
  229: [
    'Multi-Topology',
    records((value) => {
      const { id, ...flags } = readTopologies(value.take(2))[0] ?? {};
      return { topology: id, ...flags };
    }),
  ],
  232: ['IPv6 Interface Address', addresses(16)],
  235: ['MT IP Reachability'],
  236: ['IPv6 Reachability'],
  237: ['MT IPv6 Reachability'],
  240: ['Three-Way Adjacency', threeWay],
  242: ['Router Capability', container(ROUTER_TLVS, routerCapability)],
  243: ['Scope Flooding Support', (value) => ({ scopes: value.all(() => scopeName(value.uint(1) & 0x7f)) })],
  251: ['GENINFO', genericInformation],
};

/** RFC 8139 2.1: in a circuit scope, the capability TLVs carry appointments too. */
export const CIRCUIT_TLVS: Formats = {
  ...ISIS_TLVS,
  144: ['MT Capability', container({ ...ROUTER_TLVS, ...APPOINTMENTS }, topology)],
  242: ['Router Capability', container({ ...ROUTER_TLVS, ...APPOINTMENTS }, routerCapability)],
};
