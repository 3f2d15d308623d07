/** `show nicknames`, `routes`, `trees` and `rpf`. */
import type { Route } from '../../routing/forwarding.ts';
import { NO_NODE } from '../../routing/graph.ts';
import type { Calculation } from '../../routing/table.ts';
import { formatGroup } from '../../wire/groups.ts';
import { type Nickname, systemOf } from '../../wire/ids.ts';
import { formatRanges, inRanges, mergeRanges } from '../../wire/labels.ts';
import type { RBridge } from '../rbridge.ts';
import type { Rib } from '../rib.ts';
import { Names, placeOf, shownRibs } from './names.ts';
import type { InTopology, NicknameRow, RouteRow, RpfRow, TreeRow } from './rows.ts';

const byKey = <T>([a]: [number, T], [b]: [number, T]): number => a - b;

function inEachRib<Row extends InTopology>(
  rbridge: RBridge,
  rows: (calculation: Calculation, names: Names, rib: Rib) => Omit<Row, keyof InTopology>[],
  ribs = shownRibs(rbridge),
): Row[] {
  const names = new Names(rbridge);
  return ribs.flatMap((rib) =>
    (rib.calculation ? rows(rib.calculation, names, rib) : []).map((row) => ({ ...placeOf(rib), ...row }) as Row),
  );
}

export function nicknameRows(rbridge: RBridge): NicknameRow[] {
  return inEachRib<NicknameRow>(
    rbridge,
    ({ campus }, names) =>
      campus.claims
        .toSorted((a, b) => a.nickname - b.nickname)
        .map((claim) => {
          const { graph } = campus;
          const { nickname, node, priority, rootPriority } = claim;
          const reach = node === campus.self ? 'local' : campus.paths.reaches(node) ? 'reachable' : 'data-unreachable';
          return {
            nickname,
            name: names.node(graph.id(node)),
            systemId: systemOf(graph.id(node)),
            state: !campus.connected[node]
              ? 'isis-unreachable'
              : campus.holders.get(nickname) === claim
                ? reach
                : 'losing',
            priority,
            rootPriority,
            ingress: campus.ingressNicknames(node).includes(nickname),
            overload: graph.overloaded[node] === 1,
          };
        }),
    shownRibs(rbridge).filter(({ topology }) => topology === 0),
  );
}

/** A run of nicknames that the same borders announce makes one row. */
export function routeRows(rbridge: RBridge): RouteRow[] {
  return inEachRib<RouteRow>(rbridge, ({ table }, names) => {
    const runs: { nickname: Nickname; last: Nickname; route: Route }[] = [];
    for (const [nickname, route] of [...table.routes].sort(byKey)) {
      const run = runs.at(-1);
      if (run?.route === route && run.last === nickname - 1) run.last = nickname;
      else runs.push({ nickname, last: nickname, route });
    }
    return runs.map(({ nickname, last, route: { system, cost, hopCount, hops, proxied = false } }) => ({
      nickname,
      lastNickname: last,
      name: names.system(system),
      systemId: system,
      local: hops.length === 0,
      viaBorder: proxied,
      cost,
      hopCount: hops.length > 0 ? hopCount : null,
      nextHops: hops.map(({ port, mac, system }) => ({ port: names.port(port), name: names.system(system), mac })),
    }));
  });
}

export function treeRows(rbridge: RBridge): TreeRow[] {
  return inEachRib<TreeRow>(rbridge, ({ campus, trees, table }, names) => {
    const { borders, graph, level } = campus;
    const nameOf = (node: number): string => names.node(graph.id(node));
    const inside = borders.blocks('insideBlocks');
    const used =
      table.selections.length > 0
        ? table.selections.flatMap((each) => each.trees)
        : [...table.vlanTrees, ...table.fglTrees];
    const labelsOn = (root: Nickname): string =>
      formatRanges(
        mergeRanges(
          table.selections.filter((each) => each.trees.some((tree) => tree.root === root)).map(({ labels }) => labels),
        ),
      );
    return trees.map(({ number, root, parent, branches }) => ({
      number,
      root: root.nickname,
      name: nameOf(root.node),
      scope:
        level === 2 || (inside.length > 0 && !inRanges(inside, root.nickname))
          ? 'global'
          : borders.present
            ? 'local'
            : 'campus',
      rootPriority: root.rootPriority,
      used: used.some((tree) => tree.root === root.nickname),
      labels: table.selections.length > 0 ? labelsOn(root.nickname) : null,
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
  });
}

export function rpfRows(rbridge: RBridge): RpfRow[] {
  return inEachRib<RpfRow>(rbridge, ({ trees, table }, names, rib) =>
    trees.flatMap(({ number, root: { nickname: root } }) =>
      [...(table.trees.get(root)?.rpf ?? [])].sort(byKey).map(([ingress, { port, neighbor }]) => ({
        tree: number,
        root,
        ingress: ingress || null,
        name: names.holder(ingress, rib),
        port: names.port(port),
        neighbor: neighbor ? names.system(neighbor) : null,
        macs: (rbridge.portStates[port]?.neighbors ?? [])
          .filter(({ system }) => system === (neighbor ?? system))
          .map(({ mac }) => mac),
      })),
    ),
  );
}
