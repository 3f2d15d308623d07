/** Puts routes, trees, RPF and pruning together into one forwarding table. */
import type { Steps } from '../runtime/steps.ts';
import { type Nickname, nodeId, systemOf } from '../wire/ids.ts';
import { ALL_LABELS } from '../wire/labels.ts';
import { type LinkState, UNUSABLE_COST } from '../wire/link-state.ts';
import type { Campus } from './campus.ts';
import type { Flood, PortSlot, Route, Table, TreeTable } from './forwarding.ts';
import { NO_NODE, type Node } from './graph.ts';
import { chooseIngressTrees, type TreeChoice } from './ingress.ts';
import { MAX_NEXT_HOPS } from './limits.ts';
import { type LocalLink, LocalLinks } from './local-links.ts';
import { byClass, calculateFloods, type EndStations, receiversBehind } from './pruning.ts';
import { rootsByPart } from './roots.ts';
import { calculateRoutes } from './routes.ts';
import { calculateRpf, overloadedRpf } from './rpf.ts';
import { Tree } from './tree.ts';

export interface LocalState {
  readonly nickname: Nickname;
  /** Our ingress nicknames in all levels. */
  readonly nicknames?: readonly Nickname[];
  readonly links: readonly LocalLink[];
  /** The routes over these links, if they have been calculated ahead of the trees. */
  readonly routes?: Table['routes'];
  readonly stations: EndStations;
  /** Whether floods take the tree with the nearest root, or each flow one of all that we may use. */
  readonly treeChoice: TreeChoice;
  /** The ports that are in both levels. */
  readonly bothLevels?: ReadonlySet<PortSlot>;
  /** The ports where one copy of a flood may have to serve both levels: see `shareLinks` in border-state.ts. */
  readonly unpruned?: ReadonlySet<PortSlot>;
  /** LSPs are missing from the LSDB, so our trees may differ from everyone else's. */
  readonly databaseFull: boolean;
}

export interface Calculation {
  readonly campus: Campus;
  readonly trees: readonly Tree[];
  readonly table: Table;
}

export function* calculateTable(campus: Campus, local: LocalState): Steps<Calculation> {
  const localLinks = new LocalLinks(local.links);
  const overloaded = campus.graph.overloaded[campus.self] === 1;
  const parts = rootsByPart(campus);
  const roots = parts.flat();
  const trees: Tree[] = [];
  for (const part of parts) {
    for (const [index, root] of part.entries()) {
      yield;
      trees.push(new Tree(campus, index + 1, root, localLinks));
    }
  }
  const reaching = trees.filter(({ reachesUs }) => reachesUs);
  const { oomfServers, ...ingress } = chooseIngressTrees(campus, trees, local.treeChoice);
  const transitLinks = overloaded ? linksToTransitNeighbors(campus, local.links) : [];
  // An OOMF offer names no topology, so prefer a neighbour that is placed to serve us in this one.
  const offering = transitLinks.filter(({ offersOomf }) => offersOomf);
  const oomfServer =
    oomfServers.flatMap((server) => offering.filter(({ system }) => system === server))[0] ?? offering[0];
  const rpfOf = (tree: Tree): TreeTable['rpf'] =>
    overloaded ? overloadedRpf(campus, tree, roots, local, oomfServer) : calculateRpf(campus, tree, roots);
  const tables = new Map<Nickname, TreeTable>([[0, { rpf: new Map(), floods: calculateFloods([], local.stations) }]]);
  for (const tree of reaching) {
    yield;
    tables.set(tree.root.nickname, {
      rpf: local.databaseFull ? new Map() : rpfOf(tree),
      floods: overloaded ? [] : prune(campus, tree, local),
    });
  }

  yield;
  const routes = local.routes ?? calculateRoutes(campus, localLinks);
  const table: Table = {
    nickname: local.nickname,
    overloaded,
    routes: overloaded ? withOwnNicknames(routes, campus, local.nicknames ?? []) : routes,
    trees: tables,
    partial: local.databaseFull,
    ...ingress,
    detour: [...new Map(transitLinks.map((link) => [link.system, link])).values()].slice(0, MAX_NEXT_HOPS),
    oomfServer,
  };
  return { campus, trees, table };
}

/**
 * In overload we hand transit frames to any neighbour. One that has yet to see us leave this level would send a frame
 * for our own nickname straight back, so that ends here.
 */
function withOwnNicknames(
  calculated: Table['routes'],
  { graph, holders, self }: Campus,
  nicknames: readonly Nickname[],
): Map<Nickname, Route> {
  const routes = new Map(calculated);
  const local = { system: systemOf(graph.id(self)), cost: 0, hops: [], hopCount: 0 };
  for (const nickname of nicknames) if (nickname && !holders.has(nickname)) routes.set(nickname, local);
  return routes;
}

function prune({ graph, sameInterestsAs }: Campus, { branches }: Tree, { stations, unpruned }: LocalState): Flood[] {
  const ports = [...new Set(branches.map(({ port }) => port))];
  const behind = (port: PortSlot): LinkState[] => {
    const representatives = new Set<Node>();
    for (const branch of branches)
      if (branch.port === port) for (const node of branch.members) representatives.add(sameInterestsAs[node] as Node);
    return [...representatives].map((node) => graph.state(node));
  };
  return calculateFloods(
    ports.map((port) =>
      unpruned?.has(port) ? { port, listeners: [], ...byClass(() => ALL_LABELS) } : receiversBehind(port, behind(port)),
    ),
    stations,
  );
}

/** Our usable links to neighbours that are not in overload. One whose LSP did not fit in the LSDB is assumed not to be. */
function linksToTransitNeighbors({ graph, borders }: Campus, links: readonly LocalLink[]): LocalLink[] {
  return links.filter(({ system, cost }) => {
    const node = graph.nodeOf(nodeId(system));
    return cost !== UNUSABLE_COST && (node === NO_NODE || !(graph.overloaded[node] || borders.inOtherPartition(node)));
  });
}
