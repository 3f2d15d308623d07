import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { alignedBlocks } from '../../src/dataplane/flood-keys.ts';
import { readBpdu } from '../../src/wire/bpdu.ts';
import { writeEsadi } from '../../src/wire/esadi.ts';
import { readEthernet } from '../../src/wire/ethernet.ts';
import { writeGeninfo } from '../../src/wire/geninfo.ts';
import { readHello, writeHello } from '../../src/wire/hello.ts';
import { readMac, readNodeId, readSystemId } from '../../src/wire/ids.ts';
import { expand, FINE_GRAINED, subtractRanges, toRanges } from '../../src/wire/labels.ts';
import { emptyLinkState, readLinkState, writeLinkState } from '../../src/wire/link-state.ts';
import { readMembership } from '../../src/wire/membership.ts';
import { buildLsp, decodePdu, E_L1FS, encodePdu } from '../../src/wire/pdu.ts';
import { writeTlvs } from '../../src/wire/tlv.ts';
import { ALL_EGRESS_RBRIDGES, writeTrill } from '../../src/wire/trill.ts';
import { bpdu, bytes, igmp, mld, station } from '../support/frames.ts';

fc.configureGlobal({ seed: 7780, numRuns: 300 });

const raw = (length) => fc.uint8Array({ minLength: length, maxLength: length });
const buffer = (maxLength) => fc.uint8Array({ maxLength, size: 'max' }).map((data) => Buffer.from(data));
const mac = raw(6).map((data) => readMac(data));
const u16 = fc.nat(0xffff);
const vlan = fc.integer({ min: 1, max: 4094 });
const label = fc.oneof(
  vlan,
  fc.nat(0xffffff).map((value) => FINE_GRAINED + value),
);
const vlans = fc.uniqueArray(vlan, { minLength: 1, maxLength: 300 }).map((list) => list.sort((a, b) => a - b));
const range = (of) => fc.tuple(of, of).map((ends) => ends.sort((a, b) => a - b));
const plain = (value) => JSON.parse(JSON.stringify(value));
const lspOf = (tlvs, scope = 'L1') =>
  buildLsp({ scope, id: '0200.0000.0001.00-00', lifetime: 1200, sequence: 1, overload: false, isType: 1, tlvs });

const linkState = fc.record({
  name: fc.stringMatching(/^[a-z]{1,40}$/),
  bufferSize: fc.integer({ min: 1470, max: 0xffff }),
  version: fc.nat(0x7fffffff),
  treeCounts: fc.record({ compute: u16, maximum: u16, use: u16 }),
  nicknames: fc.array(fc.record({ nickname: u16, priority: fc.nat(255), rootPriority: u16 }), {
    maxLength: 60,
    size: 'max',
  }),
  treeRoots: fc.array(u16).map((roots) => roots.map((root, index) => ({ number: index + 1, root }))),
  neighbors: fc.array(fc.record({ id: raw(7).map((data) => readNodeId(data)), cost: fc.nat(0xffffff) }), {
    maxLength: 60,
    size: 'max',
  }),
  interests: fc.array(
    fc.record({
      labels: fc.oneof(range(vlan), range(fc.nat(0xffffff).map((value) => FINE_GRAINED + value))),
      ipv4Router: fc.boolean(),
      ipv6Router: fc.boolean(),
      lostCount: fc.nat(),
      rootBridges: fc.array(mac),
    }),
  ),
  listeners: fc
    .tuple(
      label,
      fc.constantFrom(4, 6, 16).chain((size) => fc.array(raw(size), { maxLength: 80, size: 'max' })),
    )
    .map(([label, groups]) => groups.map((group) => ({ label, group: Buffer.from(group).toString('hex') }))),
});

