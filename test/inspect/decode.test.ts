import { execFileSync } from 'node:child_process';
import { createReadStream, existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readCapture } from '../../src/inspect/capture/read.ts';
import { layersOf } from '../../src/inspect/decode/link-types.ts';
import { CaptureNames } from '../../src/inspect/decode/names.ts';
import { briefText, fullText } from '../../src/inspect/decode/text.ts';
import { builtIn, labOf, pduOf, record, simulate } from '../support/campus.ts';
import { bytes, fgl, ipv4, native, station, tag, trill, word } from '../support/frames.ts';
import { temporaryDirectory } from '../support/network.ts';
import { fieldsInFile, fieldsOf } from '../support/tshark.ts';
import { cli, valuesOf, writer } from './support.ts';

const decode = (frame, linkType = 1) => layersOf({ linkType, bytes: frame });
const sized = (size, ...parts) =>
  bytes(
    bytes(...parts)
      .length.toString(16)
      .padStart(2 * size, '0'),
    ...parts,
  );
const tlv = (type, ...parts) => bytes(Buffer.of(type), sized(1, ...parts));
const extended = (type, ...parts) => bytes(word(type), sized(2, ...parts));
const oamTlv = (type, ...parts) => bytes(Buffer.of(type), sized(2, ...parts));
const isis = (...parts) => bytes('0180c2000041', station(1), '22f4', ...parts);
const unicast = (more) => trill({ dst: station(2), src: station(1), egress: 0xffdf, ingress: 0xffdc, ...more });
const toEgress = (...parts) => unicast({ inner: bytes('0180c2000042', station(1), ...parts) });

const hello = (...tlvs) =>
  isis('8314010011010001 01 020000000001 0009', word(20 + bytes(...tlvs).length), '01', ...tlvs);
/** Its lifetime is zero, which spares it a checksum. */
const scopedLsp = (scope, ...tlvs) =>
  bytes('831b01000a0100', scope, word(27 + bytes(...tlvs).length), '0000 020000000001 0102 00000005 0000 05', ...tlvs);
const geninfo = (...tlvs) => extended(251, '00 0001', ...tlvs);

const BFD = bytes(
  '23 e4 03 34 00000011 00000022 000186a0 00030d40 00000000',
  '051c0700 00000009',
  Buffer.alloc(20, 0xab),
);
const ENTROPY = bytes(station(3), station(4), tag(9), Buffer.alloc(80));
const OAM = bytes(
  '8902 60 02 00 04 01020304',
  oamTlv(64, '00 000000 02 01 02 0009'),
  oamTlv(1, '04 05 400c ffd8'),
  oamTlv(65, '00 04 c0000207'),
  oamTlv(66, '01 00 123456'),
  oamTlv(67, '2001 ffdc ffdf', ENTROPY),
  oamTlv(69, '000000 ffd9'),
  oamTlv(70, '02 ffda ffdb'),
  oamTlv(71, '00 00000006'),
  oamTlv(72, '00 0102 0304'),
  oamTlv(74, '03 0007 abcd'),
  '00',
);

