import { expect, test } from 'vitest';
import { readConfig } from '../../src/rbridge/config/config.ts';

const read = (text) => readConfig('rb.yaml', Buffer.from(text));
const many = (count, make) => JSON.stringify(Array.from({ length: count }, (_, index) => make(index + 1)));

test('a topology takes the tree settings that it lacks from the RBridge', () => {
  expect(
    read('trees: 3\ntopologies: [{ id: 7, vlans: [70] }, { id: 8, trees: 0, tree-root-priority: 5 }]').topologies,
  ).toMatchObject([
    { id: 7, rules: [{ label: [[70, 70]] }], trees: 3, treeRootPriority: 0x9000 },
    { id: 8, rules: [], trees: 0, treeRootPriority: 5 },
  ]);
});

test.for([
  ['topologies: [{ id: 0 }]', /topology 0 is always on/],
  ['topologies: [{ id: 4096 }]', /a topology ID from 1 to 4095/],
  ['topologies: [{ id: 7 }, { id: 7 }]', /topology 7 is listed twice/],
  ['topologies: [{ id: 7, or: [{}] }]', /at least one condition/],
  ['topologies: [{ id: 7, dscp: 64 }]', /DSCP values from 0 to 63/],
  ['topologies: [{ id: 7, dscp: 1, ethertypes: 0x0806 }]', /no frame can match/],
  ['topologies: [{ id: 7, ports: eth9 }]\nports: { eth1: {} }', /"eth9" is not a port/],
  ['topologies: [{ id: 7, ports: eth1 }]\nports: { eth1: { trunk: true } }', /serves no end stations/],
  [
    'topologies: [{ id: 7, ports: eth1 }]\nports: { eth1: {}, eth2: { topologies: 7 } }',
    /transit hop cannot see: set "topology-label: required" on port eth2/,
  ],
  ['ports: { eth1: { topologies: [7] } }', /topology 7 is not in the top-level "topologies"/],
  ['static-macs: [{ mac: 020000000001, nickname: 1, topology: 7 }]', /topology 7 is not in "topologies"/],
  [`topologies: ${many(32, (id) => ({ id }))}`, /at most 31 topologies/],
  [`topologies: [{ id: 7, or: ${many(65, (vlans) => ({ vlans }))} }]`, /at most 64 rules/],
])('a mistake is named: %#', ([text, message]) => expect(() => read(text)).toThrow(message));
