/** Which of Graphviz's engines suits a campus, and for `dot`, which column each node goes in. */
import type { NodeId } from '../../wire/ids.ts';
import type { Picture } from './picture.ts';

export interface DrawingLayout {
  readonly engine: string;
  readonly columns: ReadonlyMap<NodeId, number>;
  /** In inches, if the nodes are placed already. */
  readonly places?: ReadonlyMap<NodeId, readonly [x: number, y: number]>;
}

/** More leaves than this go on both sides of their spines. */
const TALL_COLUMN = 6;
const ROW_INCHES = 0.65;

/** Hops from the nearest of `starts`, in the order of the search. */
function depthsFrom(starts: readonly NodeId[], neighbors: ReadonlyMap<NodeId, Set<NodeId>>): Map<NodeId, number> {
  const depths = new Map(starts.map((id) => [id, 0]));
  for (const [id, depth] of depths)
    for (const next of neighbors.get(id) ?? []) if (!depths.has(next)) depths.set(next, depth + 1);
  return depths;
}

/** The spines of a leaf-spine campus, or none: the best-connected nodes, if most other nodes are linked only to them. */
function spinesOf(neighbors: ReadonlyMap<NodeId, Set<NodeId>>): NodeId[] {
  const most = Math.max(3, ...[...neighbors.values()].map(({ size }) => size));
  const busy = new Set([...neighbors].flatMap(([id, { size }]) => (size > 0.75 * most ? [id] : [])));
  const leaves = [...neighbors].filter(([id]) => !busy.has(id));
  const hanging = leaves.filter(([, others]) => others.size > 0 && [...others].every((id) => busy.has(id)));
  return hanging.length >= Math.max(busy.size, 0.75 * leaves.length) ? [...busy] : [];
}

/** Keeps each column in order of name. Graphviz would reorder it to avoid crossings, which a full mesh has anyway. */
function placeInOrder(nodes: Picture['nodes'], columns: DrawingLayout['columns']): DrawingLayout['places'] {
  const stacks = [...new Set(columns.values())].map((column) => nodes.filter(({ id }) => columns.get(id) === column));
  const height = ROW_INCHES * Math.max(...stacks.map(({ length }) => length));
  const width = Math.max(2.5, height / 3) + Math.max(...nodes.map(({ name }) => name.length)) / 10;
  return new Map(
    stacks.flatMap((stack) => {
      const step = Math.max(ROW_INCHES, (0.7 * height) / stack.length);
      return stack.map(({ id }, row) => [id, [width * (columns.get(id) ?? 0), step * ((stack.length - 1) / 2 - row)]]);
    }),
  );
}

/** Half of the areas go to the left of their borders, with Level 2 and the other half to the right. */
function columnsAcrossLevels(
  { nodes, regions }: Picture,
  neighbors: ReadonlyMap<NodeId, Set<NodeId>>,
): Map<NodeId, number> {
  const areas = regions.filter(({ level }) => level === 1).map(({ name }) => name);
  const left = nodes.filter((node) => areas.slice(0, Math.ceil(areas.length / 2)).includes(node.regions[0] ?? ''));
  const columns = depthsFrom(
    left.flatMap(({ id, border }) => (border ? id : [])),
    neighbors,
  );
  for (const { id } of left) if (columns.has(id)) columns.set(id, -(columns.get(id) as number));
  return columns;
}

export function layoutOf(picture: Picture, wanted?: string): DrawingLayout {
  const { nodes, links, regions } = picture;
  const multilevel = regions.length > 1 || nodes.some(({ kind }) => kind === 'hidden');
  const neighbors = new Map(nodes.map(({ id }) => [id, new Set<NodeId>()]));
  for (const { ends } of links) for (const [at, id] of ends.entries()) neighbors.get(id)?.add(ends[1 - at] as NodeId);
  const spines = multilevel ? [] : spinesOf(neighbors);
  const columns = multilevel ? columnsAcrossLevels(picture, neighbors) : depthsFrom(spines, neighbors);
  const leaves = nodes.filter(
    ({ id }) => columns.get(id) === 1 && [...(neighbors.get(id) ?? [])].every((other) => spines.includes(other)),
  );
  if (leaves.length > TALL_COLUMN)
    for (const { id } of leaves.slice(0, Math.ceil(leaves.length / 2))) columns.set(id, -1);
  for (const { id } of nodes) {
    if (columns.has(id)) continue;
    // Going to the farthest node twice finds the nearer end of the longest chain, which becomes the first column.
    const farthest = (from: NodeId): NodeId => [...depthsFrom([from], neighbors).keys()].at(-1) as NodeId;
    for (const [each, depth] of depthsFrom([farthest(farthest(id))], neighbors)) columns.set(each, depth);
  }
  const layered = links.every(({ ends: [a, b] }) => columns.get(a) !== columns.get(b));
  if (!wanted && spines.length > 0 && layered)
    return { engine: 'neato', columns, places: placeInOrder(nodes, columns) };
  return {
    engine:
      wanted ??
      (regions.length > 1 || spines.length > 0 || nodes.some(({ kind }) => kind === 'hidden') ? 'dot' : 'neato'),
    columns,
  };
}
