/** The configuration of one RBridge. docs/configuration.md describes each key. */

import type { z } from 'zod';
import type { BackoffSettings } from '../../isis/backoff.ts';
import { MAX_PORTS, MAX_TREES } from '../../routing/limits.ts';
import type { Balancing } from '../../routing/multilevel/groups.ts';
import { formatNickname, type Mac, type Nickname, type SystemId } from '../../wire/ids.ts';
import type { Label, Range, Vlan } from '../../wire/labels.ts';
import { MIN_SZ } from '../../wire/link-state.ts';
import type { TopologyId } from '../../wire/topologies.ts';
import { LEARNED_CONFIDENCE } from '../outputs.ts';
import { type AuthenticationConfig, authenticationSchema } from './authentication.ts';
import { type Complain, ConfigError, complaints, hasKey, mapping, named, readDocument } from './document.ts';
import { asHostPort, checkHostPorts, type HostPortConfig, hostPortsSchema } from './host-ports.ts';
import { checkBorderKeys, type LevelConfig, planLevels } from './levels.ts';
import { type PortConfig, type PortOptions, portSchema } from './port.ts';
import { isPattern, isPortName, notAPort, PORT_NAME, portName } from './port-names.ts';
import {
  readTopologies,
  type TopologyConfig,
  type TreeSettings,
  topologySchema,
  unknownTopologyOn,
  withTopologies,
} from './topologies.ts';
import {
  duration,
  type Endpoint,
  endpoint,
  fineGrainedLabel,
  flag,
  hostName,
  integer,
  labelRanges,
  listOf,
  nickname,
  oneOf,
  orAuto,
  orOff,
  stationMac,
  systemId,
  topologyId,
  vlan,
  vlanRanges,
} from './values.ts';
import { configWarnings } from './warnings.ts';
import { type EntryLimits, type Problem, YamlFile } from './yaml-file.ts';

/** A station on one of our ports, or behind another RBridge. */
export type StaticMac = {
  readonly mac: Mac;
  readonly label: Label;
  /** In every topology if absent. */
  readonly topology?: TopologyId;
} & ({ readonly port: string; readonly vlan: Vlan } | { readonly nickname: Nickname });

/** The settings of the RBridge as a whole. Ports come and go while these stay the same. */
export interface RBridgeConfig extends TreeSettings {
  readonly name?: string;
  readonly systemId?: SystemId;
  readonly nicknames: readonly Nickname[];
  readonly nicknameCount: number;
  readonly nicknamePriority: number;

  readonly treeChoice: 'nearest' | 'per-flow';
  readonly overload: boolean;
  readonly helloIntervalMs: number;
  readonly backoff: BackoffSettings;
  readonly metrics?: Endpoint;
  readonly authentication: AuthenticationConfig;
  readonly lspSize: number;
  readonly maxLsps: number;
  readonly macTableSize: number;
  readonly ageingMs: number;
  readonly forwardDelayMs: number;
  /** Whether we obey Address Flush messages. */
  readonly addressFlush: boolean;
  readonly snooping: boolean;
  readonly membershipMs: number;
  readonly staticMacs: readonly StaticMac[];
  /** RFC 9183 where every border of an area agrees. The first nickname is then the border nickname. */
  readonly singleNickname: boolean;
  readonly borderBalancing: Balancing;
  readonly areaLocalLabels: readonly Range[];
  readonly esadiLabels: readonly Range[];
  readonly esadiConfidence: number;
  readonly levels: readonly LevelConfig[];
  /** In the order of their precedence, and without topology zero. */
  readonly topologies: readonly TopologyConfig[];
}

export interface Config extends RBridgeConfig {
  readonly ports: readonly PortConfig[];
  /** Settings for the interfaces whose names match, each named by its pattern. The first that matches applies. */
  readonly patterns: readonly PortConfig[];
}

const MAX_NICKNAMES = 64;

/** Only the size of the file limits lists of addresses and of fine-grained labels. */
export const ENTRY_LIMITS: EntryLimits = {
  ports: MAX_PORTS,
  'static-macs': Infinity,
  'area-local-labels': Infinity,
  'esadi-labels': Infinity,
  labels: Infinity,
};