describe('what is written is read back', () => {
  test('an LSP', () => {
    fc.assert(
      fc.property(linkState, (state) => {
        const whole = { ...emptyLinkState(), ...state, addressFlush: true };
        expect(plain(readLinkState([lspOf(writeLinkState(whole))]))).toEqual(plain(whole));
      }),
    );
  });

  test('a Hello', () => {
    const flags = fc.record({
      portId: u16,
      nickname: u16,
      outerVlan: vlan,
      designatedVlan: vlan,
      ...Object.fromEntries(
        ['forwarder', 'access', 'vlanMapping', 'bypassPseudonode', 'trunk'].map((name) => [name, fc.boolean()]),
      ),
    });
    const records = fc.array(fc.record({ mac, mtu: u16, mtuFailed: fc.boolean(), offersOomf: fc.boolean() }), {
      maxLength: 28,
    });
    const content = fc.record({
      flags,
      portCapabilities: fc.nat(),
      scopes: fc.uniqueArray(fc.nat(127)),
      neighbors: fc.array(fc.record({ smallest: fc.boolean(), largest: fc.boolean(), records })),
      enabledVlans: vlans,
      appointedVlans: vlans,
      appointments: fc.array(fc.record({ nickname: u16, vlans: range(vlan) })),
    });
    fc.assert(
      fc.property(content, raw(6), u16, (said, source, holdingTime) => {
        const header = {
          kind: 'p2p-hello',
          maxAreas: 1,
          circuitType: 1,
          source: readSystemId(source),
          holdingTime,
          circuitId: 1,
        };
        const pdu = decodePdu(encodePdu({ ...header, tlvs: writeHello(said) }));
        expect(pdu).toMatchObject(header);
        expect(plain(readHello(pdu.tlvs))).toEqual(plain(said));
      }),
    );
  });

  test('an MTU probe, at just the size asked for', () => {
    fc.assert(
      fc.property(fc.integer({ min: 30, max: 9216 }), (size) => {
        const probe = { kind: 'mtu-probe', probeId: size, prober: '0200.0000.0001', responder: '0000.0000.0000', size };
        expect(encodePdu(probe)).toHaveLength(size);
        expect(decodePdu(encodePdu(probe))).toEqual({ ...probe, tlvs: expect.any(Array) });
      }),
    );
  });
});

describe('bytes from the RFCs', () => {
  test('NickFlags goes in an extended GENINFO TLV (RFC 7780 8.4, RFC 7357 7.2)', () => {
    const tlvs = writeGeninfo({
      nickFlags: [
        { nickname: 0x1234, ingress: true },
        { nickname: 0x0005, ingress: false },
      ],
      appointments: [],
      mappings: [],
    });
    expect(writeTlvs(tlvs, 2)).toEqual(bytes('00fb 000f 00 0001', '0006 0008 1234 8000 0005 0000'));
  });

  test('the APPsub-TLVs of borders (RFC 9183 section 5, RFC 8397 4.3, RFC 7968 3.2)', () => {
    const said = {
      borderNickname: 2,
      borderGroups: [[2, 20]],
      insideBlocks: [[64, 127]],
      outsideBlocks: [],
      treeLabels: [
        { root: 3, labels: [1, 29] },
        { root: 70, labels: [FINE_GRAINED + 1, FINE_GRAINED + 0x123456] },
      ],
    };
    const value = bytes(
      '00 0001',
      '0100 0002 0002',
      '0101 0004 0002 0014',
      '0018 0006 8000 0040 007f',
      '000b 0006 0003 0001 001d',
      '000d 0008 0046 000001 123456',
      '0018 0002 0000',
    );
    expect(writeGeninfo(said)).toEqual([{ type: 251, value }]);
    expect(readLinkState([lspOf([{ type: 251, value }], E_L1FS)])).toMatchObject(said);
  });

  test('an ESADI packet and its LSP contents (RFC 7357 figures 2 and 4, RFC 6165 2.2)', () => {
    const tlvs = writeEsadi({ priority: 0x40, csnpSeconds: 30 }, [{ mac: station(1), nickname: 27, confidence: 0x20 }]);
    expect(writeTlvs(tlvs, 2)).toEqual(
      bytes('00fb 000a 00 0001 0001 0003 40 1e 00', '0093 000b 001b 20 0000', station(1)),
    );
    expect(
      writeTrill({
        multiDestination: true,
        egress: 3,
        ingress: 2,
        hopCount: 63,
        dst: ALL_EGRESS_RBRIDGES,
        src: station(2),
        label: 34,
        priority: 4,
        payload: bytes('22f4 83'),
      }),
    ).toEqual(bytes('083f 0003 0002 0180c2000042', station(2), '8100 8022 22f4 83'));
  });

  test('an E-L1FS LSP has PDU type 10 and scope 66 (RFC 7356 3.1)', () => {
    expect(lspOf([], E_L1FS).bytes.subarray(0, 24)).toEqual(
      bytes('831b 0100 0a01 0042 001b 04b0 020000000001 0000 00000001'),
    );
  });

  test('an MTU-ack has PDU type 28 and the fields of RFC 7176 section 3', () => {
    const ack = {
      kind: 'mtu-ack',
      probeId: 0x010203040506,
      prober: '0200.0000.0001',
      responder: '0200.0000.0002',
      size: 32,
    };
    expect(encodePdu(ack)).toEqual(bytes('831c 0100 1c01 0001 0020 010203040506 020000000001 020000000002 0802 0000'));
  });

  test('a NickFlags of a length that is no multiple of four is ignored whole (RFC 7780 8.4)', () => {
    const read = (sub) => readLinkState([lspOf([{ type: 251, value: bytes('00 0001', sub) }], E_L1FS)]).nickFlags;
    expect(read('0006 0004 1234 8000')).toEqual([{ nickname: 0x1234, ingress: true }]);
    expect(read('0006 0006 1234 8000 0001')).toEqual([]);
  });

  test('IGMP, MLD and BPDUs give their groups and roots', () => {
    const group = `ff05${'42'.padStart(28, '0')}`;
    expect(readMembership(igmp('report', '239.1.2.3', station(1)).subarray(12))).toEqual({
      family: 'ipv4',
      kind: 'report',
      joined: ['ef010203'],
    });
    expect(readMembership(mld('report', group, station(1)).subarray(12))).toEqual({
      family: 'ipv6',
      kind: 'report',
      joined: [group],
    });
    expect(readBpdu(readEthernet(bpdu(station(7))))).toMatchObject({
      root: { priority: 0x8000, mac: station(7) },
      maxAgeMs: 20_000,
    });
  });
});

