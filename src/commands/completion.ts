import { BaseCommand } from '../cli/command.ts';
import { completionScript } from '../cli/completion.ts';
import { Args } from '../cli/oclif.ts';
import { write } from '../cli/output.ts';

export default class Completion extends BaseCommand {
  static override summary = 'Print a script that completes commands and flags in a shell';
  static override examples = [
    'source <(<%= config.bin %> completion bash)',
    '<%= config.bin %> completion fish > ~/.config/fish/completions/rbridge.fish',
  ];
  static override args = {
    shell: Args.string({
      description: 'The shell to complete in',
      options: ['bash', 'zsh', 'fish'],
      required: true,
      ignoreStdin: true,
    }),
  };

  async run(): Promise<void> {
    const { args } = await this.parse(Completion);
    await write(completionScript(args.shell, this.config.commands));
  }
}
