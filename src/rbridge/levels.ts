/** All the levels of one RBridge, and its role in each: a leaf, a border, or in Level 2 alone. */

import type { Port } from '../isis/port.ts';
import type { Campus } from '../routing/campus.ts';
import type { Forwarding } from '../routing/forwarding.ts';
import { withLegacyBorders } from '../routing/multilevel/legacy-borders.ts';
import {
  type AreaRole,
  type BorderSettings,
  hasBetterBorder,
  hasBetterBorderInside,
  planRoles,
  reachesTransit,
  rolesInTopology,
} from '../routing/multilevel/role.ts';
import { absenceRecord, campusIn } from '../routing/topology.ts';
import type { Environment } from '../runtime/environment.ts';
import type { Steps } from '../runtime/steps.ts';
import { FIRST_LEVEL_2_NICKNAME, LAST_NICKNAME, type Nickname, type NodeId, nodeId } from '../wire/ids.ts';
import { mergeRanges, type Range, subtractRanges } from '../wire/labels.ts';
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

const LEVEL_2_POOL: readonly Range[] = [[FIRST_LEVEL_2_NICKNAME, LAST_NICKNAME]];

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
    for (const [index, topology] of this.topologies.entries()) {
      const nicknames = topology.ribs.map((rib) => this.ingressNickname(topology, rib));
      forwarding.push(yield* topology.calculate(campuses[index] ?? [], ports, nicknames));
    }
    return forwarding;
  }

  /** The MAC flushes that the changes since the last call require. */
  takeStale(): MacFlush[] {
    return this.topologies.flatMap(({ stale }) => stale.splice(0));
  }

  private nicknamesIn(rib: Rib): Basics['nicknames'] {
    const { nicknames } = this;
    const records = (of: Nicknames, count?: number): Basics['nicknames'] =>
      of.held.slice(0, count).map((nickname) => ({ nickname, priority: of.priorityOf(nickname) }));
    if (rib.role && nicknames.held.length > 0) return [...records(nicknames, 1), ...records(rib.level.localNickname)];
    return records(this.usesOwnNicknames(rib) ? nicknames : rib.level.localNickname);
  }

  /** Unless we are a border, our nicknames are in one level only, or RPF checks would expect them in two places. */
  private usesOwnNicknames(rib: Rib): boolean {
    const { home, level2, roles } = this.base;
    return rib.role !== undefined || rib === home || (rib === level2 ? roles.length > 0 : !rib.populated);
  }

  /**
   * Whether our stations need a nickname in a level where we cannot use our own, as in overload. They may be there in
   * area-local labels, or in a topology that is absent from the level of our other stations.
   */
  private needsOtherNickname(rib: Rib): boolean {
    const { home, level2 } = this.base;
    if (this.usesOwnNicknames(rib) || !rib.populated) return false;
    // A border that has stood down must root no tree in Level 2, or an overloaded neighbour could choose it for floods.
    const { instance } = rib.level;
    if (rib === level2 && !instance.linkStateOf(instance.systemId)?.overload) return false;
    return (
      (rib !== level2 && this.config.areaLocalLabels.length > 0) ||
      this.topologies.some((topology) => topology.forwardingRib(topology.ribs[home.index] as Rib).index === rib.index)
    );
  }

  private ingressNickname(topology: Topology, rib: Rib): Nickname {
    const usesOwn = this.usesOwnNicknames(this.base.ribs[rib.index] as Rib) && !topology.onlyPassesThrough(rib);
    return (usesOwn ? this.nicknames : rib.level.localNickname).held[0] ?? 0;
  }

  private stateIn(
    topology: Topology,
    level: RoutingLevel,
    ports: readonly Port[],
    basics: Pick<Basics, 'overload' | 'nicknames'>,
  ): TopologyState {
    const rib = topology.ribs[level.index] as Rib;
    const state = topology.stateIn(rib, ports, basics);
    const [own] = this.nicknames.held;
    const absent = rib === topology.level2 ? topology.absentBlocks().map(([first]) => first) : [];
    if (own && topology.onlyPassesThrough(rib)) absent.push(own);
    return {
      ...state,
      nicknames: [
        ...state.nicknames.filter(({ nickname }) => !absent.includes(nickname)),
        ...absent.map(absenceRecord),
      ],
      neighbors: rib.deadEnd ? [] : reachability(level.links(topology.id)),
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
      ...(level2 && { pool: LEVEL_2_POOL }),
    });
  }

  private reviewRoles(campuses: Campuses, overloaded: boolean, informed: boolean): boolean {
    const { config, env } = this;
    const [base = []] = campuses;
    const nickname = this.nicknames.held[0] ?? 0;
    const settingsOf = ({ settings }: Topology): BorderSettings => ({
      nickname,
      overloaded,
      severalAreas: base.slice(0, -1).filter(reachesTransit).length > 1,
      singleNickname: config.singleNickname,
      localLabels: config.areaLocalLabels,
      localTrees: settings.trees,
      localRoots: settings.treeRoots,
    });
    const roles = planRoles(base.slice(0, -1), base.at(-1) as Campus, settingsOf(this.base), env.random);
    for (const { level, index, role } of this.base.areas)
      if (roles[index]?.aggregated !== role?.aggregated) this.logMode(level, roles[index]);
    const rolesChanged = this.topologies.filter((topology, index) => {
      const own = campuses[index] ?? [];
      return topology.setRoles(own, index === 0 ? roles : rolesInTopology(own, base, roles, settingsOf(topology)));
    });
    const renamed = this.base.ribs.filter((rib) => this.reviewLocalNickname(rib, base[rib.index] as Campus, informed));
    const relinked = this.topologies.filter((topology, index) =>
      this.reviewDeadEnds(topology, campuses[index] ?? [], base),
    );
    return renamed.length + rolesChanged.length + relinked.length > 0;
  }

  /** Overload must be no worse than unplugging, which would leave the topology to the area's other borders. */
  private reviewDeadEnds(
    { id, ribs, level2 }: Topology,
    campuses: readonly Campus[],
    base: readonly Campus[],
  ): boolean {
    if (id === 0) return false;
    const hasOtherBorder = ({ index }: Rib, neighbors: readonly NodeId[]): boolean =>
      index === level2?.index
        ? campuses.slice(0, -1).some((area, at) => hasBetterBorder(area, base[at] as Campus, campuses.at(-1) as Campus))
        : hasBetterBorderInside(campuses[index] as Campus, base[index] as Campus, neighbors);
    const changed = ribs.filter((rib) => {
      const { level, deadEnd: before } = rib;
      const neighbors = level.links(id).flatMap(({ circuit }) => circuit.usable());
      rib.deadEnd =
        (rib === level2 ? this.base.roles.length > 0 : this.base.ribs[rib.index]?.role !== undefined) &&
        neighbors.length > 0 &&
        neighbors.every(({ system }) => level.instance.linkStateOf(system)?.overload) &&
        (rib === level2 || ribs.some((other) => other !== rib && other.hasTransit)) &&
        hasOtherBorder(
          rib,
          neighbors.map(({ system }) => nodeId(system)),
        );
      return rib.deadEnd !== before;
    });
    return changed.length > 0;
  }

  private reviewLocalNickname(rib: Rib, campus: Campus, informed: boolean): boolean {
    const { role, level } = rib;
    // A single-nickname area must not share a root with Level 2, in any topology.
    const isGlobalRoot = ({ ribs }: Topology): boolean =>
      ribs[rib.index]?.role?.globalRoots.includes(this.nicknames.held[0] ?? 0) ?? false;
    const lacksOwn = (topology: Topology): boolean => topology.onlyPassesThrough(topology.ribs[rib.index] as Rib);
    const needed = role
      ? !role.aggregated || this.topologies.some((each) => isGlobalRoot(each) || lacksOwn(each))
      : this.needsOtherNickname(rib);
    const limits = rib === this.base.level2 ? { pool: LEVEL_2_POOL } : nicknameLimitsIn(campus);
    return level.localNickname.review({ campuses: [campus], informed, count: Number(needed), ...limits });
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
function nicknameLimitsIn({ borders, graph }: Campus): Pick<NicknameConstraints, 'pool' | 'barred'> {
  const [designated] = borders.nodes;
  if (designated === undefined) return {};
  // The other borders copy the DBRB's blocks, and until its LSP reaches them may take a new one for another area's.
  const { insideBlocks = [], outsideBlocks = [] } = graph.state(designated);
  const barred = mergeRanges([...outsideBlocks, ...subtractRanges(borders.blocks('outsideBlocks'), insideBlocks)]);
  // A lone nickname is announced for whoever was configured with it.
  return {
    barred,
    pool: borders.aggregated
      ? [[1, FIRST_LEVEL_2_NICKNAME - 1]]
      : borders.blocks('insideBlocks', ([first, last]) => last > first),
  };
}
