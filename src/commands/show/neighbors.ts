import { showTable } from '../../cli/command.ts';
import { adjacencyState, formatDuration, hex } from '../../cli/output.ts';
import { IF_ANY, LEVEL } from '../../cli/table.ts';
import type { NeighborRow } from '../../rbridge/views/rows.ts';

const Show = showTable<NeighborRow>('neighbors', 'The adjacencies on each port', [
  LEVEL,
  ['PORT', (row) => row.port],
  ['NEIGHBOUR', (row) => row.name],
  ['NICKNAME', (row) => hex(row.nickname)],
  ['STATE', (row) => adjacencyState(row.state)],
  ['MTU', (row) => (row.mtuFailed ? 'failed' : row.mtu)],
  [
    'BFD',
    ({ bfd }) => bfd && (bfd.state === 'up' ? `up, ${bfd.detectionMs} ms${bfd.echo ? ' by echo' : ''}` : bfd.state),
    IF_ANY,
  ],
  ['UPTIME', (row) => formatDuration(row.uptime)],
  ['MAC', (row) => row.mac],
  [
    'NOTES',
    (row) => [
      row.drb && 'DRB',
      row.offersOomf && 'offers OOMF',
      row.usesOurOomf && 'offered OOMF',
      row.restarting && 'restarting',
    ],
    IF_ANY,
  ],
  ['PROBLEM', (row) => row.problem, { below: true }],
]);
Show.hiddenAliases = ['show:neighbours'];

export default Show;
