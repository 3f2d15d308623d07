/** The whole campus in one topology: the partitions of each level, and the borders that join areas to Level 2. */
import { NO_NODE, type Node } from '../../routing/graph.ts';
import { ShortestPaths } from '../../routing/spf.ts';
import { compareIds, isPseudonode, type NodeId } from '../../wire/ids.ts';
import { type LinkState, UNUSABLE_COST } from '../../wire/link-state.ts';
import type { Level } from '../../wire/pdu.ts';
import type { TopologyId } from '../../wire/topologies.ts';
import { LevelGraph } from './level-graph.ts';
import type { CampusView, RemoteArea } from './view.ts';

/** RBridges that are data reachable from one another within one level. One in overload can be in several partitions. */
export interface Partition {
  readonly level: Level;
  /** Absent for a remote area, whose only member is a placeholder for all of it. */
  readonly levelGraph?: LevelGraph;
  readonly members: readonly NodeId[];
  /** For an area: the partition of Level 2 that it is joined to, and the borders that join it. */
  uplink?: Partition;
  borders: NodeId[];
}

function partitionsOf(levelGraph: LevelGraph): Partition[] {
  const { graph, database } = levelGraph;
  const groups: (readonly Node[])[] = [];
  const seen = new Uint8Array(graph.size);
  for (let node = 0; node < graph.size; node++) {
    if (seen[node] || graph.overloaded[node]) continue;
    const { order } = new ShortestPaths(graph, node);
    for (const member of order) seen[member] = 1;
    groups.push(order);
  }
  for (const { ends, costs } of graph.overloaded.includes(1) ? levelGraph.edges() : [])
    if (ends.every((node) => graph.overloaded[node]) && costs[0] !== UNUSABLE_COST) groups.push(ends);
  return groups
    .map((nodes) => nodes.map((node) => graph.id(node)).filter((id) => !isPseudonode(id)))
    .map((members) => ({ level: database.level, levelGraph, members, borders: [] }));
}

function add<T>(lists: Map<NodeId, T[]>, id: NodeId, item: T): void {
  if (!lists.get(id)?.push(item)) lists.set(id, [item]);
}

export class CampusGraph {
  readonly levelGraphs: readonly LevelGraph[];
  readonly partitions: readonly Partition[];
  /** For each RBridge and remote area, the partitions in which its nickname is reachable. */
  readonly reachableIn = new Map<NodeId, Partition[]>();
  private readonly memberships = new Map<NodeId, Partition[]>();
  private readonly announcers = new Map<Partition, ReadonlySet<NodeId>>();

  constructor(
    readonly view: CampusView,
    readonly topology: TopologyId,
  ) {
    this.levelGraphs = view.databases.map((database) => new LevelGraph(database, topology));
    const known = this.levelGraphs.flatMap(partitionsOf);
    for (const partition of known) for (const id of partition.members) add(this.memberships, id, partition);
    const remoteAreas = view.remoteAreas.map(
      (each): Partition => ({ level: each.level, members: [each.name], borders: [] }),
    );
    this.partitions = [...known, ...remoteAreas];
    if (this.levelGraphs.length + remoteAreas.length > 1)
      this.joinAreas(new Map(remoteAreas.map((partition, at) => [partition, view.remoteAreas[at] as RemoteArea])));

    for (const partition of remoteAreas) add(this.reachableIn, partition.members[0] as NodeId, partition);
    for (const area of this.partitions)
      for (const id of area.borders) if (area.levelGraph) add(this.reachableIn, id, area);
    for (const { borders, uplink } of this.partitions)
      for (const id of borders)
        if (!this.reachableIn.get(id)?.includes(uplink as Partition)) add(this.reachableIn, id, uplink as Partition);
    // A border that loses Level 2 is still in its remote area.
    for (const [at, { level, borders }] of view.remoteAreas.entries())
      for (const id of level === 1 ? borders : [])
        if (!this.reachableIn.has(id) && this.wasBorder(id)) add(this.reachableIn, id, remoteAreas[at] as Partition);
    for (const { graph } of this.levelGraphs)
      for (const id of graph.ids)
        if (!isPseudonode(id) && !this.reachableIn.has(id)) this.reachableIn.set(id, this.onlyLevelOf(id));
    // A border that loses its area is still in Level 2, which is remote.
    for (const [at, { level, borders }] of view.remoteAreas.entries())
      for (const id of level === 2 ? borders : [])
        if (this.reachableIn.get(id)?.length === 0 && this.wasBorder(id))
          add(this.reachableIn, id, remoteAreas[at] as Partition);
  }

