/** The topologies that an RBridge carries, and the rules that sort frames into them. */
import type { z } from 'zod';
import { carriesTrill, servesEndStations } from '../../isis/port.ts';
import { MAX_RULES, MAX_TOPOLOGIES, MAX_TREES } from '../../routing/limits.ts';
import { TOPOLOGY_ROOT_PRIORITY } from '../../routing/topology.ts';
import type { Nickname } from '../../wire/ids.ts';
import { ALL_LABELS, inRanges, type Range, subtractRanges, toRanges } from '../../wire/labels.ts';
import type { TopologyId } from '../../wire/topologies.ts';
import { type Complain, mapping } from './document.ts';
import type { PortConfig, PortOptions } from './port.ts';
import { matchesName, notAPort, portName } from './port-names.ts';
import { integer, labelRanges, listOf, nickname, oneOf, rangeSet, topologyId, vlanRanges } from './values.ts';

export interface TreeSettings {
  readonly treeRootPriority?: number;
  readonly trees: number;
  readonly treeRoots: readonly Nickname[];
  /** Zero for any. */
  readonly treesToUse: number;
  readonly treesUsed: readonly Nickname[];
}

/** The fields of a frame that a rule can test. A destination is 0 for a station and 1 for a group. */
export const FRAME_FIELDS = ['label', 'priority', 'destination', 'ethertype', 'protocol', 'dscp'] as const;
export type FrameField = (typeof FRAME_FIELDS)[number];
/** In the order of `enum rule_field` in bpf/maps/rules.h. */
export const RULE_FIELDS = ['port', ...FRAME_FIELDS] as const;

/** A frame must satisfy every field that is present. `port` has the names and patterns of ingress ports. */
export type Rule = { readonly port?: readonly string[] } & { readonly [field in FrameField]?: readonly Range[] };

export interface TopologyConfig extends TreeSettings {
  readonly id: TopologyId;
  readonly rules: readonly Rule[];
}

/** Each takes a megabyte of kernel memory for its routes. */
const MAX_TABLES_IN_ALL = 128;
const NONE: readonly TopologyId[] = [];
const IP_ETHERTYPES = { 4: 0x0800, 6: 0x86dd };

const conditions = {
  ports: listOf(portName).optional(),
  vlans: vlanRanges.optional(),
  labels: labelRanges.optional(),
  priorities: rangeSet(0, 7, 'priorities from 0 to 7, such as 5-7').optional(),
  ethertypes: rangeSet(0x0600, 0xffff, 'Ethertypes from 0x0600 to 0xFFFF').optional(),
  'ip-version': oneOf('4', '6').optional(),
  'ip-protocols': rangeSet(0, 255, 'IP protocol numbers from 0 to 255').optional(),
  dscp: rangeSet(0, 63, 'DSCP values from 0 to 63').optional(),
  destination: oneOf('unicast', 'multi-destination').optional(),
};
const rule = mapping(conditions);

export const topologySchema = mapping({
  id: topologyId,
  ...conditions,
  or: listOf(rule).default([]),
  'tree-root-priority': integer(0, 0xffff).optional(),
  trees: integer(0, MAX_TREES).optional(),
  'tree-roots': listOf(nickname).optional(),
  'trees-to-use': integer(0, MAX_TREES).optional(),
  'trees-used': listOf(nickname).optional(),
});

/** A topology takes the tree settings that it lacks from `base`. */
export function readTopologies(
  given: readonly z.output<typeof topologySchema>[],
  base: TreeSettings,
  ports: readonly PortConfig[],
  levels: number,
  complain: Complain,
): TopologyConfig[] {
  const most = maxTopologies(levels);
  if (given.length > most) complain(['topologies'], `expected at most ${most} topologies, found ${given.length}`);
  const topologies = given.slice(0, most).map((entry, index): TopologyConfig => {
    const here: Complain = (path, message) => complain(['topologies', index, ...path], message);
    const { id } = entry;
    if (id === 0) here(['id'], 'topology 0 is always on, and takes the frames that no rule matches');
    if (given.findIndex((other) => other.id === id) < index)
      here(['id'], `topology ${id} is listed twice; give it more rules under "or"`);
    const more = entry.or.map((each, at) =>
      readRule(each, ports, (path, message) => here(['or', at, ...path], message)),
    );
    if (more.includes(undefined)) here(['or', more.indexOf(undefined)], 'expected at least one condition');
    const rules = [readRule(entry, ports, here), ...more].filter((each) => each !== undefined);
    const guessing = ports.find((port) => mustGuessTopology(port, { id, rules }));
    if (guessing) here([], needsLabels(id, guessing));
    return {
      id,
      rules,
      treeRootPriority: entry['tree-root-priority'] ?? base.treeRootPriority ?? TOPOLOGY_ROOT_PRIORITY,
      trees: entry.trees ?? (entry['tree-roots']?.length || base.trees || 1),
      treeRoots: entry['tree-roots'] ?? base.treeRoots,
      treesToUse: entry['trees-to-use'] ?? entry['trees-used']?.length ?? base.treesToUse,
      treesUsed: entry['trees-used'] ?? base.treesUsed,
    };
  });
  const rules = topologies.flatMap((topology) => topology.rules).length;
  if (rules > MAX_RULES) complain(['topologies'], `expected at most ${MAX_RULES} rules in all, found ${rules}`);
  return topologies;
}

