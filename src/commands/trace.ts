import { ReportCommand } from '../cli/command.ts';
import { probeFlags } from '../cli/flags.ts';
import { knownHolders, namesOf } from '../cli/names.ts';
import { Flags } from '../cli/oclif.ts';
import { hex, printJson } from '../cli/output.ts';
import { nameOf, type Trace as Path, Prober, targetArgument } from '../cli/probes.ts';
import { textTable } from '../cli/table.ts';
import { defaultSocket } from '../daemon/default-paths.ts';
import type { ProbeReply } from '../rbridge/views/reports.ts';

async function print({ hops }: Path, named: (nickname: number) => string): Promise<void> {
  const table = textTable<[number, ProbeReply | null]>([
    ['HOP', ([index]) => index + 1],
    ['RBRIDGE', ([, hop]) => (hop ? hop.name : '*')],
    ['NICKNAME', ([, hop]) => hop && [hex(hop.nickname), hop.via && `behind ${named(hop.via)}`]],
    ['IN', ([, hop]) => hop?.inPort],
    ['OUT', ([, hop]) => hop?.outPort],
    ['NEXT HOPS', ([, hop]) => hop?.nextHops.map(named)],
    ['TIME', ([, hop]) => hop && `${hop.ms.toFixed(2)} ms`],
  ]);
  await table.add([...hops.entries()]);
  await table.end();
}

export default class Trace extends ReportCommand {
  static override summary = 'List the RBridges and ports on the way to an RBridge, by TRILL OAM path trace';
  static override examples = [
    '<%= config.bin %> trace rb3',
    '<%= config.bin %> trace leaf4 --flows 16',
    '<%= config.bin %> trace d --topology 7',
  ];
  static override args = { rbridge: targetArgument };
  static override flags = {
    flows: Flags.integer({
      description: 'Try this many flows, and list each distinct path',
      helpValue: 'N',
      min: 1,
      max: 1024,
      exclusive: ['flow', 'src-port'],
    }),
    'max-hops': Flags.integer({
      description: 'Give up after this many hops',
      helpValue: 'N',
      min: 1,
      max: 63,
      default: 63,
    }),
    ...probeFlags,
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Trace);
    const { json, socket = defaultSocket(), flows, 'max-hops': maxHops, ...given } = flags;
    const prober = await Prober.of(socket, args.rbridge, given);
    const found = new Map<string, Path & { flows: number[] }>();
    for (let flow = 0; flow < (flows ?? 1); flow++) {
      const path = await (flows ? await prober.forFlow(flow) : prober).trace(maxHops);
      const key = JSON.stringify([path.port, path.hops.map((hop) => [hop?.name, hop?.nickname, hop?.outPort])]);
      if (!found.get(key)?.flows.push(flow)) found.set(key, { ...path, flows: [Number(given.flow ?? flow)] });
    }
    const paths = [...found.values()];
    const { name, nickname } = prober.target;
    const problem = paths.find(({ reached }) => !reached)?.problem ?? null;
    // The exit status is set before printing, in case the reader of the output closes it early.
    if (problem) process.exitCode = 1;
    if (json) printJson({ name, nickname, paths, problem });
    const replies = paths.flatMap(({ hops }) => hops.filter((hop) => hop !== null));
    const named = namesOf(json ? [] : [...replies, ...(await knownHolders(socket))]);
    for (const [index, path] of json ? [] : paths.filter(({ hops }) => hops.length > 0).entries()) {
      const which = flows ? `${path.flows.length} of ${flows} flows, such as --flow ${path.flows[0]}, leave` : 'leaves';
      this.log(
        `${index > 0 ? '\n' : ''}To ${nameOf(prober.target)} in label ${path.label} and topology ${path.topology}: ${which} by ${path.port ?? 'no port'}`,
      );
      await print(path, named);
    }
    if (problem) throw new Error(`cannot reach ${nameOf(prober.target)}: ${problem}`);
  }
}
