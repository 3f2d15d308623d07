import { ReportCommand } from '../../cli/command.ts';
import { filterFlags } from '../../cli/flags.ts';

export default class ClearCounters extends ReportCommand {
  static override summary = 'Set the counters to zero';
  static override examples = ['<%= config.bin %> clear counters', '<%= config.bin %> clear counters --port eth1'];
  static override flags = { port: filterFlags.port };

  async run(): Promise<void> {
    const { json, socket, ...args } = (await this.parse(ClearCounters)).flags;
    await this.printResult<{ cleared: string[] }>(
      { json, socket },
      { command: 'clear-counters', args },
      ({ cleared }) => `Cleared the counters of ${cleared.join(', ')}.`,
    );
  }
}
