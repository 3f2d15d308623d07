import { showByTopology } from '../../cli/command.ts';
import { hex } from '../../cli/output.ts';
import { IF_ANY, LEVEL } from '../../cli/table.ts';
import type { RpfRow } from '../../rbridge/views/rows.ts';

export default showByTopology<RpfRow>('rpf', "Where each RBridge's floods must arrive from, on each tree", [
  LEVEL,
  ['TREE', (row) => row.tree],
  ['INGRESS', (row) => hex(row.ingress) ?? 'any'],
  ['RBRIDGE', (row) => row.name],
  ['PORT', (row) => row.port],
  ['FROM', (row) => row.neighbor ?? 'any'],
  ['MAC', (row) => (row.macs.length > 1 || !row.neighbor ? row.macs : null), IF_ANY],
]);
