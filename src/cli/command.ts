/** What the commands share: flags, and how they fail. */

import { ask } from '../daemon/control-client.ts';
import type { Request } from '../daemon/control-protocol.ts';
import { defaultSocket } from '../daemon/default-paths.ts';
import { LAST_TOPOLOGY } from '../wire/topologies.ts';
import { Command, Errors, Flags, type Interfaces } from './oclif.ts';
import { jsonList, printJson } from './output.ts';
import { reportOutputError } from './output-error.ts';
import { type Column, textTable } from './table.ts';

export const json = Flags.boolean({ description: 'Print JSON' });
export const socket = Flags.string({
  description: "The daemon's control socket; each network namespace has its own default",
  env: 'RBRIDGE_SOCKET',
  helpValue: 'PATH',
});

export abstract class BaseCommand extends Command {
  private outputError?: Error;

  /** Takes over the errors of standard output, so that a command can act on them. */
  protected override async init(): Promise<void> {
    process.stdout.removeAllListeners('error').on('error', (error) => this.outputFailed(error));
    await super.init();
  }

  /** Only the first error is reported. */
  protected outputFailed(error: NodeJS.ErrnoException): void {
    if (!this.outputError) reportOutputError(error);
    this.outputError ??= error;
  }

  /** oclif would wrap the message, and so break the paths in it. */
  protected override async catch(error: Error): Promise<void> {
    if (this.outputError && error.message.includes(this.outputError.message)) return;
    if (error instanceof Errors.CLIError || process.env.DEBUG) throw error;
    process.stderr.write(`${error.message.replace(/^/gm, 'rbridge: ')}\n`);
    process.exitCode = 1;
  }
}

interface ReportFlags {
  readonly json: boolean;
  readonly socket?: string;
}

interface PrintOptions<Row> {
  /** Makes several lines of one row. */
  readonly expand?: (row: Row) => Row[];
  readonly width?: number;
}

/** Asks the daemon something and prints the answer. */
export abstract class ReportCommand extends BaseCommand {
  static override baseFlags = { json, socket };

  /** Exits at once: the command has nothing to clean up, and its output cannot be written. */
  protected override outputFailed(error: NodeJS.ErrnoException): void {
    super.outputFailed(error);
    process.exit();
  }

  protected async printTable<Row>(
    flags: ReportFlags,
    request: Request,
    columns: readonly Column<Row>[],
    { expand = (row) => [row], width }: PrintOptions<Row> = {},
  ): Promise<void> {
    const printer = flags.json ? jsonList() : textTable(columns, width);
    await ask(flags.socket ?? defaultSocket(), request, (rows) =>
      printer.add(flags.json ? (rows as Row[]) : (rows as Row[]).flatMap(expand)),
    );
    await printer.end();
  }

  protected async printResult<Result>(
    flags: ReportFlags,
    request: Request,
    describe: (result: Result) => string,
  ): Promise<void> {
    const result = await ask(flags.socket ?? defaultSocket(), request);
    if (flags.json) printJson(result);
    else this.log(describe(result as Result));
  }
}

interface TableOptions<Row> extends Pick<PrintOptions<Row>, 'expand'> {
  /** Their values go to the daemon, which picks the rows. */
  readonly filters?: Interfaces.FlagInput;
  /** Flags for the second example in the help. */
  readonly example?: string;
}

/** A `show` command for one of the daemon's tables. */
export function showTable<Row>(
  table: string,
  summary: string,
  columns: readonly Column<Row>[],
  { expand, filters = {}, example = '--json' }: TableOptions<Row> = {},
): typeof Command {
  return class Show extends ReportCommand {
    static override summary = summary;
    static override examples = [`<%= config.bin %> show ${table}`, `<%= config.bin %> show ${table} ${example}`];
    static override flags = filters;

    async run(): Promise<void> {
      const { json, socket, ...args } = (await this.parse(Show)).flags;
      await this.printTable({ json, socket }, { command: table, args }, columns, { expand });
    }
  };
}

export const topology = Flags.integer({
  description: 'Only this topology',
  helpValue: 'ID',
  min: 0,
  max: LAST_TOPOLOGY,
});

/** A `show` command for a table with rows in each topology. */
export function showByTopology<Row extends { topology: number }>(
  table: string,
  summary: string,
  columns: readonly Column<Row>[],
  options: TableOptions<Row> = {},
): typeof Command {
  return showTable(table, summary, [['TOPOLOGY', (row) => row.topology, { usual: '0' }], ...columns], {
    example: '--topology 7 --json',
    ...options,
    filters: { topology, ...options.filters },
  });
}
