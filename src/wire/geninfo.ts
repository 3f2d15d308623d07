/** TRILL's APPsub-TLVs in the GENINFO TLV: RFC 7357 7.2, RFC 7780 8.4, RFC 8139 section 10. */

import { type BorderAdvertisement, readBorderState, writeBorderState } from './borders.ts';
import { Cursor, decodeExactly, decodeWith } from './cursor.ts';
import type { Appointment } from './hello.ts';
import type { Nickname } from './ids.ts';
import {
  decodeFineGrained,
  expand,
  FINE_GRAINED,
  isVlan,
  type Label,
  readBitmap,
  readVlanBitmap,
  takeVlanBitmap,
  toRanges,
  type Vlan,
  writeVlanBitmaps,
} from './labels.ts';
import { isCircuitScope, type Scope, tlvWidth } from './pdu.ts';
import { bit, chunks, packSubTlvs, readTlvs, type Tlv, type TlvWidth, tlv, u8, u16, u24 } from './tlv.ts';

export const GENINFO = 251;

const TRILL_APPLICATION = 1;
const HAS_IPV4 = 0x04;
const HAS_IPV6 = 0x08;

export const NICK_FLAGS = 6;
export const APPOINTMENT_BITMAP = 17;
export const APPOINTMENT_LIST = 18;
export const MAPPING_BITMAP = 19;
export const MAPPING_PAIRS = 20;

const INGRESS = 0x8000;
/** Enough bits for every VLAN. */
const BITMAP_BYTES = 512;
/** Leaves room in a 1470-byte PDU for its header and an authentication TLV. */
const GENINFO_LIMIT = 1300;

export interface LabelMapping {
  readonly vlan: Vlan;
  readonly label: Label;
}

export interface Applications extends BorderAdvertisement {
  nickFlags: { readonly nickname: Nickname; readonly ingress: boolean }[];
  appointments: Appointment[];
  /** RFC 8139 10.2: a zero in a bitmap undoes an appointment made in a Hello. */
  revocations: Appointment[];
  mappings: LabelMapping[];
}

export interface Geninfo {
  readonly application: number;
  readonly domainWide: boolean;
  readonly leakedDown: boolean;
  readonly ipv4?: Buffer;
  readonly ipv6?: Buffer;
  /** Absent unless the application is TRILL. */
  readonly subTlvs?: Buffer;
}

/** RFC 6823 3.1. */
export function decodeGeninfo(value: Cursor): Geninfo {
  const [flags, application] = [value.uint(1), value.uint(2)];
  return {
    application,
    domainWide: (flags & 1) !== 0,
    leakedDown: (flags & 2) !== 0,
    ipv4: flags & HAS_IPV4 ? value.take(4) : undefined,
    ipv6: flags & HAS_IPV6 ? value.take(16) : undefined,
    subTlvs: application === TRILL_APPLICATION ? value.take() : undefined,
  };
}

export function decodeNickFlags(value: Cursor): Applications['nickFlags'] {
  return value.all(() => ({ nickname: value.uint(2), ingress: value.uint(2) >= INGRESS }));
}

export function decodeAppointmentBitmap(value: Cursor): { nickname: Nickname; bitmap: Buffer } {
  return { nickname: value.uint(2), bitmap: takeVlanBitmap(value) };
}

export function decodeAppointmentList(value: Cursor): { nickname: Nickname; vlans: Vlan[] } {
  return { nickname: value.uint(2), vlans: value.all(() => value.id12()) };
}

export function decodeMappingBitmap(value: Cursor): LabelMapping[] {
  const [vlan, label] = [value.id12(), decodeFineGrained(value)];
  const offsets = readBitmap(0, value.take(Math.min(value.left, BITMAP_BYTES)));
  return offsets.map((offset) => ({ vlan: vlan + offset, label: label + offset }));
}

export function decodeMappingPairs(value: Cursor): LabelMapping[] {
  return value.all(() => ({ vlan: value.id12(), label: decodeFineGrained(value) }));
}

/** The APPsub-TLVs in a GENINFO TLV, if it is TRILL's. */
export function applicationsIn(value: Buffer, width: TlvWidth): Tlv[] {
  const subTlvs = decodeWith(decodeGeninfo, value)?.subTlvs;
  return subTlvs ? readTlvs(subTlvs, width).tlvs : [];
}

export function packApplications(subTlvs: readonly Tlv[]): Tlv[] {
  return packSubTlvs(GENINFO, Buffer.concat([u8(0), u16(TRILL_APPLICATION)]), subTlvs, 2, GENINFO_LIMIT);
}

export function readGeninfo(value: Buffer, scope: Scope, into: Applications): void {
  for (const sub of applicationsIn(value, tlvWidth(scope)))
    (isCircuitScope(scope) ? readForLink : readForCampus)(sub, into);
}

function readForCampus({ type, value }: Tlv, into: Applications): void {
  readBorderState({ type, value }, into);
  if (type === NICK_FLAGS)
    for (const record of decodeExactly(decodeNickFlags, value) ?? []) into.nickFlags.push(record);
}

function readForLink({ type, value }: Tlv, into: Applications): void {
  const add = (list: Appointment[], nickname: Nickname, vlans: Vlan[]): void => {
    for (const range of toRanges(vlans)) list.push({ nickname, vlans: range });
  };
  if (type === APPOINTMENT_BITMAP) {
    const { nickname, bitmap } = decodeAppointmentBitmap(new Cursor(value));
    add(into.appointments, nickname, readVlanBitmap(bitmap));
    add(into.revocations, nickname, readVlanBitmap(Buffer.from(bitmap.map((byte, at) => (at < 2 ? byte : ~byte)))));
  } else if (type === APPOINTMENT_LIST) {
    const list = decodeExactly(decodeAppointmentList, value);
    if (list) add(into.appointments, list.nickname, list.vlans.filter(isVlan));
  } else if (type === MAPPING_BITMAP || type === MAPPING_PAIRS) {
    const mappings =
      type === MAPPING_PAIRS ? decodeExactly(decodeMappingPairs, value) : decodeWith(decodeMappingBitmap, value);
    for (const mapping of mappings ?? [])
      if (isVlan(mapping.vlan) && mapping.label < 2 * FINE_GRAINED) into.mappings.push(mapping);
  }
}

/** Extended TLVs: GENINFO is sent only in flooding scopes (RFC 7780 8.1). */
export function writeGeninfo(said: Partial<Applications>): Tlv[] {
  const { nickFlags = [], appointments = [], mappings = [] } = said;
  const appointed = (appointee: Nickname): Tlv[] => {
    const vlans = expand(appointments.filter(({ nickname }) => nickname === appointee).map((each) => each.vlans));
    return writeVlanBitmaps(vlans, BITMAP_BYTES).map((bitmap) => tlv(APPOINTMENT_BITMAP, u16(appointee), bitmap));
  };
  return packApplications([
    ...writeBorderState(said),
    ...chunks(nickFlags, 256).map((run) =>
      tlv(NICK_FLAGS, ...run.map(({ nickname, ingress }) => u16(nickname, bit(ingress, INGRESS)))),
    ),
    ...[...new Set(appointments.map(({ nickname }) => nickname))].flatMap(appointed),
    ...chunks(mappings, 250).map((run) =>
      tlv(MAPPING_PAIRS, ...run.flatMap(({ vlan, label }) => [u16(vlan), u24(label - FINE_GRAINED)])),
    ),
  ]);
}
