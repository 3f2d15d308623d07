import { expect, test } from 'vitest';
import { converged, rb } from '../support/campus.ts';
import { native, station } from '../support/frames.ts';
import { KernelCampus } from '../support/kernel.ts';

const [X, Y] = [station(1), station(2)];

test('after a far link fails, a cached flow takes its new route before any tree is calculated', () => {
  const sim = converged('a-b b-d a-c c-d a-h1 d-h2', { c: { ports: { d: { cost: 9000 } } } });
  const campus = KernelCampus.of(sim);
  campus.send('h1', native({ src: X }));
  campus.send('h2', native({ src: Y }));
  const portTaken = () => campus.receive('a', 'h1', native({ src: X, dst: Y })).out.map(([port]) => port);
  expect([portTaken(), portTaken()]).toEqual([['b'], ['b']]);

  const { outputs, levels } = rb(sim, 'a');
  const { calculation } = levels.base.home;
  const seen = [];
  outputs.setRoutes = function* (routes) {
    yield* campus.planes.get('a').writeRoutes(routes);
    seen.push({ ports: portTaken(), formerTrees: levels.base.home.calculation === calculation });
  };
  sim.setPlugged({ node: 'b', port: 'd' }, false);
  sim.clock.advance(100);
  expect(seen[0]).toEqual({ ports: ['c'], formerTrees: true });

  campus.sync();
  expect(campus.send('h1', native({ src: X, dst: Y })).hosts).toEqual(['h2']);
  expect(campus.send('h1', native({ src: X })).hosts).toEqual(['h2']);
});
