/** Edge ports, and passing a LAN from one forwarder to the next. The clock is virtual, so the times are exact. */
import { describe, expect, test } from 'vitest';
import { seededRandom } from '../../src/lab/virtual-clock.ts';
import { checkpointOf } from '../../src/rbridge/checkpoint.ts';
import { converged, labOf, logged, nicknameOf, rb, settle, simulate } from '../support/campus.ts';
import { bpdu, bytes, station } from '../support/frames.ts';

const STEP_MS = 2;
const onLan = (settings) => ({ all: { ports: { lan1: settings } } });
const isHandover = (frame) => frame.toString('hex', 0, 6) === '0180c2000046';

/** The ports that forward the VLAN, among those whose names are given. */
const forwarding = (sim, vlan, ports) =>
  [...sim.nodes.values()].flatMap(({ name, config, ports: states }) =>
    config.ports
      .filter((port, slot) => ports.includes(port.name) && states[slot]?.vlans.get(vlan)?.state === 'forwarding')
      .map((port) => `${name}:${port.name}`),
  );

/** Fails if a VLAN ever has two forwarders. Gives the longest time for which one had none, in all. */
function outage(sim, ms, vlans = [1], ports = ['lan1']) {
  const unserved = vlans.map(() => 0);
  for (let passed = 0; passed < ms; passed += STEP_MS) {
    sim.clock.advance(STEP_MS);
    for (const [at, vlan] of vlans.entries()) {
      const found = forwarding(sim, vlan, ports);
      if (found.length > 1) throw new Error(`VLAN ${vlan} is forwarded by ${found} at ${sim.clock.now()}`);
      if (found.length === 0) unserved[at] += STEP_MS;
    }
  }
  return Math.max(...unserved);
}

function leave(sim, name) {
  rb(sim, name).leave();
  sim.stop(name);
}

describe('an edge port', () => {
  // A lab makes trunks of the ports between RBridges.
  const PLAIN = { edge: true, trunk: false };
  const EDGE = { a: { ports: { h1: { edge: true } } } };

  test('forwards 20 ms after its link comes up, and is in the floods even while the back-off is long', () => {
    const sim = converged('a-h1 a-h2 a-b', { a: { ...EDGE.a, 'spf-backoff': { short: '5s', long: '5s' } } });
    const end = { node: 'a', port: 'h1' };
    sim.setPlugged(end, false);
    sim.clock.advance(100);
    sim.setPlugged(end, true);
    expect(outage(sim, 30, [1], ['h1'])).toBeLessThanOrEqual(20);
    const [{ native }] = sim.node('a').tables[0].trees.get(0).floods;
    expect((native >> BigInt(sim.portOf(end))) & 1n).toBe(1n);
  });

  test('ignores BPDUs', () => {
    const sim = converged('a-h1', EDGE);
    for (const root of [1, 2]) rb(sim, 'a').receive(0, bpdu(station(root)));
    expect(outage(sim, 100, [1], ['h1'])).toBe(0);
  });

  test.for([
    ['two RBridges', 'a:p-b:q a-b', { a: { ports: { p: PLAIN } }, b: { ports: { q: PLAIN } } }],
    ['one RBridge', 'a:p-a:q', { a: { ports: { p: { ...PLAIN, access: true }, q: { ...PLAIN, access: true } } } }],
  ])('cabled to another, on %s, makes no loop and says so', ([, wiring, settings]) => {
    const sim = simulate(labOf(wiring, settings));
    expect(outage(sim, 8000, [1], ['p', 'q'])).toBeGreaterThanOrEqual(2990);
    expect(forwarding(sim, 1, ['p', 'q'])).toHaveLength(1);
    expect(logged(sim, 'a')).toContain('an edge port hears an RBridge');
  });

  test('that starts afresh with new settings does not forget that its link has an RBridge', () => {
    const sim = converged('a+b+h1', onLan({ edge: true }));
    sim.wire = () => undefined;
    rb(sim, 'a').changePort(0, { ...sim.node('a').config.ports[0], access: true });
    expect(outage(sim, 200)).toBe(0);
  });

  test('heeds BPDUs while it hears an RBridge, and is an edge port again afterwards', () => {
    const sim = converged('a+b+h1', { b: { ports: { lan1: { edge: true, 'root-change-inhibition': '1s' } } } });
    for (const root of [1, 2]) rb(sim, 'b').receive(0, bpdu(station(root)));
    expect(outage(sim, 2000)).toBeGreaterThan(900);
    sim.stop('a');
    settle(sim);
    rb(sim, 'b').receive(0, bpdu(station(3)));
    expect(outage(sim, 100)).toBe(0);
  });
});

