/** The RBridges, LANs and links whose loss alone would partition the campus. */
import type { Progress } from '../../cli/progress.ts';
import { type Graph, NO_NODE, type Node } from '../../routing/graph.ts';
import { isPseudonode, type NodeId } from '../../wire/ids.ts';
import { UNUSABLE_COST } from '../../wire/link-state.ts';
import type { TopologyId } from '../../wire/topologies.ts';
import { CampusGraph } from '../campus/campus-graph.ts';
import { describeLink } from '../campus/lookup.ts';
import {
  byName,
  type CampusLink,
  type CampusView,
  edgeKey,
  type Failure,
  inTopology,
  nameOf,
  type Source,
  without,
} from '../campus/view.ts';
import { cutOff } from './cut-off.ts';

export interface SinglePointOfFailure {
  readonly topology: TopologyId;
  readonly kind: 'rbridge' | 'lan' | 'link';
  readonly name: string;
  readonly cutOff: readonly string[];
}

/** Tarjan's articulation points and bridges, among the nodes and links that carry transit. */
function cutsIn(graph: Graph): { nodes: Node[]; edges: [Node, Node][] } {
  const { size, offsets, targets, costs, overloaded } = graph;
  const [found, low] = [new Int32Array(size), new Int32Array(size)];
  const next = offsets.slice();
  const cuts: ReturnType<typeof cutsIn> = { nodes: [], edges: [] };
  let count = 0;
  for (let root = 0; root < size; root++) {
    for (const stack = found[root] || overloaded[root] ? [] : [root]; stack.length > 0; ) {
      const [node, parent = NO_NODE] = [stack.at(-1) as Node, stack.at(-2)];
      if (!found[node]) found[node] = low[node] = ++count;
      const edge = (next[node] as number)++;
      if (edge < (offsets[node + 1] as number)) {
        const other = targets[edge] as Node;
        if (other === parent || overloaded[other] || costs[edge] === UNUSABLE_COST) continue;
        if (found[other]) low[node] = Math.min(low[node] as number, found[other]);
        else stack.push(other);
        continue;
      }
      stack.pop();
      if (parent === NO_NODE) continue;
      low[parent] = Math.min(low[parent] as number, low[node] as number);
      if ((low[node] as number) >= (found[parent] as number)) cuts.nodes.push(parent);
      if ((low[node] as number) > (found[parent] as number)) cuts.edges.push([parent, node]);
    }
  }
  return cuts;
}

/**
 * The only nodes and edges that can be single points of failure, and so are worth simulating: articulation points,
 * bridges, borders, and whatever is next to a border or an overloaded RBridge.
 */
function candidatesIn({ levelGraphs, partitions, topology }: CampusGraph): { nodes: Set<NodeId>; edges: Set<string> } {
  const borders = new Set(partitions.flatMap((partition) => partition.borders));
  const candidates = { nodes: new Set(borders), edges: new Set<string>() };
  for (const levelGraph of levelGraphs) {
    const { graph, database } = levelGraph;
    const { nodes, edges } = cutsIn(graph);
    for (const { ends } of levelGraph.edges()) {
      if (!ends.some((node) => graph.overloaded[node] || borders.has(graph.id(node)))) continue;
      nodes.push(...ends);
      edges.push([...ends]);
    }
    for (const node of nodes) candidates.nodes.add(graph.id(node));
    for (const [a, b] of edges) candidates.edges.add(edgeKey(database, topology, graph.id(a), graph.id(b)));
  }
  return candidates;
}

/** `view` and `links` are those left after any failure. */
export function singlePointsOfFailure(
  source: Source,
  view: CampusView,
  links: readonly CampusLink[],
  topology: TopologyId,
  progress?: Progress,
): SinglePointOfFailure[] {
  const campusGraph = new CampusGraph(view, topology);
  const components = campusGraph.components();
  const candidates = candidatesIn(campusGraph);
  const nodes = new Map([...candidates.nodes].map((id) => [nameOf(view, id), isPseudonode(id)]));
  const candidateLinks = links.filter(({ edges }) => [...edges].some((edge) => candidates.edges.has(edge)));
  const stage = { title: `Single failures${inTopology(topology)}`, total: nodes.size + candidateLinks.length };
  let done = 0;
  const attempt = (kind: SinglePointOfFailure['kind'], name: string, failure: Failure): SinglePointOfFailure => {
    progress?.update(stage, done++);
    const after = new CampusGraph(without(view, links, failure), topology).components();
    return { topology, kind, name, cutOff: cutOff(view, components, after).flat().sort(byName) };
  };
  return [
    ...[...nodes].map(([name, lan]) =>
      attempt(lan ? 'lan' : 'rbridge', name, {
        nodes: [...view.names].flatMap(([id, other]) => (other === name ? [id] : [])),
        links: [],
      }),
    ),
    ...candidateLinks.map((link) => attempt('link', describeLink(source, link), { nodes: [], links: [link] })),
  ]
    .filter((point) => point.cutOff.length > 0)
    .sort((a, b) => b.cutOff.length - a.cutOff.length || byName(b.kind, a.kind) || byName(a.name, b.name));
}
