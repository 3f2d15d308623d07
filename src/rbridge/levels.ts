/** All the levels of one RBridge, and what it is to each: a leaf, a border, or in Level 2 alone. */
import type { Environment } from '../isis/environment.ts';
import type { Port } from '../isis/port.ts';
import type { Campus } from '../routing/campus.ts';
import type { Forwarding, PortIndex } from '../routing/forwarding.ts';
import { announcedGroups } from '../routing/multilevel/groups.ts';
import { joinLevels } from '../routing/multilevel/junction.ts';
import { hasNeighbors, planRoles } from '../routing/multilevel/role.ts';
import { FIRST_LEVEL_2_NICKNAME, LAST_NICKNAME, type Nickname } from '../wire/ids.ts';
import { mergeRanges, type Range } from '../wire/labels.ts';
import type { LinkState } from '../wire/link-state.ts';
import type { Config } from './config/config.ts';
import { asBorder, identityOf, inLevel2 } from './identity.ts';
import type { Level } from './level.ts';
import type { Nicknames, Prospects } from './nicknames.ts';
import type { Forgetting } from './outputs.ts';
import type { Stations } from './stations.ts';

export class Levels {
  readonly areas: readonly Level[];
  readonly level2?: Level;
  private groups: Nickname[][] = [];
  private flushes = 0;
  private stale: Forgetting[] = [];

  /** `all` has the areas, and then Level 2 if it is configured. */
  constructor(
    private readonly env: Environment,
    private readonly config: Config,
    readonly all: readonly Level[],
    private readonly nicknames: Nicknames,
    private readonly stations: Stations,
  ) {
    this.areas = all.filter(({ instance }) => instance.level === 1);
    this.level2 = all.find(({ instance }) => instance.level === 2);
  }

  /** Where our own end stations are, unless their port is in an area that we are a border of. */
  get home(): Level {
    return (
      this.areas.find(({ role }) => role) ??
      this.areas.find(({ populated }) => populated) ??
      this.level2 ??
      (this.all[0] as Level)
    );
  }

  /** The levels that a port runs, Level 1 first. */
  of({ circuits }: Port): Level[] {
    return this.all.filter(({ instance }) => circuits.some(({ host }) => host === instance));
  }

  stationsOf(port: Port): Level {
    return this.of(port).find(({ role }) => role) ?? this.home;
  }

  /** Issues our LSPs in every level. */
  publish(ports: readonly Port[], overload: boolean): Campus[] {
    return this.all.map((level) => level.publish(this.stateIn(level, this.stationPorts(level, ports), overload)));
  }

  /** Takes what our own LSPs depend on from the campuses, and says whether any of it changed. */
  adaptTo(campuses: readonly Campus[], overloaded: boolean, informed: boolean): { changed: boolean; renamed: boolean } {
    const adapted = this.all.filter((level) => level.adaptTo(campuses[level.index] as Campus));
    const renamed = this.reviewNicknames(campuses, informed);
    const recast = this.level2 !== undefined && this.reviewRoles(campuses, overloaded, informed);
    return { changed: adapted.length > 0 || renamed || recast, renamed };
  }

  calculate(campuses: readonly Campus[], ports: readonly Port[]): Forwarding {
    const roles = this.areas.map(({ role }) => role);
    const unpruned = new Set(
      ports
        .filter((port) => port.circuits.length > 1 && this.of(port)[0]?.role?.aggregated === false)
        .map(({ id }) => id - 1),
    );
    const calculations = this.all.map((level) => {
      const { audiences, labels } = this.stations.audiences(this.stationPorts(level, ports));
      const stations = { audiences, labels: mergeRanges([...labels, ...this.learnedForOthers(level)]) };
      return level.calculate(campuses[level.index] as Campus, {
        nickname: this.nicknames.held[0] ?? 0,
        stations,
        treeChoice: this.config.treeChoice,
        unpruned,
      });
    });
    for (const { remoteStations, index } of this.all)
      this.stale.push(...remoteStations.review(campuses[index] as Campus));
    return joinLevels(calculations, roles, {
      localLabels: this.config.areaLocalLabels,
      balancing: this.config.borderBalancing,
    });
  }

  /** The learned addresses that the changes since the last call have put in doubt. */
  takeStale(): Forgetting[] {
    return this.stale.splice(0);
  }

  private stationPorts(level: Level, ports: readonly Port[]): Set<PortIndex> {
    return new Set(ports.filter((port) => this.stationsOf(port) === level).map(({ id }) => id - 1));
  }

