/** What TRILL Hellos say: RFC 7176 2.2, RFC 7177 8.1, RFC 5303, RFC 7356 section 11. */

import type { Key } from './authentication.ts';
import { BFD_ENABLED, offersBfd } from './bfd.ts';
import {
  AREA_ADDRESSES,
  AREA_ZERO,
  capability,
  decodeVersion,
  NLPID_TRILL,
  PROTOCOLS_SUPPORTED,
  SUPPORTS_TRILL,
} from './common-tlvs.ts';
import { Cursor, decodeWith } from './cursor.ts';
import { idBytes, type Nickname, type SystemId } from './ids.ts';
import { decodeVlanRange, type Range, readVlanBitmap, type Vlan, validPart, writeVlanBitmaps } from './labels.ts';
import { type NeighborList, readNeighborList, TRILL_NEIGHBOR, writeNeighborList } from './neighbor-tlv.ts';
import { encodePdu, HEADER_SIZE, type LanHello } from './pdu.ts';
import { RESTART, type RestartSignal, readRestart, writeRestart } from './restart.ts';
import { bit, chunks, packSubTlvs, readTlvs, type Tlv, tlv, u8, u16, u32 } from './tlv.ts';
import { MULTI_TOPOLOGY, readTopologies, readTopologyId, type TopologyId, writeTopologies } from './topologies.ts';

export const PORT_CAPABILITIES = 143;
export const THREE_WAY = 240;
export const SCOPE_SUPPORT = 243;

export const VLAN_FLAGS = 1;
export const ENABLED_VLANS = 2;
export const APPOINTED_FORWARDERS = 3;
export const PORT_TRILL_VERSION = 7;
export const VLANS_APPOINTED = 8;

/** RFC 8139 section 4. */
export const HELLO_REDUCTION = capability(0);

/** The Special VLANs and Flags sub-TLV. */
export interface VlanFlags {
  readonly portId: number;
  readonly nickname: Nickname;
  readonly outerVlan: Vlan;
  readonly designatedVlan: Vlan;
  readonly forwarder: boolean;
  readonly access: boolean;
  readonly vlanMapping: boolean;
  readonly bypassPseudonode: boolean;
  readonly trunk: boolean;
}

export interface Appointment {
  readonly nickname: Nickname;
  readonly vlans: Range;
}

export const THREE_WAY_STATES = ['up', 'initializing', 'down'] as const;

export interface ThreeWay {
  readonly state: (typeof THREE_WAY_STATES)[number];
  readonly circuitId: number;
  readonly neighbor?: { readonly system: SystemId; readonly circuitId?: number };
}

export interface HelloContent {
  flags: VlanFlags;
  portCapabilities: number;
  scopes: readonly number[];
  neighbors: NeighborList[];
  /** Absent if the sender does not support multi-topology. */
  topologies?: readonly TopologyId[];
  /** Absent if the Hello has no such sub-TLV, which differs from an empty list. */
  enabledVlans?: readonly Vlan[];
  appointments?: readonly Appointment[];
  /** The VLANs for which the sender claims to be the forwarder. */
  appointedVlans?: readonly Vlan[];
  threeWay?: ThreeWay;
  /** Absent if the sender does not support graceful restart. */
  restart?: RestartSignal;
  bfd?: boolean;
}

export type HelloFault = 'wrong-area' | 'not-trill' | 'no-vlan-flags';

