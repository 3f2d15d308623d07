/** A campus to build, read from a lab file: docs/labs.md. */
import { z } from 'zod';
import { type Config, configSchema, ENTRY_LIMITS, explainMisplacedKey } from '../rbridge/config/config.ts';
import {
  type Complain,
  complaints,
  mapping,
  named,
  namedEntries,
  problemsIn,
  readDocument,
  suggest,
} from '../rbridge/config/document.ts';
import {
  addressWithPrefix,
  flag,
  INTERFACE_NAME,
  integer,
  isInterfaceName,
  listOf,
  scalar,
} from '../rbridge/config/values.ts';
import { configWarnings, within } from '../rbridge/config/warnings.ts';
import { YamlFile } from '../rbridge/config/yaml-file.ts';

export interface End {
  readonly node: string;
  readonly port: string;
}

export interface PlannedLink {
  /** The name of the Linux bridge in the middle, if the link is a shared LAN. */
  readonly hub?: string;
  readonly mtu: number;
  readonly ends: readonly End[];
}

export interface PlannedRBridge {
  readonly name: string;
  readonly config: Config;
  /** The same, as a daemon's configuration file holds it. */
  readonly source: object;
}

export interface Plan {
  readonly name: string;
  readonly rbridges: readonly PlannedRBridge[];
  readonly hosts: readonly { readonly name: string; readonly address: string }[];
  readonly links: readonly PlannedLink[];
  readonly warnings: readonly string[];
}

const MAX_NODES = 2000;
const NODE_NAME = 'a name of up to 12 letters, digits and dashes that starts with a letter';
const isNodeName = (text: string): boolean => /^[a-z][a-z0-9-]{0,11}$/i.test(text) && text !== 'lo';

const linkKeys = mapping({
  between: listOf(scalar('NODE or NODE:PORT', (text) => text)),
  name: scalar(NODE_NAME, (text) => (isNodeName(text) ? text : undefined)).optional(),
  hub: flag.default(false),
  mtu: integer(68, 0xffff).default(1500),
});
type GivenLink = z.output<typeof linkKeys>;
type Settings = Record<string, unknown>;

const keys = mapping({
  rbridges: named(z.unknown(), MAX_NODES),
  hosts: named(mapping({ address: addressWithPrefix.optional() }), MAX_NODES).default({}),
  links: listOf(z.preprocess((input) => (Array.isArray(input) ? { between: input } : input), linkKeys)).default([]),
});

const schema = keys.transform((given, context) => {
  const complain = complaints(context);
  const hosts = Object.entries(given.hosts).map(([name, host], index) => ({
    name,
    address: host.address ?? `10.0.${Math.floor(index / 250)}.${(index % 250) + 1}/16`,
  }));
  const nodes = [...Object.keys(given.rbridges), ...Object.keys(given.hosts)];
  if (nodes.length > MAX_NODES) complain([], `expected at most ${MAX_NODES} nodes, found ${nodes.length}`);
  for (const key of ['rbridges', 'hosts'] as const) {
    for (const name of Object.keys(given[key])) {
      if (!isNodeName(name)) complain([key, name], `expected ${NODE_NAME}`);
      else if (key === 'hosts' && Object.hasOwn(given.rbridges, name))
        complain([key, name], 'an RBridge has the same name');
    }
  }
  const links = planLinks(given.links, nodes, new Set(Object.keys(given.hosts)), complain);
  const isFabric = ({ hub, ends }: PlannedLink): boolean =>
    !hub && ends.every(({ node }) => Object.hasOwn(given.rbridges, node));
  const rbridges = Object.entries(given.rbridges).flatMap(([name, settings]) => {
    const ports = links.flatMap((link) =>
      link.ends
        .filter(({ node }) => node === name)
        .map(({ port }) => [port, isFabric(link) ? { attach: 'native', trunk: 'true' } : {}] as const),
    );
    return planRBridge(name, settings, new Map(ports), (path, message) =>
      complain(['rbridges', name, ...path], message),
    );
  });
  return { rbridges, hosts, links };
});

export function readPlan(name: string, file: string, bytes: Buffer): Plan {
  const yaml = new YamlFile(file, bytes, { ...ENTRY_LIMITS, rbridges: MAX_NODES, hosts: MAX_NODES, links: Infinity });
  const plan = readDocument(yaml, schema);
  const warnings = plan.rbridges.flatMap((each) => within(['rbridges', each.name], configWarnings(each.source)));
  return { name, ...plan, warnings: yaml.describe(warnings) };
}

/** An RBridge's port is named after what it leads to, and a host's are eth0, eth1 and so on. */
function planLinks(
  given: readonly GivenLink[],
  nodes: readonly string[],
  hosts: ReadonlySet<string>,
  complain: Complain,
): PlannedLink[] {
  const taken = new Map(nodes.map((node) => [node, new Set<string>()]));
  const hubs = new Set<string>();
  return given.map(({ between, name, hub: shared, mtu }, index) => {
    const hub = shared || between.length > 2 ? (name ?? `lan${hubs.size + 1}`) : undefined;
    if (between.length < 2) complain(['links', index], 'expected at least two ends');
    if (hub && (hubs.has(hub) || taken.has(hub))) complain(['links', index], `the name ${hub} is taken`);
    if (hub) hubs.add(hub);
    const members = between.map((text) => text.split(/\s*:\s*/));
    const ends = members.map(([node = '', wanted], at) => {
      const ports = taken.get(node) ?? new Set();
      const base = hub ?? name ?? members[1 - at]?.[0] ?? '';
      let port = wanted ?? (hosts.has(node) ? `eth${ports.size}` : base);
      for (let number = 2; !wanted && ports.has(port); number++) port = `${base}-${number}`;
      if (!taken.has(node))
        complain(['links', index, at], `"${node}" is not one of the RBridges or hosts; ${suggest(node, nodes)}`);
      else if (!isInterfaceName(port) || /["'#\\]/.test(port))
        complain(['links', index, at], `expected ${INTERFACE_NAME}`);
      else if (ports.has(port)) complain(['links', index, at], `${node} already has a port ${port}`);
      ports.add(port);
      return { node, port };
    });
    return { hub, mtu, ends };
  });
}

function planRBridge(
  name: string,
  given: unknown,
  defaults: ReadonlyMap<string, Settings>,
  complain: Complain,
): PlannedRBridge[] {
  const asWritten = configSchema([...defaults.keys()]).safeParse(given);
  for (const { path, message } of problemsIn(asWritten.error).map(explainMisplacedKey)) complain(path, message);
  if (!asWritten.success) return [];
  const ports = [...asWritten.data.ports, ...asWritten.data.patterns];
  const unlinked = ports.filter((port) => port.kind === 'interface' && !defaults.has(port.name));
  for (const port of unlinked)
    complain(['ports', port.name], `no link makes this port; ${suggest(port.name, [...defaults.keys()])}`);
  if (ports.length === 0) complain([], 'no link leads to it');

  const settings = (given ?? {}) as Settings;
  const written = new Map(namedEntries(settings.ports) as [string, Settings][] | undefined);
  const source = {
    ...settings,
    name: settings.name ?? name,
    ports: Object.fromEntries(
      ports.map((port) => [port.name, { ...defaults.get(port.name), ...written.get(port.name) }]),
    ),
  };
  const complete = configSchema().safeParse(source);
  for (const { path, message } of problemsIn(complete.error)) complain(path, message);
  return complete.success ? [{ name, source, config: complete.data }] : [];
}
