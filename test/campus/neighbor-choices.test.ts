/** Neighbours that make other legal choices than we do. Each is one of ours, with its PDUs changed on the wire. */
import { describe, expect, test } from 'vitest';
import { checkpointOf } from '../../src/rbridge/checkpoint.ts';
import { portRows } from '../../src/rbridge/views/links.ts';
import { readHello, writeHello } from '../../src/wire/hello.ts';
import { buildLsp, encodePdu } from '../../src/wire/pdu.ts';
import { circuitOf, converged, labOf, pduOf, portState, rb, record, settle, simulate } from '../support/campus.ts';
import { bytes } from '../support/frames.ts';
import { forwardersOf } from '../support/model.ts';
import { fieldsOf } from '../support/tshark.ts';

/** `delayOf(pdu, from, to)` gives milliseconds, or Infinity to drop the PDU. */
function delay(sim, delayOf) {
  sim.wire = (frame, from, to) => {
    const ms = delayOf(pduOf(frame), from, to);
    if (!ms) return frame;
    if (ms < Infinity) sim.clock.after(ms, () => rb(sim, to.node)?.receive(sim.portOf(to), frame));
    return undefined;
  };
  return sim;
}

/** Starts a campus in which `change` edits the content of each of a's Hellos. */
function withHellos(lab, change) {
  const sim = simulate(lab);
  sim.stop('a');
  sim.wire = (frame, from) => {
    const pdu = pduOf(frame);
    if (from.node !== 'a' || pdu.kind !== 'lan-hello') return frame;
    const content = readHello(pdu.tlvs);
    const header = frame.subarray(0, frame.length - pdu.frame.payload.length);
    return bytes(header, encodePdu({ ...pdu, tlvs: writeHello({ ...content, ...change(content) }) }));
  };
  sim.clock.advance(2);
  sim.setPlugged({ node: 'b', port: 'lan1' }, false);
  sim.setPlugged({ node: 'b', port: 'lan1' }, true);
  sim.start('a');
  return sim;
}

const lan = (settings) => ({ ports: { lan1: settings } });
const forwarders = (sim, vlans) =>
  vlans.map((vlan) =>
    forwardersOf(sim, 'h1', vlan)
      .map(({ node }) => node)
      .join(),
  );

describe('RBridges of different areas that have one nickname, on one LAN', () => {
  const leaf = (vlans) => ({ nickname: 27, ...lan({ access: true, vlans }) });

  function run(lab) {
    const sim = simulate(lab);
    for (let passed = 0; passed < 15_000; passed += 20) {
      sim.clock.advance(20);
      expect(forwarders(sim, [1, 2, 3, 4]).join(' ')).not.toContain(',');
    }
    expect(['a', 'b'].map((name) => rb(sim, name).nicknames.held)).toEqual([[27], [27]]);
    return forwarders(sim, [1, 2, 3, 4]);
  }

  test('the DRB keeps the VLANs that both carry', () => {
    const borders = { w: { 'border-nickname': 2 }, e: { 'border-nickname': 3 } };
    expect(run(labOf('a+b+h1 a-w w=e e-b', { ...borders, a: leaf('1-4'), b: leaf('1-4') }))).toEqual([...'bbbb']);
  });

  test('the other gets those that the DRB lacks', () => {
    expect(run(labOf('a+b+h1', { a: leaf('1-4'), b: leaf('1-2') }))).toEqual([...'bbaa']);
  });

  test('under a third DRB, each VLAN goes to the one of higher priority that carries it', () => {
    const c = { nickname: 5, ...lan({ access: true }) };
    expect(run(labOf('a+b+c+h1', { a: leaf('1-4'), b: leaf('1-3'), c }))).toEqual([...'cbba']);
  });
});

