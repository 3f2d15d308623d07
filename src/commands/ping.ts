import { setTimeout } from 'node:timers/promises';
import { ReportCommand } from '../cli/command.ts';
import { probeFlags, timeFlag } from '../cli/flags.ts';
import { Flags } from '../cli/oclif.ts';
import { printJson } from '../cli/output.ts';
import { nameOf, Prober, targetArgument } from '../cli/probes.ts';
import { abortOn } from '../cli/signals.ts';
import { defaultSocket } from '../daemon/default-paths.ts';
import type { ProbeReply } from '../rbridge/views/reports.ts';

export default class Ping extends ReportCommand {
  static override summary = 'Send probes to an RBridge, by the path that data takes';
  static override description =
    'The probes are TRILL OAM loopback messages. If none is answered, the command finds out where they are lost, and exits with status 1.';
  static override examples = [
    '<%= config.bin %> ping rb3',
    '<%= config.bin %> ping 0xF002 --count 10 --vlan 70 --size 1500',
  ];
  static override args = { rbridge: targetArgument };
  static override flags = {
    count: Flags.integer({ char: 'c', description: 'How many probes to send', helpValue: 'N', min: 1, default: 3 }),
    interval: timeFlag({
      description: 'The time between probes, in milliseconds or with a unit such as 1s',
      default: 200,
      bareUnit: 'ms',
      mostMs: 3_600_000,
      expected: 'a time from 1ms to 1h',
    }),
    ...probeFlags,
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Ping);
    const { json, socket = defaultSocket(), count, interval, ...flow } = flags;
    const prober = await Prober.of(socket, args.rbridge, flow);
    const signal = abortOn('SIGINT');
    const say = (line: string): void => (json ? undefined : this.log(line));
    const replies: (ProbeReply | null)[] = [];
    let problem: string | null = null;
    while (replies.length < count && !problem && !signal.aborted) {
      const { reply, port, ...result } = await prober.probe();
      problem = reply && !prober.isFromTarget(reply) ? prober.explainStandIn(reply) : result.problem;
      if (problem) break;
      replies.push(reply);
      say(
        reply
          ? `reply ${replies.length} from ${nameOf(reply)}, sent by ${port ?? 'no port'}: ${reply.ms.toFixed(2)} ms${reply.crossConnect ? ', but it arrived in another label' : ''}`
          : `no reply to ${replies.length}, sent by ${port}`,
      );
      if (replies.length < count) await setTimeout(interval, undefined, { signal }).catch(() => {});
    }

    const times = replies.flatMap((reply) => reply?.ms ?? []).sort((a, b) => a - b);
    const ms =
      times.length > 0
        ? {
            min: times[0],
            mean: Math.round((1000 * times.reduce((a, b) => a + b)) / times.length) / 1000,
            max: times.at(-1),
          }
        : null;
    if (!ms) problem ??= (signal.aborted ? null : (await prober.trace(63)).problem) ?? 'no reply came';
    const { name, nickname } = prober.target;
    if (json) printJson({ name, nickname, sent: replies.length, received: times.length, ms, replies, problem });
    if (replies.length > 0)
      say(
        `${replies.length} sent, ${times.length} answered${
          ms
            ? `; min/mean/max ${Object.values(ms)
                .map((each) => each?.toFixed(2))
                .join('/')} ms`
            : ''
        }`,
      );
    if (problem) throw new Error(`cannot reach ${nameOf(prober.target)}: ${problem}`);
  }
}
