/** Ports that `rbridge port add` adds to a finished configuration. They get the same checks as those in the file. */
import { parse } from 'yaml';
import type { Config, RBridgeConfig } from './config.ts';
import { ConfigError, formatPath, problemsIn } from './document.ts';
import { planLevels } from './levels.ts';
import { type PortConfig, type PortOptions, portSchema } from './port.ts';
import { isPattern, isPortName, PORT_NAME } from './port-names.ts';
import { maxTopologies, topologyConflictOf, unknownTopologyOn, withTopologies } from './topologies.ts';
import { describe } from './values.ts';
import { portWarnings } from './warnings.ts';

export interface AddedPort {
  readonly name: string;
  /** Each is `KEY=VALUE`, as it was typed. */
  readonly settings: readonly string[];
}

/** Every change of ports reads all the added ones again, and an unchanged port is known by being the same object. */
const alreadyRead = new WeakMap<
  AddedPort,
  { readonly topologies: RBridgeConfig['topologies']; readonly port: PortConfig }
>();

/** A value is text, unless it starts a list or a mapping, which is written as in the file. */
function readSetting(setting: string): [key: string, value: unknown] {
  const [, key, value] = /^\s*([^=\s]+)\s*=\s*(.*\S)\s*$/s.exec(setting) ?? [];
  if (!key || !value)
    throw new ConfigError(`--set: expected KEY=VALUE, such as untagged=10, found ${describe(setting)}`);
  try {
    return [key, /^[[{"']/.test(value) ? parse(value, { schema: 'failsafe', prettyErrors: false }) : value];
  } catch (error) {
    throw new ConfigError(`--set ${key}: not valid YAML: ${(error as Error).message}`);
  }
}

function optionsOf({ name, settings }: AddedPort): PortOptions {
  if (!isPortName(name)) throw new ConfigError(`${describe(name)}: expected ${PORT_NAME}`);
  if (isPattern(name))
    throw new ConfigError(`${describe(name)} is a pattern: put it under "ports" in the configuration file, and reload`);
  const entries = settings.map(readSetting);
  const [twice] = entries.find(([key], at) => entries.findIndex(([other]) => other === key) < at) ?? [];
  if (twice) throw new ConfigError(`--set ${twice}: given twice`);
  const { data, error } = portSchema.safeParse(Object.fromEntries(entries));
  if (data) return data;
  throw new ConfigError(
    problemsIn(error)
      .map(({ path, message }) => `--set ${formatPath(path)}: ${message}`)
      .join('\n'),
  );
}

/** `settings` have been accepted. */
export function settingWarnings(settings: readonly string[]): string[] {
  return portWarnings(Object.fromEntries(settings.map(readSetting))).map(
    ({ path, message }) => `--set ${formatPath(path)}: ${message}`,
  );
}

export function readAddedPort({ topologies }: RBridgeConfig, added: AddedPort): PortConfig {
  const known = alreadyRead.get(added);
  if (known?.topologies === topologies) return known.port;
  const options = optionsOf(added);
  const port = withTopologies({ ...options, name: added.name, kind: 'interface' }, topologies.length > 0);
  const conflict = unknownTopologyOn(options, topologies) ?? topologyConflictOf(port, topologies);
  if (conflict) throw new ConfigError(`added port ${added.name}: ${conflict}`);
  alreadyRead.set(added, { topologies, port });
  return port;
}

/** The RBridge's settings once these ports are added, which may bring it into more levels. */
export function withAddedPorts({ ports, patterns, ...config }: Config, added: readonly PortConfig[]): RBridgeConfig {
  const refuse = (message: string): never => {
    throw new ConfigError(message);
  };
  const levels = planLevels([...ports, ...patterns, ...added], (_path, message) => refuse(message));
  if (levels.length > 1 && config.nicknameCount === 0) refuse('a border needs a nickname, and nickname-count is 0');
  if (config.topologies.length > maxTopologies(levels.length))
    refuse(`with ${levels.length} levels and areas, there is room for only ${maxTopologies(levels.length)} topologies`);
  return { ...config, levels };
}