const staticMac = mapping({
  mac: stationMac,
  vlan: vlan.optional(),
  label: fineGrainedLabel.optional(),
  port: portName.optional(),
  nickname: nickname.optional(),
  topology: topologyId.optional(),
});

const delay = duration('0s', '60s');
const backoff = mapping({
  initial: delay.default(0),
  short: delay.default(5),
  long: delay.default(100),
  learn: delay.default(500),
  holddown: delay.default(1000),
}).transform((given, context): BackoffSettings => {
  if (given.holddown <= given.learn)
    complaints(context)(['holddown'], `expected more than "learn", which is ${given.learn}ms`);
  return {
    initialMs: given.initial,
    shortMs: given.short,
    longMs: given.long,
    learnMs: given.learn,
    holddownMs: given.holddown,
  };
});

const keys = mapping({
  name: hostName.optional(),
  'system-id': orAuto(systemId.optional()),
  nickname: orAuto(listOf(nickname).default([])),
  'nickname-count': integer(0, MAX_NICKNAMES).optional(),
  'nickname-priority': integer(0, 127).default(0x40),
  'tree-root-priority': integer(0, 0xffff).optional(),
  trees: integer(0, MAX_TREES).optional(),
  'tree-roots': listOf(nickname).default([]),
  'trees-to-use': integer(0, MAX_TREES).optional(),
  'trees-used': listOf(nickname).default([]),
  'tree-choice': oneOf('nearest', 'per-flow').default('nearest'),
  overload: flag.default(false),
  'hello-interval': duration('100ms', '1h').default(1000),
  'spf-backoff': backoff,
  authentication: orOff(authenticationSchema),
  'lsp-size': integer(MIN_SZ, 9000).default(MIN_SZ),
  'max-lsps': integer(1, 1_000_000).default(50_000),
  'mac-table-size': integer(1, 1 << 24).default(131_072),
  ageing: duration('10s', '1000000s').default(300_000),
  'forward-delay': duration('4s', '30s').default(15_000),
  'address-flush': flag.default(true),
  snooping: flag.default(true),
  'membership-timeout': duration('1s', '24h').default(260_000),
  'static-macs': listOf(staticMac).default([]),
  'border-nickname': orOff(nickname.optional()),
  'border-balancing': oneOf('both', 'ingress', 'egress', 'none').default('both'),
  'area-local-vlans': vlanRanges.default([]),
  'area-local-labels': labelRanges.default([]),
  'esadi-vlans': vlanRanges.default([]),
  'esadi-labels': labelRanges.default([]),
  'esadi-confidence': integer(0, 254).default(LEARNED_CONFIDENCE),
  topologies: listOf(topologySchema).default([]),
  metrics: orOff(endpoint.optional()),
  'host-port': hostPortsSchema.default([]),
  ports: named(portSchema, MAX_PORTS).default({}),
});

