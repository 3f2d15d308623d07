/** GENINFO (RFC 6823) and TRILL's APPsub-TLVs: RFCs 7357, 7780, 7781, 7968, 8139, 8397 and 9183. */
import { formatLabel, readBitmap } from '../../wire/labels.ts';
import type { TlvWidth } from '../../wire/tlv.ts';
import { fineGrained, GROUP_TLVS, labelRange, nicknames, vlanBitmap, vlanRange } from './capability-tlvs.ts';
import { Cursor, type Fields, flagsOf } from './cursor.ts';
import { container, describeTlvs, type Formats, type Read, records } from './tlvs.ts';

const TRILL = 1;
const VLAN_BITMAP_BYTES = 512;

const treeVlans = records((value) => ({ root: value.uint(2), labels: vlanRange(value) }));
const treeLabels = records((value) => ({ root: value.uint(2), labels: labelRange(value) }));
const treeGroups = container(GROUP_TLVS, (value) => ({ root: value.uint(2) }));

const esadiParameters: Read = (value) => ({
  priority: value.uint(1) & 0x7f,
  csnpTime: value.uint(1),
  ...flagsOf(value.uint(1), { unicast: 0x80 }),
});

function membership(value: Cursor): Fields {
  const flags = flagsOf(value.uint(1), { exclusive: 0x80 });
  const record = new Cursor(value.take(value.uint(1)));
  return { ...flags, nickname: record.uint(2), laalp: record.hex() };
}

function virtualRBridge(value: Cursor): Fields {
  const [nickname, size] = [value.uint(2), value.uint(1)];
  return { nickname, laalps: size > 0 ? value.all(() => value.hex(size)) : [] };
}

function mappingBitmap(value: Cursor): Fields {
  const [vlan, label] = [value.id12(), fineGrained(value)];
  const offsets = readBitmap(0, value.take(Math.min(value.left, VLAN_BITMAP_BYTES)));
  return { records: offsets.map((offset) => ({ vlan: vlan + offset, label: formatLabel(label + offset) })) };
}

const nicknameBlocks: Read = (value) => ({
  ok: value.uint(2) >= 0x8000,
  records: value.all(() => ({ firstNickname: value.uint(2), lastNickname: value.uint(2) })),
});

const APPLICATION_TLVS: Formats = {
  1: ['ESADI-PARAM', esadiParameters],
  2: ['PN-LAALP-Membership', records(membership)],
  3: ['PN-RBv', virtualRBridge],
  4: ['PN-MAC-RI-LAALP-INFO-START', (value) => ({ laalp: value.hex() })],
  5: ['PN-MAC-RI-LAALP-INFO-END'],
  6: ['NickFlags', records((value) => ({ nickname: value.uint(2), ...flagsOf(value.uint(2), { ingress: 0x8000 }) }))],
  11: ['TREE-VLANs', treeVlans],
  12: ['TREE-VLAN-USE', treeVlans],
  13: ['TREE-FGLs', treeLabels],
  14: ['TREE-FGL-USE', treeLabels],
  15: ['TREE-GROUPs', treeGroups],
  16: ['TREE-GROUPs-USE', treeGroups],
  17: ['AppointmentBitmap', (value) => ({ nickname: value.uint(2), ...vlanBitmap(value) })],
  18: ['AppointmentList', (value) => ({ nickname: value.uint(2), vlans: value.all(() => value.id12()).join() })],
  19: ['FGL-VLAN-Bitmap', mappingBitmap],
  20: ['FGL-VLAN-Pairs', records((value) => ({ vlan: value.id12(), label: formatLabel(fineGrained(value)) }))],
  24: ['NickBlockFlags', nicknameBlocks],
  256: ['L1-BORDER-RBRIDGE', (value) => ({ nickname: value.uint(2) })],
  257: ['L1-BORDER-RB-GROUP', (value) => ({ nicknames: nicknames(value) })],
};

export function genericInformation(value: Cursor, width: TlvWidth): Fields {
  const [flags, application] = [value.uint(1), value.uint(2)];
  return {
    application,
    ...flagsOf(flags, { domainWide: 1, leakedDown: 2 }),
    ipv4: flags & 4 ? value.address(4) : undefined,
    ipv6: flags & 8 ? value.address(16) : undefined,
    tlvs: application === TRILL ? describeTlvs(value.take(), APPLICATION_TLVS, width) : undefined,
  };
}