describe('Hellos without optional TLVs', () => {
  test.for([
    ['a trunk port', { trunk: true, vlans: '1-4' }, 'aaaa'],
    ['a trunk port with one VLAN', { trunk: true }, 'aaaa'],
    ['a port that serves some VLANs itself', { vlans: '1,3' }, 'baba'],
  ])('as DRB, %s appoints a neighbour without Enabled-VLANs for all that nobody else takes', ([, port, wanted]) => {
    const lab = labOf('a+b+h1', { a: lan({ vlans: '1-4' }), b: lan(port) });
    const sim = settle(withHellos(lab, () => ({ enabledVlans: undefined })));
    expect(forwarders(sim, [1, 2, 3, 4])).toEqual([...wanted]);
  });

  test('a neighbour without E-L1CS is appointed for many scattered VLANs (RFC 8139 2.2.1)', () => {
    const vlans = Array.from({ length: 100 }, (_, index) => 1 + 2 * index);
    const lab = labOf('a+b+h1', { a: lan({ vlans, 'announcing-vlans': 1 }), b: lan({ vlans: '1,101' }) });
    const sim = settle(withHellos(lab, () => ({ scopes: [] })));
    expect(forwarders(sim, vlans).join('')).toMatch(/^[ab]a{49}[ab]a{49}$/);
  });

  test('bare Hellos on other VLANs do not undo what those on the Designated VLAN say', () => {
    const all = { topologies: [{ id: 7 }], ...lan({ vlans: '1-4', topologies: 7 }) };
    const bare = { scopes: [], topologies: undefined, restart: undefined, portCapabilities: 0 };
    const sim = settle(withHellos(labOf('a+b+h1', { all }), ({ flags }) => (flags.outerVlan === 1 ? {} : bare)));
    expect(circuitOf(sim, 'b', 'lan1').adjacencies).toMatchObject([
      { scopes: [64, 66], topologies: [0, 7], canRestart: true, labelling: 'capable' },
    ]);
  });
});

describe('MTU acknowledgements', () => {
  const withAcks = (delayOf) => {
    const sim = delay(simulate(labOf('a-b')), ({ kind, size }, from) =>
      kind === 'mtu-ack' && from.node === 'b' ? delayOf(size) : 0,
    );
    sim.clock.advance(60_000);
    return sim;
  };
  const adjacencyOf = (sim) => circuitOf(sim, 'a', 'b').adjacencies[0];
  const messages = (sim) => sim.node('a').log.map(({ message }) => message);

  test.for([2, 90, 250, 3000])('large ones that come %i ms after small ones pass the test', (ms) => {
    const sim = withAcks((size) => (size > 100 ? ms : 0));
    expect(adjacencyOf(sim)).toMatchObject({ state: 'report', mtuTest: { result: 'passed', tested: 1540 } });
    expect(messages(sim)).not.toContain('adjacency lost');
  });

  test('a neighbour that sends none is used untested', () => {
    expect(adjacencyOf(withAcks(() => Infinity))).toMatchObject({ state: 'report', mtuTest: { tested: 0 } });
  });

  test('a neighbour that sends only small ones fails the test', () => {
    expect(adjacencyOf(withAcks((size) => (size > 100 ? Infinity : 0))).state).toBe('2-way');
  });

  test('a neighbour whose CPU takes only 1500 bytes is named, and gets data of full size (RFC 7780 5.2)', () => {
    const sim = withAcks((size) => (size > 1500 ? Infinity : 0));
    expect(portState(sim, 'a', 'b')).toMatchObject({ trillMtu: 1540, neighbors: [{}] });
    expect(portRows(rb(sim, 'a'))[0].problem).toContain('1500 bytes');
    expect(sim.node('a').log.at(-1)).toMatchObject({ level: 'warn', fields: { port: 'b', linkMtu: 1500 } });
  });
});

describe('a graceful restart beside neighbours that are slow to send', () => {
  const routes = (sim) => sim.node('a').tables[0].routes.size;

  function restart(sim, kinds, ms, names = ['a']) {
    const checkpoints = names.map((name) => checkpointOf(rb(sim, name), false));
    delay(sim, ({ kind }, from, to) =>
      kinds.test(kind) && names.includes(to.node) && !names.includes(from.node) ? ms : 0,
    );
    for (const [index, name] of names.entries()) sim.start(name, { checkpoint: checkpoints[index] });
    return sim;
  }

  function expectRoutesKept(sim) {
    const before = routes(sim);
    for (let passed = 0; passed < 12_000; passed += 50) {
      sim.clock.advance(50);
      expect(routes(sim)).toBe(before);
    }
    expect(rb(sim, 'a').restarting).toBe(false);
  }

  test.for([
    ['LSPs wait 3 s', /^lsp/, 3000],
    ['LSPs and CSNPs wait 8 s', /lsp|csnp/, 8000],
  ])('the old tables stay when %s', ([, kinds, ms]) => {
    expectRoutesKept(restart(converged('b-a a-c c-d a-h1'), kinds, ms));
  });

  test('and when the neighbour in between restarts too', () => {
    expectRoutesKept(restart(converged('a-b b-c c-d'), /lsp|csnp/, 3000, ['a', 'b']));
  });

  test('LSPs that never come are given up', () => {
    const sim = restart(converged('a-b b-c'), /^lsp/, Infinity);
    sim.clock.advance(14_000);
    expect(rb(sim, 'a').restarting).toBe(true);
    sim.clock.advance(2000);
    expect(rb(sim, 'a').restarting).toBe(false);
  });

  test('the wait ends with the last adjacency', () => {
    const sim = restart(converged('a-b b-c'), /^lsp/, Infinity);
    sim.clock.advance(2000);
    sim.setPlugged({ node: 'a', port: 'b' }, false);
    sim.clock.advance(100);
    expect([rb(sim, 'a').restarting, routes(sim)]).toEqual([false, 1]);
  });

  test('the wait ends when the old tables forward on a LAN where another RBridge has taken over', () => {
    const sim = restart(converged('a+b+h1 a-c', { a: lan({ 'drb-priority': 100 }) }), /^lsp/, Infinity);
    sim.clock.advance(1500);
    sim.setPlugged({ node: 'a', port: 'lan1' }, false);
    sim.clock.advance(8000);
    expect(rb(sim, 'a').restarting).toBe(true);
    sim.setPlugged({ node: 'a', port: 'lan1' }, true);
    sim.clock.advance(50);
    expect(rb(sim, 'a').restarting).toBe(false);
  });
});