describe('a planned change of forwarder', () => {
  const VLANS = [1, 2, 3, 4, 5, 6];

  test.for([
    ['a+b+h1', 'b', {}],
    ['a+b+h1', 'a', {}],
    ['a+b+c+h1', 'c', {}],
    ['a+b+c+h1', 'a', {}],
    ['a+b+h1 a-b', 'b', { access: true }],
  ])('on %s takes moments when %s is drained, stops and returns %j', ([wiring, name, settings]) => {
    const sim = converged(wiring, onLan({ vlans: VLANS, ...settings }));
    const held = () => VLANS.filter((vlan) => forwarding(sim, vlan, ['lan1'])[0].startsWith(name)).length;
    const steps = [
      [() => rb(sim, name).setOverload(true), 0],
      [() => rb(sim, name).setOverload(false), held()],
      [() => leave(sim, name), 0],
      [() => sim.start(name), held()],
    ];
    expect(held()).toBeGreaterThan(0);
    for (const [step, share] of steps) {
      step();
      expect(outage(sim, 8000, VLANS), String(step)).toBeLessThanOrEqual(120);
      expect(held()).toBe(share);
    }
  });

  test('takes moments also just after the next forwarder has restarted', () => {
    const sim = converged('a+b+h1');
    sim.start('a', { checkpoint: checkpointOf(rb(sim, 'a'), true), whole: true });
    sim.clock.advance(100);
    rb(sim, 'b').setOverload(true);
    expect(outage(sim, 4000)).toBeLessThanOrEqual(120);
  });

  test('takes moments also when one change follows another within a holding time', () => {
    const sim = converged('a+b+h1');
    for (const on of [true, false, true, false]) {
      rb(sim, 'b').setOverload(on);
      expect(outage(sim, 400)).toBeLessThanOrEqual(120);
    }
    leave(sim, 'b');
    expect(outage(sim, 4000)).toBeLessThanOrEqual(120);
  });

  test.for([
    ['is turned off', { 'forwarder-handover': false }, (frame) => frame],
    ['is lost', {}, (frame) => (isHandover(frame) ? undefined : frame)],
  ])('waits as RFC 8139 says if the message %s', ([, settings, wire]) => {
    const sim = converged('a+b+h1', onLan(settings));
    sim.wire = wire;
    leave(sim, 'b');
    const waited = outage(sim, 6000);
    expect([waited >= 3000, waited <= 4010]).toEqual([true, true]);
  });

  test("leaves a third RBridge's claim standing", () => {
    const sim = converged('a+b+c+h1');
    // b cannot hear the others, and so forwards too. It inhibits c.
    sim.wire = (frame, _from, to) => (to.node === 'b' ? undefined : frame);
    sim.clock.advance(10_000);
    expect(forwarding(sim, 1, ['lan1'])).toEqual(['b:lan1']);
    rb(sim, 'c').setOverload(true);
    expect(outage(sim, 8000)).toBe(0);
  });

  test.for([1, 2, 3, 4, 5, 6])('never leaves two forwarders, whatever comes in whatever order (seed %i)', (seed) => {
    const random = seededRandom(seed);
    const pick = (list) => list[Math.floor(random() * list.length)];
    const sim = converged('a+b+c+h1 a-b b-c', onLan({ vlans: '1-3' }));
    sim.wire = (frame) => (isHandover(frame) && random() < 0.2 ? undefined : frame);
    for (let event = 0; event < 40; event++) {
      const name = pick([...'abc']);
      const end = { node: name, port: 'lan1' };
      if (!rb(sim, name)) sim.start(name);
      else
        pick([
          () => leave(sim, name),
          () => rb(sim, name).setOverload(!rb(sim, name).overload),
          () => rb(sim, name).setOverload(!rb(sim, name).overload),
          () => sim.setPlugged(end, !sim.isUp(end)),
        ])();
      outage(sim, pick([2, 10, 24, 60, 300, 3100]), [1, 2, 3]);
    }
    for (const name of 'abc') {
      if (!rb(sim, name)) sim.start(name);
      sim.setPlugged({ node: name, port: 'lan1' }, true);
    }
    expect(outage(settle(sim), 10, [1, 2, 3])).toBe(0);
  });
});

