import { showTable } from '../../cli/command.ts';
import { hex } from '../../cli/output.ts';
import { LEVEL } from '../../cli/table.ts';
import type { NicknameRow } from '../../rbridge/views/rows.ts';

export default showTable<NicknameRow>('nicknames', 'Every nickname in the campus, and who holds it', [
  LEVEL,
  ['NICKNAME', (row) => hex(row.nickname)],
  ['RBRIDGE', (row) => row.name],
  ['SYSTEM ID', (row) => row.systemId],
  ['STATE', (row) => [row.state, row.overload && 'overload']],
  ['PRIORITY', (row) => row.priority],
  ['ROOT PRIORITY', (row) => hex(row.rootPriority) ?? 0],
  ['INGRESS', (row) => row.ingress],
]);
