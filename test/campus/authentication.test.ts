import { createHash } from 'node:crypto';
import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import { checkpointOf } from '../../src/rbridge/checkpoint.ts';
import { neighborRows, portRows } from '../../src/rbridge/views/links.ts';
import { Key } from '../../src/wire/authentication.ts';
import { writePurgeOriginator } from '../../src/wire/link-state.ts';
import { buildLsp } from '../../src/wire/pdu.ts';
import { labOf, logged, portState, rb, record, settle, simulate } from '../support/campus.ts';
import { bytes } from '../support/frames.ts';
import { hmac, keyed } from '../support/keys.ts';
import { fieldsOf } from '../support/tshark.ts';

const ONE = new Key(1, 'hmac-sha256', Buffer.from('first'));
const TWO = new Key(2, 'hmac-sha512', Buffer.from('second'));
const WRONG = new Key(1, 'hmac-sha256', Buffer.from('wrong'));
const routeCounts = (sim) => [...sim.nodes.values()].map(({ tables }) => tables[0].routes.size);

test.for([
  ['sha1', 23, 'short'],
  ['sha224', 31, 'short'],
  ['sha256', 35, 'longer than the digest, shorter than a block'],
  ['sha384', 51, 'short'],
  ['sha512', 67, 'long'.repeat(40)],
])('with %s, every kind of PDU has the digest of RFC 5310 3.3', ([hash, length, secret]) => {
  const P2P = { p2p: true };
  const lan = { ports: { lan1: { fgl: [{ vlan: 2, label: 2 }] } } };
  const sim = keyed(
    labOf('a+b+c c-d', {
      all: { 'nickname-count': 2 },
      a: lan,
      b: lan,
      c: { ports: { ...lan.ports, d: P2P } },
      d: { ports: { c: P2P } },
    }),
    { all: [new Key(0x1234, `hmac-${hash}`, Buffer.from(secret))] },
  );
  const seen = record(sim);
  settle(sim);
  expect(routeCounts(sim)).toEqual([8, 8, 8, 8]);
  const size = length - 3;
  const prepared = secret.length > size ? createHash(hash).update(secret).digest() : Buffer.from(secret);
  for (const { kind, scope, frame } of seen) {
    const pdu = Buffer.from(frame.payload);
    const head = bytes(scope >= 64 ? '000a00' : '0a', Buffer.of(length), '03 1234');
    const at = pdu[1] + head.length;
    expect(pdu.subarray(pdu[1], at)).toEqual(head);
    const digest = Buffer.from(pdu.subarray(at, at + size));
    pdu.fill('878fe1f3', at, at + size, 'hex');
    if (kind === 'lsp') pdu.fill(0, 10, 12).fill(0, 24, 26);
    expect(digest).toEqual(hmac(hash, prepared, pdu));
    expect(pdu.length).toBeLessThanOrEqual(kind.startsWith('mtu') ? 1540 : 1470);
  }
  expect([...new Set(seen.map(({ kind, scope = '' }) => `${kind} ${scope}`.trim()))]).toEqual(
    expect.arrayContaining([
      'lan-hello',
      'p2p-hello',
      'mtu-probe',
      'mtu-ack',
      'lsp L1',
      'csnp L1',
      'psnp L1',
      'lsp 66',
      'csnp 66',
      'psnp 66',
      'lsp 64',
    ]),
  );
  if (hash === 'sha256')
    expect(fieldsOf([seen[0].raw], ['isis.clv.key_id', '_ws.malformed'])).toEqual([{ 'isis.clv.key_id': ['4660'] }]);
});

test.for([
  [[WRONG], 'wrong-key', /another secret/],
  [[TWO], 'unknown-key', /an ID that we lack/],
  [[], 'no-authentication', /does not authenticate/],
])('an RBridge with other keys and top priority is named, and disturbs nobody: %#', ([keys, counter, problem]) => {
  const sim = settle(
    keyed(labOf('a+b+c+h1', { c: { 'tree-root-priority': 0xffff, ports: { lan1: { 'drb-priority': 127 } } } }), {
      all: [ONE],
      c: keys,
    }),
  );
  expect(routeCounts(sim)).toEqual([2, 2, 1]);
  expect(['a', 'b', 'c'].map((name) => portState(sim, name, 'lan1').vlans.get(1).state)).toEqual([
    'not-forwarder',
    'forwarding',
    'inhibited',
  ]);
  expect(neighborRows(rb(sim, 'a'))).toMatchObject([
    { name: 'b', drb: true },
    { systemId: '0200.0000.0003', state: 'rejected', problem: expect.stringMatching(problem) },
  ]);
  expect(portRows(rb(sim, 'a'))[0].problem).toMatch(/^0200.0000.0003 .* fails authentication/);
  expect(sim.node('a').log.find(({ message }) => /fail authentication/.test(message)).fields).toMatchObject({
    system: '0200.0000.0003',
    reason: counter,
  });
  expect(rb(sim, 'a').ports.at(0).counters.get(`rejected-${counter}`)).toBeGreaterThan(0);
});

