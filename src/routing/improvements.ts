/** Compares two successive views of a campus: whether links have only got better, and how far away those links are. */
import type { NodeId } from '../wire/ids.ts';
import { UNUSABLE_COST } from '../wire/link-state.ts';
import type { Campus } from './campus.ts';
import { type Graph, NO_NODE, type Node } from './graph.ts';

/** By node: the neighbours from which the link to it is new or cheaper. */
export type BetterLinks = ReadonlyMap<Node, ReadonlySet<Node>>;

type Costs = readonly [outward: number, inward: number];
const ABSENT: Costs = [UNUSABLE_COST, UNUSABLE_COST];

/** The links that are better in `after`, or undefined if any is worse. The links out of an overloaded RBridge count as absent. */
export function betterLinks(before: Graph, after: Graph): BetterLinks | undefined {
  const renumbered = before.ids !== after.ids;
  if (renumbered && before.ids.some((id, node) => after.nodeOf(id) === NO_NODE && before.neighbors(node).length > 0))
    return undefined;
  const better = new Map<Node, Set<Node>>();
  const add = (from: Node, to: Node): unknown => better.set(to, (better.get(to) ?? new Set<Node>()).add(from));
  for (let node = 0; node < after.size; node++) {
    const former = renumbered ? before.nodeOf(after.id(node)) : node;
    const { neighbors, overload } = after.state(node);
    if (before.states[former]?.neighbors === neighbors && before.state(former).overload === overload) continue;
    const [had, has] = [costsAround(before, former), costsAround(after, node)];
    for (const id of new Set([...had.keys(), ...has.keys()])) {
      const [[wasOutward, wasInward], [outward, inward]] = [had.get(id) ?? ABSENT, has.get(id) ?? ABSENT];
      if (outward > wasOutward || inward > wasInward) return undefined;
      if (outward < wasOutward) add(node, after.nodeOf(id));
      if (inward < wasInward) add(after.nodeOf(id), node);
    }
  }
  return better;
}

function costsAround(graph: Graph, node: Node): Map<NodeId, Costs> {
  const { offsets, targets, costs, backCosts, overloaded } = graph;
  const around = new Map<NodeId, Costs>();
  if (node === NO_NODE) return around;
  for (let edge = offsets[node] as number; edge < (offsets[node + 1] as number); edge++) {
    const other = targets[edge] as Node;
    around.set(graph.id(other), [
      overloaded[node] ? UNUSABLE_COST : (costs[edge] as number),
      overloaded[other] ? UNUSABLE_COST : (backCosts[edge] as number),
    ]);
  }
  return around;
}

/**
 * By node: the most RBridges, ourselves included, that a least-cost path to it passes before it crosses a better link.
 * That is zero if none crosses one, and otherwise greater here than at any of our next hops.
 */
export function ranksOf({ graph, paths }: Campus, better: BetterLinks): Int32Array {
  const [links, ranks] = [new Int32Array(graph.size), new Int32Array(graph.size)];
  if (better.size === 0) return ranks;
  for (const node of paths.order.slice(1)) {
    for (const parent of paths.parents(node)) {
      const passed = (links[parent] as number) + 1;
      links[node] = Math.max(links[node] as number, passed - (graph.pseudonode[node] as number));
      ranks[node] = Math.max(
        ranks[node] as number,
        ranks[parent] as number,
        better.get(node)?.has(parent) ? passed : 0,
      );
    }
  }
  return ranks;
}
