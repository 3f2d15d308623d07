import { describe, expect, onTestFinished, test } from 'vitest';
import { seededRandom } from '../../src/lab/virtual-clock.ts';
import { builtIn, converged, nicknameOf, portState, rb, settle, simulate } from '../support/campus.ts';
import { native, readTrill, station, tag, trill } from '../support/frames.ts';
import { KernelCampus } from '../support/kernel.ts';
import { checkFloods } from '../support/model.ts';
import { disturb, randomLab } from '../support/random-campus.ts';

const [X, Y] = [station(1), station(2)];
const trillSenders = ({ links }) =>
  links
    .filter((link) => link.trill)
    .map(({ node, port }) => `${node}:${port}`)
    .sort();

test.for([2])('in random campus %i, the real programs deliver each flood exactly once after each upset', (seed) => {
  const sim = settle(simulate(randomLab(seededRandom(100 + seed), 7), seed));
  const campus = KernelCampus.of(sim);
  let number = 0;
  for (let round = 0; round < 4; round++) {
    checkFloods(sim, (host) => campus.send(host, native({ src: station(++number) })).hosts);
    disturb(sim);
    settle(sim);
    campus.sync();
  }
  expect(number).toBeGreaterThan(50);
});

/** Keeps the programs of the named RBridges. The others only pass frames on, so each gets them for one frame at a time. */
class EdgesOnly extends KernelCampus {
  runs(node) {
    return this.sim.nodes.has(node);
  }

  receive(node, ...rest) {
    if (this.planes.has(node)) return super.receive(node, ...rest);
    const transit = new KernelCampus(this.sim, [node]);
    try {
      return transit.receive(node, ...rest);
    } finally {
      transit.close();
    }
  }
}

test('a chain of 70 RBridges carries broadcast and unicast by Extended Hop Count (RFC 7780 10.2.1)', () => {
  const names = Array.from({ length: 70 }, (_, index) => `r${index + 10}`);
  const wiring = [...names.slice(1).map((name, index) => `${names[index]}-${name}`), 'r10-h1', 'r79-h2'].join(' ');
  const campus = new EdgesOnly(converged(wiring), ['r10', 'r79']);
  onTestFinished(() => campus.close());
  for (const [from, to, frame] of [
    ['h1', 'h2', native({ src: X })],
    ['h2', 'h1', native({ src: Y, dst: X })],
  ]) {
    const { received, links } = campus.send(from, frame);
    const headers = links.flatMap((link) => link.trill ?? []);
    expect(received).toEqual([[to, frame]]);
    expect(headers.map(({ hops }) => hops)).toEqual(Array.from({ length: 69 }, (_, hop) => 77 - hop));
    expect(headers.map(({ flags }) => flags)).toEqual(headers.map(({ hops }) => (hops > 63 ? 0x20008000 : 0)));
    expect(headers[0].multi).toBe(from === 'h1');
  }
});

describe('the example of RFC 7780 2.4.2', () => {
  const others = (host) => ['h1', 'h2', 'h3', 'h4', 'h5', 'h6', 'h7', 'h8', 'h9'].filter((each) => each !== host);

  test("the tree is the figure's, and the overloaded RB2 is a leaf that still gets floods", () => {
    const campus = KernelCampus.of(converged(builtIn('rfc7780-overload')));
    const trace = campus.send('h4', native());
    expect(trace.hosts).toEqual(others('h4'));
    expect(trillSenders(trace)).toEqual(['rb3:rb1', 'rb3:rb5', 'rb4:lan', 'rb4:rb6', 'rb4:rb9', 'rb5:rb7', 'rb6:rb8']);
  });

  test('RB2 tunnels its floods to a neighbour with nickname 0xFFC1 and hop count 2', () => {
    const campus = KernelCampus.of(converged(builtIn('rfc7780-overload')));
    const trace = campus.send('h2', native());
    const headers = trace.links.flatMap((link) => link.trill ?? []);
    expect(headers[0]).toMatchObject({ multi: false, hops: 2, egress: 0xffc1, ingress: 2 });
    expect(headers[1]).toMatchObject({ multi: true, egress: 4, ingress: 2 });
    expect(trace.hosts).toEqual(others('h2'));
  });

  test('unicast goes round RB2, yet reaches it and leaves it', () => {
    const campus = KernelCampus.of(converged(builtIn('rfc7780-overload')));
    campus.send('h8', native({ src: Y }));
    const trace = campus.send('h7', native({ src: X, dst: Y }));
    expect([trace.hosts, trillSenders(trace)]).toEqual([
      ['h8'],
      ['rb3:lan', 'rb4:rb6', 'rb5:rb3', 'rb6:rb8', 'rb7:rb5'],
    ]);
    expect(campus.send('h2', native({ src: station(3), dst: Y })).hosts).toEqual(['h8']);
    expect(campus.send('h8', native({ src: Y, dst: station(3) })).hosts).toEqual(['h2']);
  });
});