test('an RBridge with the wrong key does not bridge two links of the campus', () => {
  const open = (...names) => ({ ports: Object.fromEntries(names.map((name) => [name, { trunk: false }])) });
  const sim = settle(
    keyed(labOf('a-b a-c b-c', { a: open('c'), b: open('c'), c: open('a', 'b') }), { all: [ONE], c: [WRONG] }),
  );
  expect(sim.node('c').ports.map(({ vlans }) => vlans.get(1).state)).toEqual(['inhibited', 'inhibited']);
});

function reload(sim, name, keys, required = true) {
  const node = sim.node(name);
  const checkpoint = checkpointOf(node.rbridge, true);
  Object.assign(node, { keys, config: { ...node.config, authentication: { keys: [], required } } });
  sim.start(name, { checkpoint, whole: true });
  sim.clock.advance(4000);
}

test('authentication is turned on and its key rolled over, one RBridge at a time, with no adjacency lost', () => {
  const bfd = (...names) => ({ ports: Object.fromEntries(names.map((name) => [name, { bfd: true }])) });
  const sim = settle(simulate(labOf('a-b b-c c-d', { a: bfd('b'), b: bfd('a', 'c'), c: bfd('b') })));
  for (const step of [[[ONE], false], [[ONE]], [[TWO, ONE]], [[TWO]]]) {
    for (const name of sim.nodes.keys()) {
      reload(sim, name, ...step);
      expect(routeCounts(sim)).toEqual([4, 4, 4, 4]);
    }
  }
  expect([...sim.nodes.keys()].map((name) => logged(sim, name)).join()).not.toMatch(/adjacency lost|fail auth/);
  // Every LSP was signed again, so a newcomer to the new key believes them all.
  sim.start('a');
  expect(routeCounts(settle(sim))).toEqual([4, 4, 4, 4]);
});

test('a changed LSP is ignored, and so is one whose lifetime was set to zero (RFC 6233)', () => {
  const sim = keyed(labOf('a-b'), { all: [ONE] });
  const seen = record(sim);
  settle(sim);
  const { raw, id } = seen.findLast(({ kind, scope, from }) => kind === 'lsp' && scope === 'L1' && from.node === 'a');
  const purge = Buffer.from(raw).fill(0, 24, 26);
  const newer = Buffer.from(purge).fill(0x7f, 34, 35);
  for (const frame of [purge, newer]) rb(sim, 'b').receive(0, frame);
  expect(Object.fromEntries(rb(sim, 'b').ports.at(0).counters)).toMatchObject({
    'rejected-bad-purge': 1,
    'rejected-wrong-key': 1,
  });
  expect(rb(sim, 'b').levels.all[0].instance.core.database.entry(id).lifetime).toBeGreaterThan(0);
});

test('a signed purge that is given a lifetime is not taken for a live LSP (RFC 6233)', () => {
  const sim = settle(keyed(labOf('a-b'), { all: [ONE] }));
  const id = '0200.0000.0001.00-00';
  const { database } = rb(sim, 'b').levels.all[0].instance.core;
  const before = database.get(id);
  // The digest covers neither the lifetime nor the checksum, so this is a's purge with those two fields changed.
  const tlvs = [writePurgeOriginator(['0200.0000.0001'])];
  const revived = buildLsp({ ...before, sequence: before.sequence + 1, lifetime: 1200, tlvs }, ONE);
  rb(sim, 'b').receive(0, bytes('0180c2000041 020000010001 22f4', revived.bytes));
  expect(rb(sim, 'b').ports.at(0).counters.get('rejected-bad-purge')).toBe(1);
  expect(database.get(id)).toBe(before);
});

test('purges are signed, and cross the campus', () => {
  const sim = settle(keyed(labOf('a+b+c c-d'), { all: [ONE] }));
  const pseudonodes = () => rb(sim, 'd').levels.all[0].instance.core.database.fragmentsOf('0200.0000.0003.01');
  expect(pseudonodes()).toHaveLength(1);
  sim.setPlugged({ node: 'c', port: 'lan1' }, false);
  settle(sim);
  expect(pseudonodes()).toHaveLength(0);
});

test('a key shows its secret to nothing that prints it', () => {
  expect(JSON.stringify(ONE) + inspect(ONE, { showHidden: true, depth: 9 })).not.toMatch(/first|66 69 72|102,\s*105/);
});
