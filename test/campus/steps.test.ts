import { expect, test } from 'vitest';
import { VirtualClock } from '../../src/lab/virtual-clock.ts';
import { SlicedRunner } from '../../src/runtime/steps.ts';

/** A clock on which each step of a job takes 20 ms. */
function setUp() {
  const clock = new VirtualClock();
  let spent = 0;
  const runner = new SlicedRunner({ now: () => clock.now() + spent, after: (...args) => clock.after(...args) });
  const log = [];
  const job = (name, steps) =>
    function* () {
      for (let step = 0; step < steps; step++) {
        log.push(name);
        spent += 20;
        yield;
      }
    };
  return { clock, runner, log, job };
}

test('a long job lets timers run between its slices, and a job asked for meanwhile runs once, afterwards', () => {
  const { clock, runner, log, job } = setUp();
  const next = job('next', 1);
  clock.after(0, () => log.push('hello'));
  runner.run(job('long', 5));
  runner.run(next);
  runner.run(next);
  clock.advance(1);
  expect(log).toEqual(['long', 'long', 'hello', 'long', 'long', 'long', 'next']);
});

test('a runner can be made to finish at once, and does nothing once it is stopped', () => {
  const { clock, runner, log, job } = setUp();
  runner.run(job('first', 5));
  runner.finish();
  expect(log).toHaveLength(5);
  runner.run(job('second', 5));
  runner.stop();
  clock.advance(1000);
  expect(log).toHaveLength(7);
});
