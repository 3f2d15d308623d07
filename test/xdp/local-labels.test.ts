/** An area-local label stays in its area even on an RBridge that has stopped being a border. */
import { describe, expect, test } from 'vitest';
import { areaRows } from '../../src/rbridge/views/areas.ts';
import { converged, logged, rb, settle } from '../support/campus.ts';
import { native, station, tag } from '../support/frames.ts';
import { KernelCampus } from '../support/kernel.ts';

const VLANS = { vlans: '1,30' };
const LOCAL = { 'area-local-vlans': 30 };
const addressOf = (host) => station(Number(host.slice(1)));
const send = (campus, from, vlan, to) =>
  campus.send(from, native({ src: addressOf(from), dst: to && addressOf(to), label: vlan === 1 ? '' : tag(vlan) }))
    .hosts;

/** In VLAN 30, each host's broadcast and unicast stay in its group. VLAN 1 still joins the groups. */
function expectApart(campus, ...groups) {
  for (const group of groups) {
    for (const from of group) {
      const others = group.filter((host) => host !== from);
      expect(send(campus, from, 30), `broadcast from ${from}`).toEqual(others);
    }
  }
  for (const [from, to] of [groups.map(([host]) => host), groups.map(([host]) => host).reverse()]) {
    expect(send(campus, from, 30, to), `unicast from ${from}`).not.toContain(to);
    expect(send(campus, from, 1), `VLAN 1 from ${from}`).toContain(to);
  }
}

describe.for([
  ['unique nicknames', {}, {}],
  ['a single nickname', { 'border-nickname': 2 }, { 'border-nickname': 20 }],
])('with %s', ([, first, second]) => {
  test('a border whose link into the area fails keeps the label from Level 2, in overload too', () => {
    const sim = converged('x-w w=c w-h1 w-h2 c-h3', {
      w: { ...first, ...LOCAL, ports: { h1: VLANS, h2: VLANS } },
      c: { ports: { h3: VLANS } },
    });
    const campus = KernelCampus.of(sim, ['w', 'c']);
    sim.setPlugged({ node: 'w', port: 'x' }, false);
    for (const overloaded of [false, true]) {
      rb(sim, 'w').setOverload(overloaded);
      settle(sim);
      campus.sync();
      expectApart(campus, ['h1', 'h2'], ['h3']);
    }
  });

  test('a border whose link into one area fails keeps the label from its other area', () => {
    const ports = { x: { area: 'x' }, y: { area: 'y' }, h1: { ...VLANS, area: 'x' }, h3: { ...VLANS, area: 'y' } };
    const sim = converged('w-x w-y w=c w-h1 y-h2 w-h3', {
      w: { ...first, ...LOCAL, ports },
      y: { ports: { h2: VLANS } },
    });
    sim.setPlugged({ node: 'w', port: 'x' }, false);
    expectApart(KernelCampus.of(settle(sim), ['w', 'y', 'c']), ['h1'], ['h2', 'h3']);
  });

  test("an overloaded border does not take the label from Level 2's floods on a link in both levels", () => {
    const sim = converged('a~b a=c b-h1 c-h2 a=d d-h3', {
      a: { ...first, ...LOCAL },
      b: { ...second, ...LOCAL, ports: { h1: VLANS } },
      c: { ports: { h2: VLANS } },
      d: { ports: { h3: VLANS } },
    });
    rb(sim, 'b').setOverload(true);
    expectApart(KernelCampus.of(settle(sim)), ['h1'], ['h2', 'h3']);
  });

  test.for([
    ['differ', '31', true],
    ['agree', '30', false],
  ])('borders whose lists %s', ([, vlans, warned]) => {
    const sim = converged('x-a x-b a=c b=c x-h1', {
      a: { ...first, ...LOCAL },
      b: { ...second, 'area-local-vlans': vlans },
      x: { ports: { h1: { vlans: '1,30,31' } } },
    });
    for (const [name, other] of ['ab', 'ba']) {
      expect(areaRows(rb(sim, name))[0].localLabelConflicts).toEqual(
        warned ? [{ border: other, labels: '30-31' }] : [],
      );
      expect(logged(sim, name).includes('disagree on which labels are area-local')).toBe(warned);
    }
  });
});

test("an overloaded border of two areas announces a station's area-local address in its own area", async () => {
  const all = { 'esadi-vlans': 30 };
  const sim = converged('w-x w-y w=c w-h1 y-h2', {
    all,
    w: { ...LOCAL, ports: { x: { area: 'x' }, y: { area: 'y' }, h1: { ...VLANS, area: 'y' } } },
    y: { ports: { h2: VLANS } },
  });
  rb(sim, 'w').setOverload(true);
  const campus = KernelCampus.of(settle(sim));
  campus.receive('w', 'h1', native({ src: addressOf('h1'), label: tag(30) }));
  await campus.run();
  expect(campus.stations('y')).toMatchObject([{ mac: addressOf('h1'), label: 30, from_esadi: true }]);
});
