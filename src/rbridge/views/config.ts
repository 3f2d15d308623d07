/** `check --json`. */

import { formatLabel, formatRanges, toRanges } from '../../wire/labels.ts';
import type { Config } from '../config/config.ts';
import { isPortOf } from '../config/levels.ts';
import type { PortConfig } from '../config/port.ts';
import { describeRule } from './topologies.ts';

function describePort(port: PortConfig): object {
  return {
    ...port,
    vlans: formatRanges(toRanges(port.vlans)),
    announcingVlans: formatRanges(toRanges(port.announcingVlans)),
    fgl: [...port.fgl].map(([vlan, label]) => ({ vlan, label: formatLabel(label) })),
  };
}

export function describeConfig(config: Config): object {
  const { ports, levels } = config;
  return {
    ...config,
    areaLocalLabels: formatRanges(config.areaLocalLabels),
    esadiLabels: formatRanges(config.esadiLabels),
    staticMacs: config.staticMacs.map((entry) => ({ ...entry, label: formatLabel(entry.label) })),
    levels: levels.map((level) => ({
      ...level,
      ports: ports.flatMap((port, index) => (isPortOf(port, level, levels) ? [index] : [])),
    })),
    topologies: config.topologies.map((topology) => ({ ...topology, rules: topology.rules.map(describeRule) })),
    hostPort: ports.find(({ kind }) => kind === 'host')?.name,
    ports: ports.map(describePort),
    patterns: config.patterns.map(describePort),
  };
}
