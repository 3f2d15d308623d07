import { ReportCommand } from '../cli/command.ts';
import { Args } from '../cli/oclif.ts';

export default class Overload extends ReportCommand {
  static override summary = 'Take this RBridge out of transit for maintenance, or put it back';
  static override description =
    "Its own end stations keep working. A restart goes back to the configuration's setting.";
  static override examples = ['<%= config.bin %> overload on', '<%= config.bin %> overload off'];
  static override args = {
    state: Args.string({
      description: 'Whether to be in overload',
      options: ['on', 'off'],
      required: true,
      ignoreStdin: true,
    }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Overload);
    await this.printResult<{ overloadReason: string | null }>(
      flags,
      { command: 'overload', args: { on: args.state === 'on' } },
      ({ overloadReason }) => (overloadReason ? `in overload (${overloadReason})` : 'not in overload'),
    );
  }
}
