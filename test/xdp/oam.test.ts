import { describe, expect, onTestFinished, test } from 'vitest';
import { Oam } from '../../src/rbridge/oam/oam.ts';
import { OAM_CAPABLE } from '../../src/wire/capabilities.ts';
import { builtIn, converged, nicknameOf, portState, rb, settle } from '../support/campus.ts';
import { bytes, ipv4, native, readTrill, station, tag, trill, udp } from '../support/frames.ts';
import { KernelCampus } from '../support/kernel.ts';

/** Each RBridge's OAM as its daemon would run it, with every probe crossing the real programs. */
function withOam(sim) {
  const campus = KernelCampus.of(sim);
  const oams = new Map();
  const [waiting, traces] = [new Map(), []];
  for (const [name, plane] of campus.planes) {
    if (!rb(sim, name)) continue;
    oams.set(name, new Oam(rb(sim, name), (frame, choices) => plane.queries.choose(frame, choices)));
    onTestFinished(
      plane.snoop(
        () => {},
        (...frame) => oams.get(name).receive(...frame),
      ),
    );
  }
  sim.wire = (frame, from) => (readTrill(frame) ? void waiting.set(frame, from) : frame);
  const finish = async (promise) => {
    let done = false;
    promise
      .catch(() => {})
      .then(() => {
        done = true;
      });
    while (!done) {
      for (const [frame, from] of waiting)
        if (waiting.delete(frame)) traces.push(campus.send(from.node, frame, from.port));
      for (let turn = 0; turn < 2; turn++) await new Promise(setImmediate);
      sim.clock.advance(1);
    }
    return promise;
  };
  const probeOf = (given) => ({ flow: {}, timeoutMs: 40, ...given });
  const probe = async (from, to, given, hops) => {
    const target = await finish(oams.get(from).resolve(to, probeOf(given)));
    return finish(oams.get(from).probe(target, probeOf(given), hops));
  };
  const trace = async (from, to, given) => {
    const hops = [];
    while (!hops.at(-1)?.final) {
      const { reply } = await probe(from, to, given, hops.length + 1);
      expect(reply, `hop ${hops.length + 1}`).not.toBeNull();
      hops.push(reply);
    }
    return hops;
  };
  return { campus, traces, probe, trace, verify: (from, given) => finish(oams.get(from).verifyTree(probeOf(given))) };
}
const namesOf = (hops) => hops.map(({ name }) => name).join(' ');

test('a loopback message and its reply are those of RFC 7455 figures 1, 9 and 11, and reach no host', async () => {
  const sim = converged('a-b b-c a-h1 c-h2', { a: { nickname: 1 }, c: { nickname: 3 } });
  const { probe, traces, campus } = withOam(sim);
  expect(await probe('a', 'c', { flow: { src: station(1), dst: station(2) } })).toMatchObject({
    port: 'b',
    reply: { name: 'c', nickname: 3, final: true },
  });
  const [request, reply] = traces.map(({ links }) => links[0].frame.subarray(14));
  const transaction = request.subarray(108, 112);
  expect([request.subarray(0, 24), request.subarray(102)]).toEqual([
    bytes('203f 0003 0001', station(2), station(1), tag(1), '0800'),
    bytes(
      '8902 60 03 00 04',
      transaction,
      '40 0009 00 000000 00 00 00 0001',
      '01 0005 02 400c 0001',
      '42 0005 00 00 000001',
      '00',
    ),
  ]);
  expect(reply.subarray(102, 124)).toEqual(bytes('8902 60 02 00 04', transaction, '40 0009 00 000000 00 01 00 0008'));
  expect(reply.includes(bytes('43 0066 203e', request.subarray(2, 102)))).toBe(true);
  expect([
    traces.flatMap(({ hosts, drops }) => [...hosts, ...drops]),
    campus.stations('a'),
    campus.stations('c'),
  ]).toEqual([[], [], []]);
});

test('a trace takes the path that the same flow takes as data, and names the ports on it', async () => {
  const sim = converged('a-b a-c b-d b-e c-d c-e d-f e-f a-h1 f-h2');
  const { trace, campus } = withOam(sim);
  campus.send('h2', native({ src: station(2) }));
  const paths = new Set();
  for (let port = 1; port <= 48 && paths.size < 4; port++) {
    const flow = {
      src: station(1),
      dst: station(2),
      'src-ip': '10.0.0.1',
      'dst-ip': '10.0.0.2',
      'src-port': port,
      'dst-port': 9,
    };
    const { links } = campus.send('h1', native({ ...flow, body: ipv4({ body: udp(port) }) }));
    const taken = links.filter((link) => link.trill);
    const hops = await trace('a', 'f', { flow });
    expect(hops.map(({ name, inPort, outPort }) => [inPort, name, outPort])).toEqual(
      taken.map(({ node, port }, hop) => [node, port, taken[hop + 1]?.port ?? null]),
    );
    expect(hops[0]).toMatchObject({
      previous: nicknameOf(sim, 'a'),
      nextHops: [nicknameOf(sim, hops[1].name), expect.any(Number)],
    });
    paths.add(namesOf(hops));
  }
  expect(paths.size).toBeGreaterThan(2);
});

test('a probe keeps to its topology, across links with and without labels', async () => {
  const { trace } = withOam(converged(builtIn('topologies')));
  expect(
    [await trace('a', 'd'), await trace('a', 'd', { topology: 7 }), await trace('d', 'a', { flow: { vlan: 70 } })].map(
      namesOf,
    ),
  ).toEqual(['d', 'b c d', 'c b a']);
});

