/** Ethernet, its tags and labels, and the TRILL header, which can be nested in one another. */

import { readBpdu } from '../../wire/bpdu.ts';
import { ETHERTYPE_CHANNEL } from '../../wire/channel.ts';
import type { Cursor } from '../../wire/cursor.ts';
import { BRIDGE_GROUP, decodeAddresses, decodeTag, ETHERTYPE_ISIS, ETHERTYPE_VLAN } from '../../wire/ethernet.ts';
import { formatLabel } from '../../wire/labels.ts';
import { ETHERTYPE_OAM } from '../../wire/oam.ts';
import { ENTROPY_SIZE } from '../../wire/oam-constants.ts';
import { decodeTopologyLabel, ETHERTYPE_TOPOLOGY } from '../../wire/topologies.ts';
import {
  decodeFlagsWord,
  decodeTrillHeader,
  ETHERTYPE_FGL,
  ETHERTYPE_TRILL,
  joinFineGrained,
} from '../../wire/trill.ts';
import { channel } from './channel.ts';
import { dissect, opaque, type Protocol } from './dissect.ts';
import { type Fields, Malformed } from './fields.ts';
import { ESADI, ISIS } from './isis.ts';
import { oam } from './oam.ts';
import { ARP, IPV4, IPV6 } from './payloads.ts';

const ETHERTYPE_IPV4 = 0x0800;
const ETHERTYPE_ARP = 0x0806;
const ETHERTYPE_IPV6 = 0x86dd;
const ETHERTYPE_SERVICE_VLAN = 0x88a8;

const LONGEST_802_3 = 1500;
const OSI_SAP = 0xfe;

export const LLC: Protocol = {
  name: 'LLC',
  read(bytes, fields) {
    const bpdu = readBpdu({ dst: BRIDGE_GROUP, src: BRIDGE_GROUP, type: 0, payload: bytes.peek() });
    Object.assign(fields, { dsap: bytes.uint(1), ssap: bytes.uint(1), control: bytes.uint(1) });
    if (bpdu) return opaque('BPDU', { rootBridge: bpdu.root.mac, priority: bpdu.root.priority });
    return fields.dsap === OSI_SAP ? ISIS : opaque('Data');
  },
};

const tag = (bytes: Cursor): Fields => ({ ...decodeTag(bytes) });

/** RFC 7172 2.3. */
function fineGrainedLabel(bytes: Cursor): Fields {
  const high = decodeTag(bytes);
  if (bytes.uint(2) !== ETHERTYPE_FGL) throw new Malformed('the second Ethertype is not 0x893B');
  const low = decodeTag(bytes);
  return {
    label: formatLabel(joinFineGrained(high, low)),
    priority: high.priority,
    dropEligible: high.dropEligible,
    lowPriority: low.priority,
    lowDropEligible: low.dropEligible,
  };
}

/** A header that ends with an Ethertype. `inner` is whether a TRILL header came before. */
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
      return header('Topology Label', inner, decodeTopologyLabel);
    case ETHERTYPE_ISIS:
      return inner ? ESADI : ISIS;
    default:
      return type > LONGEST_802_3 ? (PAYLOADS[type] ?? opaque('Data')) : LLC;
  }
}

function addresses(bytes: Cursor): Fields {
  const { dst, src } = decodeAddresses(bytes);
  return { destination: dst, source: src };
}

export const ETHERNET = header('Ethernet', false, addresses);
const INNER_ETHERNET = header('Ethernet', true, addresses);

const FLOW_ENTROPY: Protocol = {
  name: 'Flow Entropy',
  read(bytes, fields, depth) {
    // A topology label is added and removed in transit, so it is not part of the 96 bytes of entropy.
    const labelled = bytes.left >= 14 && bytes.peek().readUInt16BE(12) === ETHERTYPE_TOPOLOGY;
    fields.layers = dissect(bytes.take(ENTROPY_SIZE + (labelled ? 4 : 0)), INNER_ETHERNET, depth);
    return bytes.left > 0 ? byEthertype(bytes.uint(2)) : undefined;
  },
};

/** RFC 7780 section 10. The hop count includes its extension. */
export const TRILL: Protocol = {
  name: 'TRILL',
  read(bytes, fields) {
    const { reserved, hasFlagsWord, ...shown } = decodeTrillHeader(bytes);
    Object.assign(fields, shown);
    if (shown.version !== 0) throw new Malformed('unknown version');
    if (reserved) throw new Malformed(`the reserved bits are ${reserved.toString(2).padStart(4, '0')}`);
    if (hasFlagsWord) {
      const word = decodeFlagsWord(bytes);
      Object.assign(fields, word, { hopCount: shown.hopCount + 64 * word.extendedHopCount });
    }
    const after = bytes.peek().subarray(ENTROPY_SIZE);
    const isOam = shown.alert && after.length >= 2 && after.readUInt16BE() === ETHERTYPE_OAM;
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
