import { expect, test } from 'vitest';
import { Cursor, decodeExactly, decodeWith } from '../../src/wire/cursor.ts';
import { readLinkState, readPurgeOriginator } from '../../src/wire/link-state.ts';
import { readOam } from '../../src/wire/oam.ts';
import { bytes } from '../support/frames.ts';

const headAndList = (value) => [value.uint(2), value.all(() => value.uint(2))];

test('a missing field voids a TLV, while an incomplete record is dropped unless the length must be exact', () => {
  expect(decodeWith(headAndList, bytes('00'))).toBeUndefined();
  expect(decodeWith(headAndList, bytes('0001 0002 00'))).toEqual([1, [2]]);
  expect(decodeExactly(headAndList, bytes('0001 0002 00'))).toBeUndefined();
  expect(decodeExactly(headAndList, bytes('0001 0002'))).toEqual([1, [2]]);
  expect(new Cursor(bytes('01')).optional((value) => value.uint(2))).toBeUndefined();
});

test('a neighbour counts even if its sub-TLVs run past the end', () => {
  const tlvs = [{ type: 22, value: bytes('02000000000100 00000a 09 1c03') }];
  expect(readLinkState([{ scope: 'L1', tlvs }]).neighbors).toEqual([{ id: '0200.0000.0001.00', cost: 10 }]);
});

test('a Purge Originator TLV has as many system IDs as its count says (RFC 6232 section 3)', () => {
  const read = (count) =>
    readPurgeOriginator({ tlvs: [{ type: 13, value: bytes(count, '020000000001 020000000002') }] });
  expect([read('01'), read('02')]).toEqual([['0200.0000.0001'], ['0200.0000.0001', '0200.0000.0002']]);
});

const oam = (...tlvs) =>
  readOam({
    label: 1,
    payload: bytes(Buffer.alloc(80), '8902 60 43 00 04 00000001', '40 0009', Buffer.alloc(9), ...tlvs, '00'),
  });

test('an RBridge Scope TLV has as many nicknames as its count says (RFC 7455 8.4.7)', () => {
  expect(oam('44 0005 01 0007 0008').scope).toEqual([7]);
});

test("a Sender ID's nickname is found with or without a subtype before its address family (RFC 7455 3.4)", () => {
  expect([oam('01 0005 02 400c 0007').sender, oam('01 0006 04 05 400c 0007').sender]).toEqual([7, 7]);
});
