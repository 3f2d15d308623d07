import { showTable } from '../../cli/command.ts';
import type { ForwarderRow } from '../../rbridge/views/rows.ts';

export default showTable<ForwarderRow>('forwarders', 'Who serves end stations in each VLAN on each link', [
  ['PORT', (row) => row.port],
  ['VLANS', (row) => row.vlans],
  ['STATE', (row) => row.state],
  ['FORWARDER', (row) => row.forwarder],
  ['INHIBITED BY', (row) => row.inhibitedBy],
]);
