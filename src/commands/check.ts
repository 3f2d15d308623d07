import { BaseCommand, json } from '../cli/command.ts';
import { Args } from '../cli/oclif.ts';
import { printJson } from '../cli/output.ts';

export default class Check extends BaseCommand {
  static override summary = 'Check a configuration file without touching any port';
  static override description = 'With --json it prints the settings as they were understood, defaults included.';
  static override examples = ['<%= config.bin %> check /etc/rbridge/rbridge.yaml'];
  static override args = {
    file: Args.string({ description: 'The configuration file', required: true, ignoreStdin: true }),
  };
  static override flags = { json };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Check);
    const [{ readSettings }, { readInput }, { describeConfig }] = await Promise.all([
      import('../daemon/settings.ts'),
      import('../cli/files.ts'),
      import('../rbridge/views/config.ts'),
    ]);
    const bytes = readInput(args.file);
    if (/^["']?rbridges["']?\s*:/m.test(bytes.toString()))
      throw new Error(`${args.file} is a lab file; check it with \`rbridge lab up --dry-run ${args.file}\``);
    const { config, warnings } = readSettings(args.file, bytes);
    for (const warning of warnings) this.logToStderr(`rbridge: warning: ${warning}`);
    const ports = [...config.ports, ...config.patterns].map(({ name }) => name).join(', ');
    if (flags.json) printJson({ valid: true, config: describeConfig(config), warnings });
    else this.log(`${args.file} is valid: ${ports ? `ports ${ports}` : 'it names no ports'}`);
  }
}