describe.for([
  ['unique', {}],
  ['single', { p: { 'border-nickname': 2 }, q: { 'border-nickname': 3 }, x: { nickname: 9 }, y: { nickname: 9 } }],
])('with %s nicknames', ([, settings]) => {
  test('an RBridge in another area is found by its name, and traced through Level 2', async () => {
    const { trace, verify, probe } = withOam(converged('x-p p=m m=q q-z z-y x-h1 y-h2', settings));
    expect(
      [await trace('x', 'y'), await trace('y', 'm'), await trace('p', 'y'), await trace('m', 'x')].map(namesOf),
    ).toEqual(['p m q z y', 'z q m', 'm q z y', 'p x']);
    expect(await verify('x')).toMatchObject({
      missing: [],
      reached: [...'mpqyz'].map((name) => ({ name, copies: 1 })),
    });
    await expect(probe('x', 'nobody')).rejects.toThrow(/no RBridge "nobody".*beyond the borders/);
  });
});

test('tree verification is pruned like data, and names who wanted the flood and got none', async () => {
  const ten = (host) => ({ ports: { [host]: { vlans: [1, 10] } } });
  const sim = converged('a-b a-c b-d a-h1 c-h2 d-h3', { a: ten('h1'), d: ten('h3') });
  const { verify, campus, traces } = withOam(sim);
  expect(await verify('a', { flow: { vlan: 10 } })).toMatchObject({
    missing: [],
    reached: [
      { name: 'b', inPort: 'a', receivers: 0, nextHops: [nicknameOf(sim, 'd')] },
      { name: 'd', inPort: 'b', receivers: 1, nextHops: [] },
    ],
  });
  expect(traces.flatMap(({ hosts }) => hosts)).toEqual([]);
  campus.planes.get('d').setLease(0);
  expect(await verify('a')).toMatchObject({ missing: ['d'], reached: [{ name: 'b' }, { name: 'c' }] });
});

test('no probe is flooded to an RBridge without OAM that has stations in its label (RFC 7455 3.2.1)', async () => {
  const sim = converged('a-b b-c a-h1 c-h2');
  const { verify, traces } = withOam(sim);
  rb(sim, 'a').levels.all[0].instance.linkStateOf(rb(sim, 'c').systemId).version &= ~OAM_CAPABLE;
  expect([await verify('a'), traces]).toMatchObject([{ problem: expect.stringMatching(/^c does not support/) }, []]);
});

test('in a topology that takes only floods, the replies come back in topology zero', async () => {
  const member = (...ports) => ({
    topologies: [{ id: 7, destination: 'multi-destination' }],
    ports: Object.fromEntries(ports.map((name) => [name, { topologies: 7 }])),
  });
  const { verify } = withOam(converged('a-b a-h1 b-h2', { a: member('b', 'h1'), b: member('a', 'h2') }));
  expect(await verify('a', { topology: 7 })).toMatchObject({ topology: 7, missing: [], reached: [{ name: 'b' }] });
});

test('a reply that is waiting its turn is not sent once the RBridge has stopped', async () => {
  const sim = converged('a-b a-h1 b-h2');
  const { verify, traces } = withOam(sim);
  const { env } = rb(sim, 'b');
  const { random } = env;
  // The reply's delay is the next thing that is drawn.
  env.random = () => {
    if (traces.length > 0) rb(sim, 'b').stop();
    return random();
  };
  expect([await verify('a'), traces.length]).toMatchObject([{ missing: ['b'] }, 1]);
});

test('a probe that cannot leave says why', async () => {
  const sim = converged('a-b b-c a-d a-e', { b: { overload: true }, a: { topologies: [{ id: 7, vlans: 7 }] } });
  sim.stop('d');
  const { probe } = withOam(settle(sim));
  const problems = [];
  for (const [to, given] of [['c'], ['d'], ['0x7777'], ['e', { topology: 7 }], ['e', { size: 9000 }]])
    problems.push((await probe('a', to, given)).problem);
  expect(problems).toEqual(
    [/overload/, /no chain of adjacencies/, /no RBridge holds/, /not in topology 7/, /too big for e/].map((pattern) =>
      expect.stringMatching(pattern),
    ),
  );
});

test('the Alert flag on anything else keeps it from every host (RFC 7455 3.2.1)', () => {
  const sim = converged('a-b b-h1');
  const outer = {
    src: portState(sim, 'a', 'b').mac,
    ingress: nicknameOf(sim, 'a'),
    egress: nicknameOf(sim, 'b'),
    bits: 0x2000,
  };
  const campus = KernelCampus.of(sim);
  for (const dst of [portState(sim, 'b', 'a').mac, undefined])
    expect(
      campus.receive('b', 'a', trill({ ...outer, dst, inner: native({ dst: station(2), label: tag(1) }) })),
    ).toMatchObject({ out: [], drops: ['bad-oam'] });
});

test('a border that has lost its area floods no probe of an area-local VLAN into Level 2', async () => {
  const ports = (host) => ({ [host]: { vlans: '1,30' } });
  const sim = converged('x-w w=c w-h1 c-h2', {
    w: { 'area-local-vlans': 30, ports: ports('h1') },
    c: { ports: ports('h2') },
  });
  sim.setPlugged({ node: 'w', port: 'x' }, false);
  const { verify, traces } = withOam(settle(sim));
  expect([await verify('w', { flow: { vlan: 30 } }), traces]).toMatchObject([{ reached: [] }, []]);
  expect(await verify('w')).toMatchObject({ reached: [{ name: 'c' }] });
});
