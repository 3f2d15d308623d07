import { ReportCommand } from '../../cli/command.ts';
import { Args } from '../../cli/oclif.ts';
import { hex } from '../../cli/output.ts';
import type { MapRow } from '../../dataplane/dump.ts';
import { formatLabel } from '../../wire/labels.ts';

function describe(value: unknown, field = ''): string {
  if (Array.isArray(value)) return `[${value.map((item) => describe(item)).join(', ')}]`;
  if (typeof value === 'number' && /(nickname|root|ingress)$/.test(field)) return hex(value) ?? '0';
  if (typeof value === 'number' && field === 'label') return formatLabel(value);
  if (typeof value !== 'object' || value === null) return String(value);
  const fields = Object.entries(value)
    .map(([name, item]) => `${name}=${describe(item, name)}`)
    .join(' ');
  return field ? `{${fields}}` : fields;
}

export default class MapDump extends ReportCommand {
  static override summary = 'Print what one map holds in the kernel, field by field';
  static override description =
    'Ports are numbered from 0, in the order of `show ports`. Array entries that are all zero are left out.';
  static override examples = ['<%= config.bin %> map dump routes', '<%= config.bin %> map dump macs --json'];
  static override args = {
    name: Args.string({ description: 'A name from `map list`', required: true, ignoreStdin: true }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(MapDump);
    await this.printTable<MapRow>(
      flags,
      { command: 'map', args },
      [
        ['KEY', ({ key }) => describe(key)],
        ['VALUE', ({ value }) => describe(value)],
      ],
      { width: Infinity },
    );
  }
}
