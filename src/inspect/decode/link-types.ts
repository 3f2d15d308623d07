/** The first header of a packet, by the link type of its capture. */

import type { Cursor } from '../../wire/cursor.ts';
import { DISCRIMINATOR } from '../../wire/pdu.ts';
import type { Packet } from '../capture/packet.ts';
import { dissect, opaque, type Protocol } from './dissect.ts';
import { type Fields, Malformed } from './fields.ts';
import { byEthertype, ETHERNET, TRILL } from './frames.ts';
import { ISIS } from './isis.ts';

/** The largest snapshot that capture tools take by default. No protocol here has fields beyond it. */
const MAX_DISSECTED = 0x40000;
const OSI = 0xfefe;
const PPP_TRILL = 0x005d;
const PPP_ISIS = [0x405d, 0x0023];
const JUNIPER = { magic: 0x4d4743, incoming: 1, noLinkHeader: 2, extensions: 0x80 };
const LINUX_OUTGOING = 4;

const CISCO_HDLC: Protocol = {
  name: 'Cisco HDLC',
  read(bytes, fields) {
    fields.address = bytes.uint(1);
    fields.ethertype = bytes.skip(1).uint(2);
    if (fields.ethertype !== OSI) return byEthertype(fields.ethertype);
    // Most routers put a byte of padding here, which can have any value.
    if (bytes.peek()[1] === DISCRIMINATOR) bytes.skip(1);
    return ISIS;
  },
};

/** RFC 7780 B.2 and B.4. */
const PPP: Protocol = {
  name: 'PPP',
  read(bytes, fields) {
    if (bytes.peek()[0] === 0xff) bytes.skip(2);
    fields.protocol = bytes.uint((bytes.peek()[0] ?? 0) & 1 ? 1 : 2);
    if (fields.protocol === PPP_TRILL) return TRILL;
    return PPP_ISIS.includes(fields.protocol) ? ISIS : opaque('Data');
  },
};

const JUNIPER_ETHERNET: Protocol = {
  name: 'Juniper',
  read(bytes, fields) {
    if (bytes.uint(3) !== JUNIPER.magic) throw new Malformed('the magic number is missing');
    const flags = bytes.uint(1);
    fields.direction = flags & JUNIPER.incoming ? 'in' : 'out';
    if (flags & JUNIPER.extensions) bytes.skip(bytes.uint(2));
    return flags & JUNIPER.noLinkHeader ? opaque('Data') : ETHERNET;
  },
};

/** What Linux gives for the `any` device. A protocol below 0x600 is not an Ethertype, and 4 means LLC. */
function cooked(read: (bytes: Cursor) => { kind: number; size: number; address: Cursor; ethertype: number }): Protocol {
  return {
    name: 'Linux cooked',
    read(bytes, fields) {
      const { kind, size, address, ethertype } = read(bytes);
      fields.direction = kind === LINUX_OUTGOING ? 'out' : 'in';
      fields.source = size === 6 ? address.mac() : address.hex(Math.min(size, 8));
      fields.ethertype = ethertype;
      return byEthertype(ethertype);
    },
  };
}

const LINK_TYPES: Record<number, Protocol> = {
  1: ETHERNET,
  9: PPP,
  50: PPP,
  104: CISCO_HDLC,
  113: cooked((bytes) => ({
    kind: bytes.uint(2),
    size: bytes.skip(2).uint(2),
    address: bytes.nested(8),
    ethertype: bytes.uint(2),
  })),
  178: JUNIPER_ETHERNET,
  276: cooked((bytes) => ({
    ethertype: bytes.uint(2),
    kind: bytes.skip(8).uint(1),
    size: bytes.uint(1),
    address: bytes.nested(8),
  })),
};

export function layersOf({ linkType, bytes }: Pick<Packet, 'linkType' | 'bytes'>): Fields[] {
  const first = LINK_TYPES[linkType] ?? opaque('Data', { problem: `link type ${linkType} is not supported` });
  return dissect(bytes.subarray(0, MAX_DISSECTED), first);
}
