/** Joins a border's tables: routes that lead into the other level, and the floods that cross. */
import type { Nickname } from '../../wire/ids.ts';
import { inRanges, mergeRanges, type Range } from '../../wire/labels.ts';
import type {
  BorderState,
  Forwarding,
  PortSet,
  Route,
  RpfRule,
  Table,
  TableIndex,
  TableSet,
  TreeTable,
} from '../forwarding.ts';
import { NO_NODE } from '../graph.ts';
import type { Calculation } from '../table.ts';
import { announcedGroups, type Balancing, borderGroups } from './groups.ts';
import type { AreaRole } from './role.ts';

interface Area extends Calculation {
  readonly index: TableIndex;
  readonly role: AreaRole;
  readonly blocks: readonly Range[];
}

export interface CrossingSettings {
  readonly localLabels: readonly Range[];
  readonly balancing: Balancing;
}

const setOf = (areas: readonly Area[]): TableSet => areas.reduce((set, { index }) => set | (1 << index), 0);

/** `calculations` has the areas in the order of `roles`, and then Level 2. */
export function joinLevels(
  calculations: readonly Calculation[],
  roles: readonly (AreaRole | undefined)[],
  settings: CrossingSettings,
): Forwarding {
  const tables = calculations.map(({ table }) => table);
  const areas = roles.flatMap((role, index) =>
    role ? [{ ...(calculations[index] as Calculation), index, role, blocks: mergeRanges(role.inside ?? []) }] : [],
  );
  const level2 = calculations[roles.length];
  if (!level2) return { tables };
  const groups = borderGroups(level2, settings.balancing);
  // Any RBridge that learns addresses from Level 2 needs the groups, or entries would flap between an area's borders.
  const { localLabels } = settings;
  const seesGroups = announcedGroups(level2.campus).length > 0;
  const unjoined = {
    level2: roles.length,
    joined: 0,
    aggregated: 0,
    floodsAsSelf: false,
    localLabels,
    seesGroups,
    groups,
  };
  // Area-local labels are enforced even while we are not a border.
  if (areas.length === 0 && localLabels.length > 0)
    return { tables: tables.map((table, index) => markOutside(table, index === roles.length)), borderState: unjoined };
  if (areas.length === 0) return { tables, borderState: seesGroups ? unjoined : undefined };

  const crossing = new LevelCrossing(areas, level2, roles.length, settings.localLabels.length > 0);
  for (const area of areas)
    tables[area.index] = { ...area.table, routes: crossing.areaRoutes(area), trees: crossing.areaTrees(area) };
  tables[roles.length] = { ...level2.table, routes: crossing.campusRoutes, trees: crossing.level2Trees() };

  const aggregated = areas.filter(({ role }) => role.aggregated);
  const notDesignated = aggregated.filter(({ role }) => !role.designated);
  const borderState: BorderState = {
    level2: roles.length,
    joined: setOf(areas) | (1 << roles.length),
    aggregated: setOf(aggregated),
    relay: areas.length === 1 ? notDesignated[0]?.role.group[0] : undefined,
    floodsAsSelf: notDesignated.length > 0,
    localLabels: settings.localLabels,
    seesGroups,
    groups,
  };
  return { tables, borderState };
}

/** Marks the routes that lead out of our areas, so that frames from there in area-local labels can be refused. */
function markOutside(table: Table, isLevel2: boolean): Table {
  const marked = (route: Route): Route => (isLevel2 || route.proxied ? { ...route, place: 'outside' } : route);
  return { ...table, routes: new Map([...table.routes].map(([nickname, route]) => [nickname, marked(route)])) };
}

/** Rewrites the routes and RPF rules of a border's tables so that they lead into one another. */
class LevelCrossing {
  /** The routes for a frame from Level 2: into our unique-nickname areas for their blocks, else within Level 2. */
  readonly campusRoutes = new Map<Nickname, Route>();
  private readonly level2Rules = new Map<Nickname, Map<Nickname, RpfRule>>();

  constructor(
    private readonly areas: readonly Area[],
    private readonly level2: Calculation,
    private readonly level2Index: TableIndex,
    private readonly hasLocalLabels: boolean,
  ) {
    const unique = areas.filter(({ role }) => !role.aggregated);
    for (const [nickname, route] of level2.table.routes) {
      if (!route.proxied || !unique.some(({ blocks }) => inRanges(blocks, nickname)))
        this.campusRoutes.set(nickname, { ...route, place: 'outside' });
    }
    for (const area of unique) {
      for (const [nickname, route] of area.table.routes)
        if (inRanges(area.blocks, nickname) && !level2.campus.holders.has(nickname))
          this.campusRoutes.set(nickname, this.inside(area, nickname, route));
    }
    for (const area of areas) {
      for (const nickname of area.campus.holders.keys()) {
        const route = this.placeOf(area, nickname) === 'border' ? this.campusRoutes.get(nickname) : undefined;
        if (route) this.campusRoutes.set(nickname, this.inside(area, nickname, route));
      }
    }
    for (const [root, { rpf }] of level2.table.trees) {
      this.level2Rules.set(
        root,
        new Map([...rpf].map(([ingress, rule]) => [ingress, { ...rule, cross: this.areasEntered(ingress) }])),
      );
    }
  }