  /** A single-nickname border needs its area's addresses, and the designated one those beyond it too: RFC 9183 3.2. */
  private learnedForOthers(level: Level): Range[] {
    const areas = level === this.level2 ? this.areas.filter(({ role }) => role?.designated) : [level];
    return areas.flatMap(({ role }) => (role?.aggregated ? role.labelsInside : []));
  }

  private stateIn(level: Level, ports: ReadonlySet<PortIndex>, overload: boolean): LinkState {
    const { config, nicknames, home } = this;
    const roles = this.areas.flatMap(({ role }) => role ?? []);
    const records = (of: Nicknames, count?: number): { nickname: Nickname; priority: number }[] =>
      of.held.slice(0, count).map((nickname) => ({ nickname, priority: of.priorityOf(nickname) }));
    const basics = {
      overload,
      ...this.stations.advertised(ports),
      multilevel: level.role !== undefined || (level.calculation?.campus.borders.present ?? false),
    };
    if (level.role && nicknames.held.length > 0) {
      const own = identityOf(config, {
        ...basics,
        nicknames: [...records(nicknames, 1), ...records(level.localNickname)],
      });
      return asBorder(own, level.role, config.singleNickname, this.flushes);
    }
    // An RBridge that is no border is found in one level only, or RPF checks would expect it in two places.
    const named = level === home || (level === this.level2 ? roles.length > 0 : !level.populated);
    const own = identityOf(config, { ...basics, nicknames: named ? records(nicknames) : [] });
    return level === this.level2 ? inLevel2(own, roles) : own;
  }

  private reviewNicknames(campuses: readonly Campus[], informed: boolean): boolean {
    const { nicknames } = this;
    const full = this.all.filter(({ instance }) => instance.databaseFull).map(({ index }) => campuses[index] as Campus);
    if (full.length === 0) nicknames.forgetUnstored();
    // With LSPs missing, an RBridge that seems unreachable may not be.
    for (const { graph } of full)
      for (const [node, state] of graph.states.entries()) nicknames.noteUnstored(graph.id(node), state);
    const home = campuses[this.home.index] as Campus;
    const limits = this.home.role || this.home === this.level2 ? {} : limitsIn(home);
    return nicknames.review({
      campuses,
      informed,
      count: this.config.nicknameCount,
      ...limits,
      ...(this.level2 && { pool: [[FIRST_LEVEL_2_NICKNAME, LAST_NICKNAME]] }),
    });
  }

  private reviewRoles(campuses: readonly Campus[], overloaded: boolean, informed: boolean): boolean {
    const { config, env, areas } = this;
    const level2 = campuses.at(-1) as Campus;
    const nickname = this.nicknames.held[0] ?? 0;
    const settings = {
      nickname,
      overloaded,
      singleNickname: config.singleNickname,
      localLabels: config.areaLocalLabels,
      localTrees: config.trees,
      localRoots: config.treeRoots,
    };
    const roles = planRoles(campuses.slice(0, -1), level2, settings, env.random);
    const changed = areas.filter((area) => {
      const [campus, role, before] = [campuses[area.index] as Campus, roles[area.index], area.role];
      const was = JSON.stringify([before, area.populated]);
      area.role = role;
      area.populated = hasNeighbors(campus);
      if (role?.aggregated !== before?.aggregated) this.changeMode(area);
      const count = Number(role !== undefined && (!role.aggregated || role.globalRoots.includes(nickname)));
      const renamed = area.localNickname.review({ campuses: [campus], informed, count, ...limitsIn(campus) });
      return renamed || was !== JSON.stringify([role, area.populated]);
    });
    return this.reviewGroups(level2) || changed.length > 0;
  }

  private changeMode({ role, area }: Level): void {
    const { log } = this.env;
    this.stale.push({ where: 'remote' });
    this.flushes++;
    if (!role) log.info({ area }, 'no longer a border of the area');
    else if (this.config.singleNickname && !role.aggregated)
      log.warn({ area }, 'falling back to unique nicknames: another border of the area has no border-nickname');
    else log.info({ area, mode: role.aggregated ? 'single-nickname' : 'unique-nickname' }, 'now a border of the area');
  }

  /** RFC 9183 5.2: when a set of borders changes, what was learned behind any of them may be elsewhere. */
  private reviewGroups(level2: Campus): boolean {
    const groups = announcedGroups(level2);
    const now = new Set(groups.map(String));
    const changed = this.groups.filter((group) => !now.has(String(group)));
    this.groups = groups;
    for (const nickname of new Set(changed.flat())) this.stale.push({ where: { nickname } });
    this.flushes += Math.sign(changed.length);
    return changed.length > 0;
  }
}

/** RFC 8397 4.3: which nicknames an area's borders leave to it. */
function limitsIn({ borders }: Campus): Pick<Prospects, 'pool' | 'barred'> {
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
