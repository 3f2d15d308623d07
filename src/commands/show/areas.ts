import { showTable } from '../../cli/command.ts';
import { hex } from '../../cli/output.ts';
import type { AreaRow } from '../../rbridge/views/rows.ts';

export default showTable<AreaRow>('areas', 'Each Level 1 area: its mode, its borders and its nickname blocks', [
  ['AREA', (row) => row.area ?? (row.local ? 'ours' : 'remote')],
  ['ROLE', (row) => row.role],
  ['MODE', (row) => row.mode],
  ['BORDERS', (row) => row.borders.map(({ name, nickname }) => `${name} (${hex(nickname)})`)],
  ['DBRB', (row) => row.dbrb],
  [
    'BLOCKS',
    (row) => row.blocks.map(({ first, last }) => (first === last ? hex(first) : `${hex(first)}-${hex(last)}`)),
  ],
  ['LOCAL LABELS', (row) => row.localLabels],
  ['FALLBACK', (row) => row.fallback],
  ['WARNING', (row) => row.localLabelConflicts.map(({ border, labels }) => `${border} differs on local ${labels}`)],
]);
