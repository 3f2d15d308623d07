/** Settings that are valid, but are unlikely to do what their writer meant. A warning never changes their meaning. */
import { formatRanges, toRanges } from '../../wire/labels.ts';
import { hasKey, namedEntries } from './document.ts';
import { portSchema } from './port.ts';
import { isMapping, type Problem } from './yaml-file.ts';

/** A time without a unit is in seconds. For each key, the least number that is likelier to mean milliseconds. */
const LIKELY_MILLISECONDS = new Map(
  Object.entries({
    'hello-interval': 100,
    ageing: 100_000,
    'membership-timeout': 10_000,
    initial: 1,
    short: 1,
    long: 5,
    learn: 10,
    holddown: 20,
    'lsp-interval': 1,
    'bfd-interval': 10,
    'port-shutdown-delay': 1,
  }),
);

export function within(path: Problem['path'], problems: readonly Problem[]): Problem[] {
  return problems.map((problem) => ({ ...problem, path: [...path, ...problem.path] }));
}

/** `given` is a valid configuration, as it was written. */
export function configWarnings(given: unknown): Problem[] {
  if (!isMapping(given)) return [];
  return [
    ...timeWarnings(given),
    ...within(['spf-backoff'], timeWarnings(given['spf-backoff'])),
    ...(namedEntries(given.ports) ?? []).flatMap(([name, settings]) =>
      within(['ports', name], [...nameWarnings(name), ...portWarnings(settings)]),
    ),
  ];
}

function timeWarnings(given: unknown): Problem[] {
  return Object.entries(isMapping(given) ? given : {}).flatMap(([key, value]) =>
    Number(value) >= (LIKELY_MILLISECONDS.get(key) ?? Number.POSITIVE_INFINITY)
      ? [
          {
            path: [key],
            message: `a time without a unit is in seconds; write ${value}ms, or ${value}s if that is meant`,
          },
        ]
      : [],
  );
}

function nameWarnings(name: string): Problem[] {
  const warn = (message: string): Problem[] => [{ path: [], message }];
  if (hasKey(portSchema, name))
    return warn('this is taken as the name of an interface; if it is a setting, indent it further than its port');
  return /[,;]/.test(name) ? warn('this is taken as the name of one interface; list each port on its own') : [];
}

/** `given` is a port's valid settings, as they were written. */
export function portWarnings(given: unknown): Problem[] {
  if (!isMapping(given)) return [];
  const blank = Object.keys(given).filter((key) => given[key] === undefined);
  const mode = modeWarning(given);
  return [
    ...(mode ? [mode] : []),
    ...timeWarnings(given),
    ...blank.map((key) => ({ path: [key], message: 'it has no value, so the default applies; give one or remove it' })),
  ];
}

/** On other switches, "access" means untagged and "trunk" means tagged. In TRILL they say who is at the other end. */
function modeWarning(given: Record<string, unknown>): Problem | undefined {
  const { access, trunk, p2p, disabled, untagged, vlans } = portSchema.parse(given);
  if (disabled) return undefined;
  const mode = trunk ? 'trunk' : p2p ? 'p2p' : undefined;
  if (access && mode)
    return {
      path: ['access'],
      message: `"access" turns off TRILL and "${mode}" turns off end stations, so this port carries no traffic; remove both for a port that carries both kinds`,
    };
  if (access && !untagged && given.untagged === undefined)
    return {
      path: ['vlans'],
      message: `this port takes only frames tagged with VLAN ${formatRanges(toRanges(vlans))}; write "untagged: ${[...vlans][0]}" for hosts that send no tags, or "untagged: none" if that is meant`,
    };
  const chooseHelloVlan = given['designated-vlan'] === undefined ? ['vlans', 'untagged'] : [];
  const key = mode && [...chooseHelloVlan, 'fgl'].find((each) => given[each] !== undefined);
  if (!key) return undefined;
  return {
    path: [key],
    message: `a "${mode}" port leads only to other RBridges: it carries every VLAN inside TRILL, and drops the frames of hosts and ordinary switches; to serve those remove "${mode}", and ${key === 'fgl' ? 'otherwise remove "fgl"' : 'to choose the VLAN that TRILL itself uses set "designated-vlan"'}`,
  };
}
