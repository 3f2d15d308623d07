import { showTable } from '../../cli/command.ts';
import { hex } from '../../cli/output.ts';
import type { LspRow } from '../../rbridge/views/rows.ts';

export default showTable<LspRow>('database', 'The link-state databases', [
  ['SCOPE', (row) => [row.scope, row.port]],
  ['LSP', (row) => row.name],
  ['SEQUENCE', (row) => row.sequence],
  ['LIFETIME', (row) => row.lifetime || `purged by ${row.purgedBy[0]}`],
  ['SIZE', (row) => row.size],
  ['OVERLOAD', (row) => row.overload, { usual: 'no' }],
  ['NICKNAMES', (row) => row.nicknames.map(hex)],
  ['LABELS', (row) => row.interests.map(({ labels }) => labels)],
  ['NEIGHBOURS', (row) => row.neighbors.map(({ name, cost }) => `${name} (${cost})`)],
]);
