/** The RBridges, LANs and links whose loss alone cuts someone off. */
import { type Graph, NO_NODE, type Node } from '../../routing/graph.ts';
import { isPseudonode, type NodeId } from '../../wire/ids.ts';
import { UNUSABLE_COST } from '../../wire/link-state.ts';
import type { TopologyId } from '../../wire/topologies.ts';
import { Fabric } from '../campus/fabric.ts';
import { describeLink } from '../campus/lookup.ts';
import {
  byName,
  edgeKey,
  type Failure,
  type Link,
  nameOf,
  type Source,
  type Survey,
  without,
} from '../campus/survey.ts';
import { cutOff } from './cut-off.ts';

export interface WeakPoint {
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

/** All that might be weak, so that the rest need not be tried: cuts, borders, and what touches an overloaded RBridge or a border. */
function suspectsIn({ layers, parts, topology }: Fabric): { nodes: Set<NodeId>; edges: Set<string> } {
  const borders = new Set(parts.flatMap((part) => part.borders));
  const suspects = { nodes: new Set(borders), edges: new Set<string>() };
  for (const layer of layers) {
    const { graph, region } = layer;
    const { nodes, edges } = cutsIn(graph);
    for (const { ends } of layer.edges()) {
      if (!ends.some((node) => graph.overloaded[node] || borders.has(graph.id(node)))) continue;
      nodes.push(...ends);
      edges.push([...ends]);
    }
    for (const node of nodes) suspects.nodes.add(graph.id(node));
    for (const [a, b] of edges) suspects.edges.add(edgeKey(region, topology, graph.id(a), graph.id(b)));
  }
  return suspects;
}

/** `survey` and `links` are those left after any failure. */
export function weakPoints(source: Source, survey: Survey, links: readonly Link[], topology: TopologyId): WeakPoint[] {
  const fabric = new Fabric(survey, topology);
  const islands = fabric.islands();
  const suspects = suspectsIn(fabric);
  const attempt = (kind: WeakPoint['kind'], name: string, failure: Failure): WeakPoint => {
    const after = new Fabric(without(survey, links, failure), topology).islands();
    return { topology, kind, name, cutOff: cutOff(survey, islands, after).flat().sort(byName) };
  };
  const nodes = new Map([...suspects.nodes].map((id) => [nameOf(survey, id), isPseudonode(id)]));
  return [
    ...[...nodes].map(([name, lan]) =>
      attempt(lan ? 'lan' : 'rbridge', name, {
        nodes: [...survey.names].flatMap(([id, other]) => (other === name ? [id] : [])),
        links: [],
      }),
    ),
    ...links
      .filter(({ edges }) => [...edges].some((edge) => suspects.edges.has(edge)))
      .map((link) => attempt('link', describeLink(source, link), { nodes: [], links: [link] })),
  ]
    .filter((point) => point.cutOff.length > 0)
    .sort((a, b) => b.cutOff.length - a.cutOff.length || byName(b.kind, a.kind) || byName(a.name, b.name));
}
