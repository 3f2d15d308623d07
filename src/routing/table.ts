/** Puts routes, trees, RPF and pruning together into one forwarding table. */
import { type Nickname, nodeId } from '../wire/ids.ts';
import { ALL_LABELS } from '../wire/labels.ts';
import { type LinkState, UNUSABLE_COST } from '../wire/link-state.ts';
import type { Campus } from './campus.ts';
import type { Flood, PortSlot, Table, TreeTable } from './forwarding.ts';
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
  readonly exits: readonly LocalLink[];
  readonly stations: EndStations;
  /** Whether floods take the tree with the nearest root, or each flow one of all that we may use. */
  readonly treeChoice: TreeChoice;
  readonly bothLevels?: ReadonlySet<PortSlot>;
  /** Those of them where one copy of a flood may have to serve both: see junction.ts. */
  readonly unpruned?: ReadonlySet<PortSlot>;
  /** Then our trees may not be everyone else's. */
  readonly databaseFull: boolean;
}

export interface Calculation {
  readonly campus: Campus;
  readonly trees: readonly Tree[];
  readonly table: Table;
}

export function calculateTable(campus: Campus, local: LocalState): Calculation {
  const exits = new LocalLinks(local.exits);
  const overloaded = campus.graph.overloaded[campus.self] === 1;
  const parts = rootsByPart(campus);
  const roots = parts.flat();
  const trees = parts.flatMap((part) => part.map((root, index) => new Tree(campus, index + 1, root, exits)));
  const reaching = trees.filter(({ reachesUs }) => reachesUs);
  const { oomfServers, ...ingress } = chooseIngressTrees(campus, trees, local.treeChoice);
  const healthy = overloaded ? healthyExits(campus, local.exits) : [];
  // An offer names no topology, so it may hold only in another.
  const offering = healthy.filter(({ offersOomf }) => offersOomf);
  const oomfServer =
    oomfServers.flatMap((server) => offering.filter(({ system }) => system === server))[0] ?? offering[0];
  const rpfOf = (tree: Tree): TreeTable['rpf'] =>
    overloaded ? overloadedRpf(campus, tree, roots, local, oomfServer) : calculateRpf(campus, tree, roots);
  const tables = new Map<Nickname, TreeTable>([[0, { rpf: new Map(), floods: calculateFloods([], local.stations) }]]);
  for (const tree of reaching) {
    tables.set(tree.root.nickname, {
      rpf: local.databaseFull ? new Map() : rpfOf(tree),
      floods: overloaded ? [] : prune(campus, tree, local),
    });
  }

  const table: Table = {
    nickname: local.nickname,
    overloaded,
    routes: calculateRoutes(campus, exits),
    trees: tables,
    partial: local.databaseFull,
    ...ingress,
    detour: [...new Map(healthy.map((exit) => [exit.system, exit])).values()].slice(0, MAX_NEXT_HOPS),
    oomfServer,
  };
  return { campus, trees, table };
}

function prune({ graph, alike }: Campus, { branches }: Tree, { stations, unpruned }: LocalState): Flood[] {
  const ports = [...new Set(branches.map(({ port }) => port))];
  const behind = (port: PortSlot): LinkState[] => {
    const models = new Set<Node>();
    for (const branch of branches)
      if (branch.port === port) for (const node of branch.members) models.add(alike[node] as Node);
    return [...models].map((node) => graph.state(node));
  };
  return calculateFloods(
    ports.map((port) =>
      unpruned?.has(port) ? { port, listeners: [], ...byClass(() => ALL_LABELS) } : receiversBehind(port, behind(port)),
    ),
    stations,
  );
}

/** A neighbour whose LSP did not fit in our database is not known to be overloaded. */
function healthyExits({ graph, borders }: Campus, exits: readonly LocalLink[]): LocalLink[] {
  return exits.filter(({ system, cost }) => {
    const node = graph.nodeOf(nodeId(system));
    return cost !== UNUSABLE_COST && (node === NO_NODE || !(graph.overloaded[node] || borders.shuns(node)));
  });
}
