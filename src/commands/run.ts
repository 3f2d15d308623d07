import { once } from 'node:events';
import { BaseCommand, socket } from '../cli/command.ts';
import { Args, Flags } from '../cli/oclif.ts';
import { abortOn } from '../cli/signals.ts';
import { defaultSocket, defaultStateDirectory } from '../daemon/default-paths.ts';
import type { Settings } from '../daemon/settings.ts';
import { keepColdCodeFast } from '../daemon/v8-flags.ts';

export default class Run extends BaseCommand {
  static override summary = 'Run the RBridge in the foreground';
  static override description =
    'SIGINT or SIGTERM stops it and puts every port back as it was. SIGUSR2 stops it and leaves its programs forwarding, for the next daemon to take over. SIGHUP reloads the configuration file.';
  static override examples = [
    '<%= config.bin %> run eth1 eth2',
    '<%= config.bin %> run eth1 eth2 --host-port trill0 --address 192.0.2.1/24',
    '<%= config.bin %> run --config /etc/rbridge/rbridge.yaml',
  ];
  static override strict = false;
  static override args = {
    port: Args.string({
      description: 'Interfaces to switch between, beside those in the configuration',
      ignoreStdin: true,
    }),
  };
  static override flags = {
    config: Flags.string({ char: 'c', description: 'The configuration file', helpValue: 'FILE' }),
    'host-port': Flags.string({
      description: 'Make an interface of this name, through which the server itself joins the campus',
      helpValue: 'NAME',
    }),
    address: Flags.string({
      description: 'An IP address for the host port, with its prefix length; may be repeated',
      helpValue: 'CIDR',
      multiple: true,
      multipleNonGreedy: true,
      dependsOn: ['host-port'],
    }),
    gateway: Flags.string({
      description: 'A default gateway to reach through the host port; one for IPv4 and one for IPv6',
      helpValue: 'ADDRESS',
      multiple: true,
      multipleNonGreedy: true,
      dependsOn: ['host-port'],
    }),
    socket,
    'state-dir': Flags.string({
      description: 'Where the system ID and nicknames are remembered; each network namespace has its own default',
      helpValue: 'DIR',
    }),
    'log-level': Flags.option({
      options: ['error', 'warn', 'info'] as const,
      default: 'info',
      description: 'The least serious messages to log',
    })(),
    'log-format': Flags.option({
      options: ['text', 'json'] as const,
      default: 'text',
      description: 'How to write the log on standard error',
    })(),
  };

  async run(): Promise<void> {
    const { argv, flags } = await this.parse(Run);
    const stopping = abortOn('SIGINT', 'SIGTERM');
    const handingOver = abortOn('SIGUSR2');
    let reload = (): void => {};
    process.on('SIGHUP', () => reload());
    const [{ readSettings }, { readInput }, { openLog }] = await Promise.all([
      import('../daemon/settings.ts'),
      import('../cli/files.ts'),
      import('../daemon/log.ts'),
    ]);
    const { 'host-port': name, address: addresses, gateway } = flags;
    const read = (): Settings =>
      readSettings(
        flags.config ?? 'the command line',
        flags.config ? readInput(flags.config) : Buffer.alloc(0),
        argv as string[],
        name === undefined ? undefined : { name, addresses, gateway },
      );
    const settings = read();
    const { Daemon } = await import('../daemon/daemon.ts');
    keepColdCodeFast();
    const log = openLog({ level: flags['log-level'], format: flags['log-format'] });
    const daemon = await Daemon.start({
      settings,
      reread: flags.config ? read : undefined,
      log,
      socket: flags.socket ?? defaultSocket(),
      stateDirectory: flags['state-dir'] ?? defaultStateDirectory(),
    });
    reload = () => void daemon.reload().catch((error: Error) => log.error({}, `not reloaded: ${error.message}`));

    const notifyStopping = (await import('../daemon/systemd.ts')).notifyReady(log);
    const ending = AbortSignal.any([stopping, handingOver]);
    if (!ending.aborted) await once(ending, 'abort');
    notifyStopping();
    reload = () => {};
    if (stopping.aborted) daemon.stop();
    else daemon.handOver();
    log.info({}, `${(ending.reason as Error).message}${stopping.aborted ? '' : ', leaving the programs running'}`);
  }
}