/** `morePorts` are named elsewhere, such as on the command line, and have default settings unless the file gives some. */
export function configSchema(
  morePorts: readonly string[] = [],
  moreHostPorts: readonly HostPortConfig[] = [],
): z.ZodType<Config> {
  return keys.transform((given, context) => {
    const complain = complaints(context);
    const hostPorts = [...given['host-port'], ...moreHostPorts];
    const entries = readPorts(given.ports, morePorts, hostPorts, complain).map((port) => {
      const unknown = unknownTopologyOn(port, given.topologies);
      if (unknown) complain(['ports', port.name, 'topologies'], unknown);
      return withTopologies(port, given.topologies.length > 0);
    });
    const ports = entries.filter(({ kind }) => kind !== 'pattern');
    const patterns = entries.filter(({ kind }) => kind === 'pattern');
    for (const key of ['nickname', 'tree-roots', 'trees-used'] as const) checkNicknames(key, given[key], complain);
    const border = given['border-nickname'];
    const nicknames = [...new Set([...(border ? [border] : []), ...given.nickname])];
    const levels = planLevels([...ports, ...patterns], complain);
    checkBorderKeys(
      levels,
      {
        'border-nickname': border !== undefined,
        'area-local-vlans': given['area-local-vlans'].length > 0,
        'area-local-labels': given['area-local-labels'].length > 0,
      },
      complain,
    );
    if (given['nickname-count'] === 0 && levels.length > 1) complain(['nickname-count'], 'a border needs a nickname');
    else if ((given['nickname-count'] ?? MAX_NICKNAMES) < nicknames.length)
      complain(['nickname-count'], `expected at least the ${nicknames.length} that are configured`);
    const trees = {
      treeRootPriority: given['tree-root-priority'],
      trees: given.trees ?? Math.max(1, given['tree-roots'].length),
      treeRoots: given['tree-roots'],
      treesToUse: given['trees-to-use'] ?? given['trees-used'].length,
      treesUsed: given['trees-used'],
    };
    const topologies = readTopologies(given.topologies, trees, entries, levels.length, complain);
    for (const [index, entry] of given.topologies.entries())
      for (const key of ['tree-roots', 'trees-used'] as const)
        checkNicknames(key, entry[key] ?? [], (path, message) => complain(['topologies', index, ...path], message));
    const ids = [0, ...topologies.map(({ id }) => id)];
    const staticMacs = readStaticMacs(given['static-macs'], ports, ids, complain);
    const staticCount = staticMacs.reduce((sum, { topology }) => sum + (topology === undefined ? ids.length : 1), 0);
    if (staticCount > given['mac-table-size'])
      complain(['mac-table-size'], `expected room for the ${staticCount} static addresses`);
    return {
      name: given.name,
      systemId: given['system-id'],
      nicknames,
      nicknameCount: given['nickname-count'] ?? Math.max(1, nicknames.length),
      nicknamePriority: given['nickname-priority'],
      ...trees,
      treeChoice: given['tree-choice'],
      overload: given.overload,
      helloIntervalMs: given['hello-interval'],
      backoff: given['spf-backoff'],
      metrics: given.metrics,
      authentication: given.authentication,
      lspSize: given['lsp-size'],
      maxLsps: given['max-lsps'],
      macTableSize: given['mac-table-size'],
      ageingMs: given.ageing,
      forwardDelayMs: given['forward-delay'],
      addressFlush: given['address-flush'],
      snooping: given.snooping,
      membershipMs: given['membership-timeout'],
      staticMacs,
      singleNickname: border !== undefined,
      borderBalancing: given['border-balancing'],
      areaLocalLabels: [...given['area-local-vlans'], ...given['area-local-labels']],
      esadiLabels: [...given['esadi-vlans'], ...given['esadi-labels']],
      esadiConfidence: given['esadi-confidence'],
      levels,
      topologies,
      ports,
      patterns,
    };
  });
}

export interface ConfigFile {
  readonly config: Config;
  /** The file's keys and values, as they were written. */
  readonly given: unknown;
  readonly warnings: readonly string[];
}

export function readConfigFile(
  name: string,
  bytes: Buffer,
  morePorts: readonly string[] = [],
  moreHostPorts: readonly HostPortConfig[] = [],
): ConfigFile {
  const bad = morePorts.find((name) => !isPortName(name));
  if (bad !== undefined) throw new ConfigError(`${JSON.stringify(bad)}: expected ${PORT_NAME}`);
  const file = new YamlFile(name, bytes, ENTRY_LIMITS);
  const config = readDocument(file, configSchema(morePorts, moreHostPorts), explainMisplacedKey);
  return { config, given: file.data, warnings: file.describe(configWarnings(file.data)) };
}

export function readConfig(name: string, bytes: Buffer, morePorts: readonly string[] = []): Config {
  return readConfigFile(name, bytes, morePorts).config;
}

