/** What a simulated single-level campus must do, worked out naively from its wiring. */
import { expect } from 'vitest';
import { walkFlood } from './walk.ts';

const running = (sim) => [...sim.nodes.values()].filter(({ rbridge }) => rbridge);
const isOverloaded = (sim, name) => sim.node(name).rbridge.overload !== undefined;
const endOf = (node, port) => ({ node: node.name, port: node.config.ports[port].name });

/** Floyd and Warshall's costs between the running RBridges, through those that `transits` allows. */
export function naiveCosts(sim, transits = (name) => !isOverloaded(sim, name)) {
  const names = running(sim).map(({ name }) => name);
  const costs = Object.fromEntries(
    names.map((from) => [
      from,
      Object.fromEntries(names.map((to) => [to, from === to ? 0 : Number.POSITIVE_INFINITY])),
    ]),
  );
  for (const node of running(sim)) {
    for (const [port, { cost = 2000 }] of node.config.ports.entries()) {
      for (const { node: to } of sim.peersOf(endOf(node, port)))
        if (to in costs) costs[node.name][to] = Math.min(costs[node.name][to], cost);
    }
  }
  for (const via of names.filter(transits)) {
    for (const from of names)
      for (const to of names) costs[from][to] = Math.min(costs[from][to], costs[from][via] + costs[via][to]);
  }
  return costs;
}

/** The RBridge ports that would take a host's frames into the campus. */
export function forwardersOf(sim, host, vlan = 1) {
  return sim
    .peersOf({ node: host, port: 'eth0' })
    .filter((end) => sim.nodes.get(end.node)?.ports[sim.portOf(end)]?.vlans.get(vlan)?.state === 'forwarding');
}

function checkNicknames(sim) {
  const connected = naiveCosts(sim, () => true);
  for (const { name, rbridge, config } of running(sim)) {
    expect(rbridge.nicknames.held, `${name}'s nicknames`).toHaveLength(config.nicknameCount);
    const held = running(sim).flatMap((other) =>
      Number.isFinite(connected[name][other.name]) ? other.rbridge.nicknames.held : [],
    );
    expect(new Set(held).size, `nicknames around ${name} are unique`).toBe(held.length);
  }
}

/** Each next hop is nearer by just its link's cost, so no path can loop; and none is missing. */
function checkRoutes(sim, costs) {
  for (const node of running(sim)) {
    const wanted = {};
    for (const target of running(sim).filter(({ name }) => Number.isFinite(costs[node.name][name]))) {
      const cost = costs[node.name][target.name];
      const hops = node.config.ports.flatMap(({ cost: first = 2000 }, port) =>
        sim
          .peersOf(endOf(node, port))
          .filter(
            (next) =>
              next.node in costs &&
              (next.node === target.name || !isOverloaded(sim, next.node)) &&
              first + costs[next.node][target.name] === cost,
          )
          .map((next) => `${port} ${sim.node(next.node).ports[sim.portOf(next)].mac}`),
      );
      for (const nickname of target.rbridge.nicknames.held)
        wanted[nickname] = { cost, hops: hops.length > 16 ? 16 : hops.sort() };
    }
    const describe = (nickname, hops) =>
      wanted[nickname]?.hops === 16 ? hops.length : hops.map(({ port, mac }) => `${port} ${mac}`).sort();
    const actual = [...node.tables[0].routes].map(([nickname, { cost, hops }]) => [
      nickname,
      { cost, hops: describe(nickname, hops) },
    ]);
    expect(Object.fromEntries(actual), `${node.name}'s routes`).toEqual(wanted);
  }
}

function checkTrees(sim, costs) {
  const describe = ({
    rbridge: {
      levels: {
        ribs: [{ calculation }],
      },
    },
  }) =>
    calculation.trees
      .map(({ root, parent }) => [
        root.nickname,
        [...parent].flatMap((above, node) =>
          above < 0 ? [] : [calculation.campus.graph.id(above), calculation.campus.graph.id(node)],
        ),
      ])
      .join(' ');
  const healthy = running(sim).filter(({ name }) => !isOverloaded(sim, name));
  for (const node of healthy) {
    const first = healthy.find(({ name }) => Number.isFinite(costs[node.name][name]));
    expect(describe(node), `${node.name} and ${first.name} agree on the trees`).toBe(describe(first));
  }
}

/** `flood` gives the hosts that a host's broadcast reaches. */
export function checkFloods(sim, flood, costs = naiveCosts(sim)) {
  const hosts = sim.plan.hosts.map(({ name }) => name);
  const homes = new Map();
  for (const host of hosts) {
    const candidates = sim.peersOf({ node: host, port: 'eth0' }).filter(({ node }) => node in costs);
    const forwarders = forwardersOf(sim, host);
    expect(forwarders, `${host}'s forwarders`).toHaveLength(Math.min(1, candidates.length));
    if (forwarders[0]) homes.set(host, forwarders[0].node);
  }
  for (const [host, home] of homes) {
    // An overloaded RBridge's floods go as far as those of the neighbour that serves it.
    const server = running(sim).find(
      ({ memory }) => memory.systemId === sim.node(home).tables[0].oomfServer?.system,
    )?.name;
    const hasHealthyNeighbor = Object.keys(costs).some(
      (name) => !isOverloaded(sim, name) && Number.isFinite(costs[home][name]),
    );
    expect(server !== undefined, `${home} has an OOMF server`).toBe(isOverloaded(sim, home) && hasHealthyNeighbor);
    const reaches = (to) =>
      isOverloaded(sim, home) && !server ? to === home : Number.isFinite(costs[server ?? home][to]);
    const wanted = [...homes].filter(([other, at]) => other !== host && reaches(at)).map(([other]) => other);
    for (const choice of [0, 1, 2, 3]) expect(flood(host, choice), `the flood from ${host}`).toEqual(wanted.sort());
  }
}

export function checkInvariants(sim) {
  const costs = naiveCosts(sim);
  checkNicknames(sim);
  checkRoutes(sim, costs);
  checkTrees(sim, costs);
  checkFloods(sim, (host, choice) => walkFlood(sim, host, choice).hosts, costs);
}
