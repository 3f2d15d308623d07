import { expect, test } from 'vitest';
import { runFrame } from '../../src/dataplane/dry-run.ts';
import { seededRandom } from '../../src/lab/virtual-clock.ts';
import { converged, labOf } from '../support/campus.ts';
import { bytes, ipv4, native, station, tag, udp } from '../support/frames.ts';
import { cachedFlows, KernelCampus } from '../support/kernel.ts';
import { stayOnOneCpu } from '../support/one-cpu.ts';

stayOnOneCpu();

const HOST = { vlans: [1, 10, 70], fgl: [{ vlan: 20, label: 0x123456 }] };
const hosts = (a, b, more = {}) => ({
  ...more,
  [a]: { ...more[a], ports: { ...more[a]?.ports, h1: HOST, h3: HOST } },
  [b]: { ...more[b], ports: { ...more[b]?.ports, h2: HOST } },
});
const inTopology = (rules, label, ...links) => ({
  topologies: rules.map((rule, index) => ({ id: 7 - index, ...rule })),
  ports: Object.fromEntries(
    links.map((name) => [name, { topologies: rules.map((_, index) => 7 - index), 'topology-label': label }]),
  ),
});
const tagged = (name) => ({ ports: { [name]: { untagged: 'none' } } });
const confined = (rule, label) =>
  labOf(
    'a-b b-c b-d c-e d-e a-h1 a-h3 e-h2',
    hosts(
      'a',
      'e',
      Object.fromEntries(
        Object.entries({ a: 'b', b: 'acd', c: 'be', d: 'be', e: 'cd' }).map(([name, links]) => [
          name,
          inTopology([rule].flat(), label, ...links),
        ]),
      ),
    ),
  );

// The copy of the programs that `explain` uses has only the full path.
test.for([
  ['equal-cost paths', labOf('a-b a-c b-d b-e c-d d-f e-f a-h1 a-h3 f-h2', hosts('a', 'f'))],
  ['a tagged link', labOf('a-b b-c a-h1 a-h3 c-h2', hosts('a', 'c', { a: tagged('b'), b: tagged('a') }))],
  [
    'single-nickname borders',
    labOf('x-p p=q q-y x-h1 x-h3 y-h2', hosts('x', 'y', { p: { 'border-nickname': 2 }, q: { 'border-nickname': 3 } })),
  ],
  ['required labels', confined({ vlans: 70 }, 'required')],
  ['labels and a rule on priority', confined({ vlans: 70, priorities: 5 }, 'capable')],
  ['labels and a VLAN in two topologies', confined([{ vlans: 70, priorities: 5 }, { vlans: [10, 70] }], 'capable')],
  ['no labels and a rule on the payload', confined({ 'ip-protocols': 6 }, 'none')],
])('with %s, the fast paths do just what the full path does, to good frames and damaged ones', async ([, lab]) => {
  const sim = converged(lab);
  const campus = KernelCampus.of(sim);
  const random = seededRandom(8);
  const below = (limit) => Math.floor(random() * limit);
  const labels = ['', tag(10), tag(70), tag(70, 5), tag(20)];
  for (const label of labels)
    for (const host of [1, 2, 3])
      for (const protocol of [6, 17])
        campus.send(`h${host}`, native({ src: station(host), label, body: ipv4({ protocol, body: udp(1) }) }));

  let compared = 0;
  for (let round = 0; round < 20; round++) {
    const [from, to] = [
      [1, 2],
      [2, 1],
      [1, 3],
    ][round % 3];
    const body = ipv4({ protocol: [6, 17][below(2)], body: udp(below(1000)) });
    const trace = campus.send(
      `h${from}`,
      native({ src: station(from), dst: station(to), label: labels[round % labels.length], body }),
    );
    expect(trace.hosts).toEqual([`h${to}`]);
    for (const link of trace.links) {
      const [end] = sim.peersOf(link);
      const plane = campus.planes.get(end.node);
      if (!plane) continue;
      const damaged = Buffer.from(link.frame);
      // Not the source addresses, which would be learned.
      const spots = link.trill ? [0, 5, 12, 14, 15, 17, 25, 32, 33, 34, 35, 36, 37, 39] : [5, 12, 13, 14, 15];
      damaged[spots[below(spots.length)]] ^= 1 << below(8);
      const otherFlow = Buffer.from(link.frame).fill(below(256), link.frame.length - 34, link.frame.length - 32);
      for (const frame of [link.frame, link.frame, otherFlow, bytes(link.frame, Buffer.alloc(1500)), damaged]) {
        const outcomeOf = (object) => {
          const outcome = runFrame(
            object,
            sim.node(end.node).ports.length,
            plane.devices.list[sim.portOf(end)].ifindex,
            frame,
          );
          return { ...outcome, events: outcome.events.filter(([, name]) => !name.startsWith('mac-')) };
        };
        const expected = outcomeOf(await plane.dryRun());
        expect(outcomeOf(plane.object), `${frame.toString('hex', 0, 48)} into ${end.node}`).toEqual(expected);
        compared++;
      }
    }
  }
  expect(compared).toBeGreaterThan(150);
});

test('a cached flow is used, and ends at once when a station moves, a port closes or the lease runs out', () => {
  const sim = converged('a-h1 a-h2 a-h3');
  const campus = KernelCampus.of(sim);
  const plane = campus.planes.get('a');
  const send = () => campus.send('h1', native({ src: station(1), dst: station(2) }));
  campus.send('h2', native({ src: station(2) }));
  expect([send().hosts, send().hosts, cachedFlows(plane).length]).toEqual([['h2'], ['h2'], 1]);

  campus.send('h3', native({ src: station(2) }));
  expect([send().hosts, send().hosts]).toEqual([['h3'], ['h3']]);
  plane.setLease(0);
  expect(send().drops).toEqual(['a lease-expired']);
  plane.setLease(60_000);
  expect(send().hosts).toEqual(['h3']);
  plane.setPorts(sim.node('a').ports.map((port, index) => (index === 0 ? { ...port, up: false } : port)));
  expect(send().drops).toEqual(['a port-down']);
});
