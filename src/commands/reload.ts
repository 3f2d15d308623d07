import { ReportCommand } from '../cli/command.ts';
import { Flags } from '../cli/oclif.ts';
import type { Change } from '../daemon/settings.ts';

function describe({ key, from, to }: Change): string {
  if (from === null) return `+ ${key}: ${to}`;
  return to === null ? `- ${key}: ${from}` : `~ ${key}: ${from} -> ${to}`;
}

export default class Reload extends ReportCommand {
  static override summary = "Apply the changes in the daemon's configuration file";
  static override description =
    'Ports that did not change lose no frame, and a bad file changes nothing. SIGHUP does the same.';
  static override examples = ['<%= config.bin %> reload --dry-run', '<%= config.bin %> reload'];
  static override flags = {
    'dry-run': Flags.boolean({ description: 'Check the file and show the difference, but change nothing' }),
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(Reload);
    const dryRun = flags['dry-run'];
    await this.printResult<{ changes: Change[]; warnings: string[] }>(
      flags,
      { command: 'reload', args: { dryRun } },
      ({ changes, warnings }) => {
        for (const warning of warnings) this.logToStderr(`rbridge: warning: ${warning}`);
        const outcome = dryRun ? 'Nothing was applied: this is a dry run.' : 'Reloaded.';
        return [...changes.map(describe), changes.length > 0 ? outcome : 'Nothing has changed.'].join('\n');
      },
    );
  }
}