/** Reads a Hello's TLVs, with the tests of RFC 7177 8.3. */
export function readHello(tlvs: readonly Tlv[]): HelloContent | HelloFault {
  const all = (wanted: number, among = tlvs): Buffer[] => {
    const values: Buffer[] = [];
    for (const { type, value } of among) if (type === wanted) values.push(value);
    return values;
  };
  const areas = all(AREA_ADDRESSES);
  if (areas.length === 0 || !areas.every((area) => area.equals(AREA_ZERO.value))) return 'wrong-area';
  const protocols = all(PROTOCOLS_SUPPORTED);
  if (protocols.length > 0 && !protocols.some((list) => list.includes(NLPID_TRILL))) return 'not-trill';

  // RFC 8377 section 4: these sub-TLVs count only in topology zero.
  const port: Tlv[] = [];
  for (const value of all(PORT_CAPABILITIES))
    if (value.length >= 2 && readTopologyId(value) === 0)
      for (const sub of readTlvs(value.subarray(2)).tlvs) port.push(sub);
  const flags = all(VLAN_FLAGS, port)
    .map((value) => decodeWith(decodeVlanFlags, value))
    .find(Boolean);
  if (!flags) return 'no-vlan-flags';

  const ifAny = <T>(type: number, read: (value: Buffer) => T[]): T[] | undefined => {
    const values = all(type, port);
    return values.length > 0 ? values.flatMap(read) : undefined;
  };
  const capabilities = ifAny(PORT_TRILL_VERSION, (value) => [decodeVersion(new Cursor(value)).capabilities]);
  const topologies = all(MULTI_TOPOLOGY).flatMap(readTopologies);
  return {
    flags,
    portCapabilities: capabilities?.reduce((a, b) => (a & b) >>> 0) ?? 0,
    scopes: [...new Set(all(SCOPE_SUPPORT).flatMap((value) => decodeScopes(new Cursor(value))))],
    neighbors: all(TRILL_NEIGHBOR).flatMap((value) => readNeighborList(value) ?? []),
    topologies: topologies.length > 0 ? [...new Set(topologies.map(({ id }) => id))] : undefined,
    enabledVlans: ifAny(ENABLED_VLANS, readVlanBitmap),
    appointments: ifAny(APPOINTED_FORWARDERS, readAppointments),
    appointedVlans: ifAny(VLANS_APPOINTED, readVlanBitmap),
    threeWay: all(THREE_WAY).map(readThreeWay)[0],
    restart: all(RESTART).map(readRestart)[0],
    bfd: all(BFD_ENABLED.type).some(offersBfd) || undefined,
  };
}

/** A port lists the same VLANs in one Hello after another, in an array that it replaces only when they change. */
const BITMAPS = new WeakMap<readonly Vlan[], Buffer[]>();

function bitmaps(type: number, vlans: readonly Vlan[] | undefined): Tlv[] {
  if (!vlans?.length) return [];
  const values = BITMAPS.get(vlans) ?? writeVlanBitmaps(vlans, 240);
  BITMAPS.set(vlans, values);
  return values.map((value) => ({ type, value }));
}

/**
 * Encodes a LAN Hello once, for a port that sends it on many VLANs. The function that it gives makes the copy for one,
 * which differs only in its Outer.VLAN, its AF flag and its signature.
 */
export function helloPerVlan(hello: LanHello, key?: Key): (vlan: Vlan, forwarder: boolean) => Buffer {
  const template = encodePdu({ ...hello, tlvs: key ? [key.blank, ...hello.tlvs] : hello.tlvs });
  const { tlvs } = readTlvs(template.subarray(HEADER_SIZE['lan-hello']));
  const container = tlvs.find(({ type }) => type === PORT_CAPABILITIES) as Tlv;
  const flags = readTlvs(container.value.subarray(2)).tlvs.find(({ type }) => type === VLAN_FLAGS) as Tlv;
  const at = flags.value.byteOffset - template.byteOffset + 4;
  const otherFlags = template.readUInt16BE(at) & 0x7000;
  return (vlan, forwarder) => {
    const bytes = Buffer.allocUnsafe(template.length);
    bytes.set(template);
    bytes.writeUInt16BE(otherFlags | bit(forwarder, 0x8000) | vlan, at);
    key?.sign(bytes, bytes.subarray(HEADER_SIZE['lan-hello'] + 2));
    return bytes;
  };
}

