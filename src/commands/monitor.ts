import { ReportCommand } from '../cli/command.ts';
import { filterFlags, limitFlags } from '../cli/flags.ts';
import { follow } from '../cli/follow.ts';
import { describeFrame } from '../cli/frames.ts';
import { Flags } from '../cli/oclif.ts';
import { adjacencyState, write } from '../cli/output.ts';
import { nameOf } from '../cli/probes.ts';
import { defaultSocket } from '../daemon/default-paths.ts';
import type { MonitorEvent } from '../rbridge/views/reports.ts';

function describe(event: MonitorEvent): string {
  if (event.type === 'missed') return `${event.count} events came too fast to be shown`;
  if (event.type === 'drop')
    return `${event.reason} on ${event.port}: ${event.arrivedOn ? describeFrame(event.frame) : 'a copy of a flood'}`;
  const change = [event.from, event.to].map((state) => adjacencyState(state ?? 'none')).join(' -> ');
  if (event.type === 'mac') return `${event.mac} in label ${event.label} and topology ${event.topology}: ${change}`;
  if (event.type === 'adjacency') return `${event.name} on ${event.port}, Level ${event.level}: ${change}`;
  if (event.type === 'nickname') return `${nameOf(event)}, Level ${event.level}: ${change}`;
  return `of ${nameOf({ name: event.name, nickname: event.root })}, Level ${event.level}, topology ${event.topology}: ${change}`;
}

export default class Monitor extends ReportCommand {
  static override summary = 'Print drops, MAC moves, and adjacency, nickname and tree changes as they happen';
  static override description = 'With --json, each event is one object on a line.';
  static override examples = [
    '<%= config.bin %> monitor',
    '<%= config.bin %> monitor --type drop --port eth2',
    '<%= config.bin %> monitor --reason too-big --count 1 --json',
  ];
  static override flags = {
    type: Flags.string({
      description: 'Only this kind of event; may be repeated',
      options: ['drop', 'mac', 'adjacency', 'nickname', 'tree'],
      multiple: true,
      delimiter: ',',
      helpGroup: 'FILTER',
    }),
    reason: Flags.string({
      description: 'Only drops for this reason; may be repeated',
      helpValue: 'REASON',
      multiple: true,
      delimiter: ',',
      helpGroup: 'FILTER',
    }),
    ...filterFlags,
    ...limitFlags,
  };

  async run(): Promise<void> {
    const { json, socket = defaultSocket(), count, duration, ...args } = (await this.parse(Monitor)).flags;
    await follow<MonitorEvent>(
      socket,
      { command: 'monitor', args },
      {
        count,
        duration,
        started: () => this.logToStderr('Monitoring; Ctrl-C stops.'),
        take: async (event) => {
          await write(
            `${json ? JSON.stringify(event) : `${event.time.slice(11)} ${event.type.padEnd(9)} ${describe(event)}`}\n`,
          );
          return event.type !== 'missed';
        },
      },
    );
  }
}
