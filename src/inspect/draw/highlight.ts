/** The tree, paths or topology that a drawing picks out. */
import { readInteger } from '../../rbridge/config/values.ts';
import { MAX_TREES } from '../../routing/limits.ts';
import { formatNickname, type NodeId } from '../../wire/ids.ts';
import type { TopologyId } from '../../wire/topologies.ts';
import type { Fabric } from '../campus/fabric.ts';
import type { Layer } from '../campus/layer.ts';
import { findDestination, findRBridge, splitPair } from '../campus/lookup.ts';
import { PathFinder, stepsOf } from '../campus/paths.ts';
import { edgeKey, nameOf } from '../campus/survey.ts';
import { type GrownTree, treesOf } from '../campus/trees.ts';

export interface Choice {
  readonly topology?: TopologyId;
  readonly tree?: string;
  readonly path?: string;
}

export class Highlight {
  /** By `edgeKey`, with the ends that get an arrow. */
  readonly edges = new Map<string, Set<NodeId>>();
  /** Each is a border and the hidden part that a path enters by it. */
  readonly exits = new Set<string>();

  constructor(
    readonly caption: string,
    readonly marked: ReadonlySet<NodeId> = new Set(),
  ) {}

  add({ region, topology }: Layer, from: NodeId, to: NodeId, arrow = true): void {
    const key = edgeKey(region, topology, from, to);
    this.edges.set(key, new Set([...(this.edges.get(key) ?? []), ...(arrow ? [to] : [])]));
  }
}

const within = ({ topology }: Fabric): string => (topology === 0 ? '' : ` in topology ${topology}`);

function ofPath(fabric: Fabric, text: string): Highlight {
  const { survey } = fabric;
  const pair = splitPair(text);
  const [from, to] = [findRBridge(survey, pair[0]), findDestination(survey, pair[1])];
  if (from === to) throw new Error(`"${text}": both ends of the path are ${nameOf(survey, from)}`);
  const ends = `from ${nameOf(survey, from)} to ${nameOf(survey, to)}${within(fabric)}`;
  const paths = new PathFinder(fabric).between(from, to);
  if (!paths) throw new Error(`there is no path ${ends}`);
  const { count, cost, partial, borders } = paths;
  const highlight = new Highlight(
    `${count === 1 ? 'The path' : `The ${count} paths`} ${ends}, at a cost of ${cost}${partial ? ' as far as the border' : ''}`,
    new Set([from, to]),
  );
  const steps = [...stepsOf(paths)];
  for (const step of steps) highlight.add(step.layer, step.from, step.to);
  for (const border of [from, ...borders])
    if (!steps.some((step) => step.from === border)) highlight.exits.add(`${border} ${to}`);
  return highlight;
}

/** A small decimal number is that tree of each region. A root gives its tree wherever that reaches. */
function chooseTrees(fabric: Fabric, trees: readonly GrownTree[], text: string): GrownTree[] {
  const number = readInteger(text);
  if (/^\d+$/.test(text) && Number(text) <= MAX_TREES) return trees.filter((tree) => tree.number === number);
  if (trees.some(({ nickname }) => nickname === number)) return trees.filter(({ nickname }) => nickname === number);
  const root = findRBridge(fabric.survey, text);
  const own = trees.filter(({ top, rooted }) => rooted && top === root);
  const global = own.filter(({ layer }) => layer.region.level === 2).map(({ nickname }) => nickname);
  const first = own.filter((tree) => own.find(({ layer }) => layer === tree.layer) === tree);
  return [...first, ...trees.filter(({ nickname, rooted }) => !rooted && nickname === global[0])];
}

function ofTree(fabric: Fabric, text: string): Highlight {
  const all = treesOf(fabric);
  const trees = chooseTrees(fabric, all, text);
  const rootOf = ({ top, nickname, rooted }: GrownTree): string => {
    const root = rooted ? top : all.find((other) => other.rooted && other.nickname === nickname)?.top;
    return root ? nameOf(fabric.survey, root) : formatNickname(nickname);
  };
  if (trees.length === 0) {
    const known = [...new Set(all.map((tree) => `${tree.number} (${rootOf(tree)})`))];
    throw new Error(`there is no tree ${text}${within(fabric)}; the trees are ${known.join(', ') || 'none'}`);
  }
  const roots = [...new Set(trees.map(rootOf))];
  const highlight = new Highlight(
    `The tree${roots.length > 1 ? 's' : ''} rooted at ${roots.join(', ')}${within(fabric)}`,
    new Set(trees.flatMap(({ top, rooted }) => (rooted ? [top] : []))),
  );
  for (const { layer, links } of trees) for (const [parent, child] of links) highlight.add(layer, parent, child);
  return highlight;
}

function ofTopology({ layers, topology }: Fabric): Highlight {
  const highlight = new Highlight(`Topology ${topology}`);
  for (const layer of layers)
    for (const { ends } of layer.edges()) highlight.add(layer, layer.graph.id(ends[0]), layer.graph.id(ends[1]), false);
  return highlight;
}

export function highlightOf(fabric: Fabric, { topology, tree, path }: Choice): Highlight | undefined {
  if (path !== undefined) return ofPath(fabric, path);
  if (tree !== undefined) return ofTree(fabric, tree);
  return topology === undefined ? undefined : ofTopology(fabric);
}
