/** The `host-port` key: the interfaces through which the server and its guests join the campus. */
import ipaddr from 'ipaddr.js';
import { z } from 'zod';
import type { Mac } from '../../wire/ids.ts';
import { type Complain, ConfigError, complaints, mapping, problemsIn } from './document.ts';
import type { PortConfig, PortOptions } from './port.ts';
import { isPattern, isPortName } from './port-names.ts';
import { flag, INTERFACE_NAME, isInterfaceName, listOf, scalar, stationMac, vlan } from './values.ts';

export interface HostPortConfig {
  readonly name: string;
  /** Each with its prefix length, in canonical text. */
  readonly addresses: readonly string[];
  /** At most one for each address family. */
  readonly gateways: readonly string[];
  /** The bridge that it is to be in. */
  readonly master?: string;
  readonly mac?: { readonly address: Mac } | { readonly port: string };
  readonly vlan?: number;
  /** Whether it stays through a stop even when it is in no bridge. */
  readonly persistent: boolean;
}

/** What `rbridge run` is given in place of the key. */
export interface HostPortFlags {
  readonly name: string;
  readonly addresses?: readonly string[];
  readonly gateway?: readonly string[];
}

const isFlag = (text: string): boolean => flag.safeParse(text).success || text.toLowerCase() === 'none';
const isOff = (text: string): boolean => isFlag(text) && flag.safeParse(text).data !== true;

const name = scalar(`${INTERFACE_NAME}, such as trill0`, (text) =>
  isInterfaceName(text) && !isFlag(text) && !isPattern(text) ? text : undefined,
);

/** ipaddr.js also reads shorthand such as `10.1` and octal parts, which here would be typing errors. */
function readAddress(text: string): ipaddr.IPv4 | ipaddr.IPv6 | undefined {
  const valid = ipaddr.IPv4.isValidFourPartDecimal(text) || (ipaddr.IPv6.isValid(text) && !text.includes('%'));
  const address = valid ? ipaddr.parse(text) : undefined;
  return address && !['unspecified', 'multicast', 'broadcast', 'loopback'].includes(address.range())
    ? address
    : undefined;
}

const prefixedAddress = scalar('an address with its prefix length, such as 192.0.2.9/24', (text) => {
  const [, host = '', length = ''] = /^(.+)\/(\d{1,3})$/.exec(text) ?? [];
  const address = readAddress(host);
  const fits = address && Number(length) > 0 && Number(length) <= 8 * address.toByteArray().length;
  return fits ? `${address.toString()}/${Number(length)}` : undefined;
});

const gateway = scalar('an address without a prefix length, such as 192.0.2.1', (text) =>
  readAddress(text)?.toString(),
);

const mac = scalar('a unicast MAC address such as 02:00:00:00:00:01, or the name of a port', (text) => {
  const address = stationMac.safeParse(text).data;
  if (address) return { address };
  return isPortName(text) ? { port: text } : undefined;
});

/** A list may also be written on one line, with commas or spaces between its items. */
function words<T>(item: z.ZodType<T>): z.ZodType<T[]> {
  const split = (input: unknown): unknown => (typeof input === 'string' ? input.trim().split(/[\s,;]+/) : input);
  return z.preprocess(split, listOf(item));
}

/** Whether the gateway is in the subnet of one of the addresses. */
export function isOnLink(gateway: string, addresses: readonly string[]): boolean {
  const router = ipaddr.parse(gateway);
  if (router.kind() === 'ipv6' && router.range() === 'linkLocal') return true;
  return addresses
    .map((each) => ipaddr.parseCIDR(each))
    .some(([address, length]) => address.kind() === router.kind() && router.match(address, length));
}

function checkGateways(gateways: readonly string[], addresses: readonly string[], complain: Complain): void {
  const familyOf = (text: string): string => (text.includes(':') ? 'IPv6' : 'IPv4');
  for (const [index, each] of gateways.entries()) {
    // An address with no subnet of its own reaches any gateway directly.
    const hasHostRoute = addresses.some(
      (address) => familyOf(address) === familyOf(each) && address.endsWith(each.includes(':') ? '/128' : '/32'),
    );
    if (gateways.slice(0, index).some((other) => familyOf(other) === familyOf(each)))
      complain(['gateway'], `expected at most one ${familyOf(each)} gateway`);
    else if (addresses.some((address) => address.startsWith(`${each}/`)))
      complain(['gateway'], `${each} is the host port's own address`);
    else if (!isOnLink(each, addresses) && !hasHostRoute)
      complain(['gateway'], `${each} is not in the subnet of any of the host port's addresses`);
  }
}

