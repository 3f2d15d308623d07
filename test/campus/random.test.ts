import { expect, test } from 'vitest';
import { seededRandom } from '../../src/lab/virtual-clock.ts';
import { settle, simulate } from '../support/campus.ts';
import { checkInvariants } from '../support/model.ts';
import { disturb, randomLab } from '../support/random-campus.ts';

const SEEDS = Number(process.env.SEEDS ?? 5);

test.for(Array.from({ length: SEEDS }, (_, index) => index + 1))(
  'random campus %i has unique nicknames, least-cost routes, shared trees and exact floods after each upset',
  (seed) => {
    const sim = simulate(randomLab(seededRandom(seed), 3 + (seed % 10)), seed);
    checkInvariants(settle(sim));
    for (let round = 0; round < 5; round++) {
      sim.wire = (frame) => (sim.random() < 0.15 ? undefined : frame);
      disturb(sim);
      sim.clock.advance(5000);
      sim.wire = (frame) => frame;
      checkInvariants(settle(sim));
    }
    expect([...sim.nodes.values()].flatMap(({ log }) => log.filter(({ level }) => level === 'error'))).toEqual([]);
  },
);