describe('sending 1,000 LSPs over a point-to-point link', () => {
  /** Gives the times at which b sent each LSP to a, once a has them all. */
  function flood(ackEveryMs, settings = {}, a = {}) {
    const sim = converged('a-b b-c', {
      a: { ...a, ports: { b: { p2p: true } } },
      b: { ports: { a: { p2p: true, ...settings } } },
    });
    const start = sim.clock.now();
    delay(sim, ({ kind }, from) =>
      ackEveryMs && kind === 'psnp' && from.node === 'a' ? ackEveryMs - ((sim.clock.now() - start) % ackEveryMs) : 0,
    );
    const seen = record(sim);
    const { mac } = rb(sim, 'c').ports.at(0).link;
    for (let number = 0; number < 1000; number++) {
      const id = `0900.0000.${String(number).padStart(4, '0')}.00-00`;
      const lsp = buildLsp({ scope: 'L1', id, lifetime: 1200, sequence: 1, overload: false, isType: 1, tlvs: [] });
      const frame = bytes('0180c2000041', mac.replaceAll(':', ''), '22f4', lsp.bytes);
      rb(sim, 'b').receive(sim.portOf({ node: 'b', port: 'c' }), frame);
    }
    sim.clock.advance(30_000);
    const sent = seen.filter(({ kind, id, to }) => kind === 'lsp' && id.startsWith('0900') && to.node === 'a');
    expect(new Set(sent.map(({ id }) => id)).size).toBe(1000);
    return { sim, times: sent.map(({ at }) => at - start) };
  }

  test('a neighbour that acknowledges at once gets each once, at the full rate', () => {
    const { times } = flood(0);
    expect(times).toHaveLength(1000);
    expect(times.at(-1)).toBeLessThan(90);
  });

  test.for([2000, 5000])('one that acknowledges every %i ms gets few twice, and few before it answers', (ms) => {
    const { times } = flood(ms);
    expect(times.length).toBeLessThan(1300);
    expect(times.filter((at) => at < 1000).length).toBeLessThanOrEqual(128);
  });

  test('the port sets the rate and the least time before a retransmission', () => {
    const { times } = flood(5000, { 'lsp-burst': 10, 'lsp-interval': '100ms', 'lsp-retransmit-interval': '6s' });
    expect(times).toHaveLength(1000);
    expect(times.filter((at) => at < 450)).toHaveLength(50);
  });

  test('LSPs that a full database never acknowledges do not hold up a new one', () => {
    const { sim } = flood(0, {}, { 'max-lsps': 500 });
    rb(sim, 'c').setOverload(true);
    sim.clock.advance(20);
    expect(rb(sim, 'a').levels.all[0].instance.linkStateOf('0200.0000.0003').overload).toBe(true);
  });
});

test('no Router Capability TLV has the Router ID 0.0.0.0 (RFC 7981 section 3)', () => {
  const vlans = Array.from({ length: 40 }, (_, index) => 1 + 2 * index);
  const sim = simulate(labOf('a-b a-h1', { a: { ports: { h1: { vlans, 'announcing-vlans': 1 } } } }));
  const seen = record(sim);
  settle(sim);
  const { raw } = seen.findLast(
    ({ kind, scope, id }) => kind === 'lsp' && scope === 'L1' && id === '0200.0000.0001.00-00',
  );
  const ID = 'isis.lsp.rt_capable.router_id';
  expect(fieldsOf([raw], [ID, '_ws.malformed'])).toEqual([{ [ID]: Array(3).fill('0x00000001') }]);
});
