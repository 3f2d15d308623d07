/** Network interfaces, through route netlink. */

import { idBytes, type Mac, readMac } from '../wire/ids.ts';
import { SystemError } from './errors.ts';
import { readString, words } from './libc.ts';
import {
  attribute,
  type Message,
  NETLINK_ROUTE,
  NLM_F_CREATE_NEW,
  NLM_F_DUMP,
  readAttributes,
  request,
} from './netlink.ts';

const RTM = { newLink: 16, deleteLink: 17, getLink: 18, setLink: 19 };
const IFLA = {
  address: 1,
  name: 3,
  mtu: 4,
  link: 5,
  master: 10,
  info: 18,
  alias: 20,
  filter: 29,
  linkNamespace: 37,
  xdp: 43,
  targetNamespace: 46,
  maxMtu: 51,
  properties: 52,
  altname: 53,
};
const INFO = { kind: 1, data: 2 };
const VETH_PEER = 1;
const VXLAN = { link: 3, group6: 16, local6: 17 };
/** For these kinds, the link attribute names the other end and not a device below. */
const PAIRED = ['veth', 'netkit', 'vxcan'];
/** Leaves the statistics of virtual functions out of a reply. */
const SKIP_STATISTICS = attribute(IFLA.filter, words(1 << 3));
const XDP_PROGRAM_ID = 4;
const XDP_ATTACHED = 2;
const IFF = { up: 0x1, promiscuous: 0x100, carrier: 0x10000, dormant: 0x20000 };
const ARPHRD_ETHER = 1;
const MAX_NAME_BYTES = 15;

export interface Interface {
  readonly index: number;
  readonly name: string;
  readonly altnames: readonly string[];
  /** Such as `veth` or `tun`. Absent for a physical device. */
  readonly kind?: string;
  readonly alias?: string;
  readonly ethernet: boolean;
  readonly mac: Mac;
  readonly mtu: number;
  readonly maxMtu: number;
  readonly up: boolean;
  readonly carrier: boolean;
  readonly promiscuous: boolean;
  readonly master?: number;
  /** A veth's other end. */
  readonly peer?: number;
  /** The device that a VLAN, a macvlan or a tunnel is stacked on, and the ID of its namespace if that is another. */
  readonly parent?: number;
  readonly parentNamespace?: number;
  /** Whether a VXLAN device's packets are IPv6. */
  readonly overIpv6?: boolean;
  /** Zero if there are several, in different modes. */
  readonly xdpProgram?: number;
}

export type InterfaceChange = Partial<Pick<Interface, 'mac' | 'mtu' | 'up' | 'promiscuous' | 'alias' | 'master'>>;

/** The list repeats one attribute, so it is no map by type. */
function readAltnames(list?: Buffer): string[] {
  const names: string[] = [];
  for (let at = 0; list && at + 4 <= list.length; at += (Math.max(4, list.readUInt16LE(at)) + 3) & ~3)
    if (list.readUInt16LE(at + 2) === IFLA.altname) names.push(readString(list, at + 4));
  return names;
}

/** By its name or one of its altnames. */
export function isNamed({ name, altnames }: Interface, wanted: string): boolean {
  return name === wanted || altnames.includes(wanted);
}

export function readInterface({ body }: Message): Interface {
  const attributes = readAttributes(body, 16);
  const flags = body.readUInt32LE(8);
  const address = attributes.get(IFLA.address);
  const xdp = readAttributes(attributes.get(IFLA.xdp));
  const info = readAttributes(attributes.get(IFLA.info));
  const kind = info.text(INFO.kind);
  const vxlan = kind === 'vxlan' ? readAttributes(info.get(INFO.data)) : undefined;
  const isPaired = PAIRED.includes(kind ?? '');
  return {
    index: body.readUInt32LE(4),
    name: attributes.text(IFLA.name) ?? '',
    altnames: readAltnames(attributes.get(IFLA.properties)),
    kind,
    alias: attributes.text(IFLA.alias),
    ethernet: body.readUInt16LE(2) === ARPHRD_ETHER,
    mac: readMac(address?.length === 6 ? address : Buffer.alloc(6)),
    mtu: attributes.u32(IFLA.mtu) ?? 0,
    maxMtu: attributes.u32(IFLA.maxMtu) || 0xffff,
    up: (flags & IFF.up) !== 0,
    carrier: (flags & (IFF.carrier | IFF.dormant)) === IFF.carrier,
    promiscuous: (flags & IFF.promiscuous) !== 0,
    master: attributes.u32(IFLA.master),
    peer: isPaired ? attributes.u32(IFLA.link) : undefined,
    parent: isPaired ? undefined : (vxlan?.u32(VXLAN.link) ?? attributes.u32(IFLA.link)) || undefined,
    parentNamespace: isPaired ? undefined : attributes.u32(IFLA.linkNamespace),
    overIpv6: vxlan && (vxlan.has(VXLAN.group6) || vxlan.has(VXLAN.local6)),
    xdpProgram: xdp.get(XDP_ATTACHED)?.[0] ? (xdp.u32(XDP_PROGRAM_ID) ?? 0) : undefined,
  };
}

