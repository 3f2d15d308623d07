/** One topology through all regions: the parts that data can cross, and the borders that join them. */
import { NO_NODE, type Node } from '../../routing/graph.ts';
import { ShortestPaths } from '../../routing/spf.ts';
import { isPseudonode, type NodeId } from '../../wire/ids.ts';
import { type LinkState, UNUSABLE_COST } from '../../wire/link-state.ts';
import type { Level } from '../../wire/pdu.ts';
import type { TopologyId } from '../../wire/topologies.ts';
import { Layer } from './layer.ts';
import type { Hidden, Survey } from './survey.ts';

/** RBridges that reach one another within one level. One in overload can be in several parts. */
export interface Part {
  readonly level: Level;
  /** Absent if the part is hidden, and then its one member stands for all of it. */
  readonly layer?: Layer;
  readonly members: readonly NodeId[];
  /** For an area: the part of Level 2 that it is joined to, and by whom. */
  uplink?: Part;
  borders: NodeId[];
}

function isBorder({ overload, insideBlocks, outsideBlocks, borderNickname, borderGroups }: LinkState): boolean {
  return !overload && Boolean(insideBlocks || outsideBlocks || borderNickname || borderGroups.length > 0);
}

function partsOf(layer: Layer): Part[] {
  const { graph, region } = layer;
  const groups: (readonly Node[])[] = [];
  const seen = new Uint8Array(graph.size);
  for (let node = 0; node < graph.size; node++) {
    if (seen[node] || graph.overloaded[node]) continue;
    const { order } = new ShortestPaths(graph, node);
    for (const member of order) seen[member] = 1;
    groups.push(order);
  }
  for (const { ends, costs } of graph.overloaded.includes(1) ? layer.edges() : [])
    if (ends.every((node) => graph.overloaded[node]) && costs[0] !== UNUSABLE_COST) groups.push(ends);
  return groups
    .map((nodes) => nodes.map((node) => graph.id(node)).filter((id) => !isPseudonode(id)))
    .map((members) => ({ level: region.level, layer, members, borders: [] }));
}

function add<T>(lists: Map<NodeId, T[]>, id: NodeId, item: T): void {
  if (!lists.get(id)?.push(item)) lists.set(id, [item]);
}

export class Fabric {
  readonly layers: readonly Layer[];
  readonly parts: readonly Part[];
  /** For each RBridge and hidden part, the parts where its nickname is known. */
  readonly homes = new Map<NodeId, Part[]>();
  private readonly memberships = new Map<NodeId, Part[]>();

  constructor(
    readonly survey: Survey,
    readonly topology: TopologyId,
  ) {
    this.layers = survey.regions.map((region) => new Layer(region, topology));
    const known = this.layers.flatMap(partsOf);
    for (const part of known) for (const id of part.members) add(this.memberships, id, part);
    const hidden = survey.hidden.map((each): Part => ({ level: each.level, members: [each.name], borders: [] }));
    this.parts = [...known, ...hidden];
    this.joinAreas(new Map(hidden.map((part, at) => [part, survey.hidden[at] as Hidden])));

    for (const part of hidden) add(this.homes, part.members[0] as NodeId, part);
    for (const area of this.parts) for (const id of area.borders) if (area.layer) add(this.homes, id, area);
    for (const { borders, uplink } of this.parts)
      for (const id of borders) if (!this.homes.get(id)?.includes(uplink as Part)) add(this.homes, id, uplink as Part);
    // A border that loses Level 2 is still in the area that we cannot see.
    for (const [at, { level, borders }] of survey.hidden.entries())
      for (const id of level === 1 ? borders : [])
        if (!this.homes.has(id) && this.wasBorder(id)) add(this.homes, id, hidden[at] as Part);
    for (const { graph } of this.layers)
      for (const id of graph.ids) if (!isPseudonode(id) && !this.homes.has(id)) this.homes.set(id, this.onlyHome(id));
    // A border that loses its area is still in the Level 2 that we cannot see.
    for (const [at, { level, borders }] of survey.hidden.entries())
      for (const id of level === 2 ? borders : [])
        if (this.homes.get(id)?.length === 0 && this.wasBorder(id)) add(this.homes, id, hidden[at] as Part);
  }

  /** The sets whose members all reach one another. */
  islands(): NodeId[][] {
    const islands = new Map<Part | NodeId, NodeId[]>();
    for (const [id, parts] of this.homes) {
      for (const key of parts.length > 0 ? new Set(parts.map((part) => part.uplink ?? part)) : [id])
        if (!islands.get(key)?.push(id)) islands.set(key, [id]);
    }
    return [...islands.values()];
  }

  /** By what it announces in this topology, which no failure that we simulate changes. */
  private wasBorder(id: NodeId): boolean {
    return this.survey.regions.some(({ states }) => {
      const state = states.get(id);
      return state && isBorder(state) && (this.topology === 0 || state.topologies?.get(this.topology)?.attached);
    });
  }

  private stateIn({ layer }: Part, id: NodeId): LinkState | undefined {
    const node = layer?.graph.nodeOf(id) ?? NO_NODE;
    return layer?.graph.states[node];
  }

  /** An RBridge that is no border is found in one level only: the first where it has neighbours. */
  private onlyHome(id: NodeId): Part[] {
    const populated = (this.memberships.get(id) ?? []).filter(({ members }) => members.length > 1);
    const rank = (part: Part): number => 2 * part.level - Number(Boolean(this.stateIn(part, id)?.nicknames.length));
    const [first] = populated.toSorted((a, b) => rank(a) - rank(b));
    return populated.filter(({ layer }) => layer === first?.layer);
  }

  /**
   * As `planRoles` has it: a border needs neighbours in its area, and in Level 2 or another area. An area
   * with borders in several parts of Level 2 keeps those of the largest.
   */
  private joinAreas(hidden: ReadonlyMap<Part, Hidden>): void {
    const unseen = [...hidden.keys()].find(({ level }) => level === 2);
    const alone = new Map<NodeId, Part>();
    const level2Of = (id: NodeId): Part => {
      const part = unseen ?? this.memberships.get(id)?.find(({ level }) => level === 2) ?? alone.get(id);
      return part ?? (alone.set(id, { level: 2, members: [id], borders: [] }).get(id) as Part);
    };
    const announces = (part: Part, id: NodeId): boolean => {
      const state = this.stateIn(part, id);
      return state !== undefined && isBorder(state);
    };
    const candidatesOf = (area: Part): readonly NodeId[] =>
      hidden.get(area)?.borders.filter((id) => announces(level2Of(id), id)) ??
      area.members.filter((id) => area.members.length > 1 && announces(area, id));
    const candidates = new Map(this.parts.filter(({ level }) => level === 1).map((area) => [area, candidatesOf(area)]));
    const served = new Map<NodeId, Part[]>();
    for (const [area, ids] of candidates) for (const id of ids) add(served, id, area);

    for (const [area, ids] of candidates) {
      const able = ids.filter((id) => unseen || level2Of(id).members.length > 1 || (served.get(id)?.length ?? 0) > 1);
      const reach = (id: NodeId): number => level2Of(id).members.filter((other) => !ids.includes(other)).length;
      const [best] = able.sort((a, b) => reach(b) - reach(a) || (a < b ? 1 : -1));
      area.uplink = best === undefined ? undefined : level2Of(best);
      area.borders = able.filter((id) => level2Of(id) === area.uplink);
    }
  }
}
