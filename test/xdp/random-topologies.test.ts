import { expect, test } from 'vitest';
import { seededRandom } from '../../src/lab/virtual-clock.ts';
import { settle, simulate } from '../support/campus.ts';
import { KernelCampus } from '../support/kernel.ts';
import { randomMultilevelLab } from '../support/multilevel.ts';
import { disturb, randomLab } from '../support/random-campus.ts';
import { checkTopologies, withTopologies } from '../support/topologies.ts';

const seeds = (usual) => Array.from({ length: Number(process.env.SEEDS ?? usual) }, (_, index) => index + 1);

test.for(seeds(1))('in random campus %i, frames keep to their topology and floods reach each island once', (seed) => {
  const random = seededRandom(seed);
  const sim = settle(simulate(withTopologies(randomLab(random, 6), random, 0.9), seed));
  const campus = KernelCampus.of(sim);
  checkTopologies(sim, campus, true);
  for (let round = 0; round < 2; round++) {
    disturb(sim);
    settle(sim);
    campus.sync();
    checkTopologies(sim, campus, ![...sim.nodes.values()].some(({ rbridge }) => rbridge?.overload));
  }
});

test.for(seeds(1))('random multilevel campus %i does the same', (seed) => {
  const random = seededRandom(seed);
  const whole = seed % 2 === 1;
  const sim = settle(simulate(withTopologies(randomMultilevelLab(random), random, whole ? 1 : 0.9), seed));
  expect(checkTopologies(sim, KernelCampus.of(sim), whole)).toBeGreaterThanOrEqual(Number(whole));
});
