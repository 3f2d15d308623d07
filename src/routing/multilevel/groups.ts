/** The single-nickname areas that Level 2 shows, and load balancing over their borders: RFC 9183 sections 4 and 5.2. */
import type { Nickname } from '../../wire/ids.ts';
import type { Campus } from '../campus.ts';
import type { BorderGroup } from '../forwarding.ts';
import { NO_NODE } from '../graph.ts';
import { MAX_GROUP } from '../limits.ts';
import type { Calculation } from '../table.ts';

export type Balancing = 'both' | 'ingress' | 'egress' | 'none';

/** Each distinct group of border nicknames that Level 2 announces, ordered by its smallest member. */
export function announcedGroups({ borders, graph }: Campus): Nickname[][] {
  const groups = new Map(
    borders.nodes.flatMap((node) => graph.state(node).borderGroups).map((group) => [group.join(), group]),
  );
  return [...groups.values()].sort((a, b) => (a[0] as number) - (b[0] as number));
}

/** The groups that are areas. A border that also has a unique-nickname area ends its list with a group of itself alone. */
export function areaGroups(campus: Campus): Nickname[][] {
  const real = campus.borders.nodes.flatMap((node) => {
    const { borderGroups: groups, insideBlocks } = campus.graph.state(node);
    return insideBlocks && groups.length > 1 && groups.at(-1)?.length === 1 ? groups.slice(0, -1) : groups;
  });
  const keys = new Set(real.map(String));
  return announcedGroups(campus).filter((group) => keys.has(String(group)));
}

/** Whether a border is an ordinary Level 2 RBridge in some topology, where its nickname leads only to its own stations. */
function standsAlone({ graph, holders }: Campus, nickname: Nickname): boolean {
  const topologies = graph.states[holders.get(nickname)?.node ?? NO_NODE]?.topologies?.values() ?? [];
  return [...topologies].some(({ attached, neighbors }) => !attached && neighbors.length > 0);
}

/** A nickname in several groups stands for more than one area, so it neither replaces another nor is replaced. */
export function borderGroups({ campus, table }: Calculation, balancing: Balancing): Map<Nickname, BorderGroup> {
  const groups = balancing === 'none' ? [] : announcedGroups(campus);
  const memberships = new Map<Nickname, number>();
  for (const nickname of groups.flat()) memberships.set(nickname, (memberships.get(nickname) ?? 0) + 1);
  const costOf = (nickname: Nickname): number => table.routes.get(nickname)?.cost ?? Number.POSITIVE_INFINITY;
  return new Map(
    groups.flatMap((group) => {
      const members = group
        .filter((nickname) => memberships.get(nickname) === 1 && table.routes.has(nickname))
        .slice(0, MAX_GROUP);
      const least = Math.min(...members.map(costOf));
      // Replacing such a border's nickname would hide a station's move to or from it, which that topology must follow.
      const alike = balancing === 'egress' ? [] : members.filter((nickname) => !standsAlone(campus, nickname));
      const egress = balancing === 'ingress' ? [] : members.filter((nickname) => costOf(nickname) === least);
      return members.length < 2 || group.includes(table.nickname)
        ? []
        : members.map((nickname) => [nickname, { ingress: alike.includes(nickname) ? alike : [], egress }] as const);
    }),
  );
}
