/** The frames by which a station, or someone on its behalf, tells switches and neighbours where it is. */
import { internetChecksum } from './checksum.ts';
import { type EthernetFrame, writeEthernet } from './ethernet.ts';
import { idBytes, type Mac } from './ids.ts';
import { u8, u16 } from './tlv.ts';

const BROADCAST: Mac = 'ff:ff:ff:ff:ff:ff';
const ETHERTYPE = { ipv4: 0x0800, arp: 0x0806, rarp: 0x8035, ipv6: 0x86dd };
const OPERATION = { request: 1, reverseRequest: 3 };
const SHORTEST_PAYLOAD = 46;
const ALL_NODES = { mac: '33:33:00:00:00:01', ip: Buffer.from('ff020000000000000000000000000001', 'hex') };
const ICMPV6 = 58;
const NEIGHBOR_ADVERTISEMENT = 136;
const FLAG = { router: 0x8000, override: 0x2000 };
const TARGET_LINK_LAYER_ADDRESS = 2;

function arpPayload(operation: number, mac: Mac, ip: Buffer, target: Buffer): Buffer {
  const header = [u16(1, ETHERTYPE.ipv4), u8(6, 4), u16(operation)];
  return Buffer.concat([...header, idBytes(mac), ip, target, ip], SHORTEST_PAYLOAD);
}

/** A RARP request (RFC 903), as hypervisors send after a migration. It names no IP address, so only switches act on it. */
export function writeRarp(src: Mac, tag?: EthernetFrame['tag']): Buffer {
  const payload = arpPayload(OPERATION.reverseRequest, src, Buffer.alloc(4), idBytes(src));
  return writeEthernet({ dst: BROADCAST, src, tag, type: ETHERTYPE.rarp, payload });
}

/** An ARP Announcement: RFC 5227 2.3. */
export function writeArpAnnouncement(src: Mac, ip: Buffer): Buffer {
  const payload = arpPayload(OPERATION.request, src, ip, Buffer.alloc(6));
  return writeEthernet({ dst: BROADCAST, src, type: ETHERTYPE.arp, payload });
}

/** An unsolicited Neighbor Advertisement: RFC 4861 7.2.6. Without `isRouter`, hosts would drop their routes through us. */
export function writeNeighborAdvertisement(src: Mac, ip: Buffer, isRouter: boolean): Buffer {
  const message = Buffer.concat([
    u8(NEIGHBOR_ADVERTISEMENT, 0),
    u16(0, FLAG.override | (isRouter ? FLAG.router : 0), 0),
    ip,
    u8(TARGET_LINK_LAYER_ADDRESS, 1),
    idBytes(src),
  ]);
  const addresses = Buffer.concat([ip, ALL_NODES.ip]);
  message.writeUInt16BE(internetChecksum(Buffer.concat([addresses, u16(message.length, ICMPV6), message])), 2);
  const payload = Buffer.concat([u16(0x6000, 0, message.length), u8(ICMPV6, 255), addresses, message]);
  return writeEthernet({ dst: ALL_NODES.mac, src, type: ETHERTYPE.ipv6, payload });
}
