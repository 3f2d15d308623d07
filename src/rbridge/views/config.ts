/** `check --json`. */
import { formatLabel, formatRanges, toRanges } from '../../wire/labels.ts';
import type { Config } from '../config/config.ts';

export function describeConfig(config: Config): object {
  return {
    ...config,
    areaLocalLabels: formatRanges(config.areaLocalLabels),
    esadiLabels: formatRanges(config.esadiLabels),
    staticMacs: config.staticMacs.map((entry) => ({ ...entry, label: formatLabel(entry.label) })),
    ports: config.ports.map((port) => ({
      ...port,
      vlans: formatRanges(toRanges(port.vlans)),
      announcingVlans: formatRanges(toRanges(port.announcingVlans)),
      fgl: [...port.fgl].map(([vlan, label]) => ({ vlan, label: formatLabel(label) })),
    })),
  };
}
