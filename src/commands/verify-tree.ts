import { ReportCommand } from '../cli/command.ts';
import { probeFlags } from '../cli/flags.ts';
import { knownHolders, namesOf } from '../cli/names.ts';
import { Flags } from '../cli/oclif.ts';
import { hex, printJson } from '../cli/output.ts';
import { textTable } from '../cli/table.ts';
import { ask } from '../daemon/control-client.ts';
import { defaultSocket } from '../daemon/default-paths.ts';
import type { TreeResult } from '../rbridge/views/reports.ts';

export default class VerifyTree extends ReportCommand {
  static override summary = 'Flood a TRILL OAM message, and list the RBridges that it reaches';
  static override description =
    'It is pruned like data, and reaches no end station. The exit status is 1 if a broadcast misses an RBridge of our own levels that serves the label.';
  static override examples = [
    '<%= config.bin %> verify-tree --vlan 10',
    '<%= config.bin %> verify-tree --tree 2 --dst-ip 239.1.1.1',
  ];
  static override flags = {
    tree: Flags.string({
      description: 'The tree to flood on; by default, the one that the flow takes',
      helpValue: 'NUMBER|ROOT',
    }),
    ...probeFlags,
  };

  async run(): Promise<void> {
    const { json, socket = defaultSocket(), ...args } = (await this.parse(VerifyTree)).flags;
    const result = (await ask(socket, { command: 'verify-tree', args })) as TreeResult;
    const { label, topology, roots, reached, missing, problem } = result;
    // The exit status is set before printing, in case the reader of the output closes it early.
    if (problem || missing.length > 0) process.exitCode = 1;
    if (json) {
      printJson(result);
    } else if (!problem && reached.length === 0) {
      this.log(
        `No RBridge answered a flood in label ${label} and topology ${topology}. It goes only towards those that serve the label.`,
      );
    } else if (!problem) {
      const named = namesOf([...reached, ...(await knownHolders(socket))]);
      this.log(
        `A flood in label ${label} and topology ${topology}${roots.length > 0 ? `, on the tree of ${roots.map(named).join(' and ')},` : ''} reached:`,
      );
      const table = textTable<TreeResult['reached'][number]>([
        ['RBRIDGE', (row) => row.name],
        ['NICKNAME', (row) => hex(row.nickname)],
        ['FROM', (row) => row.previous && named(row.previous)],
        ['IN', (row) => row.inPort],
        ['ON TO', (row) => row.nextHops.map(named)],
        ['STATION PORTS', (row) => row.receivers],
        ['COPIES', (row) => row.copies],
      ]);
      await table.add(reached);
      await table.end();
    }
    if (problem) throw new Error(`cannot flood: ${problem}`);
    if (missing.length > 0)
      throw new Error(
        `no answer from ${missing.join(', ')}, which ${missing.length > 1 ? 'serve' : 'serves'} label ${label}`,
      );
  }
}
