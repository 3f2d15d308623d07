import { BaseCommand } from '../../cli/command.ts';
import { Args, Flags } from '../../cli/oclif.ts';
import { labExec } from '../../lab/exec.ts';

export default class LabExec extends BaseCommand {
  static override summary = "Run a command in a lab node's namespace";
  static override description = "There, `rbridge` talks to that node's daemon. With no command it starts a shell.";
  static override examples = [
    '<%= config.bin %> lab exec h1 -- ping -c 3 10.0.0.3',
    '<%= config.bin %> lab exec rb1 -- rbridge show routes',
  ];
  static override usage = 'lab exec NODE [--lab NAME] -- COMMAND...';
  static override strict = false;
  static override args = {
    node: Args.string({ description: 'A node from `lab list`', required: true, ignoreStdin: true }),
  };
  static override flags = {
    lab: Flags.string({
      description: 'The lab that the node is in; needed only when several running labs have such a node',
    }),
  };

  /** What follows `--` is the other command's, even `--help` or `--json`. */
  async run(): Promise<void> {
    const end = this.argv.includes('--') ? this.argv.indexOf('--') : this.argv.length;
    const command = this.argv.slice(end + 1);
    const { args, argv, flags } = await this.parse(LabExec, this.argv.slice(0, end));
    process.exitCode = await labExec(flags.lab, args.node, [...(argv as string[]).slice(1), ...command]);
  }
}
