import { showByTopology } from '../../cli/command.ts';
import { filterFlags } from '../../cli/flags.ts';
import { formatDuration, hex } from '../../cli/output.ts';
import type { MacRow } from '../../rbridge/views/rows.ts';

export default showByTopology<MacRow>(
  'macs',
  'The end stations that the kernel has learned',
  [
    ['MAC', (row) => row.mac],
    ['LABEL', (row) => row.label],
    ['PORT', (row) => row.port],
    ['VLAN', (row) => row.vlan],
    ['NICKNAME', (row) => hex(row.nickname)],
    ['RBRIDGE', (row) => row.rbridge],
    ['EXPIRES', (row) => (row.expiresIn === null ? (row.esadi ? 'ESADI' : 'static') : formatDuration(row.expiresIn))],
  ],
  { filters: filterFlags, example: '--vlan 10 --rbridge rb3 --json' },
);