const VLANS = [1, 2, 3, 4];
const holders = (sim) => VLANS.map((vlan) => forwarding(sim, vlan, ['lan1']).join()[0] ?? '-').join('');
const onBoth = (lan1) => ({ a: { ports: { lan1 } }, b: { ports: { lan1 } } });
const plug = (sim, node, port, plugged) => sim.setPlugged({ node, port }, plugged);

describe('a forwarder that is cut off from the campus', () => {
  const ACCESS = { vlans: VLANS, access: true };
  const recipe = (more = '', settings = {}) => converged(`a+b+h1 a-c b-c${more}`, onBoth({ ...ACCESS, ...settings }));

  test.for([
    ['a', 'b'],
    ['b', 'a'],
  ])('%s yields its VLANs to %s at once, and has them back only once its trunk stays up', ([name, other]) => {
    const sim = recipe();
    const before = holders(sim);
    plug(sim, name, 'c', false);
    expect([outage(sim, 200, VLANS) <= 60, holders(sim)]).toEqual([true, other.repeat(4)]);
    for (const plugged of [true, false, true, false]) {
      plug(sim, name, 'c', plugged);
      expect([outage(sim, 2000, VLANS), holders(sim)]).toEqual([0, other.repeat(4)]);
    }
    plug(sim, name, 'c', true);
    expect(outage(sim, 5000, VLANS)).toBeLessThanOrEqual(60);
    expect([...holders(sim)].sort()).toEqual([...before].sort());
  });

  test('keeps its VLANs if the other is cut off too', () => {
    const sim = converged('a+b+h1 a-b', onBoth(ACCESS));
    const before = holders(sim);
    plug(sim, 'a', 'b', false);
    expect([outage(sim, 8000, VLANS), holders(sim)]).toEqual([0, before]);
  });

  test.for([
    ['a-d', 'b', 'aaaa'],
    ['b-d', 'a', 'bbbb'],
  ])('yields to the larger part of a split campus (%s)', ([more, name, expected]) => {
    const sim = recipe(` ${more} ${name}-e`);
    plug(sim, name, 'c', false);
    expect([outage(sim, 4000, VLANS) <= 60, holders(sim)]).toEqual([true, expected]);
  });

  test('keeps the VLANs that the other lacks', () => {
    const sim = converged('a+b+h1 a-c b-c', {
      ...onBoth(ACCESS),
      a: { ports: { lan1: { access: true, vlans: '1-3' } } },
    });
    plug(sim, 'b', 'c', false);
    expect([outage(sim, 6000, VLANS) <= 60, holders(sim)]).toEqual([true, 'aaab']);
  });

  test('yields VLANs that have fine-grained labels, for which an access port is otherwise not appointed', () => {
    const sim = recipe('', { fgl: [{ vlan: 2, label: 9 }] });
    plug(sim, 'b', 'c', false);
    expect([outage(sim, 6000, VLANS) <= 100, holders(sim)]).toEqual([true, 'aaaa']);
  });

  test('yields to a Level 2 port', () => {
    const sim = converged('a+b+h1 a-c b=c', { ...onBoth(ACCESS), b: { ports: { lan1: { ...ACCESS, level: 2 } } } });
    expect(holders(sim)).toBe('aaaa');
    plug(sim, 'a', 'c', false);
    outage(sim, 8000, VLANS);
    expect(holders(sim)).toBe('bbbb');
  });

  test.for(['a', 'b'])('%s does not take them back when either restarts, or when its cable returns', (name) => {
    const sim = recipe();
    plug(sim, name, 'c', false);
    sim.clock.advance(1000);
    const before = holders(sim);
    const reload = (each) => () => sim.start(each, { checkpoint: checkpointOf(rb(sim, each), true), whole: true });
    const replug = () => [false, true].map((plugged) => plug(sim, name, 'lan1', plugged));
    for (const step of [reload('a'), reload('b'), () => leave(sim, name), () => sim.start(name), replug]) {
      step();
      for (let passed = 0; passed < 4000; passed += 100) {
        sim.clock.advance(100);
        expect(holders(sim), String(step)).toBe(before);
      }
    }
  });

  test.for([
    ['a', 'b'],
    ['b', 'a'],
  ])('%s yields to %s, which sends no reports, and one of them serves when both are cut off', ([name, other]) => {
    const silent = { ports: { lan1: { ...ACCESS, 'forwarder-handover': false } } };
    const sim = converged('a+b+h1 a-c b-c', { ...onBoth(ACCESS), [other]: silent });
    plug(sim, name, 'c', false);
    outage(sim, 8000, VLANS);
    expect(holders(sim)).toBe(other.repeat(4));
    plug(sim, other, 'c', false);
    expect(outage(sim, 8000, VLANS)).toBe(0);
  });

  test('settles on one forwarder if both are cut off and their reports are lost', () => {
    const sim = converged('a+b+h1 a-b', onBoth(ACCESS));
    sim.wire = (frame) => (isHandover(frame) ? undefined : frame);
    plug(sim, 'a', 'b', false);
    outage(sim, 12_000, VLANS);
    expect(outage(sim, 8000, VLANS)).toBe(0);
  });
});

