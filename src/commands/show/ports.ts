import { showTable } from '../../cli/command.ts';
import type { AttachedPortRow } from '../../rbridge/views/rows.ts';

export default showTable<AttachedPortRow>('ports', 'Each port: its link, how it is attached, and what it forwards', [
  ['PORT', (row) => row.name],
  ['STATE', (row) => (row.waiting ? 'waiting' : row.state)],
  ['SOURCE', (row) => (row.added ? 'added' : row.pattern)],
  ['LEVEL', (row) => [...row.levels, row.area]],
  ['MODE', (row) => row.mode],
  ['MTU', (row) => row.mtu],
  ['COST', (row) => row.cost],
  ['VLANS', (row) => [row.vlans, ...row.fgl.map(({ vlan, label }) => `${vlan}=${label}`)]],
  ['FORWARDING', (row) => row.forwarding],
  ['NEIGHBOURS', (row) => row.neighbors],
  ['ATTACH', (row) => row.attach && `${row.attach} (${row.attachReason})`],
  ['PROBLEM', (row) => row.problem],
]);
