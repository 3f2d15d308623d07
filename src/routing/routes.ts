/** Unicast routes with ECMP next hops: RFC 6325 4.2.6. */
import { type Nickname, systemOf } from '../wire/ids.ts';
import type { Campus } from './campus.ts';
import type { Route } from './forwarding.ts';
import type { Node } from './graph.ts';
import { hopCountFor, withOtherLevels } from './hop-count.ts';
import { MAX_NEXT_HOPS } from './limits.ts';
import type { LocalLink, LocalLinks } from './local-links.ts';

/** Interned ECMP sets of next hops, each known by a number, since most nodes share a few. Zero is the empty set. */
class EcmpSets {
  private readonly sets: (readonly number[])[] = [[]];
  private readonly byMembers = new Map<string, number>([['', 0]]);

  private readonly lists = new Map<number, LocalLink[]>();

  constructor(private readonly localLinks: readonly LocalLink[]) {}

  of(localLinks: readonly LocalLink[]): number {
    return this.intern(localLinks.map((link) => this.localLinks.indexOf(link)).sort((a, b) => a - b));
  }

  union(a: number, b: number): number {
    if (a === b || a === 0 || b === 0) return a || b;
    const [first, second] = [this.sets[a] as number[], this.sets[b] as number[]];
    const both = merged(first, second);
    return both.length === first.length ? a : both.length === second.length ? b : this.intern(both);
  }

  list(set: number): readonly LocalLink[] {
    const list = this.lists.get(set) ?? (this.sets[set] ?? []).map((index) => this.localLinks[index] as LocalLink);
    this.lists.set(set, list);
    return list;
  }

  private intern(members: number[]): number {
    const kept = members.length > MAX_NEXT_HOPS ? members.slice(0, MAX_NEXT_HOPS) : members;
    const key = String.fromCharCode(...kept);
    const known = this.byMembers.get(key);
    if (known !== undefined) return known;
    this.byMembers.set(key, this.sets.length);
    return this.sets.push(kept) - 1;
  }
}

const END_OF_LIST = 2 ** 29;

/** The union of two sorted lists. */
function merged(a: readonly number[], b: readonly number[]): number[] {
  const both: number[] = [];
  for (let i = 0, j = 0; i < a.length || j < b.length; ) {
    const left = i < a.length ? (a[i] as number) : END_OF_LIST;
    const right = j < b.length ? (b[j] as number) : END_OF_LIST;
    if (left <= right) i++;
    if (right <= left) j++;
    both.push(Math.min(left, right));
  }
  return both;
}

/** Both methods return undefined if there is no route. */
interface Router {
  toNode(node: Node): Route | undefined;
  toNearest(nodes: readonly Node[]): Route | undefined;
}

function routerFor(campus: Campus, localLinks: LocalLinks): Router {
  const { graph, paths, self } = campus;
  const sets = new EcmpSets(localLinks.all);
  const firstHops = new Int32Array(graph.size);
  // By node: the most links on any least-cost path, and whether any such path lacks Extended Hop Count.
  const links = new Int32Array(graph.size);
  const basic = new Uint8Array(graph.size);
  // By node: whether it is the pseudonode of a LAN that we reach directly.
  const attached = new Uint8Array(graph.size);

  for (const node of paths.order.slice(1)) {
    const pseudonode = graph.pseudonode[node] as number;
    let set = 0;
    basic[node] = Number(!campus.supportsExtendedHopCount(node));
    for (const parent of paths.parents(node)) {
      if (parent === self && pseudonode) attached[node] = 1;
      else if (parent === self || attached[parent])
        set = sets.union(set, sets.of(localLinks.cheapest(graph.id(parent === self ? node : parent), graph.id(node))));
      set = sets.union(set, firstHops[parent] as number);
      links[node] = Math.max(links[node] as number, (links[parent] as number) + 1 - pseudonode);
      (basic[node] as number) |= basic[parent] as number;
    }
    firstHops[node] = set;
  }

  const routeBy = (node: Node, set: number): Route | undefined => {
    const hops = sets.list(set);
    if (graph.pseudonode[node] || (hops.length === 0 && node !== self)) return undefined;
    return {
      system: systemOf(graph.id(node)),
      cost: paths.distance[node] as number,
      hops,
      hopCount: withOtherLevels(hopCountFor(links[node] as number, !basic[node]), campus.borders.present),
    };
  };
  return {
    toNode: (node) => routeBy(node, firstHops[node] as number),
    toNearest(nodes) {
      const least = Math.min(...nodes.map((each) => paths.distance[each] as number));
      const nearest = nodes.filter((each) => paths.distance[each] === least);
      return routeBy(
        nearest[0] as Node,
        nearest.reduce((set, each) => sets.union(set, firstHops[each] as number), 0),
      );
    },
  };
}

export function calculateRoutes(campus: Campus, localLinks: LocalLinks): Map<Nickname, Route> {
  const router = routerFor(campus, localLinks);
  const routes = new Map<Nickname, Route>();
  for (const { nickname, node } of campus.holders.values()) {
    const route = campus.borders.proxied.has(nickname) ? undefined : router.toNode(node);
    if (route) routes.set(nickname, route);
  }
  const shared = new Map<readonly Node[], Route | undefined>();
  for (const [nickname, borders] of campus.borders.proxied) {
    if (!shared.has(borders)) {
      // What we announce ourselves is routed in the other level.
      const route = borders.includes(campus.self) ? undefined : router.toNearest(borders);
      shared.set(borders, route && { ...route, proxied: true });
    }
    const route = shared.get(borders);
    if (route) routes.set(nickname, route);
  }
  return routes;
}
