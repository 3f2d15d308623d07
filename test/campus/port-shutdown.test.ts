/** The Port-Shutdown message: RFC 8139 section 6. */
import { describe, expect, test } from 'vitest';
import { Key } from '../../src/wire/authentication.ts';
import { buildLsp } from '../../src/wire/pdu.ts';
import { circuitOf, converged, labOf, pduOf, rb, record, settle, simulate } from '../support/campus.ts';
import { bytes } from '../support/frames.ts';
import { keyed } from '../support/keys.ts';
import { fieldsOf } from '../support/tshark.ts';

const NICKNAMES = { a: { nickname: 0x0a }, b: { nickname: 0x0b }, c: { nickname: 0x0c } };
const macOf = (sim, node, port) => circuitOf(sim, node, port).port.link.mac.replaceAll(':', '');
const states = (sim, node, port) => circuitOf(sim, node, port).adjacencies.map(({ state }) => state);
const counters = (sim, node, port) => Object.fromEntries(circuitOf(sim, node, port).port.counters);
const messagesIn = (seen) => seen.filter(({ frame }) => frame.type === 0x22f3);

/** The figure of section 6.2, from the RBridge with system ID 0200.0000.0002. */
const message = ({ dst, src, egress = 'ffc0', ingress = '000b', flags = '0000', ports = '0001' }) =>
  bytes(dst, src, '22f3 003f', egress, ingress, '0180c2000042 020000000002 8100 e001 8946 0006', flags, ports);

describe('a planned shutdown', () => {
  test.for([
    ['a clean stop', (rbridge) => rbridge.leave()],
    ['removing the port', (rbridge) => rbridge.removePort(0)],
  ])('%s sends two copies to the neighbour, and no Hello after them', ([, shutDown]) => {
    const sim = converged('a+b', NICKNAMES);
    const wanted = message({ dst: macOf(sim, 'a', 'lan1'), src: macOf(sim, 'b', 'lan1') });
    // With the last Hello and the handover lost, only the message can tell a.
    sim.wire = (frame) => (pduOf(frame).frame.type === 0x22f3 ? frame : undefined);
    const seen = record(sim);
    shutDown(rb(sim, 'b'));
    sim.clock.advance(5);
    expect(states(sim, 'a', 'lan1')).toEqual(['detect']);
    sim.clock.advance(1010);
    expect([states(sim, 'a', 'lan1'), circuitOf(sim, 'a', 'lan1').isDrb]).toEqual([[], true]);
    const [hello, ...rest] = seen.filter(({ from }) => from.node === 'b');
    expect([hello.holdingTime, ...rest.map(({ raw }) => raw)]).toEqual([1, wanted, wanted]);
    expect(fieldsOf([wanted], ['trill.egress_nick', 'vlan.priority', 'vlan.etype'])).toEqual([
      { 'trill.egress_nick': ['65472'], 'vlan.priority': ['7'], 'vlan.etype': ['0x8946'] },
    ]);
  });

  test('a neighbour that does not advertise the protocol is sent none', () => {
    const sim = simulate(labOf('a+b'));
    const withoutChannels = ({ type, value }) => {
      const at =
        type === 242
          ? value.findLastIndex((byte, index) => byte === 16 && index + 2 + value[index + 1] === value.length)
          : -1;
      return { type, value: at < 0 ? value : value.subarray(0, at) };
    };
    sim.wire = (frame, from) => {
      const pdu = pduOf(frame);
      if (pdu.kind !== 'lsp' || pdu.id !== '0200.0000.0001.00-00' || from.node !== 'a') return frame;
      return bytes(frame.subarray(0, 14), buildLsp({ ...pdu, tlvs: pdu.tlvs.map(withoutChannels) }).bytes);
    };
    sim.clock.advance(2500);
    const seen = record(sim);
    expect(sim.node('b').tables[0].routes.size).toBe(2);
    rb(sim, 'b').leave();
    expect(seen.map(({ kind }) => kind)).toEqual(['lan-hello']);
  });
});

describe('a port that fails', () => {
  const failed = (port = {}) => {
    const sim = converged('a+b a-b', { ...NICKNAMES, b: { ...NICKNAMES.b, ports: { lan1: { cost: 1, ...port } } } });
    const seen = record(sim);
    sim.setPlugged({ node: 'b', port: 'lan1' }, false);
    return { sim, seen };
  };

  test.for([
    [{}, [0, 20]],
    [{ 'port-shutdown-repeat': 3, 'port-shutdown-delay': '100ms' }, [0, 100, 200]],
  ])('is announced through the rest of the campus: %o', ([port, times]) => {
    const { sim, seen } = failed(port);
    sim.clock.advance(400);
    expect([states(sim, 'a', 'lan1'), states(sim, 'a', 'b')]).toEqual([['detect'], ['report']]);
    const sent = messagesIn(seen);
    const wanted = message({ dst: macOf(sim, 'a', 'b'), src: macOf(sim, 'b', 'a'), egress: '000a', flags: '4000' });
    expect(sent.map(({ raw, at }) => [raw, at - sent[0].at])).toEqual(times.map((at) => [wanted, at]));
  });

  test('is no longer announced once it is back', () => {
    const { sim, seen } = failed({ 'port-shutdown-delay': '500ms' });
    sim.clock.advance(200);
    sim.setPlugged({ node: 'b', port: 'lan1' }, true);
    sim.clock.advance(400);
    expect([messagesIn(seen).length, states(sim, 'a', 'lan1')]).toEqual([1, ['report']]);
  });
});

describe('a received message', () => {
  const receive = (sim, fields) => {
    const frame = message({ dst: macOf(sim, 'a', 'lan1'), src: macOf(sim, 'b', 'lan1'), ...fields });
    rb(sim, 'a').receive(sim.portOf({ node: 'a', port: 'lan1' }), frame);
    const stateOf = (system) =>
      circuitOf(sim, 'a', 'lan1').adjacencies.find((each) => each.system.endsWith(system)).state;
    return [stateOf('2'), stateOf('3')];
  };

  test.for([
    ['lists several ports', { ports: '0009 0001 0000 00' }, ['detect', 'report']],
    ['is sent to All-RBridges', { dst: '0180c2000040' }, ['detect', 'report']],
    ['lists another port', { ports: '0002' }, ['report', 'report']],
    ['lists no port', { ports: '' }, ['report', 'report']],
    ['has an unknown nickname', { ingress: '0777' }, ['report', 'report']],
    ['is for another RBridge', { egress: '000c' }, ['report', 'report']],
    ['comes from no neighbour', { src: '020000990001' }, ['report', 'report']],
  ])('that %s', ([, fields, wanted]) => {
    const sim = converged('a+b+c', NICKNAMES);
    expect(receive(sim, fields)).toEqual(wanted);
    // Hellos cancel a shutdown.
    sim.clock.advance(1100);
    expect(states(sim, 'a', 'lan1')).toEqual(['report', 'report']);
  });

  test('is ignored and counted where PDUs must be authenticated, since it has no digest', () => {
    const sim = settle(keyed(labOf('a+b+c', NICKNAMES), { all: [new Key(1, 'hmac-sha256', Buffer.from('secret'))] }));
    expect(receive(sim, {})).toEqual(['report', 'report']);
    expect(counters(sim, 'a', 'lan1')['rejected-no-authentication']).toBe(1);
  });
});