  /** The sets of RBridges that reach one another, within a level or through Level 2. */
  components(): NodeId[][] {
    const components = new Map<Partition | NodeId, NodeId[]>();
    for (const [id, partitions] of this.reachableIn) {
      for (const key of partitions.length > 0
        ? new Set(partitions.map((partition) => partition.uplink ?? partition))
        : [id])
        if (!components.get(key)?.push(id)) components.set(key, [id]);
    }
    return [...components.values()];
  }

  /** Whether routing takes an RBridge for a border of this partition, going by what its LSPs announce. */
  private announcesBorder(partition: Partition, id: NodeId): boolean {
    const { levelGraph, members } = partition;
    if (!levelGraph) return false;
    if (!this.announcers.has(partition)) {
      const { graph } = levelGraph;
      const member = members.map((each) => graph.nodeOf(each)).find((node) => !graph.overloaded[node]);
      const borders = member === undefined ? [] : levelGraph.campusAt(member).borders.nodes;
      this.announcers.set(partition, new Set(borders.map((node) => graph.id(node))));
    }
    return this.announcers.get(partition)?.has(id) === true;
  }

  /** A simulated failure leaves announcements as they were, so a border that it has cut off still announces itself. */
  private wasBorder(id: NodeId): boolean {
    return this.memberships.get(id)?.some((partition) => this.announcesBorder(partition, id)) === true;
  }

  private stateIn({ levelGraph }: Partition, id: NodeId): LinkState | undefined {
    const node = levelGraph?.graph.nodeOf(id) ?? NO_NODE;
    return levelGraph?.graph.states[node];
  }

  /** An RBridge that is not a border is reachable in one level only: the first where it has neighbours. */
  private onlyLevelOf(id: NodeId): Partition[] {
    const populated = (this.memberships.get(id) ?? []).filter(({ members }) => members.length > 1);
    const rank = (partition: Partition): number =>
      2 * partition.level - Number(Boolean(this.stateIn(partition, id)?.nicknames.length));
    const [first] = populated.toSorted((a, b) => rank(a) - rank(b));
    return populated.filter(({ levelGraph }) => levelGraph === first?.levelGraph);
  }

  /**
   * Predicts which borders stay active once `planRoles` has run on each. A border needs neighbours in its area, and in
   * Level 2 or another area. An area with borders in several partitions of Level 2 keeps those of the largest.
   */
  private joinAreas(remoteAreas: ReadonlyMap<Partition, RemoteArea>): void {
    const remote = [...remoteAreas.keys()].find(({ level }) => level === 2);
    const alone = new Map<NodeId, Partition>();
    const level2Of = (id: NodeId): Partition => {
      const partition = remote ?? this.memberships.get(id)?.find(({ level }) => level === 2) ?? alone.get(id);
      return partition ?? (alone.set(id, { level: 2, members: [id], borders: [] }).get(id) as Partition);
    };
    const candidatesOf = (area: Partition): readonly NodeId[] =>
      remoteAreas.get(area)?.borders.filter((id) => this.announcesBorder(level2Of(id), id)) ??
      area.members.filter((id) => area.members.length > 1 && this.announcesBorder(area, id));
    const candidates = new Map(
      this.partitions.filter(({ level }) => level === 1).map((area) => [area, candidatesOf(area)]),
    );
    const served = new Map<NodeId, Partition[]>();
    for (const [area, ids] of candidates) for (const id of ids) add(served, id, area);

    for (const [area, ids] of candidates) {
      const able = ids.filter((id) => remote || level2Of(id).members.length > 1 || (served.get(id)?.length ?? 0) > 1);
      const reach = (id: NodeId): number => level2Of(id).members.filter((other) => !ids.includes(other)).length;
      const [best] = able.sort((a, b) => reach(b) - reach(a) || compareIds(b, a));
      area.uplink = best === undefined ? undefined : level2Of(best);
      area.borders = able.filter((id) => level2Of(id) === area.uplink);
    }
  }
}
