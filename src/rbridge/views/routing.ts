/** `show nicknames`, `routes`, `trees` and `rpf`. */
import { NO_NODE } from '../../routing/graph.ts';
import { formatGroup } from '../../wire/groups.ts';
import { systemOf } from '../../wire/ids.ts';
import { formatRanges } from '../../wire/labels.ts';
import type { RBridge } from '../rbridge.ts';
import { Names } from './names.ts';
import type { NicknameRow, RouteRow, RpfRow, TreeRow } from './rows.ts';

const byKey = <T>([a]: [number, T], [b]: [number, T]): number => a - b;

export function nicknameRows(rbridge: RBridge): NicknameRow[] {
  const names = new Names(rbridge);
  if (!rbridge.calculation) return [];
  const { campus } = rbridge.calculation;
  const { graph } = campus;
  return campus.claims
    .toSorted((a, b) => a.nickname - b.nickname)
    .map((claim) => {
      const { nickname, node, priority, rootPriority } = claim;
      const reach = node === campus.self ? 'local' : campus.paths.reaches(node) ? 'reachable' : 'data-unreachable';
      return {
        nickname,
        name: names.node(graph.id(node)),
        systemId: systemOf(graph.id(node)),
        state: !campus.connected[node] ? 'isis-unreachable' : campus.holders.get(nickname) === claim ? reach : 'losing',
        priority,
        rootPriority,
        ingress: campus.ingressNicknames(node).includes(nickname),
        overload: graph.overloaded[node] === 1,
      };
    });
}

export function routeRows(rbridge: RBridge): RouteRow[] {
  const names = new Names(rbridge);
  return [...(rbridge.calculation?.table.routes ?? [])]
    .sort(byKey)
    .map(([nickname, { system, cost, hopCount, hops }]) => ({
      nickname,
      name: names.system(system),
      systemId: system,
      local: hops.length === 0,
      cost,
      hopCount: hops.length > 0 ? hopCount : null,
      nextHops: hops.map(({ port, mac, system }) => ({ port: names.port(port), name: names.system(system), mac })),
    }));
}

export function treeRows(rbridge: RBridge): TreeRow[] {
  const names = new Names(rbridge);
  if (!rbridge.calculation) return [];
  const { campus, trees, table } = rbridge.calculation;
  const nameOf = (node: number): string => names.node(campus.graph.id(node));
  return trees.map(({ number, root, parent, branches }) => ({
    number,
    root: root.nickname,
    name: nameOf(root.node),
    rootPriority: root.rootPriority,
    used: [...table.vlanTrees, ...table.fglTrees].some((tree) => tree.root === root.nickname),
    parent: parent[campus.self] === NO_NODE ? null : nameOf(parent[campus.self] as number),
    adjacencies: branches.map(({ port, neighbor }) => ({ port: names.port(port), name: nameOf(neighbor) })),
    links: [...parent].flatMap((above, node) =>
      above === NO_NODE ? [] : [{ parent: nameOf(above), child: nameOf(node) }],
    ),
    pruning: (table.trees.get(root.nickname)?.floods ?? []).map((flood) => ({
      class: flood.class,
      labels: formatRanges([flood.labels]),
      group: flood.group ? formatGroup(flood.group) : null,
      trill: names.ports(flood.trill),
      native: names.ports(flood.native),
    })),
  }));
}

export function rpfRows(rbridge: RBridge): RpfRow[] {
  const names = new Names(rbridge);
  const { trees = [], table } = rbridge.calculation ?? {};
  return trees.flatMap(({ number, root: { nickname: root } }) =>
    [...(table?.trees.get(root)?.rpf ?? [])].sort(byKey).map(([ingress, { port, neighbor }]) => ({
      tree: number,
      root,
      ingress: ingress || null,
      name: names.holder(ingress),
      port: names.port(port),
      neighbor: neighbor ? names.system(neighbor) : null,
      macs: (rbridge.portStates[port]?.neighbors ?? [])
        .filter(({ system }) => system === (neighbor ?? system))
        .map(({ mac }) => mac),
    })),
  );
}
