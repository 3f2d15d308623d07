import { BaseCommand, json } from '../cli/command.ts';
import { Args, Flags } from '../cli/oclif.ts';
import { printJson } from '../cli/output.ts';
import type { Finding } from '../doctor/finding.ts';

const STATUS_WIDTH = 'warning  '.length;

function describe(findings: readonly Finding[]): string {
  const subject = ({ port, check }: Finding): string => (port ? `${port} ${check}` : check);
  const width = Math.max(...findings.map((finding) => subject(finding).length)) + 2;
  return findings
    .map((finding) => {
      const lines = [...finding.detail.split('\n'), ...(finding.fix ? [`fix: ${finding.fix}`] : [])];
      const head = finding.status.padEnd(STATUS_WIDTH) + subject(finding).padEnd(width);
      return head + lines.join(`\n${' '.repeat(head.length)}`);
    })
    .join('\n');
}

export default class Doctor extends BaseCommand {
  static override summary = 'Check that this machine and its ports can run an RBridge';
  static override description =
    'It changes no interface, and fails if anything would stop the daemon or one of its ports.';
  static override examples = [
    '<%= config.bin %> doctor eth1 eth2',
    '<%= config.bin %> doctor --config /etc/rbridge/rbridge.yaml --json',
  ];
  static override strict = false;
  static override args = {
    port: Args.string({ description: 'Interfaces to check, beside those in the configuration', ignoreStdin: true }),
  };
  static override flags = {
    config: Flags.string({ char: 'c', description: 'The configuration file', helpValue: 'FILE' }),
    json,
  };

  async run(): Promise<void> {
    const { argv, flags } = await this.parse(Doctor);
    const { examine } = await import('../doctor/doctor.ts');
    const findings = await examine(flags.config, argv as string[]);
    const failures = findings.filter(({ status }) => status === 'failed').length;
    if (flags.json) printJson({ ok: failures === 0, findings });
    else this.log(describe(findings));
    if (failures > 0)
      throw new Error(`${failures} ${failures > 1 ? 'problems' : 'problem'} would stop the daemon or one of its ports`);
  }
}
