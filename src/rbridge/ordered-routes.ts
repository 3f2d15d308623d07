/**
 * Moves unicast onto a new or cheaper link in order, from the link outwards, as in the ordered FIB updates of RFC 6976.
 *
 * An RBridge that moved before its next hop could get its frames straight back, and one that used a new adjacency before
 * the other end had installed it would have them dropped. The former route still works, so each RBridge keeps it for one
 * step longer than its next hop does. Any other change ends the wait, since a former route may then lead nowhere.
 */
import type { BackoffSettings } from '../isis/backoff.ts';
import type { Campus } from '../routing/campus.ts';
import type { Hop, Route } from '../routing/forwarding.ts';
import type { Node } from '../routing/graph.ts';
import { BASIC_HOP_LIMIT } from '../routing/hop-count.ts';
import { betterLinks, ranksOf } from '../routing/improvements.ts';
import type { Clock } from '../runtime/environment.ts';
import type { Nickname } from '../wire/ids.ts';

/** How much later than a neighbour an RBridge may act on the same LSP. It must be the same throughout the campus. */
const STEP_MS = 200;
/** RBridges that are further than this from the link move together. */
const MOST_STEPS = 12;

type Routes = ReadonlyMap<Nickname, Route>;

/** Whether an RBridge with this back-off can take part. Half of a step is left for flooding and calculating. */
export function keepsInStep({ initialMs, shortMs, longMs }: BackoffSettings): boolean {
  return Math.max(initialMs, shortMs, longMs) <= STEP_MS / 2;
}

export class OrderedRoutes {
  /** When `order` must be called again, for a route whose turn has come. */
  dueAt = Number.POSITIVE_INFINITY;
  private last?: { readonly campus: Campus; readonly hops: ReadonlySet<string>; readonly routes: Routes };
  private heldUntil = new Map<Nickname, number>();
  /** When the campus last changed in any other way than by links getting better. */
  private disturbedAt = Number.NEGATIVE_INFINITY;

  constructor(private readonly clock: Clock) {}

  /** Returns the routes to install now, given those just calculated and all of our next hops. */
  order(campus: Campus, links: readonly Hop[], calculated: Routes): Routes {
    const hops = new Set(links.map(keyOf));
    const held = this.routesToHold(campus, hops, calculated);
    const routes = held.size > 0 ? new Map([...calculated, ...held]) : calculated;
    this.last = { campus, hops, routes };
    this.dueAt = [...this.heldUntil.values()].reduce((a, b) => Math.min(a, b), Number.POSITIVE_INFINITY);
    return routes;
  }

  private routesToHold(campus: Campus, hops: ReadonlySet<string>, calculated: Routes): Routes {
    const { last, heldUntil } = this;
    const now = this.clock.now();
    const held = new Map<Nickname, Route>();
    this.heldUntil = new Map();
    if (!last) return held;
    const better = betterLinks(last.campus.graph, campus.graph);
    if (!better || !sameDestinations(last.campus, last.routes, campus, calculated)) {
      this.disturbedAt = now;
      return held;
    }
    const gained = [...hops].some((hop) => !last.hops.has(hop));
    if (!(better.size > 0 || gained || heldUntil.size > 0) || !allKeepOrder(campus)) return held;

    const ranks = ranksOf(campus, better);
    const rankOf = cached((nodes: readonly Node[]) => rankOfNearest(campus, ranks, nodes));
    const nameOf = cached((list: readonly Hop[]) => list.map(keyOf).join());
    // A link beside one that we had already may show in no LSP.
    const hasNewHop = cached((list: readonly Hop[]) => list.some((hop) => !last.hops.has(keyOf(hop))));
    const remaining = cached((list: readonly Hop[]) => list.filter((hop) => hops.has(keyOf(hop))));
    for (const [nickname, route] of calculated) {
      const former = last.routes.get(nickname) as Route;
      const kept = remaining(former.hops);
      if (kept.length === 0 || (nameOf(kept) === nameOf(route.hops) && former.hopCount <= route.hopCount)) continue;
      const borders = campus.borders.proxied.get(nickname);
      const rank = borders ? rankOf(borders) : (ranks[campus.holders.get(nickname)?.node as Node] as number);
      const steps = Math.min(MOST_STEPS, Math.max(rank, Number(hasNewHop(route.hops))));
      // An RBridge that saw a disturbance and this change in one calculation does not wait. So after a disturbance the
      // wait grows only gradually, and neighbours never differ by much.
      const until = Math.max(heldUntil.get(nickname) ?? now, now + Math.min(steps * STEP_MS, now - this.disturbedAt));
      if (until <= now) continue;
      this.heldUntil.set(nickname, until);
      // Further on, a frame may already take the new path, which can have more links.
      const hopCount = Math.max(former.hopCount, Math.min(route.hopCount, BASIC_HOP_LIMIT));
      held.set(nickname, { ...former, hops: kept, hopCount });
    }
    return held;
  }
}

function keyOf({ port, mac, system }: Hop): string {
  return `${port} ${mac} ${system}`;
}

/** Routes share their lists of next hops and of borders, so what follows from a list is worked out once. */
function cached<Key, Value>(compute: (key: Key) => Value): (key: Key) => Value {
  const values = new Map<Key, Value>();
  return (key) => {
    if (!values.has(key)) values.set(key, compute(key));
    return values.get(key) as Value;
  };
}

/** An RBridge that moves at once would get its frames back for as long as its next hop waited. */
function allKeepOrder({ graph, paths }: Campus): boolean {
  return paths.order.every((node) => graph.pseudonode[node] || graph.state(node).orderedRoutes);
}

function rankOfNearest({ paths: { distance } }: Campus, ranks: Int32Array, nodes: readonly Node[]): number {
  const least = Math.min(...nodes.map((node) => distance[node] as number));
  return Math.max(...nodes.map((node) => (distance[node] === least ? (ranks[node] as number) : 0)));
}

/** Whether the same nicknames have routes, each to the same RBridge or the same choice of borders. */
function sameDestinations(before: Campus, formerRoutes: Routes, after: Campus, routes: Routes): boolean {
  if (formerRoutes.size !== routes.size) return false;
  const namesIn = ({ graph }: Campus): ((nodes?: readonly Node[]) => string | undefined) =>
    cached((nodes) => nodes?.map((node) => graph.id(node)).join());
  const [had, has] = [namesIn(before), namesIn(after)];
  for (const [nickname, { system, proxied }] of routes) {
    const former = formerRoutes.get(nickname);
    if (!former || former.proxied !== proxied) return false;
    const same = proxied
      ? had(before.borders.proxied.get(nickname)) === has(after.borders.proxied.get(nickname))
      : former.system === system;
    if (!same) return false;
  }
  return true;
}
