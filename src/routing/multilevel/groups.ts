/** The single-nickname areas that Level 2 shows, and load balancing over their borders: RFC 9183 sections 4 and 5.2. */
import type { Nickname } from '../../wire/ids.ts';
import type { Campus } from '../campus.ts';
import type { BorderGroup } from '../forwarding.ts';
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
      const choices = {
        ingress: balancing === 'egress' ? [] : members,
        egress: balancing === 'ingress' ? [] : members.filter((nickname) => costOf(nickname) === least),
      };
      return members.length < 2 || group.includes(table.nickname)
        ? []
        : members.map((nickname) => [nickname, choices] as const);
    }),
  );
}
