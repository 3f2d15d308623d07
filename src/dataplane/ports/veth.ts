/** The veth pairs that we make. Each end's alias marks it as ours, so a later daemon can tell it from the user's. */
import { writeFileSync } from 'node:fs';
import { featuresOf, setFeatures } from '../../linux/ethtool.ts';
import { changeInterface, createVeth, deleteInterface, findInterface, type Interface } from '../../linux/links.ts';

const MARK = 'rbridge: ';
export const LARGEST_MTU = 0xffff;

export interface Pair {
  /** Where the kernel segments, checksums and tags what it sends. */
  readonly stack: Interface;
  /** Where XDP sees those frames finished. */
  readonly xdp: Interface;
}

export function isOurs(link: Interface): boolean {
  return link.kind === 'veth' && (link.alias?.startsWith(MARK) ?? false);
}

/** Ours, and not the end of a host port that the server sees. */
export function isPrivate(link: Interface): boolean {
  return isOurs(link) && /^rb[afhrx][0-9a-f]+$/.test(link.name);
}

export function removePair(name: string): void {
  const link = findInterface(name);
  if (link && isOurs(link)) deleteInterface(link);
}

/** Makes the pair, or takes over the one that a dead daemon left. A hidden end has no addresses or size limit. */
export function ensurePair(names: Record<keyof Pair, string>, purpose: string, bothHidden: boolean): Pair {
  const [found, foundPeer] = [findInterface(names.stack), findInterface(names.xdp)];
  const taken = [found, foundPeer].find((link) => link && !isOurs(link));
  if (taken) throw new Error(`cannot make the ${purpose}: an interface named ${taken.name} already exists`);
  const reusable = found && found.peer === foundPeer?.index;
  if (!reusable) for (const name of Object.values(names)) removePair(name);
  const [stack, xdp] = reusable ? [found, foundPeer as Interface] : createVeth(names.stack, names.xdp);
  for (const end of [stack, xdp]) {
    const hidden = bothHidden || end === xdp;
    if (hidden) disableIpv6(end);
    changeInterface(end, { alias: MARK + purpose, ...(hidden && { mtu: LARGEST_MTU }) });
  }
  const offloads = [...featuresOf(stack.name)].filter(
    ([name, { changeable }]) =>
      changeable && /^tx-(checksum|vlan|gso|.*segmentation)/.test(name) && name !== 'tx-generic-segmentation',
  );
  setFeatures(stack.name, Object.fromEntries(offloads.map(([name]) => [name, false])));
  return { stack, xdp };
}

export function bringUp({ stack, xdp }: Pair): void {
  for (const end of [xdp, stack]) changeInterface(end, { up: true });
  // A veth takes redirected frames only with NAPI, which GRO gives it.
  setFeatures(stack.name, { 'rx-gro': true });
}

/** Or the pair would put its own neighbour discovery on the campus. */
function disableIpv6({ name }: Interface): void {
  try {
    writeFileSync(`/proc/sys/net/ipv6/conf/${name}/disable_ipv6`, '1');
  } catch {
    // No IPv6 in this kernel, or a read-only /proc/sys: a few link-local frames do no harm.
  }
}
