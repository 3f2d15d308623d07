/** What LSPs say: the TLVs of RFC 6325 4.2.4.4. */

import { type Capabilities, NICKNAMES, readCapability, writeIdentity, writeInterest } from './capabilities.ts';
import { CHANNEL, CHANNEL_PROTOCOLS, decodeChannelProtocols, ORDERED_ROUTES, WITH_ORDERED_ROUTES } from './channel.ts';
import { AREA_ZERO, SUPPORTS_TRILL } from './common-tlvs.ts';
import { Cursor } from './cursor.ts';
import { type Applications, GENINFO, readGeninfo } from './geninfo.ts';
import { type Listener, readListeners, writeListeners } from './groups.ts';
import { APPOINTED_FORWARDERS, readAppointments } from './hello.ts';
import { idBytes, type NodeId, type SystemId } from './ids.ts';
import { isCircuitScope, type Lsp, tlvWidth } from './pdu.ts';
import { packRecords, packSubTlvs, readTlvs, type Tlv, type TlvWidth, tlv, u8, u16, u24, u32 } from './tlv.ts';
import { MULTI_TOPOLOGY, readTopologies, readTopologyId, type TopologyId, writeTopologies } from './topologies.ts';

export const NARROW_REACHABILITY = 2;
export const PURGE_ORIGINATOR = 13;
export const BUFFER_SIZE = 14;
export const EXTENDED_REACHABILITY = 22;
export const HOST_NAME = 137;
export const GROUP_ADDRESS = 142;
export const MT_CAPABILITY = 144;
export const MT_REACHABILITY = 222;
export const ROUTER_CAPABILITY = 242;
/** A sub-TLV of the reachability TLVs: RFC 7176 2.4. */
export const LINK_MTU = 28;

/** RFC 6325 4.3.1: the minimum of Sz, and the maximum size of a Hello or a fragment zero. */
export const MIN_SZ = 1470;
/** RFC 5305 section 3: a link of this cost is flooded over but carries no data. */
export const UNUSABLE_COST = 2 ** 24 - 1;

export interface Reach {
  readonly id: NodeId;
  readonly cost: number;
}

interface PerTopology extends Capabilities {
  overload: boolean;
  neighbors: Reach[];
  listeners: Listener[];
}

/** What an RBridge says of one non-zero topology, which counts only if its MT TLV lists that. */
export interface TopologyState extends PerTopology {
  listed: boolean;
  attached: boolean;
}

/** All that one RBridge or pseudonode says, in any number of fragments. */
export interface LinkState extends PerTopology, Applications {
  name?: string;
  bufferSize?: number;
  /** Its RBridge Channel protocols include Address Flush. */
  addressFlush?: boolean;
  /** It moves its routes to a better link in order: see rbridge/ordered-routes.ts. */
  orderedRoutes?: boolean;
  topologies?: Map<TopologyId, TopologyState>;
}

/** What an empty topology costs in memory, in records. */
const TOPOLOGY_RECORDS = 16;

function stateIn(state: LinkState, id: TopologyId): PerTopology {
  if (id === 0) return state;
  state.topologies ??= new Map();
  if (!state.topologies.has(id)) state.topologies.set(id, emptyTopologyState());
  return state.topologies.get(id) as TopologyState;
}

export function emptyTopologyState(): TopologyState {
  const lists = { neighbors: [], listeners: [], nicknames: [], treeRoots: [], treesUsed: [], interests: [] };
  return { ...lists, listed: false, attached: false, overload: false };
}

/** The optional fields are set too, since calculations are fastest when all states have one shape. */
export function emptyLinkState(): LinkState {
  return {
    name: undefined,
    bufferSize: undefined,
    addressFlush: undefined,
    orderedRoutes: undefined,
    version: undefined,
    treeCounts: undefined,
    topologies: undefined,
    insideBlocks: undefined,
    outsideBlocks: undefined,
    borderNickname: undefined,
    overload: false,
    neighbors: [],
    nicknames: [],
    treeRoots: [],
    treesUsed: [],
    interests: [],
    listeners: [],
    nickFlags: [],
    appointments: [],
    revocations: [],
    mappings: [],
    borderGroups: [],
    treeLabels: [],
  };
}

/** How many records an LSP becomes when it is read, which is what it costs in memory beside its bytes. */
export function recordsIn(lsp: Lsp): number {
  const state = readLinkState([lsp]);
  const parts = [state, ...(state.topologies?.values() ?? [])];
  const lists = [
    ...parts.flatMap((part) => Object.values(part).filter(Array.isArray)),
    ...state.borderGroups,
    ...parts.flatMap(({ interests }) => interests.map(({ rootBridges }) => rootBridges)),
  ];
  return lists.reduce((sum, { length }) => sum + length, TOPOLOGY_RECORDS * (parts.length - 1));
}

