/** Each rule that keeps a second forwarder off a link, in a case where no other rule would: RFC 8139 sections 2 and 3. */
import { expect, test } from 'vitest';
import { checkpointOf } from '../../src/rbridge/checkpoint.ts';
import { Key } from '../../src/wire/authentication.ts';
import { readHello, writeHello } from '../../src/wire/hello.ts';
import { encodePdu } from '../../src/wire/pdu.ts';
import { circuitOf, converged, labOf, nicknameOf, rb, record, settle } from '../support/campus.ts';
import { bytes } from '../support/frames.ts';
import { keyed } from '../support/keys.ts';

const lan = (settings) => ({ ports: { lan1: settings } });
const stateOf = (sim, name) => rb(sim, name).portStates[sim.portOf({ node: name, port: 'lan1' })].vlans.get(1).state;

/** The next Hello that an RBridge sends, as a function that makes changed copies of it. */
function nextHello(sim, name) {
  const seen = record(sim);
  sim.clock.advance(1000);
  const hello = seen.find(({ kind, from }) => kind === 'lan-hello' && from.node === name);
  const content = readHello(hello.tlvs);
  return ({ holdingTime = hello.holdingTime, flags, ...more }) => {
    const tlvs = writeHello({ ...content, ...more, flags: { ...content.flags, ...flags } });
    return bytes(hello.raw.subarray(0, 14), encodePdu({ ...hello, holdingTime, tlvs }));
  };
}

/** The states that a VLAN passes through in this time. */
function statesDuring(sim, name, ms) {
  const states = new Set();
  for (let passed = 0; passed < ms; passed += 10) {
    sim.clock.advance(10);
    states.add(stateOf(sim, name));
  }
  return [...states];
}

function advanceUntil(sim, holds) {
  for (let passed = 0; passed < 10_000 && !holds(); passed += 10) sim.clock.advance(10);
  expect(holds()).toBe(true);
}

test('a claim with a short holding time does not end an earlier, longer one (section 3, item 4)', () => {
  const sim = converged('a+b+h1');
  const hello = nextHello(sim, 'a');
  for (const holdingTime of [10, 1]) rb(sim, 'b').receive(0, hello({ holdingTime, flags: { forwarder: true } }));
  expect(statesDuring(sim, 'b', 9900)).toEqual(['inhibited']);
  expect(stateOf(settle(sim), 'b')).toBe('forwarding');
});

test('a forwarder that becomes the DRB waits a holding time, though nobody claims its VLAN (section 3, item 2)', () => {
  const sim = converged('a+b+h1', { b: lan({ trunk: true }) });
  expect(stateOf(sim, 'a')).toBe('forwarding');
  sim.stop('b');
  advanceUntil(sim, () => circuitOf(sim, 'a', 'lan1').isDrb);
  expect(statesDuring(sim, 'a', 2900)).not.toContain('forwarding');
  expect(stateOf(settle(sim), 'a')).toBe('forwarding');
});

test.for([
  ['the DRB count', 'c', 'inhibited'],
  ['another neighbour do not count', 'b', 'not-forwarder'],
])('appointments in a Hello from %s (2.2.1)', ([, sender, state]) => {
  const sim = converged('a+b+c+h1');
  const hello = nextHello(sim, sender);
  sim.wire = () => undefined;
  sim.clock.advance(10);
  rb(sim, 'a').receive(0, hello({ appointments: [{ nickname: nicknameOf(sim, 'a'), vlans: [1, 1] }] }));
  expect(statesDuring(sim, 'a', 100)).toEqual([state]);
});

test('appointments end with the DRB that made them (2.2)', () => {
  const sim = converged('a+b+c+h1', { b: lan({ trunk: true }), c: lan({ trunk: true }) });
  expect(stateOf(sim, 'a')).toBe('forwarding');
  sim.stop('c');
  advanceUntil(sim, () => circuitOf(sim, 'a', 'lan1').drb.system === rb(sim, 'b').systemId);
  expect(statesDuring(sim, 'a', 1000)).toEqual(['not-forwarder']);
  expect(stateOf(settle(sim), 'a')).toBe('forwarding');
});

test('a Level 1 port stays inhibited while a Level 2 forwarder does not hear it', () => {
  const sim = converged('a+b+h1 a-c', { b: lan({ level: 2 }) });
  sim.wire = (frame, from, to) => (from.node === 'a' && to.node === 'b' ? undefined : frame);
  settle(sim);
  expect([stateOf(sim, 'a'), stateOf(sim, 'b')]).toEqual(['inhibited', 'forwarding']);
});

test('a VLAN that was inhibited before a graceful restart is still inhibited after it', () => {
  const sim = converged('a+b+h1');
  rb(sim, 'b').receive(0, nextHello(sim, 'a')({ flags: { forwarder: true } }));
  sim.clock.advance(10);
  sim.start('b', { checkpoint: checkpointOf(rb(sim, 'b'), true), whole: true });
  expect(statesDuring(sim, 'b', 2900)).toEqual(['inhibited']);
  expect(stateOf(settle(sim), 'b')).toBe('forwarding');
});

test('one unsigned Hello keeps a port inhibited for 30 s at most, whatever holding time it gives', () => {
  const hello = nextHello(converged('a+b+h1'), 'b');
  const sim = keyed(labOf('a:lan1+h1+h2'), { all: [new Key(1, 'hmac-sha256', Buffer.from('secret'))] });
  rb(sim, 'a').receive(0, hello({ holdingTime: 0xffff }));
  sim.clock.advance(29_000);
  expect(stateOf(sim, 'a')).toBe('inhibited');
  sim.clock.advance(2000);
  expect(stateOf(sim, 'a')).toBe('forwarding');
});
