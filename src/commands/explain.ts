import { ReportCommand } from '../cli/command.ts';
import { flowFlags } from '../cli/flags.ts';
import { describeFrame } from '../cli/frames.ts';
import { Flags } from '../cli/oclif.ts';
import type { Cell } from '../cli/output.ts';
import { formatFields } from '../cli/table.ts';
import type { Explanation } from '../rbridge/views/reports.ts';

const VERDICTS = {
  unicast: 'sent on one port',
  flood: 'sent as a flood',
  daemon: 'passed to the daemon',
  drop: 'dropped',
};

function describe({
  port,
  frame,
  classification: place,
  lookups,
  verdict,
  events,
  outputs,
  drops,
}: Explanation): string {
  return formatFields([
    ['Arrives', `on ${port}: ${describeFrame(frame)}`],
    [
      'Classified',
      place &&
        `label ${place.label}, priority ${place.priority}, topology ${place.topology}, Level ${place.level}${place.area ? ` (${place.area})` : ''}`,
    ],
    ...lookups.map(({ table, key, found }): [string, Cell] => ['Lookup', `${table} ${key}: ${found ?? 'not found'}`]),
    ['Verdict', `${VERDICTS[verdict]}${events.length > 0 ? ` (${events.join(', ')})` : ''}`],
    ...outputs.map((output): [string, Cell] => [
      'Leaves',
      `by ${output.port}${output.neighbors.length > 0 ? ` for ${output.neighbors.join(', ')}` : ''}: ${describeFrame(output.frame)}`,
    ]),
    ...drops.map((drop): [string, Cell] => ['Drop', `${drop.reason}, on ${drop.port}`]),
  ]);
}

export default class Explain extends ReportCommand {
  static override summary = 'Say what would happen to a frame, and why';
  static override description =
    'The frame runs through the real program and tables. Nothing is sent, learned or counted.';
  static override examples = [
    '<%= config.bin %> explain --port eth2 --src 02:00:00:00:00:01 --dst 02:00:00:00:00:02 --vlan 10',
    '<%= config.bin %> explain --port eth1 --ingress rb1 --egress rb3',
  ];
  static override flags = {
    port: Flags.string({ description: 'The port that the frame arrives on', helpValue: 'PORT', required: true }),
    ...flowFlags,
    ingress: Flags.string({
      description: 'Make the frame TRILL Data that entered the campus at this RBridge',
      helpValue: 'NAME|NICKNAME',
      helpGroup: 'TRILL',
    }),
    egress: Flags.string({
      description: 'The RBridge that the TRILL Data is for, or with --flood the root of its tree',
      helpValue: 'NAME|NICKNAME',
      helpGroup: 'TRILL',
    }),
    flood: Flags.boolean({ description: 'Make the TRILL Data a flood', helpGroup: 'TRILL' }),
    hops: Flags.string({ description: 'The hop count in the TRILL header', helpValue: 'N', helpGroup: 'TRILL' }),
    topology: Flags.string({
      description: 'Give the frame a label for this topology',
      helpValue: 'ID',
      helpGroup: 'TRILL',
    }),
    hex: Flags.string({
      description: 'The whole frame in hexadecimal, in place of the other flags',
      helpValue: 'BYTES',
    }),
  };

  async run(): Promise<void> {
    const { json, socket, ...args } = (await this.parse(Explain)).flags;
    await this.printResult({ json, socket }, { command: 'explain', args }, describe);
  }
}