/** Not counting topology zero. */
export function maxTopologies(levels: number): number {
  return Math.min(MAX_TOPOLOGIES, Math.floor(MAX_TABLES_IN_ALL / levels)) - 1;
}

/** Whether a port would get TRILL Data of a topology that is chosen by ingress port, with no label to say so. */
function mustGuessTopology(port: PortConfig, { id, rules }: Pick<TopologyConfig, 'id' | 'rules'>): boolean {
  return (
    carriesTrill(port) &&
    port.topologies.includes(id) &&
    port.topologyLabel !== 'required' &&
    rules.some((each) => each.port)
  );
}

function needsLabels(id: TopologyId, { name }: PortConfig): string {
  return `topology ${id} is chosen by ingress port, which a transit hop cannot see: set "topology-label: required" on port ${name} and on its neighbours`;
}

/** Says why, if a port lists a topology that the RBridge does not carry. */
export function unknownTopologyOn(
  port: PortOptions,
  known: readonly { readonly id: TopologyId }[],
): string | undefined {
  const stray = port.topologies.find((id) => id !== 0 && !known.some((topology) => topology.id === id));
  return stray ? `topology ${stray} is not in the top-level "topologies"` : undefined;
}

/** For a port that is added to a finished configuration: says why it cannot carry the topologies that it lists. */
export function topologyConflictOf(port: PortConfig, topologies: readonly TopologyConfig[]): string | undefined {
  const guessed = topologies.find((topology) => mustGuessTopology(port, topology));
  return guessed && needsLabels(guessed.id, port);
}

/** On an RBridge that carries no topologies, a port announces none and uses no labels. */
export function withTopologies(port: PortConfig, carried: boolean): PortConfig {
  return carried ? port : { ...port, topologies: NONE, topologyLabel: 'none' };
}

/** Nothing if it has no conditions. */
function readRule(given: z.output<typeof rule>, ports: readonly PortConfig[], complain: Complain): Rule | undefined {
  const { vlans, labels, ethertypes, destination, 'ip-version': version } = given;
  if (version && ethertypes) complain(['ip-version'], 'expected "ip-version" or "ethertypes", not both');
  if (
    ethertypes &&
    (given.dscp || given['ip-protocols']) &&
    !Object.values(IP_ETHERTYPES).some((type) => inRanges(ethertypes, type))
  )
    complain(['ethertypes'], 'no frame can match: "dscp" and "ip-protocols" need IPv4 or IPv6');
  for (const name of given.ports ?? []) {
    const port = ports.find((each) => each.name === name);
    if (!port) complain(['ports'], notAPort(name, ports));
    else if (!port.disabled && !servesEndStations(port))
      complain(
        ['ports'],
        `port ${name} serves no end stations; to let its link carry the topology, set "topologies" on the port`,
      );
  }
  const read: Rule = {
    port: given.ports,
    label: (vlans || labels) && [...(vlans ?? []), ...(labels ?? [])],
    priority: given.priorities,
    destination: destination && toRanges([Number(destination !== 'unicast')]),
    ethertype: version ? toRanges([IP_ETHERTYPES[version]]) : ethertypes,
    protocol: given['ip-protocols'],
    dscp: given.dscp,
  };
  return Object.values(read).some(Boolean) ? read : undefined;
}

/** Whether the frames that enter by a port can satisfy a rule. */
export function admitsPort({ port }: Rule, name: string): boolean {
  return port?.some((wanted) => matchesName(wanted, name)) ?? true;
}

/**
 * The labels in which a port's end stations get a topology's frames. They get none in a label where a rule that names
 * ports keeps the frames that they send out of the topology.
 */
export function labelsDelivered(topologies: readonly TopologyConfig[], id: TopologyId, port: string): readonly Range[] {
  const labelsOf = (rules: readonly Rule[]): Range[] =>
    rules.filter((each) => admitsPort(each, port)).flatMap(({ label = ALL_LABELS }) => label);
  const takesWholeLabels = (each: Rule): boolean => FRAME_FIELDS.every((field) => field === 'label' || !each[field]);
  const takenEarlier: Range[] = [];
  for (const { id: other, rules } of topologies) {
    if (other !== id) takenEarlier.push(...labelsOf(rules.filter((each) => each.port && takesWholeLabels(each))));
    else if (rules.length === 0 || rules.some((each) => each.port))
      return subtractRanges(labelsOf(rules), takenEarlier);
    else break;
  }
  return takenEarlier.length > 0 ? subtractRanges(ALL_LABELS, takenEarlier) : ALL_LABELS;
}
