/** Frames built straight from the RFCs' figures, with none of the product's encoders. */

export const BROADCAST = 'ff:ff:ff:ff:ff:ff';
export const ALL_RBRIDGES = '01:80:c2:00:00:40';

export const bytes = (...parts) =>
  Buffer.concat(
    parts.map((part) => (typeof part === 'string' ? Buffer.from(part.replace(/[\s:.]/g, ''), 'hex') : part)),
  );
export const word = (value) => value.toString(16).padStart(4, '0');
export const station = (number) => `02:aa:00:00:${word(number).replace(/../, '$&:')}`;

export const tag = (vlan, priority = 0, dei = 0) => `8100${word((priority << 13) | (dei << 12) | vlan)}`;
/** RFC 7172 2.3. */
export const fgl = (label, priority = 0) =>
  `893b${word((priority << 13) | (label >> 12))}893b${word((priority << 13) | (label & 0xfff))}`;

/** With the experimental Ethertype, which no host answers. */
export const payload = (text = '', size = 46) => bytes('88b6', Buffer.from(text.padEnd(size, '.')));

export const native = ({ dst = BROADCAST, src = station(1), label = '', body = payload() } = {}) =>
  bytes(dst, src, label, body);

/** RFC 7780 section 10. `bits` are those of the first word beside M, F and the hop count. */
export function trill({
  dst = ALL_RBRIDGES,
  src,
  outer = '',
  bits = 0,
  multi = dst === ALL_RBRIDGES,
  hops = 20,
  egress,
  ingress,
  flags = '',
  inner = native({ label: tag(1) }),
}) {
  return bytes(
    dst,
    src,
    outer,
    '22f3',
    word(bits | (multi ? 0x800 : 0) | (flags ? 0x40 : 0) | hops),
    word(egress),
    word(ingress),
    flags,
    inner,
  );
}

/** Nothing for a frame that is not TRILL Data. */
export function readTrill(frame) {
  const at = frame.readUInt16BE(12) === 0x8100 ? 18 : 14;
  if (frame.readUInt16BE(at - 2) !== 0x22f3) return undefined;
  const bits = frame.readUInt16BE(at);
  const flags = bits & 0x40 ? frame.readUInt32BE(at + 6) : undefined;
  return {
    bits,
    flags,
    multi: (bits & 0x800) !== 0,
    hops: (bits & 0x3f) + 64 * (((flags ?? 0) >> 15) & 7),
    egress: frame.readUInt16BE(at + 2),
    ingress: frame.readUInt16BE(at + 4),
    inner: frame.subarray(at + (flags === undefined ? 6 : 10)),
  };
}

export function withChecksum(message, at, pseudoHeader = bytes()) {
  const all = bytes(pseudoHeader, message, message.length % 2 ? '00' : '');
  let sum = 0;
  for (let offset = 0; offset < all.length; offset += 2) sum += all.readUInt16BE(offset);
  message.writeUInt16BE(0xffff - (sum % 0xffff || 0xffff), at);
  return message;
}

const quad = (address) => Buffer.from(address.split('.').map(Number));

export function ipv4({ src = '10.0.0.1', dst = '10.0.0.2', protocol = 17, body }) {
  const header = bytes(
    '4500',
    word(20 + body.length),
    '0000 0000',
    word(0x100 | protocol),
    '0000',
    quad(src),
    quad(dst),
  );
  return bytes('0800', withChecksum(header, 10), body);
}

/** Addresses are 32 hexadecimal digits. */
export const ipv6 = ({ src = `fe80${'1'.padStart(28, '0')}`, dst, next = 17, body }) =>
  bytes('86dd 60000000', word(body.length), word((next << 8) | 1), src, dst, body);
export const udp = (sourcePort, text = '') =>
  bytes(word(sourcePort), '0009', word(8 + 26), '0000', Buffer.from(text.padEnd(26, '.')));

export const groupMac = (group) =>
  group.length === 32
    ? bytes('3333', group.slice(24))
    : bytes('01005e', Buffer.of(quad(group)[1] & 0x7f), quad(group).subarray(2));

export function multicast(group, src, text = '') {
  return native({
    dst: groupMac(group),
    src,
    body: (group.length === 32 ? ipv6 : ipv4)({ dst: group, body: udp(9, text) }),
  });
}

/** IGMPv2 (RFC 2236), with its maximum response time in tenths of a second. */
export function igmp(type, group, src, maxResponse = 1) {
  const dst = { query: group === '0.0.0.0' ? '224.0.0.1' : group, report: group, leave: '224.0.0.2' }[type];
  const message = withChecksum(
    bytes(Buffer.of({ query: 0x11, report: 0x16, leave: 0x17 }[type], maxResponse, 0, 0), quad(group)),
    2,
  );
  return native({ dst: groupMac(dst), src, body: bytes(ipv4({ dst, protocol: 2, body: message }), Buffer.alloc(18)) });
}

/** MLDv1 (RFC 2710). A query is a general one. */
export function mld(type, group, src) {
  const source = `fe80${'1'.padStart(28, '0')}`;
  const dst = type === 'query' ? `ff02${'1'.padStart(28, '0')}` : group;
  const message = bytes(
    type === 'query' ? '8200 0000 0064 0000' : '8300 0000 0000 0000',
    type === 'query' ? Buffer.alloc(16) : group,
  );
  withChecksum(message, 2, bytes(source, dst, '00000018 0000003a'));
  return native({
    dst: groupMac(dst),
    src,
    body: ipv6({ src: source, dst, next: 0, body: bytes('3a00 05020000 0100', message) }),
  });
}

/** An IEEE 802.1D configuration BPDU. */
export function bpdu(root, src = station(0xb)) {
  return bytes(
    '01:80:c2:00:00:00',
    src,
    '0026 424203 0000 00 00 00',
    '8000',
    root,
    '00000000',
    '8000',
    src,
    '8001 0000 1400 0200 0f00',
    Buffer.alloc(8),
  );
}
