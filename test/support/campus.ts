/** In-memory campuses. */
import { expect } from 'vitest';
import { BUILT_IN, planOf } from '../../src/lab/built-in.ts';
import { Simulation } from '../../src/lab/simulation.ts';
import { readEthernet } from '../../src/wire/ethernet.ts';
import { decodePdu } from '../../src/wire/pdu.ts';

/**
 * A lab from a short notation: `a-b b-c` are cables, `a=b` one in Level 2, `a~b` one in both levels, and `a+b+h1` is a hub. Nodes named h and a
 * number are hosts. A hub's ports are called lan1, lan2 and so on.
 */
export function labOf(wiring, settings = {}) {
  const links = wiring.split(' ').map((link) => ({ between: link.split(/[-+=~]/), hub: link.includes('+') }));
  const nodes = [...new Set(links.flatMap(({ between }) => between.map((end) => end.split(':')[0])))].sort();
  const isHost = (name) => /^h\d+$/.test(name);
  const settingsOf = (name) => {
    const given = { ...settings.all, ...settings[name] };
    const levels = wiring.split(' ').flatMap((link) => {
      const [, from, kind, to] = /^(\w+)([=~])(\w+)$/.exec(link) ?? [];
      const port = name === from ? to : name === to ? from : undefined;
      return port ? [[port, { level: kind === '=' ? 2 : [1, 2], ...given.ports?.[port] }]] : [];
    });
    return { ...given, ports: { ...given.ports, ...Object.fromEntries(levels) } };
  };
  return {
    rbridges: Object.fromEntries(nodes.filter((name) => !isHost(name)).map((name) => [name, settingsOf(name)])),
    hosts: nodes.filter(isHost),
    links,
  };
}

export const builtIn = (name) => BUILT_IN[name].make({ size: 4, spines: 2 });

/** System IDs and MAC addresses rise in the order of the RBridges' names. */
export const simulate = (lab, seed = 1) => new Simulation(planOf('test', lab), seed);

/** Long enough for a LAN's periodic CSNP to repair any loss. */
export function settle(sim) {
  expect(sim.settle(12_000), 'the campus settles').toBe(true);
  return sim;
}

export const converged = (wiring, settings = {}) =>
  settle(simulate(typeof wiring === 'string' ? labOf(wiring, settings) : wiring));

export const rb = (sim, name) => sim.node(name).rbridge;
export const nicknameOf = (sim, name) => sim.node(name).tables[0].nickname;
export const circuitOf = (sim, node, port) => rb(sim, node).ports.at(sim.portOf({ node, port })).circuits[0];
export const portState = (sim, node, port) => sim.node(node).ports[sim.portOf({ node, port })];
export const logged = (sim, name) =>
  sim
    .node(name)
    .log.map(({ message }) => message)
    .join('\n');

export function pduOf(bytes) {
  const frame = readEthernet(bytes);
  return { ...decodePdu(frame.payload), frame };
}

/** Records every frame from now on, apart from handover messages, which are neither IS-IS nor TRILL Data. */
export function record(sim) {
  const seen = [];
  const { wire } = sim;
  sim.wire = (bytes, from, to) => {
    if (readEthernet(bytes).type !== 0x8946) seen.push({ ...pduOf(bytes), raw: bytes, from, to, at: sim.clock.now() });
    return wire(bytes, from, to);
  };
  return seen;
}
