/** The trees on which we ingress floods: RFC 6325 4.5, RFC 7172 5.1 step C, RFC 7968 3.3, RFC 7780 2.4.2. */
import type { TreeLabels } from '../wire/borders.ts';
import { type Nickname, type SystemId, systemOf } from '../wire/ids.ts';
import { isFineGrained, type Range, sizeOf } from '../wire/labels.ts';
import type { Campus } from './campus.ts';
import type { IngressTree, Table, TreeSelection } from './forwarding.ts';
import type { Node } from './graph.ts';
import { floodHopCountFor, withOtherLevels } from './hop-count.ts';
import { MAX_TREES } from './limits.ts';
import { rootCandidates, rootsUsedBy } from './roots.ts';
import type { Tree } from './tree.ts';

export type TreeChoice = 'nearest' | 'per-flow';
type Ingress = Pick<Table, 'vlanTrees' | 'fglTrees' | 'selections' | 'oomfClients'> & {
  /** In overload: the neighbours whose place on a tree lets them give us OOMF service, the best first. */
  readonly oomfServers: readonly SystemId[];
};

/** Bounds the work that one RBridge's tree-to-label records can cause. Real lists are far shorter. */
const MAX_TREE_LABELS = 8192;

export function chooseIngressTrees(campus: Campus, trees: readonly Tree[], choice: TreeChoice): Ingress {
  const { graph, paths, self } = campus;
  const reaching = graph.overloaded[self] ? [] : trees.filter(({ reachesUs }) => reachesUs);
  const used = rootsUsedBy(
    campus,
    self,
    trees.map(({ root }) => root),
  );
  const distance = ({ root }: Tree): number => paths.distance[root.node] as number;
  const ours = reaching.filter(({ root }) => used.includes(root)).sort((a, b) => distance(a) - distance(b));
  const forVlans = ours.filter(({ root }) => !root.fglOnly);
  const forFgls = ours.filter(({ root }) => campus.isFglSafe(root.node));

  const allExtended = paths.order.every((node) => campus.supportsExtendedHopCount(node));
  const describe = ({ root, radius }: Tree): IngressTree => ({
    root: root.nickname,
    hopCount: withOtherLevels(floodHopCountFor(radius, allExtended), campus.borders.present),
  });
  const pick = (among: readonly Tree[]): IngressTree[] =>
    among.slice(0, choice === 'nearest' ? 1 : MAX_TREES).map(describe);

  const highestRoot = graph.states.some(({ treeLabels }) => treeLabels.length > 0)
    ? rootCandidates(campus, paths)[0]
    : undefined;
  const allowed = highestRoot ? graph.state(highestRoot.node).treeLabels.slice(0, MAX_TREE_LABELS) : [];
  const selections = selectionsOf(allowed).flatMap(({ labels, roots }): TreeSelection[] => {
    const trees = pick((isFineGrained(labels[0]) ? forFgls : forVlans).filter(({ root }) => roots.has(root.nickname)));
    return trees.length > 0 ? [{ labels, trees }] : [];
  });

  // All of an OOMF client's floods take one tree, so it must be a tree that is allowed the most labels.
  const labelCount = ({ root }: Tree): number =>
    sizeOf(allowed.filter((each) => each.root === root.nickname).map(({ labels }) => labels));
  const mostLabels = Math.max(...trees.filter(({ reachesUs }) => reachesUs).map(labelCount));
  const servable = [...forFgls, ...forVlans, ...reaching].filter(
    (tree) => !tree.root.fglOnly && labelCount(tree) === mostLabels,
  );
  const oomfClients = new Map(
    [...chooseOomfClients(campus, servable)].map(([system, tree]) => [system, describe(tree)]),
  );
  const receivedOn = graph.overloaded[self]
    ? trees.filter((tree) => tree.reachesUs && labelCount(tree) === mostLabels)
    : [];
  const oomfServers = [
    ...receivedOn.filter(({ root }) => !root.fglOnly).map((tree) => tree.parentRBridge(self)),
    ...receivedOn.flatMap(({ branches }) => branches.map(({ neighbor }) => neighbor)),
  ].map((node) => systemOf(graph.id(node)));
  return { vlanTrees: pick(forVlans), fglTrees: pick(forFgls), selections, oomfClients, oomfServers };
}

/** Splits the labels into ranges within which the same trees are allowed. */
function selectionsOf(allowed: readonly TreeLabels[]): { labels: Range; roots: Set<Nickname> }[] {
  const edges = allowed
    .flatMap(({ root, labels: [first, last] }) => [
      { at: first, root, step: 1 },
      { at: last + 1, root, step: -1 },
    ])
    .sort((a, b) => a.at - b.at);
  const depths = new Map<Nickname, number>();
  return edges.flatMap(({ at, root, step }, index) => {
    if (depths.set(root, (depths.get(root) ?? 0) + step).get(root) === 0) depths.delete(root);
    const next = edges[index + 1]?.at ?? at;
    return next > at && depths.size > 0
      ? [{ labels: [at, next - 1] as const, roots: new Set([...depths.keys()].slice(0, MAX_TREES)) }]
      : [];
  });
}

/**
 * The overloaded neighbours that we offer OOMF service, and the tree for each. RPF checks expect a client's floods
 * from its own place on the tree, so it must be our tree adjacency. A tree on which we are its parent is preferred.
 */
function chooseOomfClients(campus: Campus, trees: readonly Tree[]): Map<SystemId, Tree> {
  const { graph, self } = campus;
  // A neighbour in both levels floods only in the one where it has its nickname.
  const isClient = (node: Node): boolean => graph.overloaded[node] === 1 && campus.ingressNicknames(node).length > 0;
  const clients = new Map<SystemId, Tree>();
  for (const anywhere of [false, true]) {
    for (const tree of trees) {
      for (const { neighbor } of tree.branches) {
        const system = systemOf(graph.id(neighbor));
        if (isClient(neighbor) && !clients.has(system) && (anywhere || tree.parentRBridge(neighbor) === self))
          clients.set(system, tree);
      }
    }
  }
  return clients;
}
