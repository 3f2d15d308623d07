/** The sub-TLVs of RFC 7176 section 2: groups, port capabilities and router capabilities. */
import { FINE_GRAINED, formatLabel, formatRanges, readBitmap, readVlanBitmap, toRanges } from '../../wire/labels.ts';
import { u32 } from '../../wire/tlv.ts';
import { labellingOf } from '../../wire/topologies.ts';
import { type Cursor, type Fields, flagsOf } from './cursor.ts';
import { type Formats, type Read, records } from './tlvs.ts';

export const fineGrained = (value: Cursor): number => FINE_GRAINED + value.uint(3);
export const vlanRange = (value: Cursor): string => formatRanges([[value.id12(), value.id12()]]);
export const labelRange = (value: Cursor): string => formatRanges([[fineGrained(value), fineGrained(value)]]);
export const nicknames = (value: Cursor): number[] => value.all(() => value.uint(2));

export function vlanBitmap(value: Cursor): Fields {
  return { vlans: formatRanges(toRanges(readVlanBitmap(value.take(Math.max(2, value.left))))) };
}

function groups(size: 4 | 6 | 16, label: (value: Cursor) => number): Read {
  return (value) => ({
    topology: value.id12(),
    label: formatLabel(label(value)),
    records: value.times(value.uint(1), () => {
      const count = value.uint(1);
      return { group: value.address(size), sources: value.times(count, () => value.address(size)) };
    }),
  });
}

const vlan = (value: Cursor): number => value.id12();

export const GROUP_TLVS: Formats = {
  1: ['Group MAC Address', groups(6, vlan)],
  2: ['Group IPv4 Address', groups(4, vlan)],
  3: ['Group IPv6 Address', groups(16, vlan)],
  4: ['Group Labeled MAC Address', groups(6, fineGrained)],
  5: ['Group Labeled IPv4 Address', groups(4, fineGrained)],
  6: ['Group Labeled IPv6 Address', groups(16, fineGrained)],
};

function version(names: Readonly<Record<number, string>>, more: (bits: number) => Fields = () => ({})): Read {
  return (value) => {
    const maxVersion = value.uint(1);
    const bits = value.left > 0 ? value.uint(4) : 0;
    const supports = new Set(readBitmap(0, u32(bits)).map((position) => names[position] ?? `bit-${position}`));
    return { maxVersion, supports: [...supports], ...more(bits) };
  };
}

function vlanFlags(value: Cursor): Fields {
  const [portId, nickname, outer, designated] = [value.uint(2), value.uint(2), value.uint(2), value.uint(2)];
  return {
    portId,
    nickname,
    outerVlan: outer & 0xfff,
    designatedVlan: designated & 0xfff,
    ...flagsOf(outer, { forwarder: 0x8000, access: 0x4000, vlanMapping: 0x2000, bypassPseudonode: 0x1000 }),
    ...flagsOf(designated, { trunk: 0x8000 }),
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
  3: ['Appointed Forwarders', records((value) => ({ nickname: value.uint(2), vlans: vlanRange(value) }))],
};

export const PORT_TLVS: Formats = {
  1: ['Special VLANs and Flags', vlanFlags],
  2: ['Enabled VLANs', vlanBitmap],
  ...APPOINTMENTS,
  7: ['Port TRILL Version', version(PORT_BITS, (bits) => ({ topologyLabel: labellingOf(bits) }))],
  8: ['VLANs Appointed', vlanBitmap],
};

function interest(labels: (value: Cursor, flags: number) => string): Read {
  return (value) => {
    const nickname = value.uint(2);
    const flags = value.peek()[0] ?? 0;
    return {
      nickname,
      labels: labels(value, flags),
      ...flagsOf(flags, { ipv4Router: 0x80, ipv6Router: 0x40, esadi: 0x10 }),
      lostCount: value.uint(4),
      rootBridges: value.all(() => value.mac()),
    };
  };
}

function interestedLabels(value: Cursor, flags: number): string {
  value.skip(1);
  if (!(flags & 0x20)) return labelRange(value);
  return formatRanges(toRanges(readBitmap(fineGrained(value), value.take(3))));
}

function channelProtocols(value: Cursor): Fields {
  const vectors = value.all(() => {
    const head = value.uint(2);
    return readBitmap(8 * (head & 0x1ff), value.take(head >> 9));
  });
  return { protocols: formatRanges(toRanges(vectors.flat())) };
}

const treeList: Read = (value) => ({ firstTree: value.uint(2), nicknames: nicknames(value) });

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
  6: [
    'Nickname',
    records((value) => ({ priority: value.uint(1), rootPriority: value.uint(2), nickname: value.uint(2) })),
  ],
  7: ['Trees', (value) => ({ compute: value.uint(2), maximum: value.uint(2), use: value.uint(2) })],
  8: ['Tree Identifiers', treeList],
  9: ['Trees Used Identifiers', treeList],
  10: ['Interested VLANs', interest(vlanRange)],
  13: ['TRILL Version', version(VERSION_BITS)],
  14: ['VLAN Group', (value) => ({ primary: value.id12(), secondary: value.all(() => value.id12()) })],
  15: ['Interested Labels', interest(interestedLabels)],
  16: ['RBridge Channel Protocols', channelProtocols],
  17: [
    'Affinity',
    records((value) => ({ nickname: value.uint(2), trees: value.times(value.skip(1).uint(1), () => value.uint(2)) })),
  ],
  18: [
    'Label Group',
    (value) => ({
      primary: formatLabel(fineGrained(value)),
      secondary: value.all(() => formatLabel(fineGrained(value))),
    }),
  ],
};
