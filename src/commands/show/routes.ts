import { showTable } from '../../cli/command.ts';
import { hex } from '../../cli/output.ts';
import type { RouteRow } from '../../rbridge/views/rows.ts';

export default showTable<RouteRow>('routes', 'The next hops to each nickname', [
  ['NICKNAME', (row) => hex(row.nickname)],
  ['RBRIDGE', (row) => row.name],
  ['COST', (row) => row.cost],
  ['HOP COUNT', (row) => (row.hopCount === 0 ? 'too far' : row.hopCount)],
  ['NEXT HOPS', (row) => (row.local ? 'local' : row.nextHops.map(({ name, port }) => `${name} on ${port}`))],
]);
