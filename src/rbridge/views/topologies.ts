/** `show topologies`. */
import { type Exclusion, exclusionOf, sendsLabels } from '../../isis/link-topologies.ts';
import { carriesTrill, type Port } from '../../isis/port.ts';
import { formatRanges, type Range } from '../../wire/labels.ts';
import { FRAME_FIELDS, type FrameField, type Rule } from '../config/topologies.ts';
import type { RBridge } from '../rbridge.ts';
import type { Rib } from '../rib.ts';
import { Names, placeOf, shownRibs } from './names.ts';
import type { TopologyRow } from './rows.ts';

export function describeRule(rule: Rule): string {
  const describe = (field: FrameField, ranges: readonly Range[]): string => {
    if (field === 'destination') return ranges[0]?.[0] ? 'multi-destination' : 'unicast';
    if (field !== 'ethertype') return formatRanges(ranges);
    return ranges
      .map((range) => [...new Set(range)].map((type) => `0x${type.toString(16).padStart(4, '0')}`).join('-'))
      .join();
  };
  return [
    ...(rule.port ? [`port ${rule.port.join()}`] : []),
    ...FRAME_FIELDS.flatMap((field) => (rule[field] ? `${field} ${describe(field, rule[field])}` : [])),
  ].join(' and ');
}

export function topologyRows(rbridge: RBridge): TopologyRow[] {
  const { config, ports } = rbridge;
  const names = new Names(rbridge);
  return shownRibs(rbridge).flatMap((rib): TopologyRow[] => {
    if (!rib.calculation) return [];
    const { graph, paths } = rib.calculation.campus;
    const members = [...graph.ids.keys()].filter((node) => !graph.pseudonode[node]);
    const named = (nodes: readonly number[]): string[] => nodes.map((node) => names.node(graph.id(node))).sort();
    return [
      {
        id: rib.topology,
        ...placeOf(rib),
        rules: (config.topologies.find(({ id }) => id === rib.topology)?.rules ?? []).map(describeRule),
        members: named(members.filter((node) => paths.reaches(node))),
        unreachable: named(members.filter((node) => !paths.reaches(node))),
        trees: rib.calculation.trees.length,
        links: ports.all
          .filter((port) => carriesTrill(port.settings) && rib.level.runsOn(port))
          .map((port) => linkOf(rib, port, names)),
      },
    ];
  });
}

function linkOf({ level, topology }: Rib, port: Port, names: Names): TopologyRow['links'][number] {
  const neighbors = port.circuits.find(({ host }) => host === level.instance)?.usable() ?? [];
  const exclusion = exclusionOf(port, topology);
  const idle = port.up ? 'no RBridge is adjacent' : 'the port is down';
  // A port with only hosts on it needs no setting, so none is asked for.
  const hostsOnly = neighbors.length === 0 && exclusion?.reason === 'not-on-port';
  const reason = exclusion && !hostsOnly ? explain(exclusion, names) : neighbors.length > 0 ? null : idle;
  return {
    port: port.name,
    neighbors: neighbors.map(({ system }) => names.system(system)),
    usable: reason === null,
    labelled: reason === null && topology !== 0 && sendsLabels(port),
    reason,
  };
}

function explain(exclusion: Exclusion, names: Names): string {
  if (exclusion.reason === 'not-on-port') return "not in this port's topologies";
  const name = names.system(exclusion.neighbor.system);
  return {
    'not-on-neighbor': `${name}'s port does not carry it`,
    'neighbor-cannot-label': `a port requires topology labels, and ${name}'s cannot send them`,
    'neighbor-requires-label': `${name}'s port requires topology labels, and ours cannot send them`,
  }[exclusion.reason];
}
