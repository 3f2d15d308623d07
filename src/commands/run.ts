import { once } from 'node:events';
import { Args, Flags } from '@oclif/core';
import { BaseCommand, socket } from '../cli/command.ts';
import { abortOn } from '../cli/signals.ts';
import { defaultSocket, defaultStateDirectory } from '../daemon/places.ts';

export default class Run extends BaseCommand {
  static override summary = 'Run the RBridge in the foreground';
  static override description = 'SIGINT or SIGTERM stops it and puts every port back as it was.';
  static override examples = [
    '<%= config.bin %> run eth1 eth2',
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
    const stopping = abortOn('SIGINT', 'SIGTERM', 'SIGHUP');
    const [{ readConfig }, { readInput }, { openLog }] = await Promise.all([
      import('../rbridge/config/config.ts'),
      import('../cli/files.ts'),
      import('../daemon/log.ts'),
    ]);
    const config = readConfig(
      flags.config ?? 'the command line',
      flags.config ? readInput(flags.config) : Buffer.alloc(0),
      argv as string[],
    );
    const { Daemon } = await import('../daemon/daemon.ts');
    const log = openLog({ level: flags['log-level'], format: flags['log-format'] });
    const stop = await Daemon.start({
      config,
      log,
      socket: flags.socket ?? defaultSocket(),
      stateDirectory: flags['state-dir'] ?? defaultStateDirectory(),
    });
    const notifyStopping = (await import('../daemon/systemd.ts')).notifyReady(log);
    if (!stopping.aborted) await once(stopping, 'abort');
    notifyStopping();
    stop();
    log.info({}, (stopping.reason as Error).message);
  }
}
