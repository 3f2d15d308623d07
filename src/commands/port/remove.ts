import { ReportCommand } from '../../cli/command.ts';
import { Args } from '../../cli/oclif.ts';

export default class PortRemove extends ReportCommand {
  static override summary = 'Take a port out of the running RBridge, and put its interface back as it was';
  static override description =
    'A port of the configuration stays out through reloads and restarts, until it is added again or the daemon is stopped.';
  static override examples = ['<%= config.bin %> port remove eth3'];
  static override args = { name: Args.string({ description: 'The port', required: true, ignoreStdin: true }) };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(PortRemove);
    await this.printResult<{ removed: string }>(
      flags,
      { command: 'port-remove', args: { name: args.name } },
      ({ removed }) => `Removed ${removed}.`,
    );
  }
}
