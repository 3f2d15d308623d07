import { showByTopology } from '../../cli/command.ts';
import { hex, LEVEL } from '../../cli/output.ts';
import type { RouteRow } from '../../rbridge/views/rows.ts';

export default showByTopology<RouteRow>('routes', 'The next hops to each nickname', [
  LEVEL,
  ['NICKNAME', (row) => [...new Set([row.nickname, row.lastNickname])].map(hex).join('-')],
  ['RBRIDGE', (row) => (row.viaBorder ? `beyond ${row.name}` : row.name)],
  ['COST', (row) => row.cost],
  ['HOP COUNT', (row) => (row.hopCount === 0 ? 'too far' : row.hopCount)],
  ['NEXT HOPS', (row) => (row.local ? 'local' : row.nextHops.map(({ name, port }) => `${name} on ${port}`))],
]);
