/** What a tunnel or a VLAN interface needs of the network below it. */
import { findInterface, type Interface } from '../../linux/links.ts';

/** The bytes that each kind of tunnel puts around a frame over IPv4, with the frame's own Ethernet header. */
const TUNNEL_OVERHEAD = new Map([
  ['vxlan', 50],
  ['geneve', 50],
  ['gretap', 38],
  ['ip6gretap', 58],
]);
const IPV6_EXTRA = 20;

export interface Underlay {
  /** False also if we cannot see the interface below, and so cannot tell. */
  readonly fits: boolean;
  readonly need: string;
  readonly fix: string;
}

/** What it takes to give the interface this MTU. Undefined if it rests on no other. */
export function underlayOf(link: Interface, mtu: number): Underlay | undefined {
  const overhead = TUNNEL_OVERHEAD.get(link.kind ?? '');
  const parent = link.parent && link.parentNamespace === undefined ? findInterface(link.parent) : undefined;
  if (overhead === undefined && !parent) return undefined;
  const needed = mtu + (overhead ?? 0) + (link.overIpv6 ? IPV6_EXTRA : 0);
  const what = overhead === undefined ? 'its parent' : 'the underlay';
  const path = overhead === undefined ? '' : " and on the whole path to the tunnel's other end";
  return {
    fits: parent !== undefined && parent.mtu >= needed,
    need: `${what} needs an MTU of ${needed}${parent ? `, where ${parent.name} has ${parent.mtu}` : ''}`,
    fix: `set an MTU of at least ${needed} on ${parent?.name ?? 'the interface below it'}${path}`,
  };
}
