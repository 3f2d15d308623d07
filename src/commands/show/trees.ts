import { showByTopology } from '../../cli/command.ts';
import { hex } from '../../cli/output.ts';
import { LEVEL } from '../../cli/table.ts';
import type { TreeRow } from '../../rbridge/views/rows.ts';

export default showByTopology<TreeRow>('trees', 'The distribution trees; --json adds their links and pruning', [
  LEVEL,
  ['TREE', (row) => row.number],
  ['ROOT', (row) => hex(row.root)],
  ['RBRIDGE', (row) => row.name],
  ['SCOPE', (row) => row.scope, { usual: 'campus' }],
  ['USED HERE', (row) => (row.used ? (row.labels ?? true) : false)],
  ['PARENT', (row) => row.parent],
  ['ADJACENCIES', (row) => row.adjacencies.map(({ name, port }) => `${name} on ${port}`)],
]);
