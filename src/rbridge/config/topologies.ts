/** The topologies that an RBridge carries, and the rules that sort frames into them. */
import type { z } from 'zod';
import { carriesTrill, servesEndStations } from '../../isis/port.ts';
import type { PortSlot } from '../../routing/forwarding.ts';
import { MAX_RULES, MAX_TOPOLOGIES, MAX_TREES } from '../../routing/limits.ts';
import { TOPOLOGY_ROOT_PRIORITY } from '../../routing/topology.ts';
import type { Nickname } from '../../wire/ids.ts';
import { inRanges, type Label, type Range, toRanges } from '../../wire/labels.ts';
import type { TopologyId } from '../../wire/topologies.ts';
import { type Complain, mapping, suggest } from './document.ts';
import type { PortConfig } from './port.ts';
import {
  integer,
  interfaceName,
  labelRanges,
  listOf,
  nickname,
  oneOf,
  rangeSet,
  topologyId,
  vlanRanges,
} from './values.ts';

export interface TreeSettings {
  readonly treeRootPriority?: number;
  readonly trees: number;
  readonly treeRoots: readonly Nickname[];
  /** Zero for any. */
  readonly treesToUse: number;
  readonly treesUsed: readonly Nickname[];
}

/** As `enum rule_field` in bpf/maps/rules.h. A destination is 0 for a station and 1 for a group. */
export const RULE_FIELDS = ['port', 'label', 'priority', 'destination', 'ethertype', 'protocol', 'dscp'] as const;
export type RuleField = (typeof RULE_FIELDS)[number];
/** A frame must satisfy every field that is present. */
export type Rule = { readonly [field in RuleField]?: readonly Range[] };

export interface TopologyConfig extends TreeSettings {
  readonly id: TopologyId;
  readonly rules: readonly Rule[];
}

/** Each takes a megabyte of kernel memory for its routes. */
const MAX_TABLES_IN_ALL = 128;
const IP_ETHERTYPES = { 4: 0x0800, 6: 0x86dd };

const conditions = {
  ports: listOf(interfaceName).optional(),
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
  const topologies = given.map((entry, index): TopologyConfig => {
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
    const guessing = ports.find(
      (port) => carriesTrill(port) && port.topologies.includes(id) && port.topologyLabel !== 'required',
    );
    if (guessing && rules.some(({ port }) => port))
      here(
        [],
        `topology ${id} is chosen by ingress port, which a transit hop cannot see: set "topology-label: required" on port ${guessing.name} and on its neighbours`,
      );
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
  const most = Math.min(MAX_TOPOLOGIES, Math.floor(MAX_TABLES_IN_ALL / levels)) - 1;
  const rules = topologies.flatMap((topology) => topology.rules).length;
  if (topologies.length > most)
    complain(['topologies'], `expected at most ${most} topologies, found ${topologies.length}`);
  if (rules > MAX_RULES) complain(['topologies'], `expected at most ${MAX_RULES} rules in all, found ${rules}`);
  for (const { name, topologies: listed } of ports) {
    const stray = listed.find((id) => id !== 0 && !topologies.some((topology) => topology.id === id));
    if (stray) complain(['ports', name, 'topologies'], `topology ${stray} is not in the top-level "topologies"`);
  }
  return topologies;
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
  const indexOf = (name: string): PortSlot => {
    const index = ports.findIndex((port) => port.name === name);
    const port = ports[index];
    if (!port)
      complain(
        ['ports'],
        `"${name}" is not a port; ${
          ports.length > 0
            ? suggest(
                name,
                ports.map((each) => each.name),
              )
            : 'list it under "ports"'
        }`,
      );
    else if (!port.disabled && !servesEndStations(port))
      complain(
        ['ports'],
        `port ${name} serves no end stations; to let its link carry the topology, set "topologies" on the port`,
      );
    return index;
  };
  const read: Rule = {
    port: given.ports && toRanges(given.ports.map(indexOf)),
    label: (vlans || labels) && [...(vlans ?? []), ...(labels ?? [])],
    priority: given.priorities,
    destination: destination && toRanges([Number(destination !== 'unicast')]),
    ethertype: version ? toRanges([IP_ETHERTYPES[version]]) : ethertypes,
    protocol: given['ip-protocols'],
    dscp: given.dscp,
  };
  return Object.values(read).some(Boolean) ? read : undefined;
}

/** The topology of the first rule that a frame satisfies. A rule that tests a field which the frame lacks fails. */
export function classify(
  topologies: readonly TopologyConfig[],
  frame: { readonly [field in RuleField]?: number },
): TopologyId {
  const matches = (each: Rule): boolean =>
    RULE_FIELDS.every((field) => !each[field] || inRanges(each[field], frame[field] ?? -1));
  return topologies.find(({ rules }) => rules.some(matches))?.id ?? 0;
}

/** Whether a port's end stations get a topology's frames in a label. They do not if a rule with ports keeps their own out of it. */
export function deliversTo(
  topologies: readonly TopologyConfig[],
  id: TopologyId,
  port: PortSlot,
  label: Label,
): boolean {
  const admits = (each: Rule): boolean =>
    (!each.port || inRanges(each.port, port)) && (!each.label || inRanges(each.label, label));
  const takesAll = (each: Rule): boolean =>
    admits(each) && RULE_FIELDS.every((field) => field === 'port' || field === 'label' || !each[field]);
  for (const { id: other, rules } of topologies) {
    if (other === id) return rules.some((each) => each.port) ? rules.some(admits) : rules.length > 0;
    if (rules.some((each) => each.port && takesAll(each))) return false;
  }
  return true;
}