/** Frames from the RFCs' figures, and their last layers. */
const VECTORS = {
  'RFC 7780 B.3': [
    bytes(
      '00005e0053e3 00005e0053de 8100 0001 22f3 000e ffdf ffdc 00005e005322 00005e005344 8100 0022 0800',
      '4500 001c 3579 0000 1101 0000 c0000207 c000020d 0800 0000 87654321',
    ),
    { layer: 'TRILL', hopCount: 14, egress: 0xffdf, ingress: 0xffdc, multiDestination: false },
    { source: '00:00:5e:00:53:44' },
    { vlan: 34 },
    { source: '192.0.2.7', destination: '192.0.2.13' },
    { layer: 'ICMP', messageType: 8 },
  ],
  'a flags word, a topology label and a fine-grained label': [
    unicast({ bits: 0x1000, hops: 5, flags: '21028010', inner: native({ label: `9a220007${fgl(0x123456, 5)}` }) }),
    {
      ...{ color: true, hopCount: 5 * 64 + 5, extendedColor: 2, criticalReserved: true },
      ...{ criticalChannelAlert: true, channelAlert: false, criticalHopByHop: false },
    },
    { layer: 'Ethernet' },
    { topology: 7, version: 0 },
    { label: 'fgl:0x123456', priority: 5, ethertype: 0x88b6 },
    { layer: 'Data', length: 46 },
  ],
  'authentication, restart and BFD-Enabled TLVs': [
    hello(tlv(10, '03 0102 aabb'), tlv(211, '02 001e 020000000009'), tlv(211, '08 0005'), tlv(148, '0000c0 0007c0')),
    {
      pdu: 'P2P Hello',
      tlvs: [
        { method: 'generic-crypto', keyId: 258, digest: 'aabb' },
        { acknowledgement: true, request: false, remainingTime: 30, neighbor: '0200.0000.0009' },
        { planned: true, plannedAcknowledgement: false, remainingTime: 5 },
        { records: [{ topology: 0, protocol: 'TRILL' }, { topology: 7 }] },
      ],
    },
  ],
  'an MTU-ack': [
    isis('831c01001c010001 0020 000000000107 020000000001 020000000002', tlv(8, '0000')),
    { pdu: 'MTU-ack', length: 32, probeId: 0x107, prober: '0200.0000.0001', responder: '0200.0000.0002' },
  ],
  'an FS-PSNP for an unsupported scope': [
    isis('831101000c0100c3 0011 02000000000100'),
    { pdu: 'FS-PSNP', scope: 'E-L2FS', unsupported: true },
  ],
  'APPsub-TLVs': [
    isis(
      scopedLsp(
        'c2',
        geninfo(
          extended(6, '0011 8000 0012 0000'),
          extended(11, '0011 000a 0014'),
          extended(14, '0011 000001 000002'),
          extended(17, '0011 0064 c1'),
          extended(20, '000a 123456'),
          extended(24, '8000 0040 007f'),
          extended(256, '0002'),
          extended(257, '0002 0014'),
          extended(6, '001180'),
          extended(999, 'cafe'),
        ),
      ),
    ),
    {
      ...{ pdu: 'FS-LSP', scope: 'E-L1FS', urgent: true, overload: true, sequence: 5 },
      tlvs: [
        {
          tlvs: [
            { records: [{ nickname: 17, ingress: true }, { ingress: false }] },
            { records: [{ root: 17, labels: '10-20' }] },
            { tlv: 'TREE-FGL-USE', records: [{ labels: 'fgl:0x000001-fgl:0x000002' }] },
            { nickname: 17, vlans: '100-101,107' },
            { records: [{ vlan: 10, label: 'fgl:0x123456' }] },
            { ok: true, records: [{ firstNickname: 64, lastNickname: 127 }] },
            { nickname: 2 },
            { nicknames: [2, 20] },
            { problem: 'truncated', hex: '001180' },
            { tlv: 'Unknown', type: 999, hex: 'cafe' },
          ],
        },
      ],
    },
  ],
  ESADI: [
    toEgress(
      tag(5),
      '22f4',
      scopedLsp('40', geninfo(extended(1, '41 1e 80')), extended(147, '0000 20 0000', station(7))),
    ),
    {
      layer: 'ESADI',
      tlvs: [
        { tlvs: [{ priority: 0x41, csnpTime: 30, unicast: true }] },
        { confidence: 32, records: [{ mac: station(7) }] },
      ],
    },
  ],
  'the example of RFC 7176 2.3.9': [
    hello(tlv(242, '0000000000', tlv(16, '0200 40 0204 80'))),
    { tlvs: [{ tlvs: [{ protocols: '1,32' }] }] },
  ],
  'BFD Control in a channel': [
    toEgress(tag(1, 7), '8946 0002 8000', BFD),
    { protocol: 'bfd-control', silent: true, multiHop: false, error: 'none' },
    { state: 'up', diagnostic: 'neighbor-signaled-down', poll: true, method: 'meticulous-keyed-sha1', keyId: 7 },
  ],
  'a channel error': [
    toEgress(tag(1), '8946 0001 c005', toEgress(tag(1), '8946 0ff8 0000').subarray(14)),
    { error: 'unknown-protocol', layers: [{ ingress: 0xffdc }, {}, {}, { protocol: 'unknown (4088)' }, {}] },
  ],
  'an OAM reply': [
    unicast({ bits: 0x2000, inner: bytes(ENTROPY, OAM) }),
    { layer: 'Flow Entropy', layers: [{ source: station(4) }, { vlan: 9 }, {}, {}] },
    {
      ...{ message: 'Loopback Reply', level: 3, transaction: 0x01020304 },
      tlvs: [
        {
          fragment: 2,
          returnCode: 'reply',
          subCode: 'intermediate-rbridge',
          final: true,
          inBand: true,
          outOfBand: false,
        },
        { nickname: 0xffd8 },
        { address: '192.0.2.7' },
        { label: 'fgl:0x123456' },
        { layers: [{ alert: true, hopCount: 1 }, {}, { vlan: 9 }, {}, {}] },
        { nickname: 0xffd9 },
        { nicknames: [0xffda, 0xffdb] },
        { receivers: 6 },
        { mepId: 0x102, flow: 0x304 },
        { keyId: 7 },
      ],
    },
  ],
  'an LSP with a wrong checksum': [
    isis('831b010012010001 001f 04b0 0200000000010000 00000001 1234 01', tlv(137, '721b')),
    { problem: 'the checksum is wrong', tlvs: [{ name: 'r\\x1b' }] },
  ],
};