describe('an RBridge that is started again', () => {
  test('in overload leaves the link alone until that ends', () => {
    const sim = converged('a+b+h1 a-b', onBoth({ access: true }));
    leave(sim, 'b');
    sim.clock.advance(5000);
    sim.start('b');
    rb(sim, 'b').setOverload(true);
    expect(outage(sim, 6000)).toBe(0);
    rb(sim, 'b').setOverload(false);
    expect([outage(sim, 5000) <= 60, forwarding(sim, 1, ['lan1'])]).toEqual([true, ['b:lan1']]);
  });

  test.for([
    ['b', { access: true }, undefined],
    ['b', {}, undefined],
    ['a', { access: true }, 7],
  ])('%s %j forwards nothing until the others have a route to its nickname', ([name, settings, nickname]) => {
    const lan = { ports: { lan1: { vlans: VLANS, ...settings } } };
    const sim = converged('a+b+h1 a-c b-c', { a: lan, b: lan, [name]: { ...lan, nickname } });
    leave(sim, name);
    sim.clock.advance(5000);
    // Its trunk is slow to come up.
    plug(sim, name, 'c', false);
    sim.start(name);
    let lost = 0;
    for (let passed = 0; passed < 8000; passed += STEP_MS) {
      if (passed === 600) plug(sim, name, 'c', true);
      lost += outage(sim, STEP_MS, VLANS);
      if (holders(sim).includes(name)) expect(sim.node('c').tables[0].routes.has(nicknameOf(sim, name))).toBe(true);
    }
    expect([lost <= 60, holders(sim).includes(name)]).toEqual([true, true]);
  });
});

