/** One topology through all levels: where our end stations are in it, its part of our LSPs, and its forwarding state. */

import { isClosedTo } from '../isis/link-topologies.ts';
import type { Port } from '../isis/port.ts';
import type { Campus } from '../routing/campus.ts';
import type { Forwarding, PortSlot } from '../routing/forwarding.ts';
import { joinLevels } from '../routing/multilevel/border-state.ts';
import { announcedGroups } from '../routing/multilevel/groups.ts';
import { type AreaRole, hasNeighbors, reachesTransit } from '../routing/multilevel/role.ts';
import type { Calculation } from '../routing/table.ts';
import type { Steps } from '../runtime/steps.ts';
import type { Nickname } from '../wire/ids.ts';
import { intersectRanges, mergeRanges, type Range, subtractRanges } from '../wire/labels.ts';
import type { LinkState } from '../wire/link-state.ts';
import type { TopologyId } from '../wire/topologies.ts';
import type { RBridgeConfig } from './config/config.ts';
import { labelsDelivered, type TreeSettings } from './config/topologies.ts';
import type { MacFlush } from './outputs.ts';
import { asBorder, type Basics, inLevel2, ownLinkState } from './own-lsp.ts';
import { Rib } from './rib.ts';
import type { RoutingLevel } from './routing-level.ts';
import type { StationFilter, Stations } from './stations.ts';

export class Topology {
  readonly id: TopologyId;
  /** By level. */
  readonly ribs: readonly Rib[];
  readonly areas: readonly Rib[];
  readonly level2?: Rib;
  /** The MAC flushes that `Levels.takeStale` has yet to collect. */
  readonly stale: MacFlush[] = [];
  /** The nicknames of single-nickname areas that have lost a border, which `Flusher.review` has yet to collect. */
  readonly brokenGroups: Nickname[] = [];
  private groups: Nickname[][] = [];
  /** How often all the addresses learned through Level 2 have gone stale. It is added to our areas' lost counters. */
  flushes = 0;

  /** `base` is topology zero, unless this is. */
  constructor(
    private readonly config: RBridgeConfig,
    readonly settings: TreeSettings & { readonly id: TopologyId },
    levels: readonly RoutingLevel[],
    private readonly stations: Stations,
    reinstall: () => void,
    private readonly base?: Topology,
  ) {
    this.id = settings.id;
    this.ribs = levels.map((level) => new Rib(level, this.id, config.forwardDelayMs, reinstall));
    this.areas = this.ribs.filter(({ level }) => level.instance.level === 1);
    this.level2 = this.ribs.find(({ level }) => level.instance.level === 2);
  }

  get roles(): AreaRole[] {
    return this.areas.flatMap(({ role }) => role ?? []);
  }

  /** The level that our own end stations are in, unless their port is in an area that we are a border of. */
  get home(): Rib {
    return (
      this.areas.find(({ role }) => role) ??
      this.areas.find((rib) => rib.hasTransit && rib.multilevel && this.isBaseBorder(rib)) ??
      this.areas.find(({ hasTransit }) => hasTransit) ??
      this.areas.find(({ populated }) => populated) ??
      (this.base && !this.level2?.populated ? this.ribs[this.base.home.index] : this.level2) ??
      (this.ribs[0] as Rib)
    );
  }

  /** The RIB that handles this one's frames: itself, or `home` if the topology has no neighbour in its level. */
  forwardingRib(rib: Rib): Rib {
    return !this.base || !this.level2 || rib.populated ? rib : this.home;
  }

  /** The RIB that handles the native frames of this one's ports. */
  stationRib(rib: Rib): Rib {
    return this.onlyPassesThrough(rib) ? this.home : this.forwardingRib(rib);
  }

  /**
   * Whether we are a border of this area, but in this topology are not, and belong to another. Our nickname and our
   * stations are then in that one alone, or floods would be expected from both.
   */
  onlyPassesThrough(rib: Rib): boolean {
    return this.isBaseBorder(rib) && rib.populated && !rib.role && rib !== this.home && this.isBaseBorder(this.home);
  }

  /** The blocks of the areas that neither lead to us in this topology nor are reached through us. */
  absentBlocks(): Range[] {
    if (this.roles.length === 0 && (this.base?.roles.length ?? 0) < 2) return [];
    const absent = this.areas.filter((rib) => !rib.role && rib !== this.home);
    return absent.flatMap(({ index }) => this.base?.ribs[index]?.role?.inside ?? []);
  }

  stationsOf(port: Port): Rib {
    if (this.base) return this.stationRib(this.ribs[this.base.stationsOf(port).index] as Rib);
    return this.ribs.find(({ role, level }) => role && level.runsOn(port)) ?? this.home;
  }

  /**
   * Where a port's stations are in area-local labels. Unlike `stationsOf`, this does not move when links fail, or the
   * labels would join Level 2 or another area. A port that names no area is in the unnamed one if RBridges have been
   * seen there, and otherwise in the first named one.
   */
  localStationsOf(port: Port): Rib {
    if (this.base) return this.ribs[this.base.localStationsOf(port).index] as Rib;
    const areas = this.areas.filter(({ level, everPopulated }) => level.area !== undefined || everPopulated);
    return areas.find(({ level }) => level.runsOn(port)) ?? areas[0] ?? (this.ribs[0] as Rib);
  }