/** ISO 10589 7.2.5 and RFC 7356 section 9: a node's LSPs are ignored unless the first of them is its fragment zero. */
export function hasFragmentZero([first]: readonly Lsp[]): boolean {
  return typeof first?.scope === 'string' && first.id.endsWith('-00');
}

/** Merges fragments. The first is taken as fragment zero, which alone decides overload and version. */
export function readLinkState(fragments: readonly Lsp[]): LinkState {
  const state = emptyLinkState();
  let version: number | undefined;
  for (const [index, lsp] of fragments.entries()) {
    for (const each of lsp.tlvs) readTlv(each, lsp, state, index === 0);
    if (index === 0) version = state.version;
  }
  state.version = version;
  state.overload = fragments[0]?.overload ?? false;
  return state;
}

function readTlv({ type, value }: Tlv, { scope }: Lsp, into: LinkState, fragmentZero: boolean): void {
  const width = tlvWidth(scope);
  const cursor = new Cursor(value);
  const subTlvs = (): Tlv[] => readTlvs(cursor.take(), width).tlvs;
  const topology = type === MT_CAPABILITY || type === MT_REACHABILITY ? cursor.id12() : undefined;
  const baseTopology = type === MT_CAPABILITY && topology === 0;
  if (type === EXTENDED_REACHABILITY) {
    readReachability(cursor, width, into.neighbors);
  } else if (type === ROUTER_CAPABILITY || baseTopology) {
    if (!baseTopology) decodeRouterCapability(cursor);
    for (const sub of subTlvs()) {
      // RFC 8139 2.1 puts the Hello's appointment sub-TLV here too.
      if (isCircuitScope(scope) && sub.type === APPOINTED_FORWARDERS)
        into.appointments = into.appointments.concat(readAppointments(sub.value));
      else if (sub.type === CHANNEL_PROTOCOLS.type) readChannelProtocols(new Cursor(sub.value), into);
      // RFC 8377 3.2: only TLV 242 claims nicknames.
      else if (!baseTopology || sub.type !== NICKNAMES) readCapability(sub, into);
    }
  } else if (topology && type === MT_REACHABILITY) {
    readReachability(cursor, width, stateIn(into, topology).neighbors);
  } else if (topology) {
    for (const sub of subTlvs()) readCapability(sub, stateIn(into, topology));
  } else if (type === MULTI_TOPOLOGY) {
    // RFC 5120 7.1: the flags count only in fragment zero.
    for (const { id, ...flags } of readTopologies(value))
      if (id !== 0) Object.assign(stateIn(into, id), { listed: true }, fragmentZero && flags);
  } else if (type === GROUP_ADDRESS) {
    for (const sub of subTlvs())
      for (const listener of readListeners(sub)) stateIn(into, readTopologyId(sub.value)).listeners.push(listener);
  } else if (type === GENINFO) {
    readGeninfo(value, scope, into);
  } else if (type === HOST_NAME && value.length > 0) {
    into.name ??= printable(value.subarray(0, 255));
  } else if (type === BUFFER_SIZE) {
    const size = decodeBufferSize(cursor);
    if (!cursor.truncated) into.bufferSize = Math.max(MIN_SZ, Math.min(into.bufferSize ?? 0xffff, size));
  }
}

function readChannelProtocols(value: Cursor, into: LinkState): void {
  const protocols = decodeChannelProtocols(value);
  into.addressFlush ||= protocols.includes(CHANNEL.addressFlush);
  if (protocols.includes(ORDERED_ROUTES)) into.orderedRoutes = true;
}

function readReachability(value: Cursor, width: TlvWidth, into: Reach[]): void {
  for (const { id, cost } of decodeReachability(value, width)) into.push({ id, cost });
}

/** RFC 5305 section 3. */
export function decodeReachability(value: Cursor, width: TlvWidth): (Reach & { readonly subTlvs: Buffer })[] {
  return value.all(() => ({ id: value.node(), cost: value.uint(3), subTlvs: value.takeUpTo(value.uint(width)) }));
}

/** ISO 10589 9.8. TRILL does not use it. */
export function decodeNarrowReachability(value: Cursor): { virtual: boolean; neighbors: Reach[] } {
  return {
    virtual: value.uint(1) !== 0,
    neighbors: value.all(() => ({ cost: value.uint(1) & 0x3f, id: value.skip(3).node() })),
  };
}