export function writeHello(hello: HelloContent): Tlv[] {
  const port = [
    writeVlanFlags(hello.flags),
    tlv(PORT_TRILL_VERSION, u8(0), u32(hello.portCapabilities)),
    ...bitmaps(ENABLED_VLANS, hello.enabledVlans),
    // An empty sub-TLV revokes every appointment, while a missing one changes nothing.
    ...(hello.appointments?.length === 0 ? [[]] : chunks(hello.appointments ?? [], 40)).map(writeAppointments),
    ...bitmaps(VLANS_APPOINTED, hello.appointedVlans),
  ];
  return [
    AREA_ZERO,
    SUPPORTS_TRILL,
    ...packSubTlvs(PORT_CAPABILITIES, u16(0), port),
    ...writeTopologies((hello.topologies ?? []).map((id) => ({ id }))),
    ...(hello.threeWay ? [writeThreeWay(hello.threeWay)] : []),
    ...(hello.restart ? [writeRestart(hello.restart)] : []),
    ...(hello.bfd ? [BFD_ENABLED] : []),
    ...hello.neighbors.map(writeNeighborList),
    ...(hello.scopes.length > 0 ? [tlv(SCOPE_SUPPORT, u8(...hello.scopes))] : []),
  ];
}

export function decodeScopes(value: Cursor): number[] {
  return value.all(() => value.uint(1) & 0x7f);
}

export function decodeVlanFlags(value: Cursor): VlanFlags {
  const [portId, nickname, outer, designated] = [value.uint(2), value.uint(2), value.uint(2), value.uint(2)];
  return {
    portId,
    nickname,
    outerVlan: outer & 0xfff,
    designatedVlan: designated & 0xfff,
    forwarder: (outer & 0x8000) !== 0,
    access: (outer & 0x4000) !== 0,
    vlanMapping: (outer & 0x2000) !== 0,
    bypassPseudonode: (outer & 0x1000) !== 0,
    trunk: (designated & 0x8000) !== 0,
  };
}

function writeVlanFlags(flags: VlanFlags): Tlv {
  const outer =
    bit(flags.forwarder, 0x8000) |
    bit(flags.access, 0x4000) |
    bit(flags.vlanMapping, 0x2000) |
    bit(flags.bypassPseudonode, 0x1000);
  return tlv(
    VLAN_FLAGS,
    u16(flags.portId, flags.nickname, outer | flags.outerVlan, bit(flags.trunk, 0x8000) | flags.designatedVlan),
  );
}

export function decodeAppointments(value: Cursor): Appointment[] {
  return value.all(() => ({ nickname: value.uint(2), vlans: decodeVlanRange(value) }));
}

export function readAppointments(value: Buffer): Appointment[] {
  return decodeAppointments(new Cursor(value)).flatMap((record) => {
    const vlans = validPart(record.vlans);
    return vlans ? [{ nickname: record.nickname, vlans }] : [];
  });
}

function writeAppointments(appointments: readonly Appointment[]): Tlv {
  return tlv(APPOINTED_FORWARDERS, ...appointments.map(({ nickname, vlans }) => u16(nickname, ...vlans)));
}

export interface ThreeWayTlv {
  /** An index into `THREE_WAY_STATES`, if it is valid. */
  readonly state: number;
  readonly circuitId?: number;
  readonly neighbor?: SystemId;
  readonly neighborCircuitId?: number;
}

export function decodeThreeWay(value: Cursor): ThreeWayTlv {
  return {
    state: value.uint(1),
    circuitId: value.optional(() => value.uint(4)),
    neighbor: value.optional(() => value.system()),
    neighborCircuitId: value.optional(() => value.uint(4)),
  };
}

function readThreeWay(value: Buffer): ThreeWay | undefined {
  const decoded = decodeWith(decodeThreeWay, value);
  const state = decoded && THREE_WAY_STATES[decoded.state];
  if (!state) return undefined;
  const { circuitId = 0, neighbor, neighborCircuitId } = decoded;
  return neighbor
    ? { state, circuitId, neighbor: { system: neighbor, circuitId: neighborCircuitId } }
    : { state, circuitId };
}

function writeThreeWay({ state, circuitId, neighbor }: ThreeWay): Tlv {
  const theirs = neighbor
    ? [idBytes(neighbor.system), neighbor.circuitId === undefined ? u8() : u32(neighbor.circuitId)]
    : [];
  return tlv(THREE_WAY, u8(THREE_WAY_STATES.indexOf(state)), u32(circuitId), ...theirs);
}
