/** `rbridge doctor`. Whatever needs libbpf is imported only once it has been found. */

import { readInput } from '../cli/files.ts';
import { readSettings } from '../daemon/settings.ts';
import { type Config, readConfig } from '../rbridge/config/config.ts';
import { type Finding, failed, ok, skipped, warning } from './finding.ts';
import { checkCapabilities, checkKernel, checkLibbpf, checkMemlock, checkNode } from './machine.ts';
import { checkPorts } from './ports.ts';

const NO_FILE = Buffer.alloc(0);

/** The machine is still checked, with the defaults, if the file is bad. */
function checkConfig(file: string | undefined, ports: readonly string[]): [Config, ...Finding[]] {
  const given = readConfig('the command line', NO_FILE, ports);
  if (file === undefined) return [given];
  try {
    const { config, warnings } = readSettings(file, readInput(file), ports);
    return [
      config,
      config.ports.length + config.patterns.length > 0
        ? ok('config', `${file} is valid`)
        : failed('config', `${file} names no ports`, 'list them under "ports"'),
      ...warnings.map((text) => warning('config', text, 'do as the warning says')),
    ];
  } catch (error) {
    return [given, failed('config', (error as Error).message, `correct ${file}`)];
  }
}

export async function examine(file: string | undefined, ports: readonly string[]): Promise<Finding[]> {
  const [config, ...ofConfig] = checkConfig(file, ports);
  const [libbpf, capabilities] = [await checkLibbpf(), checkCapabilities()];
  const ofMachine = [checkNode(), checkKernel(), libbpf, capabilities, checkMemlock()];
  const ofPorts = checkPorts(config, libbpf.fix ? undefined : await import('../dataplane/ports/claim.ts'));
  const obstacle = [libbpf, capabilities].find(({ status }) => status === 'failed');
  const ofTrials = obstacle
    ? ['programs', 'veth', 'clsact'].map((check) => skipped(check, 'not tried', `mend ${obstacle.check} first`))
    : (await import('./trials.ts')).runTrials(config);
  return [...ofMachine, ...ofTrials, ...ofConfig, ...ofPorts];
}
