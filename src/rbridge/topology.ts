/** One topology through all levels: where our end stations are in it, what we say of it, and its forwarding state. */
import { isClosedTo } from '../isis/link-topologies.ts';
import type { Port } from '../isis/port.ts';
import type { Campus } from '../routing/campus.ts';
import type { Forwarding } from '../routing/forwarding.ts';
import { announcedGroups } from '../routing/multilevel/groups.ts';
import { joinLevels } from '../routing/multilevel/junction.ts';
import { type AreaRole, hasNeighbors } from '../routing/multilevel/role.ts';
import type { Nickname } from '../wire/ids.ts';
import { mergeRanges, type Range } from '../wire/labels.ts';
import type { LinkState } from '../wire/link-state.ts';
import type { TopologyId } from '../wire/topologies.ts';
import type { Config } from './config/config.ts';
import { deliversTo, type TreeSettings } from './config/topologies.ts';
import { asBorder, type Basics, identityOf, inLevel2 } from './identity.ts';
import { Layer } from './layer.ts';
import type { Level } from './level.ts';
import type { Forgetting } from './outputs.ts';
import type { Among, Stations } from './stations.ts';

export class Topology {
  readonly id: TopologyId;
  /** By level. */
  readonly layers: readonly Layer[];
  readonly areas: readonly Layer[];
  readonly level2?: Layer;
  /** The learned addresses that changes have put in doubt, until someone takes them. */
  readonly stale: Forgetting[] = [];
  private groups: Nickname[][] = [];
  flushes = 0;

  /** `base` is topology zero, unless this is. */
  constructor(
    private readonly config: Config,
    readonly settings: TreeSettings & { readonly id: TopologyId },
    levels: readonly Level[],
    private readonly stations: Stations,
    reinstall: () => void,
    private readonly base?: Topology,
  ) {
    this.id = settings.id;
    this.layers = levels.map((level) => new Layer(level, this.id, config.forwardDelayMs, reinstall));
    this.areas = this.layers.filter(({ level }) => level.instance.level === 1);
    this.level2 = this.layers.find(({ level }) => level.instance.level === 2);
  }

  get roles(): AreaRole[] {
    return this.areas.flatMap(({ role }) => role ?? []);
  }

  /** Where our own end stations are, unless their port is in an area that we are a border of. */
  get home(): Layer {
    return (
      this.areas.find(({ role }) => role) ??
      this.areas.find(({ populated }) => populated) ??
      (this.base && !this.level2?.populated ? this.layers[this.base.home.index] : this.level2) ??
      (this.layers[0] as Layer)
    );
  }

  /** The layer that takes this one's frames, which is another where the topology does not reach it. */
  standIn(layer: Layer): Layer {
    return !this.base || !this.level2 || layer.populated ? layer : this.home;
  }

  stationsOf(port: Port): Layer {
    if (this.base) return this.standIn(this.layers[this.base.stationsOf(port).index] as Layer);
    return this.layers.find(({ role, level }) => role && level.runsOn(port)) ?? this.home;
  }

  /** Takes our roles by area, and says whether anything that our LSPs depend on has changed. */
  recast(campuses: readonly Campus[], roles: readonly (AreaRole | undefined)[]): boolean {
    const changed = this.layers.filter((layer) => {
      const [before, role] = [layer.role, roles[layer.index]];
      const was = JSON.stringify([before, layer.populated]);
      layer.role = role;
      layer.populated = hasNeighbors(campuses[layer.index] as Campus);
      if (role?.aggregated !== before?.aggregated) this.flush(['remote']);
      return was !== JSON.stringify([role, layer.populated]);
    });
    return this.reviewGroups(campuses.at(-1) as Campus) || changed.length > 0;
  }

  stateIn(layer: Layer, ports: readonly Port[], basics: Pick<Basics, 'overload' | 'nicknames'>): LinkState {
    const { config } = this;
    const own = identityOf(config, this.settings, {
      ...basics,
      ...this.stations.advertised(this.stationPorts(layer, ports)),
      multilevel: layer.role !== undefined || layer.multilevel,
    });
    if (layer.role && own.nicknames.length > 0) return asBorder(own, layer.role, config.singleNickname, this.flushes);
    return layer === this.level2 ? inLevel2(own, this.roles) : own;
  }

  calculate(campuses: readonly Campus[], ports: readonly Port[], nickname: Nickname): Forwarding {
    const { config } = this;
    const inBoth = ports.filter(({ circuits }) => circuits.length > 1);
    const joinsUniqueArea = (port: Port): boolean =>
      this.areas.some(({ role, level }) => role?.aggregated === false && level.runsOn(port));
    const [bothLevels, unpruned] = [inBoth, inBoth.filter(joinsUniqueArea)].map(
      (some) => new Set(some.map(({ index }) => index)),
    );
    const calculations = this.layers.map((layer) => {
      const { audiences, labels } = this.stations.audiences(this.stationPorts(layer, ports));
      const stations = { audiences, labels: mergeRanges([...labels, ...this.learnedForOthers(layer)]) };
      const campus = campuses[layer.index] as Campus;
      for (const what of layer.remoteStations.review(campus)) this.stale.push({ ...what, topology: this.id });
      return layer.calculate(campus, {
        nickname,
        stations,
        treeChoice: config.treeChoice,
        bothLevels,
        unpruned,
      });
    });
    return joinLevels(
      calculations,
      this.areas.map(({ role }) => role),
      { localLabels: config.areaLocalLabels, balancing: config.borderBalancing },
    );
  }

  stop(): void {
    for (const { formerTrees } of this.layers) formerTrees.stop();
  }

  private stationPorts(layer: Layer, ports: readonly Port[]): Among {
    const open = ports.map((port) => this.stationsOf(port) === layer && !isClosedTo(port, this.id));
    return (port, label) => open[port] === true && deliversTo(this.config.topologies, this.id, port, label);
  }

  /** A single-nickname border needs its area's addresses, and the designated one those beyond it too: RFC 9183 3.2. */
  private learnedForOthers(layer: Layer): Range[] {
    const areas = layer === this.level2 ? this.areas.filter(({ role }) => role?.designated) : [layer];
    return areas.flatMap(({ role }) => (role?.aggregated ? role.labelsInside : []));
  }

  /** RFC 9183 5.2: when a set of borders changes, what was learned behind any of them may be elsewhere. */
  private reviewGroups(level2: Campus): boolean {
    const groups = announcedGroups(level2);
    const now = new Set(groups.map(String));
    const changed = this.groups.filter((group) => !now.has(String(group)));
    this.groups = groups;
    if (changed.length > 0) this.flush([...new Set(changed.flat())].map((nickname) => ({ nickname })));
    return changed.length > 0;
  }

  private flush(places: readonly Forgetting['where'][]): void {
    this.stale.push(...places.map((where) => ({ where, topology: this.id })));
    this.flushes++;
  }
}
