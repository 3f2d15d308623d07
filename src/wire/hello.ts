/** What TRILL Hellos say: RFC 7176 2.2, RFC 7177 8.1, RFC 5303, RFC 7356 section 11. */

import { BFD_ENABLED, offersBfd } from './bfd.ts';
import {
  AREA_ADDRESSES,
  AREA_ZERO,
  capability,
  NLPID_TRILL,
  PROTOCOLS_SUPPORTED,
  SUPPORTS_TRILL,
} from './common-tlvs.ts';
import { idBytes, type Nickname, readSystemId, type SystemId } from './ids.ts';
import { type Range, readVlanBitmap, readVlanRange, type Vlan, writeVlanBitmaps } from './labels.ts';
import { type NeighborList, readNeighborList, TRILL_NEIGHBOR, writeNeighborList } from './neighbor-tlv.ts';
import { RESTART, type RestartSignal, readRestart, writeRestart } from './restart.ts';
import { bit, chunks, packSubTlvs, readTlvs, splitRecords, type Tlv, tlv, u8, u16, u32 } from './tlv.ts';
import { MULTI_TOPOLOGY, readTopologies, type TopologyId, writeTopologies } from './topologies.ts';

const PORT_CAPABILITIES = 143;
const THREE_WAY = 240;
const SCOPE_SUPPORT = 243;

const VLAN_FLAGS = 1;
const ENABLED_VLANS = 2;
export const APPOINTED_FORWARDERS = 3;
const PORT_TRILL_VERSION = 7;
const VLANS_APPOINTED = 8;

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

const THREE_WAY_STATES = ['up', 'initializing', 'down'] as const;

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
  /** Absent from a port that knows nothing of topologies. */
  topologies?: readonly TopologyId[];
  /** Absent when the Hello does not say, which differs from saying none. */
  enabledVlans?: readonly Vlan[];
  appointments?: readonly Appointment[];
  /** The VLANs for which the sender claims to be the forwarder. */
  appointedVlans?: readonly Vlan[];
  threeWay?: ThreeWay;
  /** Absent from an RBridge that knows no graceful restart. */
  restart?: RestartSignal;
  bfd?: boolean;
}

export type HelloFault = 'wrong-area' | 'not-trill' | 'no-vlan-flags';

/** Reads a Hello's TLVs, with the tests of RFC 7177 8.3. */
export function readHello(tlvs: readonly Tlv[]): HelloContent | HelloFault {
  const all = (wanted: number, among = tlvs): Buffer[] =>
    among.filter(({ type }) => type === wanted).map(({ value }) => value);
  const areas = all(AREA_ADDRESSES);
  if (areas.length === 0 || !areas.every((area) => area.equals(AREA_ZERO.value))) return 'wrong-area';
  const protocols = all(PROTOCOLS_SUPPORTED);
  if (protocols.length > 0 && !protocols.some((list) => list.includes(NLPID_TRILL))) return 'not-trill';

  // RFC 8377 section 4: these sub-TLVs count only in topology zero.
  const port = all(PORT_CAPABILITIES)
    .filter((value) => value.length >= 2 && (value.readUInt16BE(0) & 0xfff) === 0)
    .flatMap((value) => readTlvs(value.subarray(2)).tlvs);
  const flags = all(VLAN_FLAGS, port).find((value) => value.length >= 8);
  if (!flags) return 'no-vlan-flags';

  const ifAny = <T>(type: number, read: (value: Buffer) => T[]): T[] | undefined => {
    const values = all(type, port);
    return values.length > 0 ? values.flatMap(read) : undefined;
  };
  const capabilities = ifAny(PORT_TRILL_VERSION, (value) => (value.length >= 5 ? [value.readUInt32BE(1)] : [0]));
  const topologies = all(MULTI_TOPOLOGY).flatMap(readTopologies);
  return {
    flags: readVlanFlags(flags),
    portCapabilities: capabilities?.reduce((a, b) => (a & b) >>> 0) ?? 0,
    scopes: [...new Set(all(SCOPE_SUPPORT).flatMap((value) => [...value].map((scope) => scope & 0x7f)))],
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

export function writeHello(hello: HelloContent): Tlv[] {
  const bitmaps = (type: number, vlans: readonly Vlan[] = []): Tlv[] =>
    writeVlanBitmaps(vlans, 240).map((value) => ({ type, value }));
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

function readVlanFlags(value: Buffer): VlanFlags {
  const outer = value.readUInt16BE(4);
  const designated = value.readUInt16BE(6);
  return {
    portId: value.readUInt16BE(0),
    nickname: value.readUInt16BE(2),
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

export function readAppointments(value: Buffer): Appointment[] {
  return splitRecords(value, 6).flatMap((record) => {
    const vlans = readVlanRange(record, 2);
    return vlans ? [{ nickname: record.readUInt16BE(0), vlans }] : [];
  });
}

function writeAppointments(appointments: readonly Appointment[]): Tlv {
  return tlv(APPOINTED_FORWARDERS, ...appointments.map(({ nickname, vlans }) => u16(nickname, ...vlans)));
}

function readThreeWay(value: Buffer): ThreeWay | undefined {
  const state = THREE_WAY_STATES[value[0] ?? -1];
  if (!state) return undefined;
  const circuitId = value.length >= 5 ? value.readUInt32BE(1) : 0;
  if (value.length < 11) return { state, circuitId };
  return {
    state,
    circuitId,
    neighbor: { system: readSystemId(value, 5), circuitId: value.length >= 15 ? value.readUInt32BE(11) : undefined },
  };
}

function writeThreeWay({ state, circuitId, neighbor }: ThreeWay): Tlv {
  const theirs = neighbor
    ? [idBytes(neighbor.system), neighbor.circuitId === undefined ? u8() : u32(neighbor.circuitId)]
    : [];
  return tlv(THREE_WAY, u8(THREE_WAY_STATES.indexOf(state)), u32(circuitId), ...theirs);
}
