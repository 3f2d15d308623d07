/** TRILL's APPsub-TLVs in the GENINFO TLV: RFC 7357 7.2, RFC 7780 8.4, RFC 8139 section 10. */

import { type BorderState, readBorderState, writeBorderState } from './borders.ts';
import type { Appointment } from './hello.ts';
import type { Nickname } from './ids.ts';
import {
  expand,
  FINE_GRAINED,
  isVlan,
  type Label,
  readBitmap,
  readVlanBitmap,
  toRanges,
  type Vlan,
  writeVlanBitmaps,
} from './labels.ts';
import { isCircuitScope, type Scope, tlvWidth } from './pdu.ts';
import { bit, chunks, packSubTlvs, readTlvs, splitRecords, type Tlv, type TlvWidth, tlv, u8, u16, u24 } from './tlv.ts';

export const GENINFO = 251;

const TRILL_APPLICATION = 1;
const HAS_IPV4 = 0x04;
const HAS_IPV6 = 0x08;

const NICK_FLAGS = 6;
const APPOINTMENT_BITMAP = 17;
const APPOINTMENT_LIST = 18;
const MAPPING_BITMAP = 19;
const MAPPING_PAIRS = 20;

const INGRESS = 0x8000;
/** Leaves room in a 1470-byte PDU for its header and an authentication TLV. */
const GENINFO_LIMIT = 1300;

export interface LabelMapping {
  readonly vlan: Vlan;
  readonly label: Label;
}

export interface Applications extends BorderState {
  nickFlags: { readonly nickname: Nickname; readonly ingress: boolean }[];
  appointments: Appointment[];
  /** RFC 8139 10.2: a zero in a bitmap undoes an appointment made in a Hello. */
  revocations: Appointment[];
  mappings: LabelMapping[];
}

/** The APPsub-TLVs in a GENINFO TLV, if it is TRILL's. */
export function applicationsIn(value: Buffer, width: TlvWidth): Tlv[] {
  if (value.length < 3 || value.readUInt16BE(1) !== TRILL_APPLICATION) return [];
  const flags = value.readUInt8(0);
  return readTlvs(value.subarray(3 + (flags & HAS_IPV4 ? 4 : 0) + (flags & HAS_IPV6 ? 16 : 0)), width).tlvs;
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
  if (type === NICK_FLAGS && value.length % 4 === 0) {
    for (const record of splitRecords(value, 4))
      into.nickFlags.push({ nickname: record.readUInt16BE(0), ingress: record.readUInt16BE(2) >= INGRESS });
  }
}

function readForLink({ type, value }: Tlv, into: Applications): void {
  const appoint = (vlans: Vlan[]): void => {
    for (const range of toRanges(vlans)) into.appointments.push({ nickname: value.readUInt16BE(0), vlans: range });
  };
  const map = (vlan: Vlan, label: number): void => {
    if (isVlan(vlan) && label < FINE_GRAINED) into.mappings.push({ vlan, label: FINE_GRAINED + label });
  };
  if (type === APPOINTMENT_BITMAP) {
    const bitmap = value.subarray(2);
    appoint(readVlanBitmap(bitmap));
    const zeros = readVlanBitmap(Buffer.from(bitmap.map((byte, at) => (at < 2 ? byte : ~byte))));
    for (const vlans of toRanges(zeros)) into.revocations.push({ nickname: value.readUInt16BE(0), vlans });
  } else if (type === APPOINTMENT_LIST && value.length % 2 === 0) {
    appoint(
      splitRecords(value.subarray(2), 2)
        .map((record) => record.readUInt16BE(0) & 0xfff)
        .filter(isVlan),
    );
  } else if (type === MAPPING_BITMAP && value.length >= 5) {
    for (const offset of readBitmap(0, value.subarray(5, 5 + 512)))
      map((value.readUInt16BE(0) & 0xfff) + offset, value.readUIntBE(2, 3) + offset);
  } else if (type === MAPPING_PAIRS && value.length % 5 === 0) {
    for (const record of splitRecords(value, 5)) map(record.readUInt16BE(0) & 0xfff, record.readUIntBE(2, 3));
  }
}

/** Extended TLVs: GENINFO is sent only in flooding scopes (RFC 7780 8.1). */
export function writeGeninfo(said: Partial<Applications>): Tlv[] {
  const { nickFlags = [], appointments = [], mappings = [] } = said;
  const appointed = (appointee: Nickname): Tlv[] => {
    const vlans = expand(appointments.filter(({ nickname }) => nickname === appointee).map((each) => each.vlans));
    return writeVlanBitmaps(vlans, 512).map((bitmap) => tlv(APPOINTMENT_BITMAP, u16(appointee), bitmap));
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