/** A key of the RBridge among the ports, or a port's key outside any port, has usually been indented wrongly. */
export function explainMisplacedKey(problem: Problem): Problem {
  const { path, message } = problem;
  const key = String(path.at(-1));
  const isUnknown = message.startsWith('unknown key');
  const isInPort = path[0] === 'ports' && path.length === 3 && isUnknown;
  const isAmongPorts = path[0] === 'ports' && path.length === 2 && message.startsWith('expected a mapping');
  if ((isAmongPorts || (path.length === 1 && isUnknown)) && hasKey(portSchema, key))
    return { path, message: 'this is a setting of a port; indent it below the name of a port in "ports"' };
  if ((isAmongPorts || isInPort) && hasKey(keys, key))
    return { path, message: 'this is a setting of the whole RBridge; give it the same indentation as "ports"' };
  return problem;
}

function readPorts(
  given: Record<string, PortOptions>,
  more: readonly string[],
  hostPorts: readonly HostPortConfig[],
  complain: Complain,
): PortConfig[] {
  const names = [...new Set([...Object.keys(given), ...more, ...hostPorts.map(({ name }) => name)])];
  const hostPortNamed = (name: string): HostPortConfig | undefined => hostPorts.find((host) => host.name === name);
  checkHostPorts(
    hostPorts,
    names.filter((name) => !hostPortNamed(name) && !isPattern(name)),
    complain,
  );
  if (names.length > MAX_PORTS) complain(['ports'], `expected at most ${MAX_PORTS} ports, found ${names.length}`);
  return names.map((name): PortConfig => {
    const options = (Object.hasOwn(given, name) ? given[name] : undefined) ?? portSchema.parse({});
    if (!isPortName(name)) complain(['ports', name], `expected ${PORT_NAME}`);
    const host = hostPortNamed(name);
    if (host) return asHostPort(host, options, complain);
    return isPattern(name)
      ? { ...options, name, kind: 'pattern', pattern: name }
      : { ...options, name, kind: 'interface' };
  });
}

function checkNicknames(key: string, list: readonly Nickname[], complain: Complain): void {
  const limit = key === 'nickname' ? MAX_NICKNAMES : MAX_TREES;
  const twice = list.slice(0, limit).findIndex((each, index) => list.indexOf(each) < index);
  if (list.length > limit) complain([key], `expected at most ${limit} nicknames, found ${list.length}`);
  if (twice >= 0) complain([key, twice], `${formatNickname(list[twice] as Nickname)} is listed twice`);
}

function readStaticMacs(
  given: readonly z.output<typeof staticMac>[],
  ports: readonly PortConfig[],
  topologies: readonly TopologyId[],
  complain: Complain,
): StaticMac[] {
  const seen = new Set<string>();
  return given.flatMap((entry, index) => {
    const { topology } = entry;
    const refuse = (message: string): [] => {
      complain(['static-macs', index], message);
      return [];
    };
    const placed = placeStaticMac(entry, ports);
    if (typeof placed === 'string') return refuse(placed);
    if (topology && !topologies.includes(topology)) return refuse(`topology ${topology} is not in "topologies"`);
    const keys = (topology === undefined ? topologies : [topology]).map((id) => `${placed.mac} ${placed.label} ${id}`);
    if (keys.some((key) => seen.has(key))) return refuse(`${placed.mac} is listed twice`);
    for (const key of keys) seen.add(key);
    return [{ ...placed, topology }];
  });
}

/** Or says why not. */
function placeStaticMac(
  { mac, vlan, label, port: name, nickname }: z.output<typeof staticMac>,
  ports: readonly PortConfig[],
): StaticMac | string {
  if (vlan !== undefined && label !== undefined) return 'expected "vlan" or "label", not both';
  if ((name === undefined) === (nickname === undefined)) return 'expected either "port" or "nickname"';
  if (nickname !== undefined) return { mac, label: label ?? vlan ?? 1, nickname };
  const port = ports.find((each) => each.name === name);
  if (!port) return notAPort(name as string, ports);
  const onPort =
    label === undefined ? (vlan ?? port.untagged) : [...port.fgl].find(([, mapped]) => mapped === label)?.[0];
  if (!onPort || !port.vlans.has(onPort) || port.trunk || port.p2p)
    return `port ${port.name} serves no end stations in that ${label === undefined ? 'VLAN' : 'label'}`;
  return { mac, label: port.fgl.get(onPort) ?? onPort, port: port.name, vlan: onPort };
}
