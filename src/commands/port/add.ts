import { ReportCommand } from '../../cli/command.ts';
import { Args, Flags } from '../../cli/oclif.ts';
import type { AttachedPortRow } from '../../rbridge/views/rows.ts';

export default class PortAdd extends ReportCommand {
  static override summary = 'Make an interface a port of the running RBridge';
  static override description =
    'The other ports lose no frame. It stays a port through reloads and restarts, until it is removed or the daemon is stopped.';
  static override examples = [
    '<%= config.bin %> port add eth3',
    '<%= config.bin %> port add tap0 --set access=true --set untagged=10',
  ];
  static override args = {
    name: Args.string({ description: "The interface's name or altname", required: true, ignoreStdin: true }),
  };
  static override flags = {
    set: Flags.string({
      description: 'A setting of the port, with the same keys and values as in the configuration file',
      helpValue: 'KEY=VALUE',
      multiple: true,
      multipleNonGreedy: true,
    }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(PortAdd);
    await this.printResult<AttachedPortRow>(
      flags,
      { command: 'port-add', args: { name: args.name, set: flags.set } },
      ({ name, attach, attachReason, problem }) => {
        if (problem) this.logToStderr(`rbridge: warning: ${problem}`);
        return `Added ${name}${attach ? `, ${attach} (${attachReason})` : ''}.`;
      },
    );
    if (!flags.set) return;
    const { settingWarnings } = await import('../../rbridge/config/added-ports.ts');
    for (const warning of settingWarnings(flags.set)) this.logToStderr(`rbridge: warning: ${warning}`);
  }
}
