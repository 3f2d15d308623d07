/** GENINFO (RFC 6823) and TRILL's APPsub-TLVs: RFCs 7357, 7780, 7781, 7968, 8139, 8397 and 9183. */

import {
  decodeLaalpMembership,
  decodeVirtualRBridge,
  LAALP_INFO_END,
  LAALP_INFO_START,
  LAALP_MEMBERSHIP,
  VIRTUAL_RBRIDGE,
} from '../../wire/active-active.ts';
import { formatAddress } from '../../wire/addresses.ts';
import {
  decodeBorderGroup,
  decodeBorderNickname,
  decodeNicknameBlocks,
  decodeTreeFgls,
  decodeTreeVlans,
  L1_BORDER_RB_GROUP,
  L1_BORDER_RBRIDGE,
  NICK_BLOCK_FLAGS,
  TREE_FGL_USE,
  TREE_FGLS,
  TREE_GROUPS,
  TREE_GROUPS_USE,
  TREE_VLAN_USE,
  TREE_VLANS,
  type TreeLabels,
} from '../../wire/borders.ts';
import type { Cursor } from '../../wire/cursor.ts';
import { decodeEsadiParameters, ESADI_PARAMETERS } from '../../wire/esadi.ts';
import {
  APPOINTMENT_BITMAP,
  APPOINTMENT_LIST,
  decodeAppointmentBitmap,
  decodeAppointmentList,
  decodeGeninfo,
  decodeMappingBitmap,
  decodeMappingPairs,
  decodeNickFlags,
  type LabelMapping,
  MAPPING_BITMAP,
  MAPPING_PAIRS,
  NICK_FLAGS,
} from '../../wire/geninfo.ts';
import { formatLabel, formatRanges } from '../../wire/labels.ts';
import type { TlvWidth } from '../../wire/tlv.ts';
import { formatVlanBitmap, GROUP_TLVS } from './capability-tlvs.ts';
import type { Fields } from './fields.ts';
import { container, describeTlvs, type Formats, records } from './tlvs.ts';

const treeLabels = ({ root, labels }: TreeLabels): Fields => ({ root, labels: formatRanges([labels]) });
const treeGroups = container(GROUP_TLVS, (value) => ({ root: value.uint(2) }));
const mapping = ({ vlan, label }: LabelMapping): Fields => ({ vlan, label: formatLabel(label) });

function esadiParameters(value: Cursor): Fields {
  const { priority, csnpSeconds, unicast } = decodeEsadiParameters(value);
  return { priority, csnpTime: csnpSeconds, unicast };
}

function appointmentBitmap(value: Cursor): Fields {
  const { nickname, bitmap } = decodeAppointmentBitmap(value);
  return { nickname, vlans: formatVlanBitmap(bitmap) };
}

function appointmentList(value: Cursor): Fields {
  const { nickname, vlans } = decodeAppointmentList(value);
  return { nickname, vlans: vlans.join() };
}

function nicknameBlocks(value: Cursor): Fields {
  const { ok, blocks } = decodeNicknameBlocks(value);
  return { ok, records: blocks.map(([firstNickname, lastNickname]) => ({ firstNickname, lastNickname })) };
}

const APPLICATION_TLVS: Formats = {
  [ESADI_PARAMETERS]: ['ESADI-PARAM', esadiParameters],
  [LAALP_MEMBERSHIP]: ['PN-LAALP-Membership', (value) => ({ records: decodeLaalpMembership(value) })],
  [VIRTUAL_RBRIDGE]: ['PN-RBv', decodeVirtualRBridge],
  [LAALP_INFO_START]: ['PN-MAC-RI-LAALP-INFO-START', (value) => ({ laalp: value.hex() })],
  [LAALP_INFO_END]: ['PN-MAC-RI-LAALP-INFO-END'],
  [NICK_FLAGS]: ['NickFlags', (value) => ({ records: decodeNickFlags(value) })],
  [TREE_VLANS]: ['TREE-VLANs', records(decodeTreeVlans, treeLabels)],
  [TREE_VLAN_USE]: ['TREE-VLAN-USE', records(decodeTreeVlans, treeLabels)],
  [TREE_FGLS]: ['TREE-FGLs', records(decodeTreeFgls, treeLabels)],
  [TREE_FGL_USE]: ['TREE-FGL-USE', records(decodeTreeFgls, treeLabels)],
  [TREE_GROUPS]: ['TREE-GROUPs', treeGroups],
  [TREE_GROUPS_USE]: ['TREE-GROUPs-USE', treeGroups],
  [APPOINTMENT_BITMAP]: ['AppointmentBitmap', appointmentBitmap],
  [APPOINTMENT_LIST]: ['AppointmentList', appointmentList],
  [MAPPING_BITMAP]: ['FGL-VLAN-Bitmap', records(decodeMappingBitmap, mapping)],
  [MAPPING_PAIRS]: ['FGL-VLAN-Pairs', records(decodeMappingPairs, mapping)],
  [NICK_BLOCK_FLAGS]: ['NickBlockFlags', nicknameBlocks],
  [L1_BORDER_RBRIDGE]: ['L1-BORDER-RBRIDGE', (value) => ({ nickname: decodeBorderNickname(value) })],
  [L1_BORDER_RB_GROUP]: ['L1-BORDER-RB-GROUP', (value) => ({ nicknames: decodeBorderGroup(value) })],
};

export function genericInformation(value: Cursor, width: TlvWidth): Fields {
  const { ipv4, ipv6, subTlvs, ...head } = decodeGeninfo(value);
  return {
    ...head,
    ipv4: ipv4 && formatAddress(ipv4),
    ipv6: ipv6 && formatAddress(ipv6),
    tlvs: subTlvs && describeTlvs(subTlvs, APPLICATION_TLVS, width),
  };
}