describe('a port on a shared LAN', () => {
  const LAN = { vlans: VLANS, access: true, trunk: false };
  const PORTS = ['lan1', 'twin'];
  const change = (settings) => (sim, end) => {
    const slot = sim.portOf(end);
    rb(sim, end.node).changePort(slot, { ...sim.node(end.node).config.ports[slot], ...settings });
  };
  const EVENTS = {
    'a new cost': change({ cost: 7 }),
    'a higher DRB priority': change({ drbPriority: 100 }),
    'a lower DRB priority': change({ drbPriority: 1 }),
    'fewer VLANs': change({ vlans: new Set([1]), announcingVlans: new Set([1]) }),
    trunk: change({ trunk: true }),
    disabled: change({ disabled: true }),
    'access turned off': change({ access: false }),
    'its cable back': (sim, end) => {
      sim.setPlugged(end, false);
      settle(sim);
      sim.setPlugged(end, true);
    },
  };

  // Of a's two ports, lan1 is the one that stands by.
  describe.for([
    ['a+b+h1 a-b', 'a', 'lan1', 60],
    ['a+b+h1 a-b', 'b', 'lan1', 80],
    ['a:twin+a+h1 a-c', 'a', 'lan1', 0],
    ['a:twin+a+b+h1 a-b', 'a', 'twin', 60],
  ])('in %s, %s:%s', ([wiring, node, port, mostMs]) => {
    test.for(Object.keys(EVENTS))('loses next to nothing when it gets %s', (event) => {
      const twin = wiring.includes('twin') && { a: { ports: { lan1: LAN, twin: LAN } } };
      const sim = converged(wiring, { ...onBoth(LAN), ...twin });
      EVENTS[event](sim, { node, port });
      const movesVlans = event === 'a higher DRB priority';
      expect(outage(sim, 4000, VLANS, PORTS)).toBeLessThanOrEqual(mostMs || (movesVlans ? 30 : 0));
    });
  });
});

describe('a remote station that has fallen silent', () => {
  const FAR = station(7);

  /** b forwards and has seen the station once. So a knows of it only from b's list. */
  function toldOfStation() {
    const sim = converged('a+b+h1 a-b', onLan({ access: true }));
    const lan = { sim, announcedBy: undefined, deaf: undefined };
    sim.wire = (frame, from, to) => {
      if (frame.includes(bytes(FAR, '8035'))) lan.announcedBy = from.node;
      return to.node === lan.deaf ? undefined : frame;
    };
    lan.run = (ms, entries = {}) => {
      for (let passed = 0; passed < ms; passed += 20) {
        sim.clock.advance(20);
        for (const name of 'ab') {
          const survey = rb(sim, name)?.announcer.survey();
          if (entries[name]) survey?.add(entries[name]);
          survey?.end();
        }
      }
    };
    lan.restart = (name) => {
      rb(sim, name).pause();
      const checkpoint = JSON.parse(JSON.stringify(checkpointOf(rb(sim, name), false)));
      sim.stop(name);
      sim.start(name, { checkpoint });
      lan.run(4000);
    };
    lan.run(100, { b: { label: 1, mac: FAR, nickname: 0x777, port: 0, vlan: 0, expiresInMs: 300_000 } });
    return lan;
  }

  test.for([
    ['returns', () => {}],
    ['returns and claims the VLAN before it hears the other', (lan) => Object.assign(lan, { deaf: 'b' })],
    ['returns after the other has restarted', (lan) => lan.restart('a')],
  ])('is announced by a forwarder that %s', ([, meanwhile]) => {
    const lan = toldOfStation();
    leave(lan.sim, 'b');
    lan.run(5000);
    expect(lan.announcedBy).toBe('a');
    meanwhile(lan);
    lan.sim.start('b');
    lan.run(300);
    lan.deaf = undefined;
    lan.run(8000);
    expect([forwarding(lan.sim, 1, ['lan1']), lan.announcedBy]).toEqual([['b:lan1'], 'b']);
  });

  test.for([
    ['restarted', (lan) => lan.restart('a')],
    ['been given new settings', ({ sim }) => rb(sim, 'a').changePort(0, { ...sim.node('a').config.ports[0], cost: 7 })],
  ])('is announced by a standby that has %s since it was told', ([, meanwhile]) => {
    const lan = toldOfStation();
    meanwhile(lan);
    lan.sim.stop('b');
    lan.run(8000);
    expect(lan.announcedBy).toBe('a');
  });
});
