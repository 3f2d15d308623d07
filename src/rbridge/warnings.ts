/**
 * Finds the wirings and settings in which the RFCs leave some stations unable to reach each other. Each has a name, under
 * which docs/conformance.md explains it.
 */
import { LanCircuit } from '../isis/lan-circuit.ts';
import { exclusionOf } from '../isis/link-topologies.ts';
import { type Port, servesEndStations } from '../isis/port.ts';
import type { Campus } from '../routing/campus.ts';
import type { Node } from '../routing/graph.ts';
import { withHiddenBorders } from '../routing/multilevel/legacy-borders.ts';
import { knowsNoBlocks } from '../routing/multilevel/proxy-nicknames.ts';
import { type NodeId, nodeId, type SystemId } from '../wire/ids.ts';
import { ALL_LABELS, intersectRanges, mergeRanges } from '../wire/labels.ts';
import type { RBridge } from './rbridge.ts';
import type { Rib } from './rib.ts';
import { Names } from './views/names.ts';

export interface Warning {
  readonly name: string;
  readonly message: string;
}

/** How many frames a port has dropped as `topology-mismatch`. */
type Mismatches = (port: Port) => number;

/** Gives a message for each case that it finds. `list` puts RBridges into words. */
type Check = (rbridge: RBridge, list: (ids: readonly NodeId[]) => string, mismatches: Mismatches) => Iterable<string>;

const MAX_LISTED = 4;

const CHECKS: Record<string, Check> = {
  'forwarder-choice': forwardersThatDiffer,
  'split-level-2': splitLevel2,
  'topology-in-pieces': topologiesInPieces,
  'rules-differ': missingRules,
  'overloaded-edge': overloadedEdge,
  'legacy-parted': legacyParted,
  'vlan-only-between': vlanOnlyBetween,
  'partly-connected-lan': partlyConnectedLans,
};

export function warningsOf(rbridge: RBridge, mismatches: Mismatches = () => 0): Warning[] {
  const names = new Names(rbridge);
  const list = (ids: readonly NodeId[]): string => {
    const listed = ids.slice(0, MAX_LISTED).map((id) => names.node(id));
    return listed.join(', ') + (ids.length > MAX_LISTED ? ` and ${ids.length - MAX_LISTED} more` : '');
  };
  return Object.entries(CHECKS).flatMap(([name, check]) =>
    [...new Set(check(rbridge, list, mismatches))].map((message) => ({ name, message })),
  );
}

function reaches({ calculation }: Rib, id: NodeId): boolean {
  return calculation?.campus.paths.reaches(calculation.campus.graph.nodeOf(id)) ?? false;
}

/** The other data-reachable RBridges that pass a test. */
function othersIn({ graph, paths, self }: Campus, test: (node: Node) => boolean): NodeId[] {
  return paths.order
    .filter((node) => node !== self && !graph.pseudonode[node] && test(node))
    .map((node) => graph.id(node));
}

/** The other RBridges that offer to serve the end stations on a port's link. */
function otherForwarders({ circuits }: Port, self: SystemId): NodeId[] {
  const heard = circuits
    .flatMap(({ adjacencies }) => adjacencies.filter(({ flags }) => !flags.trunk))
    .map(({ system }) => system);
  return [...new Set(heard)].filter((system) => system !== self).map((system) => nodeId(system));
}

function* forwardersThatDiffer(...[{ ports, levels, systemId }, list]: Parameters<Check>): Iterable<string> {
  for (const port of ports.all.filter(({ settings }) => servesEndStations(settings))) {
    const others = otherForwarders(port, systemId);
    if (port.circuits.some((circuit) => circuit instanceof LanCircuit && circuit.forwarders.hearsOtherLevel))
      yield `the stations on ${port.name} can also be served from the other level: they reach only what their forwarder reaches`;
    for (const topology of others.length > 0 ? levels.topologies : []) {
      const exclusion = exclusionOf(port, topology.id);
      const outsider = exclusion?.reason === 'not-on-neighbor' ? nodeId(exclusion.neighbor.system) : undefined;
      const apart = others.filter((id) => id === outsider || !reaches(topology.stationsOf(port), id));
      if (apart.length === 0) continue;
      const where = topology.id === 0 ? 'our area or is cut off from us' : `our part of topology ${topology.id}`;
      yield `the stations on ${port.name} can also be served by ${list(apart)}, which is outside ${where}: they reach only what their forwarder reaches`;
      break;
    }
  }
}

function* splitLevel2(...[{ levels }, list]: Parameters<Check>): Iterable<string> {
  const { areas, level2 } = levels.base;
  if (!level2 || [...areas, level2].filter(({ populated }) => populated).length < 2) return;
  for (const { calculation } of areas) {
    if (!calculation) continue;
    const { campus } = calculation;
    const borders = withHiddenBorders(campus);
    const apart = othersIn(campus, (node) => borders.includes(node)).filter((id) => !reaches(level2, id));
    if (apart.length > 0)
      yield `Level 2 does not join us to ${list(apart)}, a border of our area: the area uses only the larger part of Level 2`;
  }
}

