import { BaseCommand, json } from '../../cli/command.ts';
import { printNodes } from '../../cli/labs.ts';
import { printJson } from '../../cli/output.ts';
import { formatFields } from '../../cli/table.ts';
import { runningLabs } from '../../lab/registry.ts';

export default class LabList extends BaseCommand {
  static override summary = 'List the nodes of running labs, and the built-in labs';
  static override examples = ['<%= config.bin %> lab list'];
  static override flags = { json };

  async run(): Promise<void> {
    const { flags } = await this.parse(LabList);
    const { BUILT_IN } = await import('../../lab/built-in.ts');
    const running = runningLabs();
    const builtIn = Object.entries(BUILT_IN).map(([name, { description }]) => ({ name, description }));
    if (flags.json) return printJson({ running, builtIn });
    if (running.length > 0) await printNodes(running);
    else this.log('No lab is running.');
    this.log(`\nBuilt-in labs:\n${formatFields(builtIn.map(({ name, description }) => [`  ${name}`, description]))}`);
  }
}
