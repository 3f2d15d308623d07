/** Gives a host port the MAC address, bridge, IP addresses and gateways of its configuration. */
import {
  addAddress,
  addGateway,
  deleteAddress,
  deleteGateway,
  listAddresses,
  listGateways,
} from '../../linux/addresses.ts';
import { changeInterface, findInterface, type Interface, isNamed, listInterfaces } from '../../linux/links.ts';
import { promotingSecondaries } from '../../linux/sysctl.ts';
import { type HostPortConfig, isOnLink } from '../../rbridge/config/host-ports.ts';
import type { SystemId } from '../../wire/ids.ts';
import { Adapter } from './adapter.ts';
import { configuredMac, defaultMac } from './host-port.ts';
import { readHostRecord, writeHostRecord } from './host-record.ts';
import { isEndOfOurs, removePair } from './veth.ts';

/** Runs every step, even if an earlier one fails. Returns the first failure. */
function attempt(steps: readonly (() => void)[]): string | undefined {
  const failures = steps.flatMap((step) => {
    try {
      step();
      return [];
    } catch (error) {
      return [(error as Error).message];
    }
  });
  return failures[0];
}

/** Changes only the addresses and routes that a daemon has added, and leaves those of the server's other tools. */
function setAddresses(link: Interface, { addresses, gateways }: Pick<HostPortConfig, 'addresses' | 'gateways'>): void {
  const present = listAddresses().filter(({ ifindex }) => ifindex === link.index);
  const stale = present.flatMap(({ ours, prefixed }) => (ours && !addresses.includes(prefixed) ? prefixed : []));
  const missing = addresses.filter((each) => !present.some(({ prefixed }) => prefixed === each));
  const isIpv6 = (address: string): boolean => address.includes(':');
  const remove = (each: string) => () => promotingSecondaries(link, () => deleteAddress(link, each));
  for (const gateway of listGateways(link)) if (!gateways.includes(gateway)) deleteGateway(link, gateway);
  // An IPv6 address cannot have two prefix lengths at once. IPv4 routes go when their interface loses its last address.
  const addressFailure = attempt([
    ...stale.filter(isIpv6).map(remove),
    ...missing.map((each) => () => addAddress(link, each)),
    ...stale.filter((each) => !isIpv6(each)).map(remove),
  ]);
  const routed = listGateways(link);
  // An interface that is down can have no routes. Its coming up brings us here again.
  const routeFailure = attempt(
    gateways
      .filter((each) => link.up && !routed.includes(each))
      .map((each) => () => addGateway(link, each, !isOnLink(each, addresses))),
  );
  if (addressFailure ?? routeFailure) throw new Error(addressFailure ?? routeFailure);
}

function clearAddresses(link: Interface | undefined): void {
  if (link) setAddresses(link, { addresses: [], gateways: [] });
}

function setMac(link: Interface, config: HostPortConfig, systemId: SystemId): void {
  const isWithdrawn = !config.mac && readHostRecord(link).mac === link.mac;
  const mac = isWithdrawn ? defaultMac(systemId, config.name) : configuredMac(config);
  if (mac && mac !== link.mac) changeInterface(link, { mac });
  if (!mac && config.mac && 'port' in config.mac)
    throw new Error(`it cannot take the MAC address of ${config.mac.port} until that interface exists`);
}

/** Takes it out of a bridge that the file no longer names. */
export function leaveFormerBridge(link: Interface, { master }: HostPortConfig): void {
  const current = link.master ? findInterface(link.master) : undefined;
  if (!current) return;
  const unwanted = master ? undefined : readHostRecord(link).master;
  if (master ? !isNamed(current, master) : unwanted && isNamed(current, unwanted)) changeInterface(link, { master: 0 });
}

function joinBridge(link: Interface, { master, addresses }: HostPortConfig): void {
  const wanted = master ? findInterface(master) : undefined;
  if (master && !wanted) throw new Error(`it is waiting for the bridge ${master} to be created`);
  if (!wanted || wanted.index === link.master) return;
  changeInterface(link, { master: wanted.index });
  if (addresses.length > 0) changeInterface(wanted, { up: true });
}

/** A member of a bridge cannot use addresses, so they go on the bridge, whoever put the host port there. */
function addressHolder(link: Interface, config: HostPortConfig): Interface | undefined {
  const master = link.master ? findInterface(link.master) : undefined;
  // A VRF is a master too, but its members keep their addresses.
  if (master) return master.kind === 'vrf' ? link : master;
  return config.master ? undefined : link;
}

function formerHolder(link: Interface): Interface | undefined {
  const { holder } = readHostRecord(link);
  return holder ? findInterface(Number(holder)) : undefined;
}

function placeAddresses(ifindex: number, config: HostPortConfig, owner: SystemId): void {
  const link = findInterface(ifindex);
  if (!link) return;
  const holder = addressHolder(link, config);
  for (const other of [link, formerHolder(link)]) if (other?.index !== holder?.index) clearAddresses(other);
  const mac = config.mac && link.mac;
  writeHostRecord(link, { owner, master: config.master, mac, holder: holder && String(holder.index) });
  if (holder) setAddresses(holder, config);
}

/** Does only what is not so already. Returns what went wrong, if anything. */
export function setUpHostPort(link: Interface, config: HostPortConfig, systemId: SystemId): string | undefined {
  return attempt([
    () => setMac(link, config, systemId),
    () => joinBridge(link, config),
    () => placeAddresses(link.index, config, systemId),
  ]);
}

/** For a host port that is being removed. Its own addresses go with it, but those on its bridge would stay. */
export function tearDownHostPort({ index }: Interface): void {
  const link = findInterface(index);
  if (!link) return;
  const former = formerHolder(link);
  if (link.master) clearAddresses(findInterface(link.master));
  if (former?.index !== index) clearAddresses(former);
}

/** Takes the end that the server sees. */
export function removeHostPort(link: Interface): void {
  const hidden = link.peer === undefined ? undefined : findInterface(link.peer);
  tearDownHostPort(link);
  if (hidden) Adapter.removeFrom(hidden);
  removePair(link.name);
}

/** Removes the host ports that this RBridge left when it stopped, and that are not among those named. Returns their names. */
export function removeUnusedHostPorts(systemId: SystemId, names: readonly string[]): string[] {
  const unused = listInterfaces().filter(
    (link) => isEndOfOurs(link) && !names.includes(link.name) && readHostRecord(link).owner === systemId,
  );
  for (const link of unused) removeHostPort(link);
  return unused.map(({ name }) => name);
}
