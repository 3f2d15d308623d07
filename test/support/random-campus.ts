/** Seeded campuses with every kind of link, and things that go wrong in them. */

export function dice(random) {
  const below = (limit) => Math.floor(random() * limit);
  return { below, chance: (odds) => random() < odds, pick: (items) => items[below(items.length)] };
}

export function randomLab(random, size) {
  const { below, chance, pick } = dice(random);
  const names = Array.from({ length: size }, (_, index) => `r${index}`);
  const rbridges = Object.fromEntries(
    names.map((name) => [
      name,
      {
        trees: 1 + below(4),
        'tree-root-priority': pick([0, 0x8000, 0x8000, 0x9000]),
        'tree-choice': pick(['nearest', 'per-flow']),
        'trees-to-use': below(3),
        'nickname-count': pick([1, 1, 1, 2]),
        // Few values, so that they clash.
        ...(chance(0.3) && { nickname: 1 + below(3) }),
        ports: {},
      },
    ]),
  );
  const links = [];
  const hosts = names.map((_, index) => `h${index}`);
  const link = (members, host) => {
    const p2p = members.length === 2 && !host && chance(0.4);
    const between = members.map((node, at) => {
      const port = `p${links.length}x${at}`;
      rbridges[node].ports[port] = {
        cost: pick([10, 10, 10, 20, 30]),
        p2p,
        trunk: !host && chance(0.5),
        'drb-priority': pick([64, 64, 100]),
      };
      return `${node}:${port}`;
    });
    links.push(host ? [...between, host] : between);
  };
  for (let index = 1; index < size; index++) link([names[index], names[below(index)]]);
  for (let extra = below(size) + 1; extra > 0; extra--) {
    const first = pick(names);
    link([first, pick(names.filter((name) => name !== first))]);
  }
  for (let hubs = below(3); hubs > 0; hubs--) {
    hosts.push(`h${hosts.length}`);
    link(
      Array.from({ length: 2 + below(3) }, () => pick(names)),
      hosts.at(-1),
    );
  }
  return { rbridges, hosts, links: [...links, ...names.map((name, index) => [name, hosts[index]])] };
}

/** Does a few things at once: cuts and repairs, crashes and restarts, overload on and off. */
export function disturb(sim) {
  const { below, pick } = dice(sim.random);
  const ends = sim.plan.links.flatMap((link) => link.ends).filter(({ node }) => sim.nodes.has(node));
  for (let count = 1 + below(4); count > 0; count--) {
    const { name, rbridge } = pick([...sim.nodes.values()]);
    pick([
      () => sim.setPlugged(pick(ends), false),
      () => sim.setPlugged(pick(ends), false),
      () => ends.filter((end) => !sim.isUp(end)).map((end) => sim.setPlugged(end, true)),
      () => (rbridge ? sim.stop(name) : sim.start(name)),
      () => sim.start(name),
      () => rbridge?.setOverload(!rbridge.overload),
    ])();
    sim.clock.advance(below(1500));
  }
}
