import { expect } from 'vitest';
import { MAX_ADJACENCIES } from '../../src/isis/lan-circuit.ts';
import { forwarderRows, neighborRows } from '../../src/rbridge/views/links.ts';
import { routeRows } from '../../src/rbridge/views/routing.ts';
import { portState, rb, settle } from '../support/campus.ts';
import { readTrill } from '../support/frames.ts';
import { dice } from '../support/random-campus.ts';
import { answererOf, VIEWS } from '../support/views.ts';
import { MAX_LSPS, restart } from './corpus.ts';
import { mutator, pduAt } from './mutate.ts';

/** By the way that the programs would have passed it up. */
function deliver(rbridge, port, frame) {
  const inner = frame.length >= 30 && readTrill(frame)?.inner;
  if (inner && pduAt(frame))
    rbridge.snoop(undefined, 1, frame.subarray(pduAt(frame) - 2), rbridge.portStates[port]?.table);
  else if (frame.length >= 14 && [0x0800, 0x86dd].includes(frame.readUInt16BE(12)))
    rbridge.snoop(port, 1, frame.subarray(12));
  else rbridge.receive(port, frame);
}

/** All but nicknames and appointments, which may rightly stay as the noise left them. */
function shapeOf(sim) {
  const lines = [...sim.nodes.values()].flatMap(({ name, rbridge }) => [
    ...neighborRows(rbridge).map(
      (row) => `${name} ${row.port} L${row.level} ${row.name} ${row.state} ${row.bfd?.state}`,
    ),
    ...routeRows(rbridge).map((row) => `${name} T${row.topology} L${row.level} to ${row.name} ${row.cost}`),
    ...forwarderRows(rbridge).flatMap((row) => (row.inhibitedBy ? [`${name} ${row.port} ${row.inhibitedBy}`] : [])),
    `${name} overload ${rbridge.overload}`,
  ]);
  const forwarded = [...'abc'].flatMap((name) =>
    [...portState(sim, name, 'lan1').vlans].filter(([, { state }]) => state === 'forwarding').map(([vlan]) => vlan),
  );
  return [...new Set(lines), ...forwarded.map((vlan) => `one forwarder for ${vlan}`)].sort();
}

function expectBounded({ ports, levels }) {
  for (const { circuits, counters } of ports.all) {
    expect(counters.size).toBeLessThan(64);
    for (const { adjacencies } of circuits) expect(adjacencies.length).toBeLessThanOrEqual(MAX_ADJACENCIES);
  }
  // Our own LSPs are stored even in a full database.
  for (const { core, extended } of levels.all.map(({ instance }) => instance))
    for (const { database } of [core, extended]) expect(database.size).toBeLessThanOrEqual(MAX_LSPS + 8);
}

/** Gives b bursts of noise, restarts it now and then, and waits for the campus to be as it was. */
export function fuzzDaemon(campus, corpus, bursts) {
  const { sim } = campus;
  const { sample, mutate } = mutator(sim.random, corpus);
  const { chance, pick } = dice(sim.random);
  const before = shapeOf(sim);
  let disturbed = false;
  for (let burst = 0; burst < bursts; burst++) {
    for (let round = 0; round < 40; round++) {
      const { port, raw } = sample();
      const index = sim.portOf({ node: 'b', port: chance(0.95) ? port : sample().port });
      deliver(rb(sim, 'b'), index, mutate(raw));
      if (chance(0.1)) sim.clock.advance(pick([1, 5, 50]));
    }
    sim.clock.advance(pick([0, 20, 200, 1200]));
    campus.sync(['b']);
    for (const { rbridge } of sim.nodes.values()) expectBounded(rbridge);
    if (burst % 6 < 5) continue;
    for (const command of VIEWS) {
      const { result, parts = [] } = answererOf(campus, 'b')({ command });
      expect(JSON.stringify([result, ...parts]), command).not.toMatch(/\p{C}|\\u00[01]|undefined|NaN/u);
    }
    disturbed ||= shapeOf(sim).join() !== before.join();
    // A daemon writes no checkpoint until it has resumed.
    if (!rb(sim, 'b').restarting) restart(sim, 'b', chance(0.5));
  }
  expect(disturbed).toBe(true);

  for (let waited = 0; waited < 200 && shapeOf(sim).join() !== before.join(); waited += 5) sim.clock.advance(5000);
  expect(shapeOf(settle(sim))).toEqual(before);
  campus.sync(['b']);
}
