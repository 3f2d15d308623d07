import { ReportCommand } from '../../cli/command.ts';
import { filterFlags } from '../../cli/flags.ts';

export default class FlushMacs extends ReportCommand {
  static override summary = 'Forget learned addresses';
  static override description =
    'Static addresses and those from ESADI stay. Frames to a forgotten station are flooded until it is heard again.';
  static override examples = ['<%= config.bin %> flush macs', '<%= config.bin %> flush macs --rbridge rb3 --vlan 10'];
  static override flags = filterFlags;

  async run(): Promise<void> {
    const { json, socket, ...args } = (await this.parse(FlushMacs)).flags;
    await this.printResult<{ flushed: number }>(
      { json, socket },
      { command: 'flush-macs', args },
      ({ flushed }) => `Forgot ${flushed} ${flushed === 1 ? 'address' : 'addresses'}.`,
    );
  }
}