test.each(Object.keys(VECTORS))('%s', (name) => {
  const [frame, ...layers] = VECTORS[name];
  expect(decode(frame).slice(-layers.length)).toMatchObject(layers);
});

test('RFC 7780 B.4 decodes over PPP, and in both Linux cooked headers', () => {
  const packet = '080d ffdd ffdc ffffffffffff 00005e005344 8100 0022 0806 0001 0001 06 04 0001'.concat(
    '00005e005344 c0000207 000000000000 c000020d',
  );
  const headers = {
    9: '005d',
    113: '0004 0001 0006 00005e0053de0000 22f3',
    276: '22f3 0000 00000002 0001 04 06 00005e0053de0000',
  };
  for (const [linkType, header] of Object.entries(headers)) {
    expect(decode(bytes(header, packet), Number(linkType))).toMatchObject([
      linkType === '9' ? {} : { direction: 'out', source: '00:00:5e:00:53:de' },
      { multiDestination: true, hopCount: 13, egress: 0xffdd },
      {},
      { vlan: 34 },
      { sender: '192.0.2.7', target: '192.0.2.13' },
    ]);
  }
  expect(decode(bytes(packet), 105)[0].problem).toBe('link type 105 is not supported');
});

test('passwords are not shown', () => {
  const shown = JSON.stringify(decode(hello(tlv(10, '01', Buffer.from('secret')))));
  expect(shown).toContain('"passwordLength":6');
  expect(shown).not.toMatch(/secret|736563726574/);
});

const tlvsNamed = (layers, name) =>
  valuesOf(layers, 'tlvs').flatMap((each) => (each.tlv === name ? each : tlvsNamed(each, name)));
const inTlv = (name, key) => (layers) => valuesOf(tlvsNamed(layers, name), key);
const inLayer = (pattern, key) => (layers) =>
  layers.flatMap((each) => (pattern.test(each.pdu ?? each.layer) ? (each[key] ?? []) : []));
const inPdu = (pattern, read) => (layers) => (pattern.test(layers.at(-1).pdu) ? read(layers) : []);

