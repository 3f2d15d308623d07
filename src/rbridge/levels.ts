/** All the levels of one RBridge, and its role in each: a leaf, a border, or in Level 2 alone. */

import type { Port } from '../isis/port.ts';
import type { Campus } from '../routing/campus.ts';
import type { Forwarding } from '../routing/forwarding.ts';
import { withLegacyBorders } from '../routing/multilevel/legacy-borders.ts';
import { type AreaRole, type BorderSettings, planRoles, rolesInTopology } from '../routing/multilevel/role.ts';
import { campusIn } from '../routing/topology.ts';
import type { Environment } from '../runtime/environment.ts';
import type { Steps } from '../runtime/steps.ts';
import { FIRST_LEVEL_2_NICKNAME, LAST_NICKNAME } from '../wire/ids.ts';
import type { LinkState, TopologyState } from '../wire/link-state.ts';
import type { RBridgeConfig } from './config/config.ts';
import { reachability } from './links.ts';
import type { NicknameConstraints, Nicknames } from './nicknames.ts';
import type { MacFlush } from './outputs.ts';
import type { Basics } from './own-lsp.ts';
import type { Rib } from './rib.ts';
import type { RoutingLevel } from './routing-level.ts';
import type { Stations } from './stations.ts';
import { Topology } from './topology.ts';

/** By topology, and then by level. */
export type Campuses = readonly (readonly Campus[])[];

export class Levels {
  /** Topology zero, which alone settles nicknames, blocks and each area's mode. */
  readonly base: Topology;
  /** Topology zero, and then the configured ones. */
  readonly topologies: readonly Topology[];
  /** In the order of the kernel's tables. */
  readonly ribs: readonly Rib[];

  /** `all` has the areas, and then Level 2 if it is configured. */
  constructor(
    private readonly env: Environment,
    private readonly config: RBridgeConfig,
    readonly all: readonly RoutingLevel[],
    private readonly nicknames: Nicknames,
    stations: Stations,
    reinstall: () => void,
  ) {
    this.base = new Topology(config, { ...config, id: 0 }, all, stations, reinstall);
    this.topologies = [
      this.base,
      ...config.topologies.map((each) => new Topology(config, each, all, stations, reinstall, this.base)),
    ];
    this.ribs = this.topologies.flatMap(({ ribs }) => ribs);
  }

  /** Issues our LSPs in every level. */
  publish(ports: readonly Port[], overload: boolean): void {
    for (const rib of this.base.ribs) {
      const basics = { overload, nicknames: this.nicknamesIn(rib) };
      const topologies = new Map(
        this.topologies.slice(1).map((topology) => [topology.id, this.stateIn(topology, rib.level, ports, basics)]),
      );
      const own: LinkState = this.base.stateIn(rib, ports, basics);
      rib.level.publish(topologies.size > 0 ? { ...own, topologies } : own);
    }
  }

  *campuses(): Steps<Campuses> {
    const published: Campus[] = [];
    for (const level of this.all) {
      yield* level.instance.readChangedLsps();
      published.push(level.campus());
      yield;
    }
    const level2 = this.base.level2 && published.at(-1);
    const base = published.map((campus) => (level2 && campus !== level2 ? withLegacyBorders(campus, level2) : campus));
    const campuses = [base];
    for (const { id } of this.topologies.slice(1)) {
      campuses.push(base.map((campus) => campusIn(campus, id)));
      yield;
    }
    return campuses;
  }

  /** Takes what our own LSPs depend on from the campuses, and says whether any of it changed. */
  adaptTo(campuses: Campuses, overloaded: boolean, informed: boolean): { changed: boolean; renamed: boolean } {
    const [base = []] = campuses;
    const byRib = campuses.flat();
    const adapted = [
      ...this.all.filter((level) => level.adaptTo(base[level.index] as Campus)),
      ...this.ribs.filter((rib, at) => rib.adaptTo(byRib[at] as Campus)),
    ];
    const renamed = this.reviewNicknames(base, informed);
    const rolesChanged = this.base.level2 !== undefined && this.reviewRoles(campuses, overloaded, informed);
    return { changed: adapted.length > 0 || renamed || rolesChanged, renamed };
  }

  /** By topology. */
  *calculate(campuses: Campuses, ports: readonly Port[]): Steps<Forwarding[]> {
    const forwarding: Forwarding[] = [];
    for (const [index, topology] of this.topologies.entries())
      forwarding.push(yield* topology.calculate(campuses[index] ?? [], ports, this.nicknames.held[0] ?? 0));
    return forwarding;
  }

