/** The veth pairs that we make. Each end's alias marks it as ours, so a later daemon can tell it from the user's. */
import { createHash } from 'node:crypto';
import { featuresOf, setFeatures } from '../../linux/ethtool.ts';
import { changeInterface, createVeth, deleteInterface, findInterface, type Interface } from '../../linux/links.ts';
import { setIpv6Switch } from '../../linux/sysctl.ts';
import type { Mac } from '../../wire/ids.ts';

const MARK = 'rbridge: ';
export const LARGEST_MTU = 0xffff;

export interface Pair {
  /** Where the kernel segments, checksums and tags what it sends. */
  readonly stack: Interface;
  /** Where XDP sees those frames finished. */
  readonly xdp: Interface;
}

/** For names and addresses that must be the same at every start. */
export function digestOf(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}

export function isOurs(link: Interface): boolean {
  return link.kind === 'veth' && (link.alias?.startsWith(MARK) ?? false);
}

/** The same, but it also knows a host port whose alias the server's network tools have replaced. */
export function isEndOfOurs(link: Interface): boolean {
  if (isOurs(link)) return true;
  const peer = link.peer === undefined ? undefined : findInterface(link.peer);
  return peer?.peer === link.index && isPrivate(peer);
}

/** Ours, and not the end of a host port that the server sees. */
export function isPrivate(link: Interface): boolean {
  return isOurs(link) && /^rb[afhrx][0-9a-f]+$/.test(link.name);
}

export function removePair(name: string): void {
  const link = findInterface(name);
  if (link && isEndOfOurs(link)) deleteInterface(link);
}

/** Makes the pair, or takes over the one that a dead daemon left. A hidden end has no addresses or size limit. */
export function ensurePair(names: Record<keyof Pair, string>, purpose: string, bothHidden: boolean, mac?: Mac): Pair {
  const [found, foundPeer] = [findInterface(names.stack), findInterface(names.xdp)];
  const taken = [found, foundPeer].find((link) => link && !isEndOfOurs(link));
  if (taken) throw new Error(`cannot make the ${purpose}: an interface named ${taken.name} already exists`);
  const reusable = found && found.peer === foundPeer?.index;
  if (!reusable) for (const name of Object.values(names)) removePair(name);
  const [stack, xdp] = reusable ? [found, foundPeer as Interface] : createVeth(names.stack, names.xdp, mac);
  for (const end of [stack, xdp]) {
    const hidden = bothHidden || end === xdp;
    // Or the pair would put its own neighbour discovery on the campus.
    if (hidden) setIpv6Switch(end, 'disable_ipv6', true);
    // A host port's alias goes on with a record that must be kept: see host-record.ts.
    const alias = end.alias?.startsWith(`${MARK}host port `) ? end.alias : MARK + purpose;
    changeInterface(end, { alias, ...(hidden && { mtu: LARGEST_MTU }) });
  }
  if (bothHidden) setTransmitOffloads(stack, false);
  return { stack, xdp };
}

/** While they are off, the kernel segments, checksums and tags whatever is sent on this end. */
export function setTransmitOffloads({ name: device }: Interface, on: boolean): void {
  const offloads = [...featuresOf(device)].filter(
    ([name, { changeable }]) =>
      changeable && /^tx-(checksum|vlan|gso|.*segmentation)/.test(name) && name !== 'tx-generic-segmentation',
  );
  setFeatures(device, Object.fromEntries(offloads.map(([name]) => [name, on])));
}

export function findPair(names: Record<keyof Pair, string>): Pair | undefined {
  const [stack, xdp] = [findInterface(names.stack), findInterface(names.xdp)];
  return xdp && stack?.peer === xdp.index && isOurs(xdp) ? { stack, xdp } : undefined;
}

export function bringUp({ stack, xdp }: Pair): void {
  for (const end of [xdp, stack]) changeInterface(end, { up: true });
  // A veth takes redirected frames only with NAPI, which GRO gives it.
  setFeatures(stack.name, { 'rx-gro': true });
}
