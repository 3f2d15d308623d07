import { showTable } from '../../cli/command.ts';
import { formatDuration } from '../../cli/output.ts';
import type { GroupRow } from '../../rbridge/views/rows.ts';

export default showTable<GroupRow>('groups', 'The multicast listeners and routers that snooping has found', [
  ['PORT', (row) => row.port],
  ['LABEL', (row) => row.label],
  ['TOPOLOGY', (row) => row.topology, { usual: '0' }],
  ['FAMILY', (row) => row.family],
  ['GROUP', (row) => row.group],
  ['PORT PRUNED', (row) => row.pruned],
  ['EXPIRES', (row) => formatDuration(row.expiresIn)],
]);