describe('overload', () => {
  test("an overloaded RBridge's other ports get its flood once, from the server's copy (2.4.2.1)", () => {
    const campus = KernelCampus.of(converged('a-b a-h1 a-h2 b-h3', { a: { overload: true } }));
    expect(campus.receive('a', 'h1', native()).out.map(([port]) => port)).toEqual(['b']);
    expect(campus.send('h1', native()).hosts).toEqual(['h2', 'h3']);
  });

  test.for(['a-b b-c a-d d-c c-e a-h1 c-h3', 'a:x+a:y+b+c c-d d-e a-h1 e-h3'])(
    'with a full database it gets each flood once, on %s (2.3.2)',
    (wiring) => {
      const sim = converged(wiring, { a: { 'max-lsps': 3 } });
      expect(rb(sim, 'a').overload).toBe('database-full');
      expect(KernelCampus.of(sim).send('h3', native()).hosts).toEqual(['h1']);
    },
  );

  test('it discards a frame whose hop count would fall below one (2.3)', () => {
    const sim = converged('a-b b-c', { b: { overload: true } });
    const frame = trill({
      dst: portState(sim, 'b', 'a').mac,
      src: portState(sim, 'a', 'b').mac,
      ingress: 1,
      egress: 2,
      hops: 1,
    });
    expect(KernelCampus.of(sim).receive('b', 'a', frame).drops).toEqual(['hop-count-zero']);
  });

  test('with no server it floods to its own ports alone (2.4.2.2)', () => {
    const campus = KernelCampus.of(converged('a-b a-h1 a-h2 b-h3', { all: { overload: true } }));
    expect(campus.send('h1', native()).hosts).toEqual(['h2']);
  });

  test('stray unicast goes to any healthy neighbour but the sender, whatever its egress (2.3.1)', () => {
    const sim = converged('a-b b-c b-d b-e', { b: { overload: true }, e: { overload: true } });
    const campus = KernelCampus.of(sim);
    const frame = trill({
      dst: portState(sim, 'b', 'a').mac,
      src: portState(sim, 'a', 'b').mac,
      ingress: 1,
      egress: 0x4242,
    });
    expect(new Set(Array.from({ length: 100 }, () => campus.receive('b', 'a', frame).out[0][0]))).toEqual(
      new Set(['c', 'd']),
    );
  });
});

describe('the RPF check', () => {
  test('in the transient of RFC 7780 3.6.1, D and E get one copy, because the sender is checked too', () => {
    const sim = converged(builtIn('rfc7780-rpf'));
    sim.setPlugged({ node: 'a', port: 'lan' }, false);
    const campus = KernelCampus.of(settle(sim));
    sim.setPlugged({ node: 'a', port: 'lan' }, true);
    settle(sim);
    campus.sync(['a', 'd', 'e']);
    const trace = campus.send('h6', native());
    expect(trillSenders(trace)).toEqual(['a:b', 'a:lan', 'b:c', 'c:lan', 'f:a']);
    expect([trace.hosts, trace.drops.filter((drop) => drop.endsWith('rpf-failed')).sort()]).toEqual([
      ['h1', 'h2', 'h3', 'h4', 'h5'],
      ['a rpf-failed', 'd rpf-failed', 'e rpf-failed'],
    ]);
    campus.sync();
    expect(trillSenders(campus.send('h6', native()))).toEqual(['a:b', 'a:lan', 'f:a']);
  });

  test("any of a neighbour's ports on the link may send (3.6.2)", () => {
    const sim = converged('a:p+a:q+b b-h1');
    const campus = KernelCampus.of(sim);
    for (const port of 'pq') {
      const frame = trill({
        src: portState(sim, 'a', port).mac,
        ingress: nicknameOf(sim, 'a'),
        egress: nicknameOf(sim, 'b'),
      });
      expect(campus.receive('b', 'lan1', frame).out.map(([name]) => name)).toContain('h1');
    }
  });

  test('a flood on a tree whose root has just stepped down still arrives, but not for long (3.2)', () => {
    const sim = converged('a-b b-c a-h1 b-h2');
    const campus = KernelCampus.of(sim);
    const [[, inFlight]] = campus.receive('a', 'h1', native()).out;
    rb(sim, 'c').setOverload(true);
    const deliveredAfter = (ms) => {
      sim.clock.advance(ms);
      campus.sync();
      return campus.receive('b', 'a', inFlight).out.length;
    };
    expect([readTrill(inFlight).egress, deliveredAfter(500), deliveredAfter(1000)]).toEqual([
      nicknameOf(sim, 'c'),
      1,
      0,
    ]);
  });
});

