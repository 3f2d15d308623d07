/** Puts routes, trees, RPF and pruning together into one forwarding table. */
import { type Nickname, nodeId, type SystemId, systemOf } from '../wire/ids.ts';
import { UNUSABLE_COST } from '../wire/link-state.ts';
import type { Campus } from './campus.ts';
import { type Exit, Exits } from './exits.ts';
import { type Flood, type IngressTree, MAX_NEXT_HOPS, MAX_TREES, type Table, type TreeTable } from './forwarding.ts';
import { NO_NODE } from './graph.ts';
import { floodHopCountFor } from './hop-count.ts';
import { audienceOf, calculateFloods, type EndStations } from './pruning.ts';
import { rootsByPart, rootsUsedBy } from './roots.ts';
import { calculateRoutes } from './routes.ts';
import { calculateRpf } from './rpf.ts';
import { Tree } from './tree.ts';

export interface LocalState {
  readonly nickname: Nickname;
  readonly exits: readonly Exit[];
  readonly stations: EndStations;
  /** Whether floods take the tree with the nearest root, or each flow one of all that we may use. */
  readonly treeChoice: 'nearest' | 'per-flow';
  /** Then our trees may not be everyone else's. */
  readonly databaseFull: boolean;
}

export interface Calculation {
  readonly campus: Campus;
  readonly trees: readonly Tree[];
  readonly table: Table;
}

export function calculateTable(campus: Campus, local: LocalState): Calculation {
  const exits = new Exits(local.exits);
  const overloaded = campus.graph.overloaded[campus.self] === 1;
  const parts = rootsByPart(campus);
  const roots = parts.flat();
  const trees = parts.flatMap((part) => part.map((root, index) => new Tree(campus, index + 1, root, exits)));
  const reaching = trees.filter(({ reachesUs }) => reachesUs);
  const tables = new Map<Nickname, TreeTable>([[0, { rpf: new Map(), floods: calculateFloods([], local.stations) }]]);
  for (const tree of reaching) {
    tables.set(tree.root.nickname, {
      rpf: local.databaseFull ? new Map() : calculateRpf(campus, tree, roots),
      floods: overloaded ? [] : prune(campus, tree, local.stations),
    });
  }

  const allExtended = campus.paths.order.every((node) => campus.countsExtendedHops(node));
  const ingressTree = ({ root, radius }: Tree): IngressTree => ({
    root: root.nickname,
    hopCount: floodHopCountFor(radius, allExtended),
  });
  const used = rootsUsedBy(campus, campus.self, roots);
  const ours = overloaded
    ? []
    : byNearestRoot(
        campus,
        reaching.filter(({ root }) => used.includes(root)),
      );
  const limit = local.treeChoice === 'nearest' ? 1 : MAX_TREES;
  // RFC 7172 5.1 step C.
  const fglSafe = ours.filter(({ root }) => campus.isFglSafe(root.node));
  const healthy = overloaded ? healthyExits(campus, local.exits) : [];
  const table: Table = {
    nickname: local.nickname,
    overloaded,
    routes: calculateRoutes(campus, exits),
    trees: tables,
    vlanTrees: ours
      .filter(({ root }) => !root.fglOnly)
      .slice(0, limit)
      .map(ingressTree),
    fglTrees: fglSafe.slice(0, limit).map(ingressTree),
    detour: [...new Map(healthy.map((exit) => [exit.system, exit])).values()].slice(0, MAX_NEXT_HOPS),
    oomfServer: healthy.find(({ offersOomf }) => offersOomf),
    oomfClients: new Map(
      [
        ...oomfClients(
          campus,
          overloaded ? [] : [...fglSafe, ...ours, ...reaching].filter(({ root }) => !root.fglOnly),
        ),
      ].map(([system, tree]) => [system, ingressTree(tree)]),
    ),
  };
  return { campus, trees, table };
}

function prune({ graph }: Campus, { branches }: Tree, stations: EndStations): Flood[] {
  const ports = [...new Set(branches.map(({ port }) => port))];
  const behind = (port: number): number[] => branches.flatMap((branch) => (branch.port === port ? branch.members : []));
  return calculateFloods(
    ports.map((port) =>
      audienceOf(
        port,
        behind(port).map((node) => graph.state(node)),
      ),
    ),
    stations,
  );
}

function byNearestRoot({ paths }: Campus, trees: Tree[]): Tree[] {
  return trees.sort((a, b) => (paths.distance[a.root.node] as number) - (paths.distance[b.root.node] as number));
}

/** A neighbour whose LSP did not fit in our database is not known to be overloaded. */
function healthyExits({ graph }: Campus, exits: readonly Exit[]): Exit[] {
  return exits.filter(({ system, cost }) => {
    const node = graph.nodeOf(nodeId(system));
    return cost !== UNUSABLE_COST && (node === NO_NODE || !graph.overloaded[node]);
  });
}

/**
 * RFC 7780 2.4.2. Everyone's RPF check expects an overloaded RBridge's floods from its own place on
 * the tree, so we can serve it only on a tree where it is next to us.
 */
function oomfClients({ graph }: Campus, trees: readonly Tree[]): Map<SystemId, Tree> {
  const clients = new Map<SystemId, Tree>();
  for (const tree of trees) {
    for (const { neighbor } of tree.branches) {
      const system = systemOf(graph.id(neighbor));
      if (graph.overloaded[neighbor] && !clients.has(system)) clients.set(system, tree);
    }
  }
  return clients;
}