function* topologiesInPieces(...[{ levels }, list]: Parameters<Check>): Iterable<string> {
  for (const topology of levels.topologies)
    if (topology.areas.some((rib) => topology.onlyPassesThrough(rib)))
      yield `topology ${topology.id} does not join us to Level 2: our areas exchange its traffic only through their other borders`;
  for (const rib of levels.ribs.filter(({ topology }) => topology !== 0)) {
    const whole = levels.base.ribs[rib.index]?.calculation?.campus;
    if (!whole?.borders.present) continue;
    // A border lists a topology in both levels, even if it has links of it in only one.
    const takesPart = (node: Node): boolean => {
      const state = whole.graph.state(node).topologies?.get(rib.topology);
      return state !== undefined && (state.neighbors.length > 0 || state.attached);
    };
    const apart = takesPart(whole.self) ? othersIn(whole, takesPart).filter((id) => !reaches(rib, id)) : [];
    const where = whole.level === 2 ? 'Level 2' : 'our area';
    if (apart.length > 0)
      yield `topology ${rib.topology} does not join us to ${list(apart)} within ${where}: its traffic between the levels may be lost`;
  }
}

function* missingRules(...[{ config, levels, ports }, list, mismatches]: Parameters<Check>): Iterable<string> {
  // Link state does not show an RBridge in another level, but its frames do.
  const dropping = ports.all.filter(
    (port) => config.topologies.length > 0 && port.settings.topologyLabel !== 'required' && mismatches(port) > 0,
  );
  if (dropping.length > 0)
    yield `frames that another RBridge put in a different topology than our rules do have been dropped on ${dropping.map(({ name }) => name).join(', ')}: set topology-label to required`;
  for (const { id, rules } of config.topologies) {
    const claimed = mergeRanges(rules.filter(({ port }) => !port).flatMap(({ label }) => label ?? ALL_LABELS));
    const classifying = ports.all.filter(
      ({ settings, circuits }) =>
        settings.topologyLabel !== 'required' &&
        settings.topologies.includes(id) &&
        circuits.some((circuit) => circuit.usable().some(({ topologies }) => topologies.includes(id))),
    );
    if (classifying.length === 0) continue;
    const lacking = levels.base.ribs.flatMap(({ calculation }) => {
      if (!calculation) return [];
      return othersIn(calculation.campus, (node) => {
        const { topologies, interests } = calculation.campus.graph.state(node);
        const served = mergeRanges(interests.map(({ labels }) => labels));
        return !topologies?.get(id)?.listed && intersectRanges(served, claimed).length > 0;
      });
    });
    if (lacking.length > 0)
      yield `${list([...new Set(lacking)])} lacks topology ${id}, so frames from there that its rules claim are dropped on ${classifying.map(({ name }) => name).join(', ')}: set topology-label to required`;
  }
}

function* overloadedEdge({ overload, ports }: RBridge): Iterable<string> {
  const serving = ports.all.filter(({ up, settings }) => up && servesEndStations(settings));
  if (overload && serving.length > 0)
    yield `in overload, any stations on ${serving.map(({ name }) => name).join(', ')} reach only what one of our neighbours reaches`;
}

function* legacyParted(...[{ levels }, list]: Parameters<Check>): Iterable<string> {
  for (const { role, calculation } of levels.base.areas) {
    if (!role?.repeated || !calculation) continue;
    const { graph, paths, connected } = calculation.campus;
    const legacy = [...connected.keys()].filter((node) => connected[node] && knowsNoBlocks(graph, node));
    const idsOf = (reached: boolean): NodeId[] =>
      legacy.filter((node) => paths.reaches(node) === reached).map((node) => graph.id(node));
    const [near, far] = [idsOf(true), idsOf(false)];
    if (near.length > 0 && far.length > 0)
      yield `an overloaded RBridge parts ${list(near)} from ${list(far)}, and they know no nickname blocks: traffic between them may be lost`;
  }
}

function* vlanOnlyBetween(...[{ levels }, list]: Parameters<Check>): Iterable<string> {
  for (const { level, calculation } of levels.base.ribs) {
    if (!level.fglMixed || !calculation) continue;
    const { campus } = calculation;
    const joined = new Set([campus.self]);
    for (const node of joined)
      if (node === campus.self || !campus.graph.overloaded[node])
        for (const next of campus.graph.neighbors(node)) if (campus.isFglSafe(next)) joined.add(next);
    const apart = othersIn(campus, (node) => campus.isFglSafe(node) && !joined.has(node));
    if (apart.length > 0)
      yield `every path to ${list(apart)} passes a VLAN-only RBridge, so fine-grained labels may be lost`;
    const links = level.links();
    const safe = links.filter(({ fglBlocked }) => !fglBlocked).flatMap((link) => link.localLinks());
    const branches = calculation.trees.flatMap(({ branches }) => branches);
    for (const { port, circuit } of links.filter(({ fglBlocked }) => fglBlocked)) {
      const here = branches.filter((branch) => branch.port === port).map(({ via }) => campus.graph.id(via));
      const parallel = [...new Set(here)].filter((id) => safe.some(({ via }) => via === id));
      if (parallel.length > 0)
        yield `of our links to ${list(parallel)}, trees must use ${circuit.port.name}, which has a VLAN-only RBridge: floods in fine-grained labels are lost`;
    }
  }
}

function* partlyConnectedLans(...[{ levels }, list]: Parameters<Check>): Iterable<string> {
  for (const { level, calculation } of levels.base.ribs) {
    if (!calculation) continue;
    const { graph, self } = calculation.campus;
    for (const circuit of level.instance.circuits) {
      const pseudonode = circuit.pseudonode();
      const members = pseudonode && circuit.reported().length > 0 ? graph.neighbors(graph.nodeOf(pseudonode)) : [];
      const adjacent = new Set(circuit.usable().map(({ system }) => nodeId(system)));
      const apart = [...members].filter((node) => node !== self && !adjacent.has(graph.id(node)));
      if (apart.length > 0)
        yield `${list(apart.map((node) => graph.id(node)))} is on the LAN of ${circuit.port.name} but not adjacent to us, so floods between us depend on the DRB repeating them`;
    }
  }
}
