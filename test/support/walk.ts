/** What a simulated campus's tables would do to a frame in VLAN 1. The same rules as bpf/, but fast enough for many seeds. */

const endOf = (node, port) => ({ node: node.name, port: node.config.ports[port].name });
const has = (set, index) => ((BigInt(set ?? 0) >> BigInt(index)) & 1n) === 1n;
const treesOf = ({ selections, vlanTrees }) => selections.find(({ labels }) => labels[0] === 1)?.trees ?? vlanTrees;

/** Gives the hosts that get a broadcast, once for each copy, and the nicknames that their RBridges would learn. */
export function walkFlood(sim, host, choice = 0) {
  const result = { hosts: [], learned: [] };
  let sent = 0;

  function send(from, header) {
    if (++sent > 5000) throw new Error(`the flood from ${host} loops`);
    for (const to of sim.peersOf(from)) {
      if (sim.nodes.get(to.node)?.rbridge) (header ? transit : ingress)(sim.node(to.node), sim.portOf(to), header);
      else if (!header && !sim.nodes.has(to.node)) result.hosts.push(to.node);
    }
  }

  /** The header that a flood takes in each table that it enters. */
  function legsOf({ tables, borderState }, arrival, header, cross) {
    const rooted = (index) => treesOf(tables[index])[0]?.root;
    const outer = has(borderState?.aggregated, arrival)
      ? { ...header, ingress: tables[arrival].nickname, root: rooted(borderState.level2) }
      : header;
    const entered = [...tables.keys()].filter((index) => has(cross, index));
    return [
      [arrival, header],
      ...entered.map((index) => [
        index,
        has(borderState.aggregated, index) ? { ...outer, root: rooted(index) } : outer,
      ]),
    ];
  }

  function flood(node, arrival, header, { cross, mute, shared, notTrill, notNative }) {
    const copies = new Map();
    for (const [index, leg] of legsOf(node, arrival, header, cross)) {
      const wanted = node.tables[index].trees
        .get(leg?.root ?? 0)
        ?.floods.find((each) => each.class === 'broadcast' && each.labels[0] === 1);
      for (const port of wanted ? node.ports.keys() : []) {
        const withheld = index === arrival ? port === notTrill || has(mute, port) : shared && port === notTrill;
        if (has(wanted.trill, port) && !withheld)
          copies.set(`${port} ${leg.root} ${leg.ingress}`, [port, { ...leg, sender: node }]);
        if (!has(wanted.native, port) || port === notNative) continue;
        copies.set(`${port}`, [port]);
        if (header?.sender) result.learned.push({ node, table: arrival, nickname: header.ingress });
      }
    }
    for (const [port, leg] of copies.values()) send(endOf(node, port), leg);
  }

  function ingress(node, port) {
    const { stationTable, vlans } = node.ports[port];
    const table = node.tables[stationTable];
    if (vlans.get(1)?.state !== 'forwarding') return;
    const tree = treesOf(table)[choice % treesOf(table).length];
    const origin = { ingress: table.nickname, port };
    if (table.oomfServer)
      send(endOf(node, table.oomfServer.port), { ...origin, sender: node, to: table.oomfServer.mac });
    else
      flood(node, stationTable, tree && { ...origin, ...tree }, {
        notNative: port,
        cross: (node.borderState?.joined ?? 0) & ~(1 << stationTable),
      });
  }

  function transit(node, port, header) {
    const { table, bothLevels, neighbors, mac } = node.ports[port];
    const system = header.sender.memory.systemId;
    const neighbor = neighbors.find((each) => each.system === system);
    const ruleIn = (index, root, ingress) => node.tables[index].trees.get(root)?.rpf.get(ingress);
    if (!neighbor || header.hopCount === 0) return;
    if (header.to) {
      const oomf = header.to === mac ? neighbor.oomf[0] : undefined;
      if (oomf)
        flood(
          node,
          oomf.table,
          { ...header, to: undefined, ...oomf },
          { cross: ruleIn(oomf.table, oomf.root, header.ingress)?.cross },
        );
    } else if (node.tables[table].overloaded) {
      const own = header.ingress === node.tables[table].nickname;
      const expected = ruleIn(table, header.root, header.ingress)?.neighbor ?? system;
      if (ruleIn(table, header.root, 0)?.port === port && expected === system)
        flood(node, table, undefined, { notNative: own ? header.port : undefined });
    } else {
      const rules = (bothLevels ? [table, node.borderState.level2] : [table]).map((index) => [
        index,
        ruleIn(index, header.root, header.ingress),
      ]);
      const [index, rule] = rules.find(([, each]) => each?.port === port && (each.neighbor ?? system) === system) ?? [];
      if (rule)
        flood(
          node,
          index,
          { ...header, hopCount: header.hopCount - 1 },
          { ...rule, notTrill: rule.reflect ? undefined : port },
        );
    }
  }

  send({ node: host, port: 'eth0' });
  result.hosts.sort();
  return result;
}

/** The RBridges at which unicast for a nickname can end, by any equal-cost path. A dead end is `undefined`. */
export function walkUnicast(sim, node, table, nickname, passed = []) {
  const here = `${node.name} ${table}`;
  if (passed.includes(here)) throw new Error(`unicast to ${nickname} loops: ${passed}`);
  const route = node.tables[table].routes.get(nickname);
  if (!route?.hops.length) return new Set([route && node.name]);
  const ends = route.hops.flatMap(({ port, mac }) => {
    const next = sim
      .peersOf(endOf(node, port))
      .find((end) => sim.nodes.get(end.node)?.ports[sim.portOf(end)]?.mac === mac);
    return [
      ...walkUnicast(sim, sim.node(next.node), sim.node(next.node).ports[sim.portOf(next)].table, nickname, [
        ...passed,
        here,
      ]),
    ];
  });
  return new Set(ends);
}
