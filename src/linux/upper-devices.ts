/**
 * The IP addresses that depend on an interface: its own, and those of the VLANs, macvlans, tunnels, bridges and bonds
 * stacked on it. The search starts from the addresses, since a hypervisor has far fewer of those than interfaces.
 */
import { type Address, listAddresses } from './addresses.ts';
import { SystemError } from './errors.ts';
import { findInterface, type Interface, listInterfaces } from './links.ts';
import { knownNamespaces } from './namespace-ids.ts';

/** Linux stacks devices at most this deep. */
const MAX_DEPTH = 8;
const LOOPBACK = 1;
const WITH_MEMBERS = ['bridge', 'bond', 'team'];

export interface HeldAddress extends Address {
  readonly holder: Interface;
  /** The ID of the holder's network namespace, if that is not ours. */
  readonly namespace?: number;
  /** The indexes of the interfaces in our namespace that its traffic passes through. */
  readonly restsOn: readonly number[];
}

/** The indexes of the interface and of all those that it is stacked on. */
function stackBelow(upper: Interface, depth = 0): number[] {
  if (depth === MAX_DEPTH) return [upper.index];
  const parent = upper.parent && upper.parentNamespace === undefined ? findInterface(upper.parent) : undefined;
  const members = WITH_MEMBERS.includes(upper.kind ?? '') ? listInterfaces({ master: upper.index }) : [];
  return [upper.index, ...[...(parent ? [parent] : []), ...members].flatMap((each) => stackBelow(each, depth + 1))];
}

function heldAddresses(below: (holder: Interface) => number[], namespace?: number): HeldAddress[] {
  const addresses = listAddresses(namespace, { linkLocal: false }).filter(({ ifindex }) => ifindex !== LOOPBACK);
  return [...new Set(addresses.map(({ ifindex }) => ifindex))].flatMap((index) => {
    const holder = findInterface(index, namespace);
    const restsOn = holder ? below(holder) : [];
    return addresses.flatMap((address) =>
      holder && address.ifindex === index ? { ...address, holder, namespace, restsOn } : [],
    );
  });
}

/** The addresses of our own network namespace, apart from link-local ones. */
export function localAddresses(): HeldAddress[] {
  return heldAddresses(stackBelow);
}

/** The addresses of other network namespaces, where a container may have a macvlan on one of our interfaces. */
export function containerAddresses(): HeldAddress[] {
  const { own, others } = knownNamespaces();
  const below = ({ parent, parentNamespace }: Interface): number[] => {
    // The kernel gives our own namespace an ID only when it first has to name it.
    const isHere = parentNamespace !== undefined && parentNamespace === (own ?? knownNamespaces().own);
    const lower = parent && isHere ? findInterface(parent) : undefined;
    return lower ? stackBelow(lower) : [];
  };
  return others.flatMap((namespace) => {
    try {
      return heldAddresses(below, namespace);
    } catch (error) {
      // The namespace has just gone, or we have no rights in it.
      if (error instanceof SystemError) return [];
      throw error;
    }
  });
}
