import { expect, test } from 'vitest';
import { seededRandom } from '../../src/lab/virtual-clock.ts';
import { settle, simulate } from '../support/campus.ts';
import { checkMultilevel, randomMultilevelLab } from '../support/multilevel.ts';
import { disturb } from '../support/random-campus.ts';

const SEEDS = Number(process.env.SEEDS ?? 10);

/** In these, an overloaded RBridge is on a LAN in both levels. */
const RARE = [76, 99, 256, 286];

test.for([...new Set([...Array.from({ length: SEEDS }, (_, index) => index + 1), ...RARE])])(
  'random multilevel campus %i has exact floods and a way back after each upset',
  (seed) => {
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
  },
);