  /** The MAC flushes that the changes since the last call require. */
  takeStale(): MacFlush[] {
    return this.topologies.flatMap(({ stale }) => stale.splice(0));
  }

  private nicknamesIn(rib: Rib): Basics['nicknames'] {
    const { nicknames, base } = this;
    const records = (of: Nicknames, count?: number): Basics['nicknames'] =>
      of.held.slice(0, count).map((nickname) => ({ nickname, priority: of.priorityOf(nickname) }));
    if (rib.role && nicknames.held.length > 0) return [...records(nicknames, 1), ...records(rib.level.localNickname)];
    // An RBridge that is not a border announces its nicknames in one level only, or RPF checks would expect it in two places.
    const named = rib === base.home || (rib === base.level2 ? base.roles.length > 0 : !rib.populated);
    return named ? records(nicknames) : [];
  }

  private stateIn(
    topology: Topology,
    level: RoutingLevel,
    ports: readonly Port[],
    basics: Pick<Basics, 'overload' | 'nicknames'>,
  ): TopologyState {
    const rib = topology.ribs[level.index] as Rib;
    return {
      ...topology.stateIn(rib, ports, basics),
      neighbors: reachability(level.links(topology.id)),
      listed: true,
      attached: rib === topology.level2 ? topology.roles.length > 0 : rib.role !== undefined,
    };
  }

  private reviewNicknames(campuses: readonly Campus[], informed: boolean): boolean {
    const { nicknames } = this;
    const { home, level2 } = this.base;
    const full = this.all.filter(({ instance }) => instance.databaseFull).map(({ index }) => campuses[index] as Campus);
    if (full.length === 0) nicknames.forgetUnstored();
    // With LSPs missing, an RBridge that seems unreachable may not be.
    for (const { graph } of full)
      for (const [node, state] of graph.states.entries()) nicknames.noteUnstored(graph.id(node), state);
    return nicknames.review({
      campuses,
      informed,
      count: this.config.nicknameCount,
      ...(home.role || home === level2 ? {} : nicknameLimitsIn(campuses[home.index] as Campus)),
      ...(level2 && { pool: [[FIRST_LEVEL_2_NICKNAME, LAST_NICKNAME]] }),
    });
  }

  private reviewRoles(campuses: Campuses, overloaded: boolean, informed: boolean): boolean {
    const { config, env } = this;
    const [base = []] = campuses;
    const nickname = this.nicknames.held[0] ?? 0;
    const settingsOf = ({ settings }: Topology): BorderSettings => ({
      nickname,
      overloaded,
      singleNickname: config.singleNickname,
      localLabels: config.areaLocalLabels,
      localTrees: settings.trees,
      localRoots: settings.treeRoots,
    });
    const roles = planRoles(base.slice(0, -1), base.at(-1) as Campus, settingsOf(this.base), env.random);
    const renamed = this.base.areas.filter(({ level, index, role: before }) => {
      const [campus, role] = [base[index] as Campus, roles[index]];
      if (role?.aggregated !== before?.aggregated) this.logMode(level, role);
      const count = Number(role !== undefined && (!role.aggregated || role.globalRoots.includes(nickname)));
      return level.localNickname.review({ campuses: [campus], informed, count, ...nicknameLimitsIn(campus) });
    });
    const rolesChanged = this.topologies.filter((topology, index) => {
      const own = campuses[index] ?? [];
      return topology.setRoles(own, index === 0 ? roles : rolesInTopology(own, base, roles, settingsOf(topology)));
    });
    return renamed.length > 0 || rolesChanged.length > 0;
  }

  private logMode({ area }: RoutingLevel, role: AreaRole | undefined): void {
    const { log } = this.env;
    if (!role) log.info({ area }, 'no longer a border of the area');
    else if (this.config.singleNickname && !role.aggregated)
      log.warn({ area }, 'falling back to unique nicknames: another border of the area has no border-nickname');
    else log.info({ area, mode: role.aggregated ? 'single-nickname' : 'unique-nickname' }, 'now a border of the area');
  }
}

/** RFC 8397 4.3: which nicknames an area's borders leave to it. */
function nicknameLimitsIn({ borders }: Campus): Pick<NicknameConstraints, 'pool' | 'barred'> {
  if (borders.nodes.length === 0) return {};
  const barred = borders.blocks('outsideBlocks');
  // A lone nickname is announced for whoever was configured with it.
  return {
    barred,
    pool: borders.aggregated
      ? [[1, FIRST_LEVEL_2_NICKNAME - 1]]
      : borders.blocks('insideBlocks', ([first, last]) => last > first),
  };
}
