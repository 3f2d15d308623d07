/** Seeded multilevel campuses, and what they must do. */
import { expect } from 'vitest';
import { neighborsOf, Pieces, reachableFrom } from '../mixed/connectivity.ts';
import { dice } from './random-campus.ts';
import { walkFlood, walkUnicast } from './walk.ts';

/** Two or three areas of any mode, with links in both levels, LANs, and sometimes a border that two areas share. */
export function randomMultilevelLab(random) {
  const { below, chance, pick } = dice(random);
  const rbridges = {};
  const links = [];
  const add = (name, settings) => {
    rbridges[name] = {
      trees: 1 + below(2),
      'tree-choice': pick(['nearest', 'per-flow']),
      'tree-root-priority': pick([0x8000, 0x8000, 0x9000]),
      ports: {},
      ...settings,
    };
    return name;
  };
  const link = (members, settings) => {
    const p2p = members.length === 2 && chance(0.4);
    for (const node of members)
      rbridges[node].ports[`p${links.length}`] = { cost: pick([10, 10, 20]), p2p, trunk: chance(0.7), ...settings };
    links.push(members.map((node) => `${node}:p${links.length}`));
  };
  const mesh = (nodes, settings) => {
    const order = nodes
      .map((node) => [random(), node])
      .sort()
      .map(([, node]) => node);
    for (let index = 1; index < order.length; index++) link([order[index], order[below(index)]], settings);
    for (let extra = below(3); extra > 0; extra--) {
      const members = [...new Set([pick(order), pick(order), pick(order)])];
      if (members.length > 1) link(members, settings);
    }
  };

  const level2 = Array.from({ length: below(3) }, (_, index) => add(`c${index}`));
  let former = '';
  for (const area of [...'xyz'].slice(0, 2 + below(2))) {
    const single = pick([0, 0, 1, 1, 0.6]);
    const borders = Array.from({ length: 1 + below(3) }, (_, index) =>
      add(`${area}b${index}`, chance(single) && { 'border-nickname': 0xf100 + Object.keys(rbridges).length }),
    );
    const leaves = Array.from({ length: 1 + below(3) }, (_, index) =>
      add(`${area}${index}`, chance(0.4) && { nickname: 27 + below(2) }),
    );
    mesh([...borders, ...leaves, ...(former && chance(0.3) ? [former] : [])], { area });
    if (borders.length > 1 && chance(0.6)) link(chance(0.5) ? borders : borders.slice(0, 2), { level: [1, 2], area });
    level2.push(...borders);
    former = borders[0];
  }
  mesh(level2, { level: 2 });
  const names = Object.keys(rbridges);
  return {
    rbridges,
    hosts: names.map((name) => `h${name}`),
    links: [...links, ...names.map((name) => [name, `h${name}`])],
  };
}

/** The live ports of each link between RBridges, as the wiring and the configuration have them. */
function liveLinks(sim) {
  return sim.plan.links.map(({ ends }) =>
    ends
      .filter((end) => sim.nodes.get(end.node)?.rbridge && sim.isUp(end))
      .map(({ node, port }) => ({ ...sim.node(node).config.ports.find(({ name }) => name === port), node })),
  );
}

/**
 * Which RBridges must reach each other, and which cannot. Those in overload cost the others no more than if they were
 * unplugged, and must themselves reach whoever all their neighbours do.
 */
function expectationsOf(sim) {
  const links = liveLinks(sim);
  const overloaded = new Set([...sim.nodes.keys()].filter((name) => sim.node(name).rbridge?.overload));
  const pieces = new Pieces(links.map((ports) => ports.filter(({ node }) => !overloaded.has(node))));
  const { islands, split } = pieces.islands();
  const entriesOf = (node) => (overloaded.has(node) ? neighborsOf(links, node) : [node]);
  const can = (from, to) => reachableFrom(links, from, overloaded).has(to);
  const joined = (a, b) => !overloaded.has(a) && islands.same(a, b);
  const must = (from, to) => can(from, to) && entriesOf(from).every((a) => entriesOf(to).every((b) => joined(a, b)));
  return { can, must, whole: overloaded.size === 0 && !split };
}

/** No flood may miss a host that it must reach, or arrive twice. Says whether that left no delivery open to choice. */
export function checkMultilevel(sim, flood = (host, choice) => walkFlood(sim, host, choice).hosts) {
  const { can, must, whole } = expectationsOf(sim);
  const hosts = sim.plan.hosts
    .map(({ name }) => name)
    .filter((host) => sim.node(host.slice(1)).rbridge && sim.isUp({ node: host, port: 'eth0' }));
  for (const host of hosts) {
    const others = (test) => hosts.filter((other) => other !== host && test(host.slice(1), other.slice(1)));
    for (const choice of [0, 1]) {
      const received = flood(host, choice);
      expect(received, `the flood from ${host}`).toEqual(expect.arrayContaining(others(must)));
      expect(others(can), `those that the flood from ${host} may reach`).toEqual(expect.arrayContaining(received));
      expect(received, `the copies of the flood from ${host}`).toEqual([...new Set(received)]);
    }
    // A reply reaches the sender's RBridge, or one border that stands for it.
    for (const { node, table, nickname } of whole ? walkFlood(sim, host).learned : []) {
      const [end, ...more] = walkUnicast(sim, node, table, nickname);
      expect(more, `unicast from ${node.name} to ${host}`).toEqual([]);
      expect(
        end === host.slice(1) || sim.nodes.get(end)?.borderState?.aggregated > 0,
        `unicast from ${node.name} to ${host} ends at ${end}`,
      ).toBe(true);
    }
  }
  return whole;
}
