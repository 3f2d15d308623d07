import { ReportCommand } from '../../cli/command.ts';
import type { MapSummary } from '../../dataplane/dump.ts';

export default class MapList extends ReportCommand {
  static override summary = "List the kernel's maps";
  static override examples = ['<%= config.bin %> map list'];

  async run(): Promise<void> {
    const { flags } = await this.parse(MapList);
    await this.printTable<MapSummary>(flags, { command: 'maps' }, [
      ['NAME', (map) => map.name],
      ['ID', (map) => map.id],
      ['TYPE', (map) => map.type],
      ['CAPACITY', (map) => map.capacity],
      ['KEY BYTES', (map) => map.keySize],
      ['VALUE BYTES', (map) => map.valueSize],
    ]);
  }
}
