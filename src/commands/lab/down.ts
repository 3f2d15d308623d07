import { BaseCommand, json } from '../../cli/command.ts';
import { Args, Flags } from '../../cli/oclif.ts';
import { printJson } from '../../cli/output.ts';
import { abortOn } from '../../cli/signals.ts';
import { labDown } from '../../lab/down.ts';
import { chooseLab, runningLabs } from '../../lab/registry.ts';

export default class LabDown extends BaseCommand {
  static override summary = "Stop a lab's daemons and remove its namespaces";
  static override examples = ['<%= config.bin %> lab down', '<%= config.bin %> lab down ring'];
  static override args = {
    lab: Args.string({ description: 'The lab to remove; needed only when several are running', ignoreStdin: true }),
  };
  static override flags = { json, all: Flags.boolean({ description: 'Remove every running lab' }) };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(LabDown);
    abortOn('SIGINT');
    const running = runningLabs();
    const labs = flags.all || (running.length === 0 && !args.lab) ? running : [chooseLab(running, args.lab)];
    for (const lab of labs) await labDown(lab);
    const removed = labs.map(({ name }) => name);
    if (flags.json) printJson({ removed });
    else this.log(removed.length > 0 ? `Removed ${removed.join(', ')}.` : 'No lab is running.');
  }
}