export function decodeLinkMtu(value: Cursor): { failed: boolean; mtu: number } {
  return { failed: value.uint(1) >= 0x80, mtu: value.uint(2) };
}

export function decodeBufferSize(value: Cursor): number {
  return value.uint(2);
}

/** The fields before the sub-TLVs: RFC 7981 section 2. */
export function decodeRouterCapability(value: Cursor): { routerId: number; domainWide: boolean; leakedDown: boolean } {
  const [routerId, flags] = [value.uint(4), value.uint(1)];
  return { routerId, domainWide: (flags & 1) !== 0, leakedDown: (flags & 2) !== 0 };
}

/** Names come from the wire and end up on terminals, so anything but visible text is escaped here. */
export function printable(bytes: Buffer): string {
  return bytes
    .toString('utf8')
    .replace(/[\p{C}\p{Zl}\p{Zp}]/gu, (char) => `\\x${char.codePointAt(0)?.toString(16).padStart(2, '0')}`);
}

export function writeReachability(neighbors: readonly Reach[], topology: TopologyId = 0): Tlv[] {
  return packRecords(
    topology ? MT_REACHABILITY : EXTENDED_REACHABILITY,
    neighbors.map(({ id, cost }) => Buffer.concat([idBytes(id), u24(cost), u8(0)])),
    topology ? u16(topology) : u8(),
  );
}

/**
 * An RBridge's standard LSP. What belongs in fragment zero comes first, and what changes most comes
 * last, so that it does not push neighbours from one fragment to another.
 */
export function writeLinkState(state: LinkState, system: SystemId = '0000.0000.0000'): Tlv[] {
  const others = [...(state.topologies ?? [])];
  const inEach = (write: (id: TopologyId, part: PerTopology) => Tlv[]): Tlv[] => [
    ...write(0, state),
    ...others.flatMap(([id, part]) => write(id, part)),
  ];
  const routerIdAndFlags = Buffer.concat([u32(routerIdOf(system)), u8(0)]);
  const capabilities = (id: TopologyId, subTlvs: Tlv[]): Tlv[] =>
    id === 0 ? packSubTlvs(ROUTER_CAPABILITY, routerIdAndFlags, subTlvs) : packSubTlvs(MT_CAPABILITY, u16(id), subTlvs);
  const protocols = state.orderedRoutes ? WITH_ORDERED_ROUTES : CHANNEL_PROTOCOLS;
  return [
    AREA_ZERO,
    SUPPORTS_TRILL,
    ...(state.bufferSize ? [tlv(BUFFER_SIZE, u16(state.bufferSize))] : []),
    ...(state.name ? [writeName(state.name)] : []),
    ...writeTopologies(others.length > 0 ? [{ id: 0 }, ...others.map(([id, part]) => ({ ...part, id }))] : []),
    ...inEach((id, part) =>
      capabilities(id, id === 0 ? [...writeIdentity(part), protocols] : writeIdentity({ ...part, version: undefined })),
    ),
    ...inEach((id, { neighbors }) => writeReachability(neighbors, id)),
    ...inEach((id, { interests }) => capabilities(id, interests.map(writeInterest))),
    ...inEach((id, { listeners }) => packSubTlvs(GROUP_ADDRESS, u8(), writeListeners(listeners, id))),
  ];
}

/**
 * RFC 7981 section 3 forbids using a Router Capability TLV with Router ID 0.0.0.0 and no IPv6 TE Router ID. An RBridge
 * has no IP address of either kind, and TRILL never reads the field, so we send the end of the system ID.
 */
function routerIdOf(system: SystemId): number {
  return idBytes(system).readUInt32BE(2) || 1;
}

export function writeName(name: string): Tlv {
  return tlv(HOST_NAME, Buffer.from(name).subarray(0, 255));
}

/** RFC 6232: the originator of a purge, or else the system that added this TLV and the one that it got the purge from. */
export function writePurgeOriginator(systems: readonly SystemId[]): Tlv {
  return tlv(PURGE_ORIGINATOR, u8(systems.length), ...systems.map(idBytes));
}

export function decodePurgeOriginator(value: Cursor): SystemId[] {
  return value.times(value.uint(1), () => value.system());
}

export function readPurgeOriginator({ tlvs }: Lsp): SystemId[] {
  const value = tlvs.find(({ type }) => type === PURGE_ORIGINATOR)?.value;
  return value ? decodePurgeOriginator(new Cursor(value)).slice(0, 2) : [];
}
