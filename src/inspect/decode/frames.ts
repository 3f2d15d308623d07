/** Ethernet, its tags and labels, and the TRILL header, which hold one another. */
import { readBpdu } from '../../wire/bpdu.ts';
import { BRIDGE_GROUP, ETHERTYPE_ISIS, ETHERTYPE_VLAN } from '../../wire/ethernet.ts';
import { FINE_GRAINED, formatLabel } from '../../wire/labels.ts';
import { ETHERTYPE_TOPOLOGY } from '../../wire/topologies.ts';
import { ETHERTYPE_TRILL } from '../../wire/trill.ts';
import { channel } from './channel.ts';
import { type Cursor, type Fields, flagsOf, Malformed } from './cursor.ts';
import { ESADI, ISIS } from './isis.ts';
import { dissect, opaque, type Protocol } from './layer.ts';
import { oam } from './oam.ts';
import { ARP, IPV4, IPV6 } from './payloads.ts';

const ETHERTYPE_IPV4 = 0x0800;
const ETHERTYPE_ARP = 0x0806;
const ETHERTYPE_IPV6 = 0x86dd;
const ETHERTYPE_SERVICE_VLAN = 0x88a8;
const ETHERTYPE_OAM = 0x8902;
const ETHERTYPE_FGL = 0x893b;
const ETHERTYPE_CHANNEL = 0x8946;
const LONGEST_802_3 = 1500;
const OSI_SAP = 0xfe;
/** RFC 7455 section 3. */
const ENTROPY_SIZE = 96;

export const LLC: Protocol = {
  name: 'LLC',
  read(bytes, fields) {
    const bpdu = readBpdu({ dst: BRIDGE_GROUP, src: BRIDGE_GROUP, type: 0, payload: bytes.peek() });
    Object.assign(fields, { dsap: bytes.uint(1), ssap: bytes.uint(1), control: bytes.uint(1) });
    if (bpdu) return opaque('BPDU', { rootBridge: bpdu.root.mac, priority: bpdu.root.priority });
    return fields.dsap === OSI_SAP ? ISIS : opaque('Data');
  },
};

const priorityOf = (control: number): Fields => ({ priority: control >> 13, dropEligible: (control & 0x1000) !== 0 });

const tag = (bytes: Cursor): Fields => {
  const control = bytes.uint(2);
  return { vlan: control & 0xfff, ...priorityOf(control) };
};

/** RFC 7172 2.3. */
function fineGrainedLabel(bytes: Cursor): Fields {
  const high = bytes.uint(2);
  if (bytes.uint(2) !== ETHERTYPE_FGL) throw new Malformed('the second Ethertype is not 0x893B');
  const low = bytes.uint(2);
  const { priority: lowPriority, dropEligible: lowDropEligible } = priorityOf(low);
  const label = formatLabel(FINE_GRAINED + ((high & 0xfff) << 12) + (low & 0xfff));
  return { label, ...priorityOf(high), lowPriority, lowDropEligible };
}

/** RFC 8377 2.4.2. */
function topologyLabel(bytes: Cursor): Fields {
  const bits = bytes.uint(2);
  return { topology: bits & 0xfff, version: bits >> 14 };
}

/** Some fields, and then an Ethertype. `inner` is whether a TRILL header came before. */
function header(name: string, inner: boolean, read: (bytes: Cursor) => Fields): Protocol {
  return {
    name,
    read(bytes, fields) {
      Object.assign(fields, read(bytes));
      const type = bytes.uint(2);
      fields[type > LONGEST_802_3 ? 'ethertype' : 'length'] = type;
      return byEthertype(type, inner);
    },
  };
}

export function byEthertype(type: number, inner = false): Protocol {
  switch (type) {
    case ETHERTYPE_VLAN:
      return header('VLAN', inner, tag);
    case ETHERTYPE_SERVICE_VLAN:
      return header('Service VLAN', inner, tag);
    case ETHERTYPE_FGL:
      return header('Fine-Grained Label', inner, fineGrainedLabel);
    case ETHERTYPE_TOPOLOGY:
      return header('Topology Label', inner, topologyLabel);
    case ETHERTYPE_ISIS:
      return inner ? ESADI : ISIS;
    default:
      return type > LONGEST_802_3 ? (PAYLOADS[type] ?? opaque('Data')) : LLC;
  }
}

const addresses = (bytes: Cursor): Fields => ({ destination: bytes.mac(), source: bytes.mac() });
export const ETHERNET = header('Ethernet', false, addresses);
const INNER_ETHERNET = header('Ethernet', true, addresses);

const FLOW_ENTROPY: Protocol = {
  name: 'Flow Entropy',
  read(bytes, fields, depth) {
    fields.layers = dissect(bytes.take(ENTROPY_SIZE), INNER_ETHERNET, depth);
    return bytes.left > 0 ? byEthertype(bytes.uint(2)) : undefined;
  },
};

/** RFC 7780 10.3 and RFC 7179 section 3. */
function flagsWord(word: number): Fields {
  return {
    flagsWord: word,
    ...flagsOf(word, {
      criticalHopByHop: 1 << 31,
      criticalIngressToEgress: 1 << 30,
      criticalReserved: 1 << 29,
      criticalChannelAlert: 1 << 24,
      channelAlert: 1 << 23,
    }),
    extendedHopCount: (word >> 15) & 7,
    extendedColor: (word >> 3) & 3,
  };
}

/** RFC 7780 section 10. The hop count includes its extension. */
export const TRILL: Protocol = {
  name: 'TRILL',
  read(bytes, fields) {
    const [bits, egress, ingress] = [bytes.uint(2), bytes.uint(2), bytes.uint(2)];
    const flags = flagsOf(bits, { multiDestination: 0x800, alert: 0x2000, color: 0x1000 });
    Object.assign(fields, { version: bits >> 14, ingress, egress, hopCount: bits & 0x3f, ...flags });
    if (fields.version !== 0) throw new Malformed('unknown version');
    if (bits & 0x780) throw new Malformed(`the reserved bits are ${((bits >> 7) & 0xf).toString(2).padStart(4, '0')}`);
    if (bits & 0x40) {
      Object.assign(fields, flagsWord(bytes.uint(4)));
      fields.hopCount = (bits & 0x3f) + 64 * (fields.extendedHopCount as number);
    }
    const after = bytes.peek().subarray(ENTROPY_SIZE);
    const isOam = flags.alert && after.length >= 2 && after.readUInt16BE() === ETHERTYPE_OAM;
    return isOam ? FLOW_ENTROPY : INNER_ETHERNET;
  },
};

const PAYLOADS: Record<number, Protocol> = {
  [ETHERTYPE_TRILL]: TRILL,
  [ETHERTYPE_OAM]: oam(TRILL, FLOW_ENTROPY),
  [ETHERTYPE_CHANNEL]: channel((native) => (native ? header('Ethertype', false, () => ({})) : TRILL)),
  [ETHERTYPE_IPV4]: IPV4,
  [ETHERTYPE_ARP]: ARP,
  [ETHERTYPE_IPV6]: IPV6,
};
