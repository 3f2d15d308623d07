import { expect, test } from 'vitest';
import { seededRandom } from '../../src/lab/virtual-clock.ts';
import { settle, simulate } from '../support/campus.ts';
import { checkMultilevel, randomMultilevelLab } from '../support/multilevel.ts';
import { disturb } from '../support/random-campus.ts';

const SEEDS = Number(process.env.SEEDS ?? 2);

const seeds = Array.from({ length: SEEDS }, (_, index) => index + 1);

test.for(seeds)('random multilevel campus %i has exact floods and a way back after each upset', (seed) => {
  const sim = simulate(randomMultilevelLab(seededRandom(seed)), seed);
  expect(checkMultilevel(settle(sim))).toBe(true);
  for (let round = 0; round < 4; round++) {
    sim.wire = (frame) => (sim.random() < 0.1 ? undefined : frame);
    disturb(sim);
    sim.clock.advance(4000);
    sim.wire = (frame) => frame;
    checkMultilevel(settle(sim));
    for (const { rbridge } of sim.nodes.values()) if (round % 2) rbridge?.setOverload(false);
  }
});

// The first few seeds are those in which this is hardest.
test.for([...new Set([2, 76, 99, 132, 256, 286, ...(process.env.SEEDS ? seeds : [])])])(
  'random multilevel campus %i duplicates nothing, whoever on a LAN in both levels is in overload',
  (seed) => {
    const lab = randomMultilevelLab(seededRandom(seed));
    const sim = settle(simulate(lab, seed));
    const ends = lab.links.filter((link) => link.length > 2).flatMap((link) => link.map((end) => end.split(':')));
    for (const [node] of ends.filter(([node, port]) => Array.isArray(lab.rbridges[node].ports[port].level))) {
      sim.node(node).rbridge.setOverload(true);
      checkMultilevel(settle(sim));
      sim.node(node).rbridge.setOverload(false);
    }
    expect(checkMultilevel(settle(sim))).toBe(true);
  },
);
