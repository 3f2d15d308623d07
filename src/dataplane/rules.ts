/** Writes the rules that sort frames into topologies, in the form that bpf/topology.h reads. */
import type { BpfObject } from '../linux/bpf-object.ts';
import { RULE_FIELDS, type Rule, type RuleField, type TopologyConfig } from '../rbridge/config/topologies.ts';
import { expand, inRanges, isFineGrained, LAST_VLAN, type Range } from '../wire/labels.ts';
import { labelKeys } from './flood-keys.ts';

/** One bit for each rule. */
type RuleSet = bigint;

/** As in bpf/output.h. */
const BIT_NUMBERING = 0x03f79d71b4cb0a89n;

function rulesWhere(topologies: readonly TopologyConfig[], test: (rule: Rule, topology: number) => unknown): RuleSet {
  return topologies
    .flatMap(({ rules }, index) => rules.map((rule) => test(rule, index + 1)))
    .reduce((set: RuleSet, wanted, index) => (wanted ? set | (1n << BigInt(index)) : set), 0n);
}

/** `set` has one bit for each topology. */
export function rulesOfTopologies(topologies: readonly TopologyConfig[], set: number): RuleSet {
  return rulesWhere(topologies, (_, topology) => (set >>> topology) & 1);
}

function readsBeyondLabel(rule: Rule): boolean {
  return RULE_FIELDS.some((field) => field !== 'port' && field !== 'label' && rule[field]);
}

/** Cuts a field's values into runs that satisfy the same rules. */
function runsOf(topologies: readonly TopologyConfig[], field: RuleField): [Range, RuleSet][] {
  const ranges = topologies.flatMap(({ rules }) => rules.flatMap((rule) => rule[field] ?? []));
  const edges = [...new Set(ranges.flatMap(([first, last]) => [first, last + 1]))].sort((a, b) => a - b);
  return edges.flatMap((first, index): [Range, RuleSet][] => {
    const set = rulesWhere(topologies, (rule) => inRanges(rule[field] ?? [], first));
    return set === 0n ? [] : [[[first, (edges[index + 1] as number) - 1], set]];
  });
}

/** Where the first rule that can hold for a VLAN in transit tests nothing else, the VLAN alone gives the topology. */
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
  for (const [index, field] of RULE_FIELDS.entries()) {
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
  object.map('topologies').set(0, {
    indifferent: RULE_FIELDS.map((field) => rulesWhere(topologies, (rule) => !rule[field])),
    read_payload: rulesWhere(topologies, ({ ethertype, protocol, dscp }) => ethertype ?? protocol ?? dscp),
    read_beyond_label: rulesWhere(topologies, readsBeyondLabel),
    ids: [0, ...topologies.map(({ id }) => id)],
    by_rule: byRule,
  });
}
