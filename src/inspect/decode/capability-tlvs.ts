/** The sub-TLVs of RFC 7176 section 2: groups, port capabilities and router capabilities. */

import {
  AFFINITY,
  decodeAffinity,
  decodeInterestedLabels,
  decodeInterestedVlans,
  decodeLabelGroup,
  decodeNicknames,
  decodeTreeCounts,
  decodeTreeList,
  decodeVlanGroup,
  INTERESTED_LABELS,
  INTERESTED_VLANS,
  type InterestTlv,
  LABEL_GROUP,
  NICKNAMES,
  TREE_ROOTS,
  TREES,
  TREES_USED,
  TRILL_VERSION,
  VLAN_GROUP,
} from '../../wire/capabilities.ts';
import { CHANNEL_PROTOCOLS, decodeChannelProtocols } from '../../wire/channel.ts';
import { decodeVersion } from '../../wire/common-tlvs.ts';
import type { Cursor } from '../../wire/cursor.ts';
import { decodeGroupAddresses, formatGroup } from '../../wire/groups.ts';
import {
  APPOINTED_FORWARDERS,
  decodeAppointments,
  decodeVlanFlags,
  ENABLED_VLANS,
  PORT_TRILL_VERSION,
  VLAN_FLAGS,
  VLANS_APPOINTED,
} from '../../wire/hello.ts';
import { formatLabel, formatRanges, readBitmap, readVlanBitmap, takeVlanBitmap, toRanges } from '../../wire/labels.ts';
import { u32 } from '../../wire/tlv.ts';
import { labellingOf } from '../../wire/topologies.ts';
import type { Fields } from './fields.ts';
import { type Formats, type Read, records } from './tlvs.ts';

export function formatVlanBitmap(bitmap: Buffer): string {
  return formatRanges(toRanges(readVlanBitmap(bitmap)));
}

const vlanBitmap: Read = (value) => ({ vlans: formatVlanBitmap(takeVlanBitmap(value)) });

function groups(type: number): Read {
  return (value) => {
    const { topology, label, records } = decodeGroupAddresses(value, type);
    return {
      topology,
      label: formatLabel(label),
      records: records.map(({ group, sources }) => ({ group: formatGroup(group), sources: sources.map(formatGroup) })),
    };
  };
}

export const GROUP_TLVS: Formats = Object.fromEntries(
  ['MAC', 'IPv4', 'IPv6', 'Labeled MAC', 'Labeled IPv4', 'Labeled IPv6'].map((kind, index) => [
    index + 1,
    [`Group ${kind} Address`, groups(index + 1)],
  ]),
);

/** `names` are those of the capability bits, by position from the left. */
function version(names: Readonly<Record<number, string>>, more: (bits: number) => Fields = () => ({})): Read {
  return (value) => {
    const { maxVersion, capabilities } = decodeVersion(value);
    const supports = new Set(readBitmap(0, u32(capabilities)).map((position) => names[position] ?? `bit-${position}`));
    return { maxVersion, supports: [...supports], ...more(capabilities) };
  };
}

const PORT_BITS = {
  0: 'hello-reduction',
  7: 'critical-channel-alert',
  8: 'channel-alert',
  14: 'topology-label',
  15: 'topology-label',
};

export const APPOINTMENTS: Formats = {
  [APPOINTED_FORWARDERS]: [
    'Appointed Forwarders',
    records(decodeAppointments, ({ nickname, vlans }) => ({ nickname, vlans: formatRanges([vlans]) })),
  ],
};

export const PORT_TLVS: Formats = {
  [VLAN_FLAGS]: ['Special VLANs and Flags', (value) => ({ ...decodeVlanFlags(value) })],
  [ENABLED_VLANS]: ['Enabled VLANs', vlanBitmap],
  ...APPOINTMENTS,
  [PORT_TRILL_VERSION]: ['Port TRILL Version', version(PORT_BITS, (bits) => ({ topologyLabel: labellingOf(bits) }))],
  [VLANS_APPOINTED]: ['VLANs Appointed', vlanBitmap],
};

const interest = (decoded: InterestTlv): Fields => ({ ...decoded, labels: formatRanges(decoded.labels) });

function labelGroup(value: Cursor): Fields {
  const { primary, secondary } = decodeLabelGroup(value);
  return { primary: formatLabel(primary), secondary: secondary.map(formatLabel) };
}

const VERSION_BITS = {
  0: 'affinity',
  1: 'fgl-safe',
  2: 'oam',
  3: 'backwards-compatible-oam',
  4: 'e-l1fs',
  5: 'nickname-blocks',
  14: 'extended-hop-count',
  27: 'extended-color',
  28: 'extended-color',
};

export const ROUTER_TLVS: Formats = {
  [NICKNAMES]: ['Nickname', records(decodeNicknames, (record) => ({ ...record }))],
  [TREES]: ['Trees', (value) => ({ ...decodeTreeCounts(value) })],
  [TREE_ROOTS]: ['Tree Identifiers', decodeTreeList],
  [TREES_USED]: ['Trees Used Identifiers', decodeTreeList],
  [INTERESTED_VLANS]: ['Interested VLANs', (value) => interest(decodeInterestedVlans(value))],
  [TRILL_VERSION]: ['TRILL Version', version(VERSION_BITS)],
  [VLAN_GROUP]: ['VLAN Group', decodeVlanGroup],
  [INTERESTED_LABELS]: ['Interested Labels', (value) => interest(decodeInterestedLabels(value))],
  [CHANNEL_PROTOCOLS.type]: [
    'RBridge Channel Protocols',
    (value) => ({ protocols: formatRanges(toRanges(decodeChannelProtocols(value))) }),
  ],
  [AFFINITY]: ['Affinity', (value) => ({ records: decodeAffinity(value) })],
  [LABEL_GROUP]: ['Label Group', labelGroup],
};