const FIELDS = {
  'isis.type': inLayer(/./, 'pduType'),
  'isis.hello.source_id': inLayer(/Hello/, 'source'),
  'isis.hello.holding_timer': inLayer(/Hello/, 'holdingTime'),
  'isis.hello.lan_id': inLayer(/Hello/, 'lanId'),
  'isis.hello.priority': inLayer(/Hello/, 'priority'),
  'isis.hello.clv_restart_flags.rr': inTlv('Restart', 'request'),
  'isis.hello.clv_restart.neighbor': inTlv('Restart', 'neighbor'),
  'isis.hello.neighbor_systemid': inTlv('Three-Way Adjacency', 'neighbor'),
  'isis.hello.trill_neighbor.mtu': inTlv('TRILL Neighbor', 'mtu'),
  'isis.hello.vlan_flags.nickname': inTlv('Special VLANs and Flags', 'nickname'),
  'isis.hello.vlan_flags.by': inTlv('Special VLANs and Flags', 'bypassPseudonode'),
  'isis.hello.vlan_flags.tr': inTlv('Special VLANs and Flags', 'trunk'),
  'isis.clv.key_id': inPdu(/Hello/, inTlv('Authentication', 'keyId')),
  'isis.lsp.lsp_id': inLayer(/^LSP/, 'id'),
  'isis.lsp.sequence_number': inLayer(/^LSP/, 'sequence'),
  'isis.lsp.remaining_life': inLayer(/^LSP/, 'lifetime'),
  'isis.lsp.hostname': inTlv('Host Name', 'name'),
  'isis.lsp.clv.type': inPdu(/^LSP/, (layers) => layers.at(-1).tlvs.map(({ type }) => type)),
  'isis.lsp.eis_neighbors.is_neighbor': inTlv('IS Reachability', 'neighbor'),
  'isis.lsp.ext_is_reachability.metric': (layers) =>
    valuesOf(layers, 'tlvs').flatMap((each) => ([22, 222].includes(each.type) ? valuesOf(each, 'cost') : [])),
  'isis.lsp.rt_capable.nickname.nickname': inTlv('Nickname', 'nickname'),
  'isis.lsp.rt_capable.nickname.tree_root_priority': inTlv('Nickname', 'rootPriority'),
  'isis.lsp.rt_capable.trees.maximum_nof_trees_to_compute': inTlv('Trees', 'maximum'),
  'isis.lsp.rt_capable.interested_vlans.afs_lost_counter': inTlv('Interested VLANs', 'lostCount'),
  'isis.csnp.lsp_id': inPdu(/^.SNP/, inTlv('LSP Entries', 'id')),
  'trill.ingress_nick': inLayer(/TRILL/, 'ingress'),
  'bfd.your_discriminator': inLayer(/BFD/, 'yourDiscriminator'),
  'bfd.required_min_rx_interval': inLayer(/BFD/, 'requiredRxMicros'),
  'bfd.flags.p': inLayer(/BFD/, 'poll'),
  'bfd.auth.seq_num': inLayer(/BFD/, 'sequence'),
  'cfm.md.level': inLayer(/OAM/, 'level'),
  'cfm.lb.transaction.id': inLayer(/OAM/, 'transaction'),
};

/** Gives the fields that were found at all. */
function expectAgreement(decoded, theirs) {
  const plain = (value) => (Number.isNaN(Number(value)) ? value : Number(value));
  const table = (read) =>
    Object.keys(FIELDS).flatMap((field) => read(field).map((value) => `${field}=${plain(value)}`));
  expect(decoded.flatMap((layers) => valuesOf(layers, 'problem'))).toEqual([]);
  expect(decoded.map((layers) => table((field) => FIELDS[field](layers)))).toEqual(
    theirs.map((fields) => table((field) => fields[field] ?? [])),
  );
  return new Set(theirs.flatMap(Object.keys));
}

function framesOf(lab) {
  const sim = simulate(lab);
  const seen = record(sim);
  sim.settle();
  return [...new Map(seen.map(({ raw }) => [raw.toString('hex'), raw])).values()];
}

const OURS = framesOf(
  labOf('a=b b+c+d c-d d-h1', { c: { ports: { d: { p2p: true } } }, d: { ports: { c: { p2p: true } } } }),
);

test("our daemons' PDUs, BFD and OAM decode as tshark reads them", () => {
  const frames = [
    // tshark does not look for TRILL's TLVs in a Level 2 Hello.
    ...OURS.filter((frame) => pduOf(frame).level !== 2),
    VECTORS['RFC 7780 B.3'][0],
    hello(tlv(10, '03 0102', Buffer.alloc(32)), tlv(211, '02 001e 020000000009')),
    native({ body: ipv4({ body: bytes('c000 0ec8', word(8 + BFD.length), '0000', BFD) }) }),
    native({ body: OAM }),
  ];
  const found = expectAgreement(
    frames.map((frame) => decode(frame)),
    fieldsOf(frames, Object.keys(FIELDS)),
  );
  expect(Object.keys(FIELDS).filter((field) => !found.has(field))).toEqual(['isis.lsp.eis_neighbors.is_neighbor']);
});

