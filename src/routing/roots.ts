/** Which distribution trees there are, and who may use which: RFC 6325 4.5, RFC 7780 2.2 and 3.1. */
import type { NumberedTree } from '../wire/capabilities.ts';
import type { Campus, Claim } from './campus.ts';
import type { Node } from './graph.ts';
import { MAX_TREES } from './limits.ts';
import { isProxy } from './multilevel/proxy-nicknames.ts';
import { ShortestPaths } from './spf.ts';

function byRootPriority(a: Claim, b: Claim): number {
  return b.rootPriority - a.rootPriority || b.node - a.node || b.nickname - a.nickname;
}

function listed(list: readonly NumberedTree[], among: readonly Claim[]): Claim[] {
  const nicknames = new Set(list.toSorted((a, b) => a.number - b.number).map(({ root }) => root));
  return [...nicknames].flatMap((root) => among.filter(({ nickname }) => nickname === root));
}

/**
 * The tree roots of each partition that we are attached to. There is only one partition, unless we are in
 * overload and are the only link between several.
 */
export function rootsByPart(campus: Campus): Claim[][] {
  const { graph, self, paths } = campus;
  if (!graph.overloaded[self]) return [chooseRoots(campus, paths)];
  const parts: ShortestPaths[] = [];
  for (const node of paths.order) {
    if (!graph.overloaded[node] && !campus.borders.inOtherPartition(node) && !parts.some((part) => part.reaches(node)))
      parts.push(new ShortestPaths(graph, node));
  }
  return parts.map((part) => chooseRoots(campus, part));
}

/** Possible roots, from the highest priority down. The holder of the first decides the number of trees and their roots. */
export function rootCandidates({ claims, graph }: Campus, paths: ShortestPaths): Claim[] {
  return claims.filter(({ node }) => paths.reaches(node) && !graph.overloaded[node]).sort(byRootPriority);
}

/** The most trees that every reachable RBridge can compute. */
export function treesSupported({ graph }: Campus, paths: ShortestPaths): number {
  return paths.order.reduce(
    (least, node) => (graph.pseudonode[node] ? least : Math.min(least, graph.state(node).treeCounts?.maximum || 1)),
    MAX_TREES,
  );
}

/** RFC 8397 3.2.2: within an area, a global tree is rooted at the border that its root nickname is attached to. */
function proxiedRoots({ borders }: Campus, list: readonly NumberedTree[], paths: ShortestPaths): Claim[] {
  return [...new Set(list.map(({ root }) => root))].flatMap((nickname) => {
    const node = borders.proxied.get(nickname)?.find((each) => paths.reaches(each));
    return node === undefined ? [] : [{ nickname, node, priority: 0, rootPriority: 0 }];
  });
}

/** The roots that `paths` reaches, in the order of their tree numbers, which count from 1. */
function chooseRoots(campus: Campus, paths: ShortestPaths): Claim[] {
  const { graph, holders } = campus;
  const candidates = rootCandidates(campus, paths);
  const [highestRoot] = candidates;
  if (!highestRoot) return [];

  const { treeCounts, treeRoots } = graph.state(highestRoot.node);
  // RFC 8377 3.4.1: in a non-zero topology, a count of zero means no trees.
  if (campus.topology !== 0 && treeCounts?.compute === 0) return [];
  const count = Math.min(treeCounts?.compute || 1, treesSupported(campus, paths));
  const proxied = proxiedRoots(campus, treeRoots, paths);
  const byPriority = candidates.slice(0, 2 * MAX_TREES).filter(({ rootPriority }) => rootPriority > 0);
  const holds = (claim: Claim): boolean => holders.get(claim.nickname) === claim || proxied.includes(claim);
  // A root that is about to lose its nickname gets no tree, and nobody takes its place.
  const wanted = listed(treeRoots, [...candidates, ...proxied]).filter((claim) => holds(claim) || !isProxy(claim));
  const chosen = [...new Set([...wanted, ...byPriority])].slice(0, count).filter(holds);
  const roots = chosen.length > 0 ? chosen : candidates.filter(holds).slice(0, 1);

  // RFC 7172 4.5: if no root is FGL-safe, the best FGL-safe nickname roots an additional tree.
  if (roots.some(({ node }) => campus.isFglSafe(node))) return roots;
  return [
    ...roots,
    ...candidates
      .filter((claim) => holds(claim) && campus.isFglSafe(claim.node))
      .slice(0, 1)
      .map((claim) => ({ ...claim, fglOnly: true })),
  ];
}

/**
 * The trees on which an RBridge may ingress floods. VLAN-only RBridges do not know the additional tree of RFC 7172 4.5,
 * so it takes no place in the ranking, which must be the same for all. Every FGL-safe RBridge may use it as well.
 */
export function rootsUsedBy(campus: Campus, node: Node, roots: readonly Claim[]): readonly Claim[] {
  const { treeCounts, treesUsed } = campus.graph.state(node);
  const count = treeCounts?.use ?? 1;
  const ranked = rankedRoots(roots);
  const used = count === 0 ? ranked : [...new Set([...listed(treesUsed, ranked), ...ranked])].slice(0, count);
  return roots.filter((root) => (root.fglOnly ? campus.isFglSafe(node) : used.includes(root)));
}

/** Tests whether an RBridge may ingress on one tree. Faster than `rootsUsedBy` for the many that list no trees. */
export function usersOf(campus: Campus, root: Claim, roots: readonly Claim[]): (node: Node) => boolean {
  if (root.fglOnly) return (node) => campus.isFglSafe(node);
  const rank = rankedRoots(roots).indexOf(root);
  const { treesUsed } = campus;
  return (node) => {
    const count = treesUsed[node] as number;
    return count < 0 ? rootsUsedBy(campus, node, roots).includes(root) : count === 0 || rank < count;
  };
}

function rankedRoots(roots: readonly Claim[]): Claim[] {
  return roots.filter(({ fglOnly }) => !fglOnly).sort(byRootPriority);
}
