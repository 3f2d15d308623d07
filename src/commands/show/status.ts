import { ReportCommand } from '../../cli/command.ts';
import { formatDuration, hex } from '../../cli/output.ts';
import { formatFields } from '../../cli/table.ts';
import type { Status as Report } from '../../rbridge/views/status.ts';
import type { Warning } from '../../rbridge/warnings.ts';

export default class Status extends ReportCommand {
  static override summary = 'Who this RBridge is, and how much of the campus it sees';
  static override examples = ['<%= config.bin %> show status', '<%= config.bin %> show status --json'];

  async run(): Promise<void> {
    const { flags } = await this.parse(Status);
    await this.printResult<Report & { graceful: boolean; warnings?: Warning[] }>(
      flags,
      { command: 'status' },
      (status) =>
        formatFields([
          ['Name', status.name],
          ['System ID', status.systemId],
          ['Nickname', status.nicknames.length > 0 ? status.nicknames.map(hex) : 'none yet'],
          ['Overload', status.overloadReason ?? false],
          [
            'Uptime',
            [
              formatDuration(status.uptime),
              status.restarting && 'restarting',
              status.graceful && 'took over running programs',
            ],
          ],
          ['Signing key', status.key ?? 'none'],
          [
            'Ports',
            [
              `${status.portsUp} of ${status.ports} up`,
              status.portsInhibited > 0 && `${status.portsInhibited} inhibited`,
            ],
          ],
          ['Neighbours', status.neighbors],
          ['RBridges', status.rbridges],
          ['Trees', status.trees],
          ['LSPs', status.lsps],
          ['Border', status.border],
          ['Campus MTU (Sz)', [status.sz, status.sz2 !== null && `${status.sz2} in Level 2`]],
          ['Calculations', `${status.calculations}, the last in ${status.lastCalculationMs} ms`],
          ...(status.warnings ?? []).map(({ name, message }) => ['Warning', `${name}: ${message}`] as const),
        ]),
    );
  }
}
