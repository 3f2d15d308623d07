import { open } from 'node:fs/promises';
import { ReportCommand } from '../cli/command.ts';
import { filterFlags, limitFlags } from '../cli/flags.ts';
import { follow } from '../cli/follow.ts';
import { Flags } from '../cli/oclif.ts';
import { printJson, write } from '../cli/output.ts';
import { askForRows } from '../daemon/control-client.ts';
import { defaultSocket } from '../daemon/default-paths.ts';
import type { CapturedFrame } from '../rbridge/views/reports.ts';
import type { PortRow } from '../rbridge/views/rows.ts';

export default class Capture extends ReportCommand {
  static override summary = 'Capture frames from inside XDP, as pcapng';
  static override description =
    'Each frame is recorded with its port and direction, and with the reason if it was dropped. With --json and no file, each frame is printed as one object on a line.';
  static override examples = [
    '<%= config.bin %> capture --port eth1 --count 100 --write eth1.pcapng',
    '<%= config.bin %> capture | wireshark -k -i -',
    '<%= config.bin %> capture --drops | <%= config.bin %> decode -',
  ];
  static override flags = {
    write: Flags.string({
      char: 'w',
      description: 'Write to this file, and not to standard output',
      helpValue: 'FILE',
      aliases: ['output'],
      charAliases: ['o'],
    }),
    snaplen: Flags.string({ description: 'The most to keep of each frame; 9280 by default', helpValue: 'BYTES' }),
    direction: Flags.string({
      description: 'Only frames that arrive, or that leave',
      options: ['in', 'out'],
      helpGroup: 'FILTER',
    }),
    drops: Flags.boolean({ description: 'Only frames that are dropped', helpGroup: 'FILTER' }),
    ...filterFlags,
    ...limitFlags,
  };

  async run(): Promise<void> {
    const {
      json,
      socket = defaultSocket(),
      count,
      duration,
      write: given,
      ...args
    } = (await this.parse(Capture)).flags;
    const path = given === '-' ? undefined : given;
    if (!path && !json && process.stdout.isTTY)
      throw new Error(
        'pcapng is not for a terminal: give --write FILE, or pipe it into `rbridge decode -` or `wireshark -k -i -`',
      );
    const { PcapngWriter } = await import('../inspect/capture/write.ts');
    const ports = args.port ?? (await askForRows<PortRow>(socket, { command: 'ports' })).map(({ name }) => name);
    const [writer, totals, asLines] = [new PcapngWriter(), { frames: 0, missed: 0 }, json && !path];
    let put: (bytes: Buffer) => Promise<unknown> = write;
    await follow<CapturedFrame | { missed: number }>(
      socket,
      { command: 'capture', args },
      {
        count,
        duration,
        // The file is opened only now, so that a mistake in the flags does not empty an existing one.
        started: async () => {
          const file =
            path &&
            (await open(path, 'w', 0o600).catch((cause: NodeJS.ErrnoException) =>
              Promise.reject(new Error(`cannot write ${path}: ${cause.message.split(/[:,] /)[1]}`)),
            ));
          if (file) put = (bytes) => file.appendFile(bytes);
          if (!asLines) await put(writer.start(ports));
          this.logToStderr(`Capturing on ${ports.join(', ')}; Ctrl-C stops.`);
        },
        take: async (row) => {
          if ('missed' in row) totals.missed += row.missed;
          else await put(asLines ? Buffer.from(`${JSON.stringify(row)}\n`) : writer.packet(row));
          return !('missed' in row) && ++totals.frames > 0;
        },
      },
    );
    if (json && path) printJson({ file: path, ...totals });
    else
      this.logToStderr(
        `${totals.frames} frames captured${totals.missed > 0 ? `, and ${totals.missed} came too fast` : ''}.`,
      );
  }
}