describe('bad input', () => {
  test('a changed byte in an LSP fails its checksum', () => {
    fc.assert(
      fc.property(linkState, fc.nat(), fc.integer({ min: 1, max: 254 }), (state, where, change) => {
        const damaged = Buffer.from(lspOf(writeLinkState({ ...emptyLinkState(), ...state })).bytes);
        const at = 12 + (where % (damaged.length - 12));
        damaged[at] = (damaged[at] + change) % 255;
        expect(decodePdu(damaged).kind).toBe('invalid');
      }),
    );
  });

  test('no TLV contents make a reader throw', () => {
    const nested = (width) =>
      fc
        .tuple(
          fc.constantFrom('', '0000', '0000000000', '000001'),
          fc.array(fc.record({ type: fc.nat(25), value: buffer(30) }), { maxLength: 6 }),
        )
        .map(([head, subs]) => bytes(head, writeTlvs(subs, width)));
    const tlvs = fc.array(
      fc.record({
        type: fc.constantFrom(13, 14, 22, 137, 142, 143, 144, 145, 240, 242, 243, 251),
        value: fc.oneof(buffer(60), nested(1), nested(2)),
      }),
    );
    const valid = writeHello({
      flags: { portId: 1, nickname: 1, outerVlan: 1, designatedVlan: 1 },
      portCapabilities: 0,
      scopes: [],
      neighbors: [],
    });
    fc.assert(
      fc.property(tlvs, fc.constantFrom('L1', 64, 66), buffer(120), (some, scope, noise) => {
        expect(() => [
          readLinkState([lspOf(some, scope)]),
          readHello([...valid, ...some]),
          decodePdu(bytes('83', noise)),
          readMembership(bytes('0800', noise)),
          readMembership(bytes('86dd', noise)),
        ]).not.toThrow();
      }),
      { numRuns: 3000 },
    );
  });

  test('a host name cannot put control characters on a terminal', () => {
    expect(readLinkState([lspOf([{ type: 137, value: Buffer.from('a\x1b[2Jb\n') }])]).name).toBe('a\\x1b[2Jb\\x0a');
  });
});

describe('ranges', () => {
  const small = fc.array(range(fc.nat(60)), { maxLength: 6 });

  test('subtracting equals taking out the numbers one by one', () => {
    fc.assert(
      fc.property(small, small, (from, without) => {
        const gone = new Set(expand(without));
        expect(subtractRanges(from, without)).toEqual(toRanges([...expand(from)].filter((value) => !gone.has(value))));
      }),
    );
  });

  test('aligned blocks cover a range exactly', () => {
    fc.assert(
      fc.property(range(vlan), (labels) => {
        const blocks = alignedBlocks(labels);
        expect([...expand(blocks.map(([start, bits]) => [start, start + 2 ** bits - 1]))]).toEqual([
          ...expand([labels]),
        ]);
        expect(blocks.filter(([start, bits]) => start % 2 ** bits !== 0)).toEqual([]);
      }),
    );
  });
});