  /** Sets our role in each area, and returns whether anything that our LSPs depend on has changed. */
  setRoles(campuses: readonly Campus[], roles: readonly (AreaRole | undefined)[]): boolean {
    const changed = this.ribs.filter((rib) => {
      const [before, role] = [rib.role, roles[rib.index]];
      const was = JSON.stringify([before, rib.populated, rib.hasTransit]);
      rib.role = role;
      rib.populated = hasNeighbors(campuses[rib.index] as Campus);
      rib.hasTransit = reachesTransit(campuses[rib.index] as Campus);
      rib.everPopulated ||= rib.populated;
      if (role?.aggregated !== before?.aggregated) this.flush(['remote']);
      return was !== JSON.stringify([role, rib.populated, rib.hasTransit]);
    });
    return this.reviewGroups(campuses.at(-1) as Campus) || changed.length > 0;
  }

  stateIn(rib: Rib, ports: readonly Port[], basics: Pick<Basics, 'overload' | 'nicknames'>): LinkState {
    const { config } = this;
    const own = ownLinkState(config, this.settings, {
      ...basics,
      fglEdge: ports.some(({ settings }) => settings.fgl.size > 0),
      ...this.stations.advertised(this.stationPorts(rib, ports)),
      multilevel: rib.role !== undefined || rib.multilevel,
    });
    if (rib.role && own.nicknames.length > 0)
      return asBorder(own, rib.role, config.singleNickname, this.flushes, rib.lostCounters);
    return rib === this.level2 ? inLevel2(own, this.roles, rib.lostCounters) : own;
  }

  /** `nicknames` has our ingress nickname in each level. */
  *calculate(campuses: readonly Campus[], ports: readonly Port[], nicknames: readonly Nickname[]): Steps<Forwarding> {
    const { config } = this;
    const inBoth = ports.filter(({ circuits }) => circuits.length > 1);
    const joinsUniqueArea = (port: Port): boolean =>
      this.areas.some(({ role, level }) => role?.aggregated === false && level.runsOn(port));
    const [bothLevels, unpruned] = [inBoth, inBoth.filter(joinsUniqueArea)].map(
      (some) => new Set(some.map(({ slot }) => slot)),
    );
    const calculations: Calculation[] = [];
    for (const rib of this.ribs) {
      const { receivers, labels } = this.stations.receivers(this.stationPorts(rib, ports));
      const stations = { receivers, labels: mergeRanges([...labels, ...this.learnedForOthers(rib)]) };
      const campus = campuses[rib.index] as Campus;
      for (const what of rib.remoteStations.review(campus)) this.stale.push({ ...what, topology: this.id });
      if (!this.base) rib.localLabelCheck.review(campus, rib.role, config.areaLocalLabels);
      const [nickname, { treeChoice }] = [nicknames[rib.index] ?? 0, config];
      calculations.push(
        yield* rib.calculate(campus, { nickname, nicknames, stations, treeChoice, bothLevels, unpruned }),
      );
    }
    yield;
    return joinLevels(
      calculations,
      this.areas.map(({ role }) => role),
      { localLabels: config.areaLocalLabels, balancing: config.borderBalancing },
    );
  }

  stop(): void {
    for (const { retiredTrees, localLabelCheck } of this.ribs) {
      retiredTrees.stop();
      localLabelCheck.stop();
    }
  }

  /** In a non-zero topology: whether we are a border of this area in topology zero. */
  private isBaseBorder({ index }: Rib): boolean {
    return this.base?.ribs[index]?.role !== undefined;
  }

  private stationPorts(rib: Rib, ports: readonly Port[]): StationFilter {
    const local = mergeRanges(this.config.areaLocalLabels);
    const filter = new Map<PortSlot, readonly Range[]>();
    for (const port of ports) {
      const campusWideHere = this.stationsOf(port) === rib;
      const localHere = local.length > 0 ? this.localStationsOf(port) === rib : campusWideHere;
      if (!(campusWideHere || localHere) || isClosedTo(port, this.id)) continue;
      const labels = labelsDelivered(this.config.topologies, this.id, port.name);
      if (campusWideHere && localHere) filter.set(port.slot, labels);
      else filter.set(port.slot, localHere ? intersectRanges(labels, local) : subtractRanges(labels, local));
    }
    return filter;
  }

  /** A single-nickname border needs its area's addresses, and the designated one those beyond it too: RFC 9183 3.2. */
  private learnedForOthers(rib: Rib): Range[] {
    const areas = rib === this.level2 ? this.areas.filter(({ role }) => role?.designated) : [rib];
    return areas.flatMap(({ role }) => (role?.aggregated ? role.labelsInside : []));
  }

  /** RFC 9183 5.2: when a set of borders changes, what was learned behind any of them may be elsewhere. */
  private reviewGroups(level2: Campus): boolean {
    const groups = announcedGroups(level2);
    const now = new Set(groups.map(String));
    const changed = this.groups.filter((group) => !now.has(String(group)));
    this.groups = groups;
    const isWhole = (group: Nickname[]): boolean => groups.some((each) => group.every((one) => each.includes(one)));
    this.brokenGroups.push(...changed.filter((group) => !isWhole(group)).flat());
    if (changed.length > 0) this.flush([...new Set(changed.flat())].map((nickname) => ({ nickname })));
    return changed.length > 0;
  }

  private flush(places: readonly MacFlush['where'][]): void {
    this.stale.push(...places.map((where) => ({ where, topology: this.id })));
    this.flushes++;
  }
}
