/** Gives a host port the MAC address, bridge, IP addresses and gateways of its configuration. */
import {
  addAddress,
  addGateway,
  deleteAddress,
  deleteGateway,
  listAddresses,
  listGateways,
} from '../../linux/addresses.ts';
import { changeInterface, findInterface, type Interface } from '../../linux/links.ts';
import { type HostPortConfig, isOnLink } from '../../rbridge/config/host-ports.ts';
import { configuredMac } from './host-port.ts';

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
  const present = (): ReturnType<typeof listAddresses> =>
    listAddresses().filter(({ ifindex }) => ifindex === link.index);
  for (const gateway of listGateways(link)) if (!gateways.includes(gateway)) deleteGateway(link, gateway);
  // Removing an address also removes the later ones of its subnet, so the list is read again each time.
  for (;;) {
    const stale = present().find(({ ours, prefixed }) => ours && !addresses.includes(prefixed));
    if (!stale) break;
    deleteAddress(link, stale.prefixed);
  }
  const kept = present().map(({ prefixed }) => prefixed);
  const routed = listGateways(link);
  const failure = attempt([
    ...addresses.filter((each) => !kept.includes(each)).map((each) => () => addAddress(link, each)),
    // An interface that is down can have no routes. Its coming up brings us here again.
    ...gateways
      .filter((each) => link.up && !routed.includes(each))
      .map((each) => () => addGateway(link, each, !isOnLink(each, addresses))),
  ]);
  if (failure) throw new Error(failure);
}

function clearAddresses(link: Interface | undefined): void {
  if (link) setAddresses(link, { addresses: [], gateways: [] });
}

function setMac(link: Interface, config: HostPortConfig): void {
  const mac = configuredMac(config);
  if (mac && mac !== link.mac) changeInterface(link, { mac });
  if (!mac && config.mac && 'port' in config.mac)
    throw new Error(`it cannot take the MAC address of ${config.mac.port} until that interface exists`);
}

function setMaster(link: Interface, { master, addresses }: HostPortConfig, before: HostPortConfig | undefined): void {
  const current = link.master ? findInterface(link.master) : undefined;
  const wanted = master ? findInterface(master) : undefined;
  const isLeaving = current && current.index !== wanted?.index && (master || current.name === before?.master);
  if (isLeaving) {
    clearAddresses(current);
    changeInterface(link, { master: 0 });
  }
  if (master && !wanted) throw new Error(`it is waiting for the bridge ${master} to be created`);
  if (!wanted || wanted.index === current?.index) return;
  changeInterface(link, { master: wanted.index });
  if (addresses.length > 0) changeInterface(wanted, { up: true });
}

/** A member of a bridge cannot use addresses, so they go on the bridge, whoever put the host port there. */
function placeAddresses(ifindex: number, config: HostPortConfig): void {
  const link = findInterface(ifindex);
  const bridge = link?.master ? findInterface(link.master) : undefined;
  if (bridge || config.master) clearAddresses(link);
  const holder = bridge ?? (config.master ? undefined : link);
  if (holder) setAddresses(holder, config);
}

/** Does only what is not so already. `before` is the configuration that was last applied. Returns what went wrong, if anything. */
export function setUpHostPort(link: Interface, config: HostPortConfig, before?: HostPortConfig): string | undefined {
  return attempt([
    () => setMac(link, config),
    () => setMaster(link, config, before),
    () => placeAddresses(link.index, config),
  ]);
}

/** For a host port that is being removed. Its own addresses go with it, but those on its bridge would stay. */
export function tearDownHostPort(link: Interface): void {
  const master = findInterface(link.index)?.master;
  if (master) clearAddresses(findInterface(master));
}
