/** The tree, paths or topology that a drawing highlights. */
import { readInteger } from '../../rbridge/config/values.ts';
import { MAX_TREES } from '../../routing/limits.ts';
import { formatNickname, type NodeId } from '../../wire/ids.ts';
import type { TopologyId } from '../../wire/topologies.ts';
import type { CampusGraph } from '../campus/campus-graph.ts';
import type { LevelGraph } from '../campus/level-graph.ts';
import { findDestination, findRBridge, splitPair } from '../campus/lookup.ts';
import { PathFinder, stepsOf } from '../campus/paths.ts';
import { type ComputedTree, treesOf } from '../campus/trees.ts';
import { edgeKey, inTopology, nameOf } from '../campus/view.ts';

export interface HighlightOptions {
  readonly topology?: TopologyId;
  readonly tree?: string;
  readonly path?: string;
}

export class Highlight {
  /** By `edgeKey`, with the ends that get an arrow. */
  readonly edges = new Map<string, Set<NodeId>>();
  /** Each is a border and the remote area that a path enters by it. */
  readonly exits = new Set<string>();

  constructor(
    readonly caption: string,
    readonly marked: ReadonlySet<NodeId> = new Set(),
  ) {}

  add({ database, topology }: LevelGraph, from: NodeId, to: NodeId, arrow = true): void {
    const key = edgeKey(database, topology, from, to);
    this.edges.set(key, new Set([...(this.edges.get(key) ?? []), ...(arrow ? [to] : [])]));
  }
}

function ofPath(campusGraph: CampusGraph, text: string): Highlight {
  const { view } = campusGraph;
  const pair = splitPair(text);
  const [from, to] = [findRBridge(view, pair[0]), findDestination(view, pair[1])];
  if (from === to) throw new Error(`"${text}": both ends of the path are ${nameOf(view, from)}`);
  const ends = `from ${nameOf(view, from)} to ${nameOf(view, to)}${inTopology(campusGraph.topology)}`;
  const paths = new PathFinder(campusGraph).between(from, to);
  if (!paths) throw new Error(`there is no path ${ends}`);
  const { count, cost, partial, borders } = paths;
  const highlight = new Highlight(
    `${count === 1 ? 'The path' : `The ${count} paths`} ${ends}, at a cost of ${cost}${partial ? ' as far as the border' : ''}`,
    new Set([from, to]),
  );
  const steps = [...stepsOf(paths)];
  for (const step of steps) highlight.add(step.levelGraph, step.from, step.to);
  for (const border of [from, ...borders])
    if (!steps.some((step) => step.from === border)) highlight.exits.add(`${border} ${to}`);
  return highlight;
}

/** A small decimal number picks the tree of that number in each area and in Level 2. A root picks its own tree in all of them. */
function chooseTrees(campusGraph: CampusGraph, trees: readonly ComputedTree[], text: string): ComputedTree[] {
  const number = readInteger(text);
  if (/^\d+$/.test(text) && Number(text) <= MAX_TREES) return trees.filter((tree) => tree.number === number);
  if (trees.some(({ nickname }) => nickname === number)) return trees.filter(({ nickname }) => nickname === number);
  const root = findRBridge(campusGraph.view, text);
  const own = trees.filter(({ top, rooted }) => rooted && top === root);
  const global = own.filter(({ levelGraph }) => levelGraph.database.level === 2).map(({ nickname }) => nickname);
  const first = own.filter((tree) => own.find(({ levelGraph }) => levelGraph === tree.levelGraph) === tree);
  return [...first, ...trees.filter(({ nickname, rooted }) => !rooted && nickname === global[0])];
}

function ofTree(campusGraph: CampusGraph, text: string): Highlight {
  const all = treesOf(campusGraph);
  const trees = chooseTrees(campusGraph, all, text);
  const rootOf = ({ top, nickname, rooted }: ComputedTree): string => {
    const root = rooted ? top : all.find((other) => other.rooted && other.nickname === nickname)?.top;
    return root ? nameOf(campusGraph.view, root) : formatNickname(nickname);
  };
  if (trees.length === 0) {
    const known = [...new Set(all.map((tree) => `${tree.number} (${rootOf(tree)})`))];
    throw new Error(
      `there is no tree ${text}${inTopology(campusGraph.topology)}; the trees are ${known.join(', ') || 'none'}`,
    );
  }
  const roots = [...new Set(trees.map(rootOf))];
  const highlight = new Highlight(
    `The tree${roots.length > 1 ? 's' : ''} rooted at ${roots.join(', ')}${inTopology(campusGraph.topology)}`,
    new Set(trees.flatMap(({ top, rooted }) => (rooted ? [top] : []))),
  );
  for (const { levelGraph, links } of trees)
    for (const [parent, child] of links) highlight.add(levelGraph, parent, child);
  return highlight;
}

function ofTopology({ levelGraphs, topology }: CampusGraph): Highlight {
  const highlight = new Highlight(`Topology ${topology}`);
  for (const levelGraph of levelGraphs)
    for (const { ends } of levelGraph.edges())
      highlight.add(levelGraph, levelGraph.graph.id(ends[0]), levelGraph.graph.id(ends[1]), false);
  return highlight;
}

export function highlightOf(
  campusGraph: CampusGraph,
  { topology, tree, path }: HighlightOptions,
): Highlight | undefined {
  if (path !== undefined) return ofPath(campusGraph, path);
  if (tree !== undefined) return ofTree(campusGraph, tree);
  return topology === undefined ? undefined : ofTopology(campusGraph);
}
