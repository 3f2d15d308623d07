import { showByTopology } from '../../cli/command.ts';
import { hex, LEVEL } from '../../cli/output.ts';
import type { RpfRow } from '../../rbridge/views/rows.ts';

export default showByTopology<RpfRow>('rpf', "Where each RBridge's floods must arrive from, on each tree", [
  LEVEL,
  ['TREE', (row) => row.tree],
  ['ROOT', (row) => hex(row.root)],
  ['INGRESS', (row) => hex(row.ingress) ?? 'any'],
  ['RBRIDGE', (row) => row.name],
  ['PORT', (row) => row.port],
  ['FROM', (row) => row.neighbor ?? 'any'],
  ['MAC', (row) => row.macs],
]);
