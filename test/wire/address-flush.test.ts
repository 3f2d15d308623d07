/** The bytes are written from the figures of RFC 8383. */
import { expect, test } from 'vitest';
import { readAddressFlush, writeAddressFlush } from '../../src/wire/address-flush.ts';
import { bytes } from '../support/frames.ts';

const FGL = 0x1000000;
const read = (hex) => readAddressFlush(bytes(hex));
const labelsOf = (tlvs) => read(`00 00 ${tlvs}`)?.labels;

test('VLAN blocks are trimmed, merged, and ignored if they run backwards (2.1)', () => {
  expect(read('02 0011 0022 04 0000 0002 f002 f005 0009 0008 0ffd 0fff')).toEqual({
    nicknames: [0x11, 0x22],
    labels: [
      [1, 5],
      [4093, 4094],
    ],
  });
});

test.for([
  [
    'blocks of VLANs',
    '01 08 000a 000b 0014 0014',
    [
      [10, 11],
      [20, 20],
    ],
  ],
  [
    'a bitmap of VLANs, which does not wrap around',
    '02 04 fff8 c3 ff',
    [
      [4088, 4089],
      [4094, 4094],
    ],
  ],
  ['blocks of FGLs', '03 0c 000001 000003 000009 000008', [[FGL + 1, FGL + 3]]],
  [
    'a list of FGLs',
    '04 06 123456 000000',
    [
      [FGL, FGL],
      [FGL + 0x123456, FGL + 0x123456],
    ],
  ],
  [
    'a bitmap of FGLs, which does not wrap around',
    '05 04 fffffd bf',
    [
      [FGL + 0xfffffd, FGL + 0xfffffd],
      [FGL + 0xffffff, FGL + 0xffffff],
    ],
  ],
  [
    'all labels',
    '01 04 0001 0001 06 00',
    [
      [1, 4094],
      [FGL, 2 * FGL - 1],
    ],
  ],
  ['unknown types, and Ethernet padding', '09 01 ff ff 00 01 04 0007 0007 00 00 00', [[7, 7]]],
  ['no labels', '07 06 020000000001', []],
])('the extensible form takes %s (2.2)', ([, tlvs, labels]) => {
  expect(labelsOf(tlvs)).toEqual(labels);
});

test('MAC addresses add up from lists and blocks, and none at all means every address (2.2.7, 2.2.8)', () => {
  const block = '08 18 020000000010 02000000001f 020000000005 020000000004';
  expect(read(`00 00 0600 07 06 020000000001 ${block}`).macs).toEqual([
    [0x020000000001, 0x020000000001],
    [0x020000000010, 0x02000000001f],
  ]);
  expect(read('00 00 0600 0700').macs).toBeUndefined();
});

test.for([
  '01 03 000100',
  '02 01 00',
  '03 05 0000010000',
  '04 02 0001',
  '05 02 0001',
  '06 01 00',
  '07 05 0200000000',
  '08 06 020000000001',
  '09 02 00',
  '09',
])('a message with the corrupt TLV %s is discarded', (tlv) => expect(read(`00 00 0600 ${tlv}`)).toBeUndefined());

test.for(['', '01 00', '01 0011', '00 02 0001 0001'])('a message that ends early, as "%s", is discarded', (hex) =>
  expect(read(hex)).toBeUndefined(),
);

test('we send figure 2 for VLANs alone, and otherwise figure 3', () => {
  expect(writeAddressFlush({ nicknames: [27], labels: [[1, 2]] })).toEqual(bytes('01 001b 01 0001 0002'));
  const macs = [
    [0x02aa00000001, 0x02aa00000001],
    [0x02aa00000003, 0x02aa00000004],
  ];
  expect(
    writeAddressFlush({
      nicknames: [27],
      labels: [
        [5, 5],
        [FGL + 6, FGL + 7],
      ],
      macs,
    }),
  ).toEqual(
    bytes(
      '01 001b 00',
      '01 04 0005 0005',
      '03 06 000006 000007',
      '07 06 02aa00000001',
      '08 0c 02aa00000003 02aa00000004',
    ),
  );
});

test('lists that would not fit in one frame are widened, and never cut', () => {
  const scattered = (first) => Array.from({ length: 500 }, (_, index) => [first + 2 * index, first + 2 * index]);
  const message = writeAddressFlush({ nicknames: [27], labels: scattered(1), macs: scattered(0x020000000000) });
  expect(message).toEqual(bytes('01 001b 01 0001 03e7'));
});
