import { BaseCommand, json } from '../../cli/command.ts';
import { printNodes, shape } from '../../cli/labs.ts';
import { Args, Flags } from '../../cli/oclif.ts';
import { printJson } from '../../cli/output.ts';
import { abortOn } from '../../cli/signals.ts';

export default class LabUp extends BaseCommand {
  static override summary = 'Build a campus in network namespaces, and wait until it forwards';
  static override examples = [
    '<%= config.bin %> lab up ring',
    '<%= config.bin %> lab up leaf-spine --size 6 --spines 3',
    '<%= config.bin %> lab up campus.yaml',
  ];
  static override args = {
    lab: Args.string({
      description: 'A built-in lab from `lab list`, or a lab file',
      required: true,
      ignoreStdin: true,
    }),
  };
  static override flags = {
    json,
    name: Flags.string({ description: 'Another name for the lab, so that it can run twice' }),
    ...shape,
    'dry-run': Flags.boolean({ description: 'Check the lab and list its nodes, but build nothing' }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(LabUp);
    const interrupted = abortOn('SIGINT', 'SIGTERM', 'SIGHUP');
    const [{ findPlan }, { describeLab, labUp }, { readInput }] = await Promise.all([
      import('../../lab/built-in.ts'),
      import('../../lab/up.ts'),
      import('../../cli/files.ts'),
    ]);
    const plan = findPlan(args.lab, flags, readInput);
    for (const warning of plan.warnings) this.logToStderr(`rbridge: warning: ${warning}`);
    const lab = flags['dry-run'] ? describeLab(plan) : await labUp(plan, interrupted, (step) => this.logToStderr(step));
    if (flags.json) printJson(lab);
    else await printNodes([lab]);
  }
}
