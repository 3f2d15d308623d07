import { BaseCommand, json } from '../cli/command.ts';
import { printJson } from '../cli/output.ts';

export default class Detach extends BaseCommand {
  static override summary = 'Remove the programs and interfaces that a dead daemon left, and put its ports back';
  static override description = 'It acts on this network namespace, and refuses while a daemon is running there.';
  static override examples = ['<%= config.bin %> detach'];
  static override flags = { json };

  async run(): Promise<void> {
    const { flags } = await this.parse(Detach);
    const { detach } = await import('../daemon/detach.ts');
    const { ports, removed } = detach();
    if (flags.json) return printJson({ ports, removed });
    if (ports.length > 0) this.log(`Put back ${ports.join(', ')}.`);
    if (removed.length > 0) this.log(`Removed ${removed.join(', ')}.`);
    if (ports.length + removed.length === 0) this.log('Nothing was left here.');
  }
}
