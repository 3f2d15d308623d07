/** ESADI packets and what their LSPs say: RFC 7357 sections 2 and 6, RFC 6165 2.2. */

import { Cursor, decodeWith } from './cursor.ts';
import { isGroupMac } from './ethernet.ts';
import { applicationsIn, GENINFO, packApplications } from './geninfo.ts';
import { idBytes, type Mac, type Nickname } from './ids.ts';
import type { Vlan } from './labels.ts';
import type { Lsp } from './pdu.ts';
import { chunks, type Tlv, tlv, u8, u16 } from './tlv.ts';

export const MAC_REACHABILITY = 147;
export const ESADI_PARAMETERS = 1;
/** Leaves room in fragment zero for an authentication TLV. */
const MACS_PER_TLV = 220;

/** The bytes of Sz that the TRILL and inner headers use, with a fine-grained label. */
export const ESADI_OVERHEAD = 32;
export const DEFAULT_PARAMETERS: EsadiParameters = { priority: 0x40, csnpSeconds: 30 };

export interface EsadiParameters {
  readonly priority: number;
  readonly csnpSeconds: number;
}

export interface Reachable {
  readonly mac: Mac;
  /** Zero if the station is behind the RBridge that originated the LSP. */
  readonly nickname: Nickname;
  readonly confidence: number;
}

/** The UN flag stays clear: we do not accept unicast ESADI. */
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

export function decodeEsadiParameters(value: Cursor): EsadiParameters & { readonly unicast: boolean } {
  return { priority: value.uint(1) & 0x7f, csnpSeconds: value.uint(1), unicast: value.uint(1) >= 0x80 };
}

export function decodeMacReachability(value: Cursor): {
  nickname: Nickname;
  confidence: number;
  vlan: Vlan;
  macs: Mac[];
} {
  return { nickname: value.uint(2), confidence: value.uint(1), vlan: value.id12(), macs: value.all(() => value.mac()) };
}

export function readEsadiParameters(fragmentZero: Lsp | undefined): EsadiParameters {
  const applications = (fragmentZero?.tlvs ?? []).flatMap(({ type, value }) =>
    type === GENINFO ? applicationsIn(value, 2) : [],
  );
  const [first] = applications.flatMap(
    ({ type, value }) => (type === ESADI_PARAMETERS && decodeWith(decodeEsadiParameters, value)) || [],
  );
  return first ? { priority: first.priority, csnpSeconds: first.csnpSeconds } : DEFAULT_PARAMETERS;
}

export function readReachable({ tlvs }: Lsp): Reachable[] {
  return tlvs
    .filter(({ type }) => type === MAC_REACHABILITY)
    .flatMap(({ value }) => {
      const { nickname, confidence, macs } = decodeMacReachability(new Cursor(value));
      return macs
        .filter((mac) => !isGroupMac(mac))
        .map((mac) => ({ mac, nickname, confidence: Math.min(254, confidence) }));
    });
}
