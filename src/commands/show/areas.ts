import { showTable } from '../../cli/command.ts';
import { hex } from '../../cli/output.ts';
import { IF_ANY } from '../../cli/table.ts';
import type { AreaRow } from '../../rbridge/views/rows.ts';

export default showTable<AreaRow>('areas', 'Each Level 1 area: its mode, its borders and its nickname blocks', [
  ['AREA', (row) => row.area ?? (row.local ? 'ours' : 'remote')],
  ['ROLE', (row) => row.role],
  ['MODE', (row) => row.mode],
  ['BORDERS', (row) => row.borders.map(({ name, nickname }) => `${name} (${hex(nickname)})`)],
  ['DBRB', (row) => row.dbrb, IF_ANY],
  [
    'BLOCKS',
    (row) => row.blocks.map(({ first, last }) => (first === last ? hex(first) : `${hex(first)}-${hex(last)}`)),
    IF_ANY,
  ],
  ['LOCAL LABELS', (row) => row.localLabels, IF_ANY],
  ['FALLBACK', (row) => row.fallback, { below: true }],
  [
    'WARNING',
    (row) => row.localLabelConflicts.map(({ border, labels }) => `${border} differs on local ${labels}`),
    { below: true },
  ],
]);
