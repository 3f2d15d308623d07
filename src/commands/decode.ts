import { BaseCommand, json } from '../cli/command.ts';
import { Args, Flags } from '../cli/oclif.ts';

export default class Decode extends BaseCommand {
  static override summary = 'Print a pcap or pcapng capture in readable form';
  static override description =
    'It reads TRILL Data, IS-IS with its flooding scopes, ESADI, RBridge Channel, BFD and OAM. RBridges are named once their LSPs have been seen.';
  static override examples = [
    '<%= config.bin %> decode trunk.pcapng',
    '<%= config.bin %> decode trunk.pcapng --rbridge rb2 --json',
    'tcpdump -i eth1 -U -w - | <%= config.bin %> decode - --brief',
  ];
  static override args = {
    file: Args.string({ description: 'The capture, or - for standard input', required: true, ignoreStdin: true }),
  };
  static override flags = {
    json,
    brief: Flags.boolean({ description: 'One line for each packet', exclusive: ['json'] }),
    rbridge: Flags.string({
      description: 'Only the PDUs that this RBridge made, and TRILL Data from or to it',
      helpValue: 'NAME|NICKNAME',
    }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Decode);
    const { printCapture } = await import('../inspect/decode/print.ts');
    await printCapture(args.file, flags);
  }
}
