import { showByTopology } from '../../cli/command.ts';
import { LEVEL } from '../../cli/table.ts';
import type { EsadiRow } from '../../rbridge/views/rows.ts';

export default showByTopology<EsadiRow>('esadi', 'The labels in which addresses are shared, and with whom', [
  LEVEL,
  ['LABEL', (row) => row.label],
  ['DRB', (row) => row.drb],
  ['NEIGHBOURS', (row) => row.neighbors],
  ['ANNOUNCED', (row) => row.announced],
  ['RECEIVED', (row) => row.received],
]);
