import { expect, test } from 'vitest';
import { Graph } from '../../src/routing/graph.ts';
import { ShortestPaths } from '../../src/routing/spf.ts';
import { emptyLinkState } from '../../src/wire/link-state.ts';

const id = (number) => `0000.0000.000${number}.00`;

/** Each argument is what one RBridge reports: its costs, by the number of the neighbour. Gives all the distances. */
function distances(...reports) {
  const states = reports.map((costs, number) => [
    id(number),
    { ...emptyLinkState(), neighbors: Object.entries(costs).map(([to, cost]) => ({ id: id(to), cost })) },
  ]);
  const graph = new Graph(new Map(states));
  return reports.map((_, source) => [...new ShortestPaths(graph, source).distance]);
}

test('a link that only one end reports is used in neither direction', () => {
  expect(distances({ 1: 10 }, {})).toEqual([
    [0, Infinity],
    [Infinity, 0],
  ]);
});

test('a cost of zero between RBridges counts as 1, so that neither is on an equal-cost path of the other', () => {
  expect(distances({ 1: 0, 2: 10 }, { 0: 0, 2: 10 }, { 0: 10, 1: 10 })).toEqual([
    [0, 1, 10],
    [1, 0, 10],
    [10, 10, 0],
  ]);
});
