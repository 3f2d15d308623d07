import { showTable } from '../../cli/command.ts';
import { hex } from '../../cli/output.ts';
import type { TreeRow } from '../../rbridge/views/rows.ts';

export default showTable<TreeRow>('trees', 'The distribution trees; --json adds their links and pruning', [
  ['TREE', (row) => row.number],
  ['ROOT', (row) => hex(row.root)],
  ['RBRIDGE', (row) => row.name],
  ['USED HERE', (row) => row.used],
  ['PARENT', (row) => row.parent],
  ['ADJACENCIES', (row) => row.adjacencies.map(({ name, port }) => `${name} on ${port}`)],
]);
