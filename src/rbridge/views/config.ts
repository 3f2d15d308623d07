/** `check --json`. */

import { formatLabel, formatRanges, toRanges } from '../../wire/labels.ts';
import type { Config } from '../config/config.ts';
import { describeRule } from './topologies.ts';

export function describeConfig(config: Config): object {
  return {
    ...config,
    areaLocalLabels: formatRanges(config.areaLocalLabels),
    esadiLabels: formatRanges(config.esadiLabels),
    staticMacs: config.staticMacs.map((entry) => ({ ...entry, label: formatLabel(entry.label) })),
    topologies: config.topologies.map((topology) => ({
      ...topology,
      rules: topology.rules.map((rule) => describeRule(config, rule)),
    })),
    ports: config.ports.map((port) => ({
      ...port,
      vlans: formatRanges(toRanges(port.vlans)),
      announcingVlans: formatRanges(toRanges(port.announcingVlans)),
      fgl: [...port.fgl].map(([vlan, label]) => ({ vlan, label: formatLabel(label) })),
    })),
  };
}
