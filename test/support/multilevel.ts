/** Seeded multilevel campuses, and what they must do. */
import { expect } from 'vitest';
import { forwardersOf } from './model.ts';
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

function unionFind() {
  const above = new Map();
  const find = (item) => (above.has(item) ? find(above.get(item)) : item);
  return { find, join: (a, b) => find(a) !== find(b) && above.set(find(a), find(b)) };
}

/** Which RBridges should reach each other, or nothing if Level 2 is in pieces that an area alone would have to join. */
function naiveIslands(sim) {
  const { find, join } = unionFind();
  const running = [...sim.nodes.values()].filter(({ rbridge }) => rbridge);
  const linked = new Map(running.map(({ name }) => [name, new Set()]));
  const placeOf = (node, { area }, level) => `${node} ${level === 2 ? 2 : area}`;
  for (const { name, config } of running) {
    for (const port of config.ports) {
      for (const end of sim.peersOf({ node: name, port: port.name }).filter(({ node }) => linked.has(node))) {
        for (const level of port.levels) {
          join(placeOf(name, port, level), placeOf(end.node, port, level));
          linked.get(name).add(placeOf(name, port, level));
        }
      }
    }
  }
  const borders = [...linked].filter(([, places]) => places.size > 1);
  const level2Of = new Map();
  for (const [name, places] of borders) {
    for (const area of [...places].filter((place) => place !== `${name} 2`).map(find)) {
      if ((level2Of.get(area) ?? find(`${name} 2`)) !== find(`${name} 2`)) return undefined;
      level2Of.set(area, find(`${name} 2`));
    }
  }
  for (const [name, places] of linked) for (const place of places) join(name, place);
  return find;
}

/** Says whether the campus was whole enough to demand full delivery. No state of it may duplicate or loop. */
export function checkMultilevel(sim, flood = (host, choice) => walkFlood(sim, host, choice).hosts) {
  const overloaded = [...sim.nodes.values()].some(({ rbridge }) => rbridge?.overload);
  const islandOf = overloaded ? undefined : naiveIslands(sim);
  const hosts = sim.plan.hosts.map(({ name }) => name).filter((host) => forwardersOf(sim, host).length > 0);
  for (const host of hosts) {
    for (const choice of [0, 1]) {
      const received = flood(host, choice);
      const wanted = islandOf
        ? hosts.filter((other) => islandOf(other.slice(1)) === islandOf(host.slice(1)))
        : [...new Set(received)];
      expect(received, `the flood from ${host}`).toEqual(wanted.filter((other) => other !== host).sort());
    }
    // A reply reaches the sender's RBridge, or one border that stands for it.
    for (const { node, table, nickname } of islandOf ? walkFlood(sim, host).learned : []) {
      const [end, ...others] = walkUnicast(sim, node, table, nickname);
      expect(others, `unicast from ${node.name} to ${host}`).toEqual([]);
      expect(
        end === host.slice(1) || sim.nodes.get(end)?.borderState?.aggregated > 0,
        `unicast from ${node.name} to ${host} ends at ${end}`,
      ).toBe(true);
    }
  }
  return islandOf !== undefined;
}