  areaRoutes(area: Area): Map<Nickname, Route> {
    const crossing = area.role.aggregated || this.hasLocalLabels;
    const routes = new Map<Nickname, Route>(
      [...this.campusRoutes].map(([nickname, route]) => [nickname, { ...route, place: 'outside', crossing }]),
    );
    for (const [nickname, route] of area.table.routes)
      if (!route.proxied) routes.set(nickname, this.inside(area, nickname, route));
    return routes;
  }

  areaTrees(area: Area): Map<Nickname, TreeTable> {
    const { aggregated, designated, globalRoots } = area.role;
    return new Map(
      [...area.table.trees].map(([root, tree]) => {
        if (!aggregated && !globalRoots.includes(root)) return [root, tree];
        const rpf = new Map(
          [...tree.rpf].map(([ingress, rule]) => [
            ingress,
            designated && this.placeOf(area, ingress) === 'leaf'
              ? { ...rule, cross: this.tablesEntered(area, ingress) }
              : rule,
          ]),
        );
        if (!aggregated) this.shareLinks(area, root, rpf);
        return [root, { ...tree, rpf }];
      }),
    );
  }

  /** Must be called after `areaTrees`, which adjusts the Level 2 rules for links in both levels. */
  level2Trees(): Table['trees'] {
    return new Map(
      [...this.level2.table.trees].map(([root, tree]) => [
        root,
        { ...tree, rpf: this.level2Rules.get(root) ?? tree.rpf },
      ]),
    );
  }

  private placeOf({ campus, role }: Area, nickname: Nickname): NonNullable<Route['place']> {
    const node = campus.holders.get(nickname)?.node;
    if (node === undefined || !campus.paths.reaches(node) || campus.borders.proxied.has(nickname)) return 'outside';
    // Where a topology is in pieces in Level 2, a fellow in another piece starts its own floods there. If we passed them
    // on under our nickname too, no RPF check could tell the two copies apart.
    const inLevel2 =
      this.level2.campus.holders.has(nickname) || (campus.topology !== 0 && role.group.includes(nickname));
    return campus.borders.nodes.includes(node) && inLevel2 ? 'border' : 'leaf';
  }

  private inside(area: Area, nickname: Nickname, route: Route): Route {
    const { graph, holders } = area.campus;
    const overloaded = graph.overloaded[holders.get(nickname)?.node ?? NO_NODE] === 1;
    return {
      ...route,
      place: this.placeOf(area, nickname),
      home: area.index,
      crossing: this.hasLocalLabels,
      overloaded,
    };
  }

  /** The areas that we take a flood down into. Never the one that it came from: RFC 9183 3.2, step 2. */
  private areasEntered(ingress: Nickname): TableSet {
    const isFrom = (area: Area): boolean =>
      area.role.aggregated
        ? area.role.group.includes(ingress)
        : this.placeOf(area, ingress) !== 'outside' || inRanges(area.blocks, ingress);
    return setOf(this.areas.filter((area) => area.role.designated && !isFrom(area)));
  }

  /**
   * The tables that a leaf's flood enters on leaving its area. From a single-nickname area it takes our nickname, so
   * no other border would take it into our other areas, and we do.
   */
  private tablesEntered(area: Area, ingress: Nickname): TableSet {
    return (
      ((area.role.aggregated ? setOf(this.areas) : this.areasEntered(ingress)) | (1 << this.level2Index)) &
      ~(1 << area.index)
    );
  }

  /**
   * On a link in both levels, the two copies of a flood on a global tree would look the same. So it
   * crosses once, in the level that it reaches first, and a receiver acts for each level that expects it.
   */
  private shareLinks(area: Area, root: Nickname, areaRules: Map<Nickname, RpfRule>): void {
    const level2Rules = this.level2Rules.get(root) ?? new Map<Nickname, RpfRule>();
    const portsOf = ({ trees }: Calculation): PortSet =>
      (trees.find((tree) => tree.root.nickname === root)?.branches ?? []).reduce(
        (set, { port }) => set | (1n << BigInt(port)),
        0n,
      );
    const both = portsOf(area) & portsOf(this.level2);
    for (const [ingress, inArea] of both === 0n ? [] : areaRules) {
      const inLevel2 = level2Rules.get(ingress);
      if (!inLevel2) continue;
      const sentWith = ({ port, reflect }: RpfRule): PortSet => (reflect ? both : both & ~(1n << BigInt(port)));
      if (inArea.port === inLevel2.port && inArea.neighbor === inLevel2.neighbor) {
        areaRules.set(ingress, {
          ...inArea,
          cross: (inLevel2.cross ?? 0) | (1 << this.level2Index),
          shared: !inLevel2.reflect,
        });
      } else if (this.placeOf(area, ingress) === 'outside') {
        areaRules.set(ingress, { ...inArea, mute: sentWith(inLevel2) });
      } else {
        level2Rules.set(ingress, { ...inLevel2, mute: sentWith(inArea) });
      }
    }
  }
}
