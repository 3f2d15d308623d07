/** Address Flush messages as another make of RBridge would send them, through the real programs: RFC 8383. */
import { expect, test } from 'vitest';
import { converged, nicknameOf, portState, rb } from '../support/campus.ts';
import { bytes, native, station, tag, trill, word } from '../support/frames.ts';
import { KernelCampus } from '../support/kernel.ts';

const ALL_EGRESS_RBRIDGES = '01:80:c2:00:00:42';
const HOST = { vlans: [1, 2], fgl: [{ vlan: 3, label: 0x123456 }] };

/** b has learned stations 1 to 3 behind a, one in each label, 4 behind c, and 5 on its own port. 9 is static. */
function learned(settings = {}) {
  const sim = converged('a-b b-c a-h1 b-h2 c-h3', {
    a: { nickname: 10, ports: { h1: HOST } },
    b: { ...settings, ports: { h2: HOST }, 'static-macs': [{ mac: station(9), nickname: 10 }] },
  });
  const campus = KernelCampus.of(sim);
  const learn = () => {
    for (const vlan of [1, 2, 3]) campus.send('h1', native({ src: station(vlan), label: tag(vlan) }));
    campus.send('h3', native({ src: station(4) }));
    campus.send('h2', native({ src: station(5) }));
  };
  const inner = (data) =>
    native({ dst: ALL_EGRESS_RBRIDGES, src: station(99), label: tag(1, 6), body: bytes('8946 0009 4000', data) });
  const header = { src: portState(sim, 'a', 'b').mac, ingress: 10 };
  const flooded = (data) => trill({ ...header, egress: sim.node('a').tables[0].vlanTrees[0].root, inner: inner(data) });
  const unicast = (data) =>
    trill({ ...header, dst: portState(sim, 'b', 'a').mac, egress: nicknameOf(sim, 'b'), inner: inner(data) });
  /** The stations that b has lost after these frames. */
  const lostAfter = async (port, ...frames) => {
    learn();
    const running = campus.run(250);
    for (const frame of frames) {
      const { verdict, out } = campus.receive('b', port, frame);
      expect(out.map(([name]) => name)).not.toContain('h2');
      if (verdict === 'pass') rb(sim, 'b').receive(sim.portOf({ node: 'b', port }), frame);
    }
    await running;
    const left = campus.stations('b').map(({ mac }) => mac);
    return [1, 2, 3, 4, 5, 9].filter((number) => !left.includes(station(number)));
  };
  const counted = (name) => rb(sim, 'b').ports.named('a').counters.get(name);
  return { sim, flooded, unicast, inner, lostAfter, counted };
}

test('a message flushes the learned remote addresses that match its nicknames, labels and MAC addresses', async () => {
  const { sim, flooded, unicast, lostAfter, counted } = learned();
  const both = `02 000a ${word(nicknameOf(sim, 'c'))}`;
  expect(await lostAfter('a', flooded('00 01 0002 0002'))).toEqual([2]);
  expect(await lostAfter('a', unicast('00 01 0001 0002'))).toEqual([1, 2]);
  expect(await lostAfter('a', flooded('00 00 04 03 123456'))).toEqual([3]);
  expect(await lostAfter('a', flooded(`01 ${word(nicknameOf(sim, 'c'))} 00 0600`))).toEqual([4]);
  expect(await lostAfter('a', flooded(`${both} 00 0600 07 0c ${station(2)} ${station(4)}`))).toEqual([2, 4]);
  // Nickname zero is reserved, and does not mean the receiver's own ports.
  expect(await lostAfter('a', flooded('02 0000 000a 00 0600'))).toEqual([1, 2, 3]);
  expect(await lostAfter('a', flooded('00 00 0600 0701 00'))).toEqual([]);
  expect([counted('address-flush-received'), counted('rejected-address-flush-corrupt')]).toEqual([6, 1]);
});

test('a host cannot flush, and a storm of messages is obeyed only up to a limit (section 4)', async () => {
  const { flooded, inner, lostAfter, counted } = learned();
  const everything = '01 000a 00 0600';
  expect(await lostAfter('h2', inner(everything), flooded(everything))).toEqual([]);
  expect(await lostAfter('a', ...Array(200).fill(flooded('00 01 0002 0002')), flooded(everything))).toEqual([2]);
  expect(counted('rejected-address-flush-rate-limited')).toBe(1);
});

test('with address-flush off, messages are counted and ignored', async () => {
  const { flooded, lostAfter, counted } = learned({ 'address-flush': false });
  expect(await lostAfter('a', flooded('00 00 0600'))).toEqual([]);
  expect(counted('rejected-address-flush-disabled')).toBe(1);
});

test('a forwarder that loses a port names its stations, at priority 6, in the topology that they were in', async () => {
  const link = { topologies: 7 };
  const sim = converged('a-b a-h1 a-h3 b-h2', {
    all: { topologies: [{ id: 7, dscp: 0 }] },
    a: { nickname: 10, ports: { b: link } },
    b: { ports: { a: link } },
  });
  const campus = KernelCampus.of(sim);
  campus.send('h1', native({ src: station(1), body: bytes('0800 4500', Buffer.alloc(44)) }));
  campus.send('h3', native({ src: station(2) }));
  expect(campus.stations('b')).toHaveLength(2);
  sim.setPlugged({ node: 'a', port: 'h1' }, false);
  const [{ links }] = await campus.run(750);
  expect(links[0].trill).toMatchObject({ multi: true, ingress: 10 });
  const message = bytes('9a22 0007', tag(1, 6), '8946 0009 c000', '01 000a 00 01 04 0001 0001 07 06', station(1));
  expect(links[0].trill.inner.subarray(12, 12 + message.length)).toEqual(message);
  expect(campus.stations('b')).toMatchObject([{ mac: station(2), topology: 0 }]);
});

test('stations in a topology are flushed across a link without topology labels', async () => {
  const link = { topologies: 7, 'topology-label': 'none' };
  const sim = converged('a-b a-h1 a-h3 b-h2', {
    all: { topologies: [{ id: 7, dscp: 0 }] },
    a: { ports: { b: link } },
    b: { ports: { a: link } },
  });
  const campus = KernelCampus.of(sim);
  campus.send('h1', native({ src: station(1), body: bytes('0800 4500', Buffer.alloc(44)) }));
  expect(campus.stations('b')).toMatchObject([{ topology: 7 }]);
  sim.setPlugged({ node: 'a', port: 'h1' }, false);
  await campus.run(750);
  expect(campus.stations('b')).toEqual([]);
});

test('an address that a message names goes even if ESADI still announces it, until the announcement changes', () => {
  const campus = KernelCampus.of(converged('a-b'), ['b']);
  const { macs, esadiMacs } = campus.planes.get('b');
  const announced = { mac: station(1), label: 1, topology: 0, table: 0, nickname: 10, confidence: 0x20 };
  const leftAfter = (flush) => {
    macs.forget(flush);
    Array.from(macs.sweep());
    Array.from(esadiMacs.restore());
    return campus.stations('b').length;
  };
  esadiMacs.set([announced]);
  const where = { nickname: 10 };
  expect([leftAfter({ where }), leftAfter({ where, macs: [[0, 2 ** 48 - 1]] })]).toEqual([1, 0]);
  esadiMacs.set([]);
  esadiMacs.set([announced]);
  expect(leftAfter({ where })).toBe(1);
});