const header = (index = 0, flags = 0, changed = 0): Buffer => words(0, index, flags, changed);

/** By name, altname or index. It looks in our network namespace, or in the one that we know by this ID. */
export function findInterface(which: string | number, namespace?: number): Interface | undefined {
  try {
    // Either attribute finds both kinds of name, but only the second can hold a long one.
    const nameType = (name: string): number => (Buffer.byteLength(name) > MAX_NAME_BYTES ? IFLA.altname : IFLA.name);
    const body = typeof which === 'number' ? [header(which)] : [header(), attribute(nameType(which), which)];
    body.push(SKIP_STATISTICS);
    if (namespace !== undefined) body.push(attribute(IFLA.targetNamespace, words(namespace)));
    return request(NETLINK_ROUTE, RTM.getLink, 0, body, `looking up interface ${which}`).map(readInterface)[0];
  } catch (error) {
    if (error instanceof SystemError && error.code === 'ENODEV') return undefined;
    throw error;
  }
}

/** All of them, or the members of one bridge or bond. */
export function listInterfaces({ master }: Pick<Interface, 'master'> = {}): Interface[] {
  const body = [header(), SKIP_STATISTICS, ...(master ? [attribute(IFLA.master, words(master))] : [])];
  return request(NETLINK_ROUTE, RTM.getLink, NLM_F_DUMP, body, 'listing interfaces').map(readInterface);
}

/** A `master` of zero takes the interface out of its bridge. */
function changeAttributes({ mac, mtu, alias, master }: InterfaceChange): Buffer[] {
  return [
    ...(master === undefined ? [] : [attribute(IFLA.master, words(master))]),
    ...(mac ? [attribute(IFLA.address, idBytes(mac))] : []),
    ...(mtu ? [attribute(IFLA.mtu, words(mtu))] : []),
    ...(alias ? [attribute(IFLA.alias, Buffer.from(alias))] : []),
  ];
}

export function changeInterface({ index, name }: Interface, change: InterfaceChange): void {
  const bits = (test: (value?: boolean) => boolean): number =>
    (test(change.up) ? IFF.up : 0) | (test(change.promiscuous) ? IFF.promiscuous : 0);
  const flags = header(
    index,
    bits(Boolean),
    bits((value) => value !== undefined),
  );
  request(
    NETLINK_ROUTE,
    RTM.setLink,
    0,
    [flags, ...changeAttributes(change)],
    `setting ${Object.keys(change).join(', ')} of ${name}`,
  );
}

/** udev replaces a MAC address that the kernel chose, but leaves one that the interface was created with. */
export function createVeth(name: string, peerName: string, mac?: Mac): [Interface, Interface] {
  const peer = attribute(VETH_PEER, header(), attribute(IFLA.name, peerName));
  const info = attribute(IFLA.info, attribute(INFO.kind, 'veth'), attribute(INFO.data, peer));
  request(
    NETLINK_ROUTE,
    RTM.newLink,
    NLM_F_CREATE_NEW,
    [header(), attribute(IFLA.name, name), ...changeAttributes({ mac }), info],
    `creating the veth pair ${name} and ${peerName}`,
  );
  return [findInterface(name) as Interface, findInterface(peerName) as Interface];
}

export function deleteInterface({ index, name }: Interface): void {
  request(NETLINK_ROUTE, RTM.deleteLink, 0, [header(index)], `deleting ${name}`);
}
