/** Enough of what end stations send to tell one flow from another. */
import { formatAddress } from '../../wire/addresses.ts';
import { BFD } from './bfd.ts';
import type { Protocol } from './dissect.ts';

/** RFC 5881 and RFC 5883. */
const BFD_PORTS = [3784, 4784];

function ports(name: string): Protocol {
  return {
    name,
    read(bytes, fields) {
      fields.sourcePort = bytes.uint(2);
      fields.destinationPort = bytes.uint(2);
      if (name !== 'UDP' || !BFD_PORTS.includes(fields.destinationPort)) return undefined;
      bytes.skip(4);
      return BFD;
    },
  };
}

function typed(name: string): Protocol {
  return { name, read: (bytes, fields) => void Object.assign(fields, { messageType: bytes.uint(1) }) };
}

const TRANSPORTS: Record<number, Protocol> = {
  1: typed('ICMP'),
  2: typed('IGMP'),
  6: ports('TCP'),
  17: ports('UDP'),
  58: typed('ICMPv6'),
};

export const IPV4: Protocol = {
  name: 'IPv4',
  read(bytes, fields) {
    const header = bytes.nested(20);
    const [words, length, fragment] = [header.uint(1) & 0xf, header.skip(1).uint(2), header.skip(2).uint(2) & 0x1fff];
    const protocol = header.skip(1).uint(1);
    Object.assign(fields, {
      source: formatAddress(header.skip(2).take(4)),
      destination: formatAddress(header.take(4)),
      protocol,
      length,
    });
    bytes.skip(Math.max(0, 4 * words - 20));
    return fragment === 0 ? TRANSPORTS[protocol] : undefined;
  },
};

export const IPV6: Protocol = {
  name: 'IPv6',
  read(bytes, fields) {
    const [length, protocol] = [bytes.skip(4).uint(2), bytes.uint(1)];
    Object.assign(fields, {
      source: formatAddress(bytes.skip(1).take(16)),
      destination: formatAddress(bytes.take(16)),
      protocol,
      length,
    });
    return TRANSPORTS[protocol];
  },
};

export const ARP: Protocol = {
  name: 'ARP',
  read(bytes, fields) {
    const [hardwareSize, protocolSize] = [bytes.skip(4).uint(1), bytes.uint(1)];
    fields.operation = bytes.uint(2);
    if (hardwareSize === 6 && protocolSize === 4)
      Object.assign(fields, {
        senderMac: bytes.mac(),
        sender: formatAddress(bytes.take(4)),
        target: formatAddress(bytes.skip(6).take(4)),
      });
    return undefined;
  },
};
