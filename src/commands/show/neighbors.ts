import { showTable } from '../../cli/command.ts';
import { formatDuration, hex, LEVEL } from '../../cli/output.ts';
import type { NeighborRow } from '../../rbridge/views/rows.ts';

const Show = showTable<NeighborRow>('neighbors', 'The adjacencies on each port', [
  LEVEL,
  ['PORT', (row) => row.port],
  ['NEIGHBOUR', (row) => row.name],
  ['SYSTEM ID', (row) => row.systemId],
  ['NICKNAME', (row) => hex(row.nickname)],
  ['MAC', (row) => row.mac],
  ['STATE', (row) => row.state],
  ['MTU', (row) => (row.mtuFailed ? 'failed' : row.mtu)],
  [
    'BFD',
    ({ bfd }) => bfd && (bfd.state === 'up' ? `up, ${bfd.detectionMs} ms${bfd.echo ? ' by echo' : ''}` : bfd.state),
  ],
  ['UP', (row) => formatDuration(row.uptime)],
  [
    'NOTES',
    (row) => [
      row.drb && 'DRB',
      row.offersOomf && 'offers OOMF',
      row.usesOurOomf && 'offered OOMF',
      row.restarting && 'restarting',
      row.problem,
    ],
  ],
]);
Show.hiddenAliases = ['show:neighbours'];

export default Show;
