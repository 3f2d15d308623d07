import { beforeAll, expect, test } from 'vitest';
import { labOf, rb, record, settle, simulate } from '../support/campus.ts';
import { igmp, station } from '../support/frames.ts';
import { fieldsOf } from '../support/tshark.ts';

const ROUTER = 'isis.lsp.rt_capable';
const EXPECTED = {
  "the DRB's Hello": [
    (pdu) => pdu.kind === 'lan-hello' && pdu.from.node === 'c' && pdu.frame.tag?.vlan === 5,
    {
      'eth.dst': '01:80:c2:00:00:41',
      'vlan.priority': 7,
      'isis.type': 15,
      'isis.hello.source_id': '0200.0000.0003',
      'isis.hello.holding_timer': 3,
      'isis.hello.lan_id': '0200.0000.0003.01',
      'isis.hello.vlan_flags.nickname': '0x000c',
      'isis.hello.vlan_flags.outer_vlan': 5,
      'isis.hello.vlan_flags.designated_vlan': 5,
      'isis.hello.vlan_flags.by': 0,

      'isis.hello.af.nickname': '0x000a,0x000b',
      'isis.hello.trill_neighbor.snpa': '0200.0001.0001,0200.0002.0001',
      'isis.hello.trill_neighbor.mtu': '1540,1540',
    },
  ],
  'a point-to-point Hello': [
    (pdu) => pdu.kind === 'p2p-hello' && pdu.from.node === 'a',
    { 'isis.type': 17, 'isis.hello.adjacency_state': 0, 'isis.hello.neighbor_systemid': '0200.0000.0004' },
  ],
  'an LSP': [
    (pdu) => pdu.kind === 'lsp' && pdu.id === '0200.0000.0004.00-00',
    {
      'isis.type': 18,
      'isis.lsp.checksum.status': 1,
      'isis.lsp.hostname': 'd',
      'isis.lsp.overload': 1,
      'isis.lsp.originating_lsp_buffer_size': 1470,
      'isis.lsp.ext_is_reachability.is_neighbor_id': '0200.0000.0001.00',
      'isis.lsp.ext_is_reachability.metric': 77,
      [`${ROUTER}.trill.fgl_safe`]: 1,
      [`${ROUTER}.nickname.nickname`]: '0x000d',
      [`${ROUTER}.nickname.nickname_priority`]: 0xc0,
      [`${ROUTER}.nickname.tree_root_priority`]: 0x8123,
      [`${ROUTER}.trees.nof_trees_to_compute`]: 2,
      [`${ROUTER}.trees.maximum_nof_trees_to_compute`]: 16,
      [`${ROUTER}.tree_root_id.nickname`]: '0x000b,0x000a',
      [`${ROUTER}.interested_vlans.vlan_start_id`]: '1,10',
      [`${ROUTER}.interested_vlans.vlan_end_id`]: '1,20',
      [`${ROUTER}.interested_vlans.multicast_ipv4`]: '0,1',
      'isis.lsp.grp_ipv4addr.group_address': '239.1.2.3',
    },
  ],
  "a pseudonode's LSP": [
    (pdu) => pdu.kind === 'lsp' && pdu.id === '0200.0000.0003.01-00',
    {
      'isis.lsp.ext_is_reachability.is_neighbor_id': '0200.0000.0001.00,0200.0000.0002.00,0200.0000.0003.00',
      'isis.lsp.ext_is_reachability.metric': '0,0,0',
    },
  ],
  'a CSNP': [
    (pdu) => pdu.kind === 'csnp' && pdu.scope === 'L1' && pdu.from.node === 'c',
    {
      'isis.type': 24,
      'vlan.priority': 6,
      'isis.csnp.start_lsp_id': '0000.0000.0000.00-00',
      'isis.csnp.end_lsp_id': 'ffff.ffff.ffff.ff-ff',
      'isis.csnp.lsp_id':
        '0200.0000.0001.00-00,0200.0000.0002.00-00,0200.0000.0003.00-00,0200.0000.0003.01-00,0200.0000.0004.00-00',
    },
  ],
};

let pdus = [];
let decoded = [];
beforeAll(() => {
  const lan1 = { vlans: '5-7' };
  const sim = simulate(
    labOf('a+b+c a-d d-h1', {
      a: { nickname: 0xa, ports: { lan1, d: { p2p: true } } },
      b: { nickname: 0xb, ports: { lan1 } },
      c: { nickname: 0xc, ports: { lan1 } },
      d: {
        nickname: 0xd,
        overload: true,
        'tree-root-priority': 0x8123,
        'tree-roots': [0xb, 0xa],
        ports: { a: { p2p: true, cost: 77 }, h1: { vlans: '1,10-20' } },
      },
    }),
  );
  const seen = record(sim);
  settle(sim);
  rb(sim, 'd').snoop(undefined, 1, igmp('query', '0.0.0.0', station(1)).subarray(12));
  rb(sim, 'd').snoop(1, 1, igmp('report', '239.1.2.3', station(2)).subarray(12));
  settle(sim);
  // Until the pseudonodes of those that were DRB at first have been purged and forgotten.
  sim.clock.advance(75_000);
  // Wireshark 4.0 does not know the MTU and flooding-scope PDUs.
  pdus = seen.filter(({ kind, scope }) => !kind.startsWith('mtu') && typeof scope !== 'number');
  decoded = fieldsOf(
    pdus.map(({ raw }) => raw),
    [
      ...new Set([
        '_ws.malformed',
        '_ws.expert.message',
        ...Object.values(EXPECTED).flatMap(([, fields]) => Object.keys(fields)),
      ]),
    ],
  );
});

test.for(Object.entries(EXPECTED))('tshark reads %s as configured', ([, [matches, fields]]) => {
  const found = decoded[pdus.findLastIndex(matches)];
  expect(Object.keys(fields).map((field) => [field, found[field]?.join()])).toEqual(
    Object.entries(fields).map(([field, value]) => [field, String(value)]),
  );
});

test('tshark finds nothing malformed in any PDU of a campus coming up', () => {
  expect(new Set(pdus.map(({ kind }) => kind))).toEqual(new Set(['lan-hello', 'p2p-hello', 'lsp', 'csnp', 'psnp']));
  expect(decoded.filter((fields) => '_ws.malformed' in fields)).toEqual([]);
  // It has no decoder for the Scope Flooding Support TLV or the RBridge Channel Protocols sub-TLV, nor for the Neighbor TLV in a point-to-point Hello.
  expect(
    decoded
      .flatMap((fields) => fields['_ws.expert.message'] ?? [])
      .filter((message) => !/CLV \((243|145)\) code not implemented|Unknown SubTlv: Type: 16, Length: 7/.test(message)),
  ).toEqual([]);
});
