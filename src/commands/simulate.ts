import { BaseCommand, json, socket } from '../cli/command.ts';
import { labArgument, shape } from '../cli/labs.ts';
import { Flags } from '../cli/oclif.ts';
import { printJson } from '../cli/output.ts';
import { Progress } from '../cli/progress.ts';
import { LAST_TOPOLOGY } from '../wire/topologies.ts';

const LISTED_PATHS = 20;

export default class Simulate extends BaseCommand {
  static override summary = 'Work out what losing links or RBridges would change, and find single points of failure';
  static override description =
    'Nothing in the campus is touched. An RBridge is given by its name, nickname or system ID.';
  static override examples = [
    '<%= config.bin %> simulate',
    '<%= config.bin %> simulate --remove-rbridge spine1 --remove-link leaf1,spine2',
    '<%= config.bin %> simulate rfc9183 --remove-rbridge rb2 --from rb27 --json',
    '<%= config.bin %> simulate campus.yaml --remove-link rb1:eth1 --topology 7',
  ];
  static override args = { lab: labArgument };
  static override flags = {
    json,
    socket,
    'remove-link': Flags.string({
      description: "Remove every link between two RBridges or an RBridge and a LAN, or the one on a lab's port",
      helpValue: 'A,B|A:PORT',
      multiple: true,
      multipleNonGreedy: true,
    }),
    'remove-rbridge': Flags.string({
      description: 'Remove an RBridge, or a whole LAN',
      helpValue: 'NAME',
      multiple: true,
      multipleNonGreedy: true,
    }),
    topology: Flags.integer({ description: 'Only this topology', helpValue: 'ID', min: 0, max: LAST_TOPOLOGY }),
    from: Flags.string({ description: 'Only the paths from this RBridge', helpValue: 'NAME' }),
    to: Flags.string({ description: 'Only the paths to this RBridge', helpValue: 'NAME' }),
    limit: Flags.integer({
      description: `How many changed paths to list; by default ${LISTED_PATHS} in text, and all in JSON`,
      min: 0,
    }),
    ...shape,
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Simulate);
    const [{ openSource }, { simulate }, { printReport }] = await Promise.all([
      import('../inspect/campus/open.ts'),
      import('../inspect/simulate/report.ts'),
      import('../inspect/simulate/text.ts'),
    ]);
    const progress = new Progress();
    const report = simulate(
      await openSource(args.lab, flags),
      {
        ...flags,
        links: flags['remove-link'] ?? [],
        nodes: flags['remove-rbridge'] ?? [],
        limit: flags.limit ?? (flags.json ? Number.POSITIVE_INFINITY : LISTED_PATHS),
      },
      progress,
    );
    progress.clear();
    if (flags.json) printJson(report);
    else await printReport(report);
  }
}