test('a link with RBridges and hosts gets both the TRILL and the native copy, and each host one', () => {
  const campus = KernelCampus.of(converged('a+b+h1 a-h2 b-h3'));
  expect(campus.receive('b', 'h3', native()).out.map(([port, copy]) => [port, readTrill(copy) !== undefined])).toEqual([
    ['lan1', true],
    ['lan1', false],
  ]);
  for (const host of ['h1', 'h2', 'h3'])
    expect(campus.send(host, native()).hosts).toEqual(['h1', 'h2', 'h3'].filter((each) => each !== host));
});

test('an RBridge with no nickname carries transit and switches locally, but does not ingress (RFC 7780 section 4)', () => {
  const campus = KernelCampus.of(converged('a-b b-c a-h1 c-h2 b-h3 b-h4', { b: { 'nickname-count': 0 } }));
  expect(campus.send('h1', native({ src: X })).hosts).toContain('h2');
  expect(campus.send('h2', native({ src: Y, dst: X })).hosts).toEqual(['h1']);
  expect(campus.send('h3', native({ src: station(3) })).hosts).toEqual(['h4']);
});

describe('labels', () => {
  const mapped = (vlan) => ({ fgl: [{ vlan, label: 0x123456 }] });

  test('two VLANs mapped to one label meet each other, never the plain VLAN, and no other branch', () => {
    const campus = KernelCampus.of(
      converged('a-r b-r c-r a-h1 b-h2 b-h3 c-h4', {
        a: { ports: { h1: mapped(30) } },
        b: { ports: { h2: mapped(10), h3: { vlans: 10 } } },
        c: { ports: { h4: { vlans: 10 } } },
      }),
    );
    const trace = campus.send('h1', native({ src: X, label: tag(30) }));
    expect([trace.received, trillSenders(trace)]).toEqual([
      [['h2', native({ src: X, label: tag(10) })]],
      ['a:r', 'r:b'],
    ]);
    expect(campus.send('h2', native({ src: Y, dst: X, label: tag(10) })).received).toEqual([
      ['h1', native({ src: Y, dst: X, label: tag(30) })],
    ]);
    expect(campus.send('h3', native({ src: station(3), dst: X, label: tag(10) })).hosts).toEqual(['h4']);
  });

  test('a flood crosses a root that has no port in its VLAN', () => {
    const campus = KernelCampus.of(
      converged('a-r b-r a-h1 b-h2', { a: { ports: { h1: { untagged: 7 } } }, b: { ports: { h2: { untagged: 7 } } } }),
    );
    expect(campus.send('h1', native()).hosts).toEqual(['h2']);
  });

  test('a VLAN-only RBridge is avoided, and never sent a fine-grained label (RFC 7172 5.1)', () => {
    const settings = { a: { ports: { h1: mapped(30) } }, b: { ports: { h2: mapped(30) } } };
    const sim = converged('a-v v-b a-c c-d d-b a-h1 b-h2', settings);
    const [{ instance }] = rb(sim, 'v').levels.all;
    const publish = instance.publish.bind(instance);
    instance.publish = (own) => publish({ ...own, version: 0 });
    rb(sim, 'v').setOverload(false);
    const campus = KernelCampus.of(settle(sim));
    expect(trillSenders(campus.send('h1', native({ src: X, label: tag(30) })))).toEqual(['a:c', 'c:d', 'd:b']);
    expect(
      rb(sim, 'b')
        .levels.all[0].instance.linkStateOf('0200.0000.0001')
        .neighbors.map(({ cost }) => cost),
    ).toEqual([2000, 2000 + 2 ** 23]);
    sim.setPlugged({ node: 'c', port: 'd' }, false);
    settle(sim);
    campus.sync();
    expect(campus.send('h2', native({ src: Y, dst: X, label: tag(30) }))).toMatchObject({
      hosts: [],
      drops: ['b fgl-unsafe'],
    });
    expect(campus.send('h2', native({ src: Y })).hosts).toEqual(['h1']);
  });
});
