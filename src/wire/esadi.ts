/** ESADI packets and what their LSPs say: RFC 7357 sections 2 and 6, RFC 6165 2.2. */

import { isGroupMac } from './ethernet.ts';
import { applicationsIn, GENINFO, packApplications } from './geninfo.ts';
import { idBytes, type Mac, type Nickname, readMac } from './ids.ts';
import type { Lsp } from './pdu.ts';
import { chunks, splitRecords, type Tlv, tlv, u8, u16 } from './tlv.ts';

const MAC_REACHABILITY = 147;
const ESADI_PARAMETERS = 1;
/** Leaves room in fragment zero for an authentication TLV. */
const MACS_PER_TLV = 220;

/** What the TRILL and inner headers take of Sz, under a fine-grained label. */
export const ESADI_OVERHEAD = 32;
export const DEFAULT_PARAMETERS: EsadiParameters = { priority: 0x40, csnpSeconds: 30 };

export interface EsadiParameters {
  readonly priority: number;
  readonly csnpSeconds: number;
}

export interface Reachable {
  readonly mac: Mac;
  /** Zero for the RBridge that says it. */
  readonly nickname: Nickname;
  readonly confidence: number;
}

/** The UN flag stays clear: we take no unicast ESADI. */
export function writeEsadi({ priority, csnpSeconds }: EsadiParameters, stations: readonly Reachable[]): Tlv[] {
  const alike = new Map<number, Mac[]>();
  for (const { mac, nickname, confidence } of stations)
    if (!alike.get(nickname * 256 + confidence)?.push(mac)) alike.set(nickname * 256 + confidence, [mac]);
  const reachability = [...alike]
    .sort(([a], [b]) => a - b)
    .flatMap(([key, macs]) =>
      chunks(macs.sort(), MACS_PER_TLV).map((run) =>
        tlv(MAC_REACHABILITY, u16(key >> 8), u8(key & 0xff), u16(0), ...run.map(idBytes)),
      ),
    );
  return [...packApplications([tlv(ESADI_PARAMETERS, u8(priority, csnpSeconds, 0))]), ...reachability];
}

export function readEsadiParameters(fragmentZero: Lsp | undefined): EsadiParameters {
  const applications = (fragmentZero?.tlvs ?? []).flatMap(({ type, value }) =>
    type === GENINFO ? applicationsIn(value, 2) : [],
  );
  const value = applications.find((each) => each.type === ESADI_PARAMETERS && each.value.length >= 3)?.value;
  return value ? { priority: value.readUInt8(0) & 0x7f, csnpSeconds: value.readUInt8(1) } : DEFAULT_PARAMETERS;
}

export function readReachable({ tlvs }: Lsp): Reachable[] {
  return tlvs
    .filter(({ type, value }) => type === MAC_REACHABILITY && value.length >= 5)
    .flatMap(({ value }) => {
      const [nickname, confidence] = [value.readUInt16BE(0), Math.min(254, value.readUInt8(2))];
      return splitRecords(value.subarray(5), 6)
        .map((record) => ({ mac: readMac(record), nickname, confidence }))
        .filter(({ mac }) => !isGroupMac(mac));
    });
}
