/** Which ports the daemon should have: those of its configuration, as changed by `port add` and `port remove`. */
import { type AddedPort, readAddedPort, withAddedPorts } from '../../rbridge/config/added-ports.ts';
import type { RBridgeConfig } from '../../rbridge/config/config.ts';
import type { PortConfig } from '../../rbridge/config/port.ts';
import type { Settings } from '../settings.ts';

/** What `port add` and `port remove` have done. It is stored in the handover file, and so lasts until a clean stop. */
export interface Overrides {
  readonly added: readonly AddedPort[];
  /** Ports that the configuration names. */
  readonly removed: readonly string[];
  /** The indexes of interfaces that no pattern may take again. A new interface of the same name has another. */
  readonly excluded: readonly number[];
}

export const NO_OVERRIDES: Overrides = { added: [], removed: [], excluded: [] };

export interface PortSpec {
  readonly config: PortConfig;
  readonly source: 'file' | 'command-line' | 'added' | 'pattern';
}

export interface PortPlan {
  readonly settings: Settings;
  readonly overrides: Overrides;
  /** With any levels that added ports bring. */
  readonly config: RBridgeConfig;
  /** Every port but those that patterns take, which depend on the interfaces that there are. */
  readonly named: readonly PortSpec[];
}

/** An added port that the configuration has come to name takes its settings from there, and no longer counts as added. */
export function makePlan(settings: Settings, given: Overrides): PortPlan {
  const { config, commandLine } = settings;
  const configured = new Set(config.ports.map(({ name }) => name));
  const overrides = {
    added: given.added.filter(({ name }) => !configured.has(name)),
    removed: given.removed.filter((name) => configured.has(name)),
    excluded: given.excluded,
  };
  const added = overrides.added.map((port) => readAddedPort(config, port));
  const kept = config.ports.filter(({ name }) => !overrides.removed.includes(name));
  return {
    settings,
    overrides,
    config: withAddedPorts(config, added),
    named: [
      ...kept.map(
        (port): PortSpec => ({ config: port, source: commandLine.includes(port.name) ? 'command-line' : 'file' }),
      ),
      ...added.map((port): PortSpec => ({ config: port, source: 'added' })),
    ],
  };
}

/** For a restart, which must go ahead even if the configuration no longer allows a port that was added. */
export function withoutInvalid(settings: Settings, given: Overrides, warn: (message: string) => void): Overrides {
  const added: AddedPort[] = [];
  for (const port of given.added) {
    try {
      makePlan(settings, { ...given, added: [...added, port] });
      added.push(port);
    } catch (error) {
      warn(`${port.name} is no longer a port: ${(error as Error).message}`);
    }
  }
  return { ...given, added };
}

/** A configured port that was removed comes back with its configured settings. */
export function afterAdding({ settings, overrides, named }: PortPlan, port: AddedPort): Overrides {
  const { name } = port;
  if (named.some(({ config }) => config.name === name))
    throw new Error(`${name} is a port already; see \`rbridge show ports\``);
  readAddedPort(settings.config, port);
  if (!overrides.removed.includes(name)) return { ...overrides, added: [...overrides.added, port] };
  if (port.settings.length > 0)
    throw new Error(`${name} is in the configuration: add it without --set, or change it there and reload`);
  return { ...overrides, removed: overrides.removed.filter((each) => each !== name) };
}

/** `excluded` takes the place of the former list. */
export function afterRemoving(
  { overrides }: PortPlan,
  { config, source }: PortSpec,
  excluded: readonly number[],
): Overrides {
  const isConfigured = source === 'file' || source === 'command-line';
  return {
    added: overrides.added.filter(({ name }) => name !== config.name),
    removed: isConfigured ? [...overrides.removed, config.name] : overrides.removed,
    excluded,
  };
}
