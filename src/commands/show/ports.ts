import { ReportCommand } from '../../cli/command.ts';
import { type Column, hanging, IF_ANY, pageWidth } from '../../cli/table.ts';
import type { AttachedPortRow } from '../../rbridge/views/rows.ts';
import { formatRanges, toRanges } from '../../wire/labels.ts';

/** The states of a working port, which differ only in its part in the link's election (RFC 7177 4.1). */
const WORKING = ['drb', 'not-drb'];

function restrictionsOf({ edge, edgeActive, isolated, macLimit, allowedMacs }: AttachedPortRow): string {
  return [
    edge && !edgeActive && 'not an edge port while it hears an RBridge',
    isolated && 'isolated',
    macLimit && `at most ${macLimit} addresses`,
    allowedMacs && `only from ${allowedMacs.join(', ') || 'no address'}`,
  ]
    .filter(Boolean)
    .join('; ');
}

const COLUMNS: readonly Column<AttachedPortRow>[] = [
  ['PORT', (row) => row.name],
  ['STATE', (row) => (row.waiting ? 'waiting' : WORKING.includes(row.state) ? 'up' : row.state)],
  ['SOURCE', (row) => (row.added ? 'added' : row.pattern), IF_ANY],
  ['LEVEL', (row) => row.levels.join() + (row.area ? ` (${row.area})` : ''), { usual: '1' }],
  ['MODE', (row) => [...row.mode, ...(row.edgeActive ? ['edge'] : [])].join(), IF_ANY],
  ['MTU', (row) => row.mtu],
  ['COST', (row) => row.cost],
  ['VLANS', (row) => row.vlans],
  ['FORWARDING', (row) => row.forwarding],
  ['NEIGHBOURS', (row) => row.neighbors],
  ['LABELS', (row) => row.fgl.map(({ vlan, label }) => `${vlan}=${label}`), { below: true }],
  ['ADDRESSES', (row) => row.addresses, { below: true }],
  ['BRIDGE', (row) => row.master, { below: true }],
  ['RX CPUS', (row) => formatRanges(toRanges(row.rxCpus ?? [])), { below: true }],
  ['GUESTS', restrictionsOf, { below: true }],
  ['PROBLEM', (row) => row.problem, { below: true }],
];

export default class Ports extends ReportCommand {
  static override summary = 'Each port: its link, how it is attached, and what it forwards';
  static override examples = ['<%= config.bin %> show ports', '<%= config.bin %> show ports --json'];

  async run(): Promise<void> {
    const { flags } = await this.parse(Ports);
    const byAttachment = new Map<string, string[]>();
    const expand = (row: AttachedPortRow): AttachedPortRow[] => {
      const how = `${row.attach} (${row.attachReason}${row.attachVerified === false ? '; not yet seen to work' : ''})`;
      if (row.attach) byAttachment.set(how, [...(byAttachment.get(how) ?? []), row.name]);
      return [row];
    };
    await this.printTable(flags, { command: 'ports' }, COLUMNS, { expand });
    if (byAttachment.size > 0) this.log('\nAttached:');
    for (const [how, ports] of byAttachment) this.log(hanging('  ', `${ports.join(', ')}: ${how}`, pageWidth()));
  }
}
