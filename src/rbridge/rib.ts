/** The routing state of one level in one topology, from which one forwarding table is made. */

import type { Campus } from '../routing/campus.ts';
import type { Table, TableIndex } from '../routing/forwarding.ts';
import { type LocalLink, LocalLinks } from '../routing/local-links.ts';
import type { AreaRole } from '../routing/multilevel/role.ts';
import { calculateRoutes } from '../routing/routes.ts';
import { type Calculation, calculateTable, type LocalState } from '../routing/table.ts';
import type { Steps } from '../runtime/steps.ts';
import type { TopologyId } from '../wire/topologies.ts';
import { Losses } from './flush/losses.ts';
import { LostCounters } from './flush/lost-counters.ts';
import { LocalLabelCheck } from './local-label-check.ts';
import { OrderedRoutes } from './ordered-routes.ts';
import { RemoteStations } from './remote-stations.ts';
import { RetiredTrees } from './retired-trees.ts';
import type { RoutingLevel } from './routing-level.ts';

interface Unicast {
  readonly campus: Campus;
  readonly links: readonly LocalLink[];
  readonly routes: Table['routes'];
}

export class Rib {
  /** Present while we are a border of this area. */
  role?: AreaRole;
  /** Whether we reach another RBridge in this level. */
  populated = false;
  /** Whether one of those is not overloaded. */
  hasTransit = false;
  /** Whether it has been populated at any time since we started. */
  everPopulated = false;
  /** Whether this level has borders, or is Level 2. */
  multilevel = false;
  /** On a border, in a non-zero topology: our links lead only to overloaded RBridges, and our LSP leaves them out. */
  deadEnd = false;
  calculation?: Calculation;
  readonly orderedRoutes: OrderedRoutes;
  readonly retiredTrees: RetiredTrees;
  readonly remoteStations: RemoteStations;
  /** Used on a border: what has gone stale in this level, and the counters that tell this level of the others. */
  readonly losses = new Losses();
  readonly lostCounters = new LostCounters();
  readonly localLabelCheck: LocalLabelCheck;
  private unicast?: Unicast;

  constructor(
    readonly level: RoutingLevel,
    readonly topology: TopologyId,
    forwardDelayMs: number,
    reinstall: () => void,
  ) {
    this.remoteStations = new RemoteStations(forwardDelayMs);
    this.localLabelCheck = new LocalLabelCheck(level.instance.env, level.area);
    this.orderedRoutes = new OrderedRoutes(level.instance.env.clock);
    this.retiredTrees = new RetiredTrees(level.instance.env.clock, reinstall);
  }

  get index(): TableIndex {
    return this.level.index;
  }

  /** Returns whether anything that our LSP depends on has changed. */
  adaptTo({ borders }: Campus): boolean {
    const before = this.multilevel;
    this.multilevel = borders.present;
    return before !== this.multilevel;
  }

  /** The first part of `calculate`, which is done once for each campus. */
  calculateUnicast(campus: Campus): Unicast {
    if (this.unicast?.campus === campus) return this.unicast;
    const links = this.level.links(this.topology).flatMap((link) => link.localLinks());
    const routes = this.orderedRoutes.order(campus, links, calculateRoutes(campus, new LocalLinks(links)));
    this.unicast = { campus, links, routes };
    return this.unicast;
  }

  *calculate(campus: Campus, local: Omit<LocalState, 'links' | 'routes' | 'databaseFull'>): Steps<Calculation> {
    const { level } = this;
    const offers = (): string => [...(this.calculation?.table.oomfClients.keys() ?? [])].join();
    const before = offers();
    const { links, routes } = this.calculateUnicast(campus);
    this.calculation = yield* calculateTable(campus, {
      ...local,
      links,
      routes,
      databaseFull: level.instance.databaseFull,
    });
    if (offers() !== before) level.helloSoon();
    return this.calculation;
  }
}
