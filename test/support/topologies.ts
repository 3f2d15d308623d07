/** Puts topologies on a seeded campus, and checks real frames against the wiring. Topology N takes VLAN 10 N. */
import { expect } from 'vitest';
import { BROADCAST, native, station, tag } from './frames.ts';
import { dice } from './random-campus.ts';

const IDS = [7, 8];
const vlanOf = (id) => 10 * id || 1;

/** `odds` is the chance that a port is in each topology. */
export function withTopologies(lab, random, odds) {
  const { chance, pick } = dice(random);
  for (const settings of Object.values(lab.rbridges)) {
    const ids = IDS.filter(() => chance(odds + 0.05));
    settings.topologies = ids.map((id) => ({
      id,
      vlans: vlanOf(id),
      trees: pick([1, 2]),
      'tree-root-priority': pick([1, 0x9000]),
    }));
    for (const port of Object.values(settings.ports)) {
      port.topologies = ids.filter(() => chance(odds));
      port['topology-label'] = pick(['capable', 'capable', 'capable', 'required', odds < 1 ? 'none' : 'capable']);
    }
  }
  for (const [node, host] of lab.links.filter(([node]) => !node.includes(':')))
    lab.rbridges[node].ports[host] = { vlans: [1, ...IDS.map(vlanOf)] };
  return lab;
}

const settingsOf = (sim, end) => sim.node(end.node).config.ports[sim.portOf(end)];
const runningOn = (sim, end) => [end, ...sim.peersOf(end)].filter(({ node }) => sim.nodes.get(node)?.rbridge);

/** RFC 8377 2.2. */
function isUsable(sim, end, id) {
  const ports = runningOn(sim, end).map((each) => settingsOf(sim, each));
  const labels = ports.map(({ topologyLabel }) => topologyLabel);
  return (
    id === 0 ||
    (ports.every(({ topologies }) => topologies.includes(id)) &&
      !(labels.includes('required') && labels.includes('none')))
  );
}

/** The RBridges that a topology's links lead to, through none that is in overload. */
function islandOf(sim, start, id) {
  const island = new Set([start]);
  for (const node of island) {
    const ends = sim.node(node).config.ports.map(({ name }) => ({ node, port: name }));
    for (const end of node === start || !sim.node(node).rbridge.overload ? ends : [])
      if (isUsable(sim, end, id)) for (const other of runningOn(sim, end)) island.add(other.node);
  }
  return island;
}

/** Nothing may leave its topology or arrive twice. With `complete`, everything within an island must arrive. */
export function checkTopologies(sim, campus, complete) {
  const edges = sim.plan.links.filter(
    ({ ends }) => ends.length === 2 && ends[1].port === 'eth0' && ends[0].port === ends[1].node && sim.isUp(ends[0]),
  );
  let delivered = 0;
  for (const id of [0, ...IDS]) {
    const members = edges
      .map(({ ends: [{ node }, { node: host }] }, index) => ({ node, host, mac: station(index + 1) }))
      .filter(
        ({ node }) =>
          sim.node(node).rbridge && [0, ...sim.node(node).config.topologies.map((each) => each.id)].includes(id),
      );
    const send = ({ host, mac }, dst) => {
      const trace = campus.send(host, native({ src: mac, dst, label: id ? tag(vlanOf(id)) : '' }));
      const leaks = trace.links.filter((link) => link.trill && !isUsable(sim, link, id));
      expect(
        leaks.map(({ node, port }) => `${node}:${port}`),
        `links outside topology ${id}`,
      ).toEqual([]);
      expect(trace.hosts, `copies from ${host} in topology ${id}`).toEqual(
        [...new Set(trace.hosts)].filter((other) => other !== host),
      );
      delivered += id && trace.hosts.length;
      return trace.hosts.filter((other) => edges.some(({ ends }) => ends[1].node === other));
    };
    const peersOf = (from) => members.filter((other) => other !== from && islandOf(sim, from.node, id).has(other.node));
    for (const from of members) {
      const received = send(from, BROADCAST);
      if (complete)
        expect(received, `the flood from ${from.host} in topology ${id}`).toEqual(
          peersOf(from)
            .map(({ host }) => host)
            .sort(),
        );
    }
    for (const [index, from] of members.entries()) {
      const to = peersOf(from)[index % peersOf(from).length];
      const received = to && send(from, to.mac);
      if (complete && to) expect(received, `unicast from ${from.host} in topology ${id}`).toContain(to.host);
    }
  }
  return delivered;
}
