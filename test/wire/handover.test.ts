import { expect, test } from 'vitest';
import { writeArpAnnouncement, writeNeighborAdvertisement, writeRarp } from '../../src/wire/announcements.ts';
import { Key } from '../../src/wire/authentication.ts';
import { readHandover, writeHandover } from '../../src/wire/handover.ts';
import { bytes, station } from '../support/frames.ts';
import { fieldsOf } from '../support/tshark.ts';

const SRC = station(1);
const RELEASE = { kind: 'release', drb: station(2), leaving: true, withdrawn: [[5, 5]], handedOver: [[10, 20]] };

test('tshark reads the announcements as a RARP, a gratuitous ARP and a Neighbor Advertisement', () => {
  const ip6 = bytes('20010db8000000000000000000000009');
  const frames = [
    writeRarp(SRC, { vlan: 7, priority: 0 }),
    writeArpAnnouncement(SRC, Buffer.of(192, 0, 2, 9)),
    writeNeighborAdvertisement(SRC, ip6, true),
  ];
  const expected = [
    { 'vlan.id': ['7'], 'arp.opcode': ['3'], 'arp.src.hw_mac': [SRC] },
    { 'arp.isannouncement': [expect.any(String)], 'arp.src.proto_ipv4': ['192.0.2.9'], 'arp.src.hw_mac': [SRC] },
    {
      'icmpv6.checksum.status': ['1'],
      'ipv6.hlim': ['255'],
      'icmpv6.nd.na.flag': ['0xa0000000'],
      'icmpv6.nd.na.target_address': ['2001:db8::9'],
      'icmpv6.opt.linkaddr': [SRC],
    },
  ];
  expect(fieldsOf(frames, [...new Set(expected.flatMap(Object.keys))])).toMatchObject(expected);
  expect(frames.map(({ length }) => length >= 60)).toEqual([true, true, true]);
});

test('a release is a silent native channel message of a private protocol (RFC 7178 2.1.1, section 4)', () => {
  const wire = bytes('0ffb a000', Buffer.alloc(34), '01 01 0002', station(2), '0005 0005 800a 0014');
  expect(writeHandover(RELEASE, SRC)).toEqual([wire]);
  expect(readHandover(bytes(wire, Buffer.alloc(9)), SRC)).toEqual(RELEASE);
  for (let length = 4; length < wire.length; length++)
    expect(readHandover(wire.subarray(0, length), SRC)).toBe('bad-handover');
});

test('a report of reach has a count in place of records', () => {
  const [report, wire] = [
    { kind: 'reach', count: 258, overloaded: true },
    bytes('0ffb a000', Buffer.alloc(34), '03 01 0000 0102'),
  ];
  expect([writeHandover(report, SRC), readHandover(wire, SRC)]).toEqual([[wire], report]);
  expect(readHandover(wire.subarray(0, -1), SRC)).toBe('bad-handover');
});

test('long lists are split into frames that every link carries, and only the last says that the port leaves', () => {
  const stations = Array.from({ length: 1000 }, (_, at) => [1 + (at % 9), station(at)]);
  const lists = writeHandover({ kind: 'stations', withdrawn: false, stations }, SRC);
  expect(lists.flatMap((each) => readHandover(each, SRC).stations)).toEqual(stations);
  const handedOver = Array.from({ length: 2000 }, (_, at) => [1 + 2 * at, 1 + 2 * at]);
  const releases = writeHandover({ ...RELEASE, withdrawn: [], handedOver }, SRC);
  expect(releases.map((each) => readHandover(each, SRC).leaving).lastIndexOf(false)).toBe(releases.length - 2);
  expect(Math.max(...[...lists, ...releases].map(({ length }) => 18 + length))).toBeLessThanOrEqual(1470);
});

test('the digest covers the sender and every byte of the message, but no padding', () => {
  const [key, other] = ['one', 'two'].map((secret) => new Key(1, 'hmac-sha256', Buffer.from(secret)));
  const [signed] = writeHandover(RELEASE, SRC, key);
  expect(readHandover(bytes(signed, '0000'), SRC, [key])).toEqual(RELEASE);
  expect(readHandover(signed, SRC, [other])).toBe('wrong-key');
  expect(readHandover(signed, station(9), [key])).toBe('wrong-key');
  expect(readHandover(writeHandover(RELEASE, SRC)[0], SRC, [key])).toBe('unknown-key');
  for (let at = 4; at < signed.length; at++)
    expect(readHandover(Buffer.from(signed).fill(signed[at] ^ 1, at, at + 1), SRC, [key])).toBeTypeOf('string');
});