test('every TLV that our daemons send is known, to its last byte', () => {
  const decoded = [...OURS, ...['rfc9183', 'topologies'].flatMap((name) => framesOf(builtIn(name)))].map((frame) =>
    decode(frame),
  );
  expect([valuesOf(decoded, 'hex'), valuesOf(decoded, 'problem')]).toEqual([[], []]);
  expect(valuesOf(decoded, 'tlv')).toEqual(
    expect.arrayContaining(['L1-BORDER-RB-GROUP', 'NickBlockFlags', 'MT IS Reachability']),
  );
});

test("other implementations' captures decode as tshark reads them", async ({ skip }) => {
  const directory = process.env.RBRIDGE_CAPTURES ?? join(import.meta.dirname, '../../../shared/captures');
  const files = (existsSync(directory) ? readdirSync(directory, { recursive: true }) : []).filter((name) =>
    /\.pcap(ng)?$/.test(name),
  );
  skip(files.length === 0, 'no captures of other implementations: set RBRIDGE_CAPTURES to a directory of them');
  const [paths, merged] = [files.map((name) => join(directory, name)), join(temporaryDirectory(), 'all.pcapng')];
  execFileSync('mergecap', ['-a', '-w', merged, ...paths]);
  const decoded = [];
  for (const path of paths)
    for await (const packet of readCapture(createReadStream(path))) decoded.push(layersOf(packet));
  expect(expectAgreement(decoded, fieldsInFile(merged, Object.keys(FIELDS)))).toContain('isis.type');
});

test('no damage to a frame throws, or puts a control character in the output', () => {
  const frames = [...Object.values(VECTORS).map(([frame]) => frame), ...OURS.filter((_, index) => index % 8 === 0)];
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 8 });
  const names = new CaptureNames();
  fc.assert(
    fc.property(
      fc.constantFrom(...frames),
      damage,
      fc.nat(400),
      fc.constantFrom(1, 1, 1, 1, 9, 104, 113, 178, 276),
      (whole, changes, size, linkType) => {
        const frame = Buffer.from(whole.subarray(0, size));
        for (const [at, byte] of changes) frame[at % frame.length] = byte;
        const packet = { number: 1, comments: [], layers: decode(frame, linkType) };
        names.learn(packet.layers);
        expect(fullText(packet, names) + briefText(packet, names)).not.toMatch(/[^\P{C}\n]|NaN|\[object/u);
      },
    ),
    { seed: 1, numRuns: 1500 },
  );
});

test('endless tags and quotations stop', () => {
  const quoted = Array(4000).fill(toEgress(tag(1), '8946 0001 0005').subarray(14));
  for (const frame of [native({ label: tag(1).repeat(50_000) }), bytes(station(1), station(2), '22f3', ...quoted)])
    expect(valuesOf(decode(frame), 'problem')).toEqual(['nested too deeply']);
});

test('--rbridge finds frames by a name that the file gives only later', () => {
  const lsp = OURS.map((frame) => decode(frame)).findLast((layers) => valuesOf(layers, 'name')[0] === 'a');
  const [nickname] = inTlv('Nickname', 'nickname')(lsp);
  const path = join(temporaryDirectory(), 'campus.pcap');
  writeFileSync(path, writer().pcap([unicast({ ingress: nickname }), unicast({}), ...OURS]));
  const [first, ...rest] = cli(['decode', path, '--brief', '--rbridge', 'a']).stdout.trimEnd().split('\n');
  expect(first).toMatch(/^1 .* TRILL ingress=0x....\(a\) egress=0xFFDF /);
  expect(rest.filter((line) => !/(id|source|prober|responder)=0200.0000.0001\S*\(a\)/.test(line))).toEqual([]);
  expect(rest.length).toBeGreaterThan(5);
  expect(cli(['decode', path, '--rbridge', 'z']).stderr).toMatch(/no packet is from or to "z"/);
});
