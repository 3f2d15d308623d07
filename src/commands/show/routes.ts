import { showByTopology } from '../../cli/command.ts';
import { hex } from '../../cli/output.ts';
import { LEVEL } from '../../cli/table.ts';
import type { RouteRow } from '../../rbridge/views/rows.ts';

export default showByTopology<RouteRow>('routes', 'The next hops to each nickname', [
  LEVEL,
  ['NICKNAME', (row) => [...new Set([row.nickname, row.lastNickname])].map(hex).join('-')],
  ['RBRIDGE', (row) => (row.viaBorder ? `beyond ${row.name}` : row.name)],
  ['COST', (row) => row.cost],
  ['NEXT HOPS', (row) => (row.local ? 'local' : row.nextHops.map(({ name, port }) => `${name} on ${port}`))],
  [
    'PROBLEM',
    (row) => (row.hopCount === 0 ? 'it is more hops away than a TRILL header can count' : null),
    { below: true },
  ],
]);
