/** Which of Graphviz's engines suits a campus, and for `dot`, which column each node goes in. */
import type { NodeId } from '../../wire/ids.ts';
import type { Picture } from './picture.ts';

export interface Layout {
  readonly engine: string;
  readonly columns: ReadonlyMap<NodeId, number>;
}

/** More leaves than this go on both sides of their spines. */
const TALL_COLUMN = 10;

/** Hops from the nearest of `starts`, in the order of the search. */
function depthsFrom(starts: readonly NodeId[], neighbors: ReadonlyMap<NodeId, Set<NodeId>>): Map<NodeId, number> {
  const depths = new Map(starts.map((id) => [id, 0]));
  for (const [id, depth] of depths)
    for (const next of neighbors.get(id) ?? []) if (!depths.has(next)) depths.set(next, depth + 1);
  return depths;
}

/** The nodes with the most links, if none of them are neighbours and the rest, which are no fewer, hang from them alone. */
function spinesOf(neighbors: ReadonlyMap<NodeId, Set<NodeId>>): NodeId[] {
  const most = Math.max(3, ...[...neighbors.values()].map(({ size }) => size));
  const busy = new Set([...neighbors].flatMap(([id, { size }]) => (size > 0.75 * most ? [id] : [])));
  const leaves = [...neighbors].filter(([id]) => !busy.has(id));
  const hanging = leaves.filter(([, others]) => others.size > 0 && [...others].every((id) => busy.has(id)));
  return hanging.length >= Math.max(busy.size, 0.75 * leaves.length) ? [...busy] : [];
}

export function layoutOf({ nodes, links, regions }: Picture, wanted?: string): Layout {
  const neighbors = new Map(nodes.map(({ id }) => [id, new Set<NodeId>()]));
  for (const { ends } of links) for (const [at, id] of ends.entries()) neighbors.get(id)?.add(ends[1 - at] as NodeId);
  const spines = regions.length > 1 ? [] : spinesOf(neighbors);
  const columns = depthsFrom(spines, neighbors);
  const leaves = nodes.filter(
    ({ id }) => columns.get(id) === 1 && [...(neighbors.get(id) ?? [])].every((other) => spines.includes(other)),
  );
  if (leaves.length > TALL_COLUMN)
    for (const { id } of leaves.slice(0, Math.ceil(leaves.length / 2))) columns.set(id, -1);
  for (const { id } of nodes) {
    if (columns.has(id)) continue;
    // Twice to the farthest node finds an end of the longest line, and the one nearer to where we began.
    const farthest = (from: NodeId): NodeId => [...depthsFrom([from], neighbors).keys()].at(-1) as NodeId;
    for (const [each, depth] of depthsFrom([farthest(farthest(id))], neighbors)) columns.set(each, depth);
  }
  return { engine: wanted ?? (regions.length > 1 || spines.length > 0 ? 'dot' : 'neato'), columns };
}