const longForm = mapping({
  name,
  addresses: words(prefixedAddress).default([]),
  gateway: words(gateway).default([]),
  master: name.optional(),
  mac: mac.optional(),
  vlan: vlan.optional(),
}).transform(({ gateway: gateways, ...given }, context): HostPortConfig => {
  checkGateways(gateways, given.addresses, complaints(context));
  return { ...given, addresses: [...new Set(given.addresses)], gateways, persistent: true };
});

const shortForm = name.transform((name): HostPortConfig => ({ name, addresses: [], gateways: [], persistent: false }));

/** Chooses a schema by the shape of the input. A union would report the errors of every form at once. */
function byShape<T>(choose: (input: unknown) => z.ZodType<T>): z.ZodType<T> {
  return z.unknown().transform((input, context) => {
    const { data, error } = choose(input).safeParse(input);
    for (const { path, message } of problemsIn(error)) complaints(context)(path, message);
    return error ? z.NEVER : (data as T);
  });
}

const hostPort = byShape((input) => (typeof input === 'string' ? shortForm : longForm));

export const hostPortsSchema: z.ZodType<HostPortConfig[]> = byShape((input) => {
  if (typeof input === 'string' && isOff(input.trim())) return z.unknown().transform(() => []);
  return Array.isArray(input) ? z.array(hostPort) : hostPort.transform((only) => [only]);
});

export function readHostPortFlags(flags: HostPortFlags): HostPortConfig {
  const { data, error } = hostPort.safeParse(flags.addresses || flags.gateway ? flags : flags.name);
  if (data) return data;
  const flagOf = (key: PropertyKey = 'name'): string =>
    ({ name: 'host-port', addresses: 'address' })[String(key)] ?? String(key);
  throw new ConfigError(
    problemsIn(error)
      .map(({ path, message }) => `--${flagOf(path[0])}: ${message}`)
      .join('\n'),
  );
}

/** `ports` are the names of the other ports. */
export function checkHostPorts(hosts: readonly HostPortConfig[], ports: readonly string[], complain: Complain): void {
  const refuse = (message: string): void => complain(['host-port'], message);
  for (const [index, { name, master, mac, addresses }] of hosts.entries()) {
    const earlier = hosts.slice(0, index);
    const shared = addresses.find((address) => earlier.some((other) => other.addresses.includes(address)));
    if (earlier.some((other) => other.name === name)) refuse(`${name} is given twice`);
    else if (shared) refuse(`${shared} is given to two host ports`);
    if (master && earlier.some((other) => other.master === master))
      refuse(`two host ports in the bridge ${master} would make a loop, or join their VLANs`);
    if (master && (ports.includes(master) || hosts.some((other) => other.name === master)))
      refuse(`the master of ${name} must be a bridge that is not itself a port, and ${master} is a port`);
    if (mac && 'port' in mac && !ports.includes(mac.port))
      refuse(`the mac of ${name} is "${mac.port}", which is neither a MAC address nor one of the ports`);
  }
}

/** `options` are those under `ports`, by the same name. */
export function asHostPort(host: HostPortConfig, options: PortOptions, complain: Complain): PortConfig {
  const { name, vlan } = host;
  if (options.trunk || options.p2p)
    complain(['ports', name], 'the host port serves end stations, so it cannot be a trunk or point-to-point');
  const port: PortConfig = { ...options, name, kind: 'host', host, access: true, edge: options.edge ?? true };
  if (vlan === undefined) return port;
  if (options.vlans.size > 1 || options.untagged !== 1 || options.fgl.size > 0)
    complain(['ports', name], 'its VLANs are set both here and by "vlan" under "host-port"; keep one of them');
  const vlans = new Set([vlan]);
  return { ...port, vlans, untagged: vlan, designatedVlan: vlan, announcingVlans: vlans };
}
