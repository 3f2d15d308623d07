/** Writes the rules that sort frames into topologies, in the form that bpf/topology.h reads. */

import type { BpfObject } from '../linux/bpf-object.ts';
import {
  admitsPort,
  FRAME_FIELDS,
  type FrameField,
  RULE_FIELDS,
  type Rule,
  type TopologyConfig,
} from '../rbridge/config/topologies.ts';
import type { PortSlot } from '../routing/forwarding.ts';
import { expand, inRanges, isFineGrained, LAST_VLAN, type Range } from '../wire/labels.ts';
import type { TopologyId } from '../wire/topologies.ts';
import { BIT_NUMBERING } from './constants.ts';
import { labelKeys } from './flood-keys.ts';

/** One bit for each rule. */
type RuleSet = bigint;

/** The rules that pass a test, which is also given the number of the rule's topology, counting from 1. */
export function rulesWhere(
  topologies: readonly TopologyConfig[],
  test: (rule: Rule, topology: number) => unknown,
): RuleSet {
  return topologies
    .flatMap(({ rules }, index) => rules.map((rule) => test(rule, index + 1)))
    .reduce((set: RuleSet, wanted, index) => (wanted ? set | (1n << BigInt(index)) : set), 0n);
}

/** The rules of the topologies in `set`, which has one bit for each topology. */
export function rulesOfTopologies(topologies: readonly TopologyConfig[], set: number): RuleSet {
  return rulesWhere(topologies, (_, topology) => (set >>> topology) & 1);
}

function readsBeyondLabel(rule: Rule): boolean {
  return FRAME_FIELDS.some((field) => field !== 'label' && rule[field]);
}

/** Whether a topology takes all the frames of the stations on its ports, and so has stations of its own. */
function hasOwnStations({ rules }: TopologyConfig): boolean {
  return (
    rules.some((rule) => rule.port && !readsBeyondLabel(rule)) &&
    !rules.some((rule) => !rule.port && readsBeyondLabel(rule))
  );
}

/**
 * For each topology, the others that may carry frames of the same stations. A topology with stations of its own
 * shares them only with those whose rules come first, since these can take some of their frames.
 */
export function linkedTopologies(topologies: readonly TopologyConfig[]): Map<TopologyId, TopologyId[]> {
  // Topology zero takes what no rule does, so it comes last.
  const all = [...topologies.map((each) => ({ id: each.id, own: hasOwnStations(each) })), { id: 0, own: false }];
  return new Map(
    all.map(({ id }, index) => [
      id,
      all.filter((_, other) => other !== index && !all[Math.min(index, other)]?.own).map((other) => other.id),
    ]),
  );
}

/** Cuts a field's values into runs that satisfy the same rules. */
function runsOf(topologies: readonly TopologyConfig[], field: FrameField): [Range, RuleSet][] {
  const ranges = topologies.flatMap(({ rules }) => rules.flatMap((rule) => rule[field] ?? []));
  const edges = [...new Set(ranges.flatMap(([first, last]) => [first, last + 1]))].sort((a, b) => a - b);
  return edges.flatMap((first, index): [Range, RuleSet][] => {
    const set = rulesWhere(topologies, (rule) => inRanges(rule[field] ?? [], first));
    return set === 0n ? [] : [[[first, (edges[index + 1] as number) - 1], set]];
  });
}

/** If the first rule that a VLAN's transit frames can match tests only the label, the VLAN alone gives the topology. */
function writeVlanTopologies(object: BpfObject, topologies: readonly TopologyConfig[]): void {
  const inTransit = topologies
    .flatMap(({ id, rules }, index) => rules.map((rule) => ({ rule, id, topology: index + 1 })))
    .filter(({ rule }) => !rule.port);
  for (const vlan of expand([[1, LAST_VLAN]])) {
    const first = inTransit.find(({ rule }) => !rule.label || inRanges(rule.label, vlan));
    if (first && !readsBeyondLabel(first.rule))
      object.map('vlan_topologies').set(vlan, { id: first.id, topology: first.topology });
  }
}

export function writeRules(object: BpfObject, topologies: readonly TopologyConfig[]): void {
  if (topologies.length === 0) return;
  for (const field of FRAME_FIELDS) {
    const index = RULE_FIELDS.indexOf(field);
    for (const [run, set] of runsOf(topologies, field)) {
      if (isFineGrained(run[0])) for (const key of labelKeys(0, run)) object.map('label_rules').set(key, set);
      else for (const value of expand([run])) object.map('rule_sets').set({ field: index, value }, set);
    }
  }
  writeVlanTopologies(object, topologies);
  const byRule = new Array<number>(64).fill(0);
  for (const [rule, topology] of topologies.flatMap(({ rules }, index) => rules.map(() => index + 1)).entries())
    byRule[Number(BigInt.asUintN(64, BIT_NUMBERING << BigInt(rule)) >> 58n)] = topology;
  for (const [index, { id }] of topologies.entries()) object.map('topology_slots').set(id, index + 1);
  const ids = [0, ...topologies.map(({ id }) => id)];
  const linked = linkedTopologies(topologies);
  object.map('topologies').set(0, {
    wildcard: RULE_FIELDS.map((field) => rulesWhere(topologies, (rule) => !rule[field])),
    read_payload: rulesWhere(topologies, ({ ethertype, protocol, dscp }) => ethertype ?? protocol ?? dscp),
    read_beyond_label: rulesWhere(topologies, readsBeyondLabel),
    ids,
    linked: ids.map((id) => (linked.get(id) ?? []).reduce((set, other) => set + 2 ** ids.indexOf(other), 0)),
    read_port: rulesWhere(topologies, ({ port }) => port),
    by_rule: byRule,
  });
}

/** Records which of the rules that list ports match the port in this slot. */
export function writePortRules(
  object: BpfObject,
  topologies: readonly TopologyConfig[],
  slot: PortSlot,
  name: string,
): void {
  if (topologies.length === 0) return;
  const rules = rulesWhere(topologies, (rule) => rule.port && admitsPort(rule, name));
  object.map('rule_sets').set({ field: RULE_FIELDS.indexOf('port'), value: slot }, rules);
}
