/** IP addresses and default routes, through route netlink. */
import ipaddr from 'ipaddr.js';
import { words } from './libc.ts';
import type { Interface } from './links.ts';
import {
  attribute,
  type Message,
  NETLINK_ROUTE,
  NLM_F_CREATE,
  NLM_F_CREATE_NEW,
  NLM_F_DUMP,
  readAttributes,
  request,
  subscribe,
} from './netlink.ts';

const RTM = { newAddress: 20, deleteAddress: 21, getAddress: 22, newRoute: 24, deleteRoute: 25, getRoute: 26 };
const IFA = { address: 1, local: 2, broadcast: 4, targetNamespace: 10, protocol: 11 };
const RTA = { device: 4, gateway: 5, priority: 6 };
const RTMGRP = { ipv4Route: 0x40, ipv6Route: 0x400 };
const FAMILY = { ipv4: 2, ipv6: 10 };
const LINK_SCOPE = 253;
/** Duplicate address detection is still running, or has failed. */
const TENTATIVE = 0x48;
const MAIN_TABLE = 254;
const UNICAST_ROUTE = 1;
const ONLINK = 4;
/** The kernel keeps this number with the addresses and routes that we add, by which a later daemon knows them. */
const PROTOCOL = 178;
/** Below the usual 1024, since IPv6 would share traffic between default routes of one metric. */
const IPV6_METRIC = 512;

export interface Address {
  readonly ifindex: number;
  /** Such as `192.0.2.9/24`. */
  readonly prefixed: string;
  readonly ours: boolean;
  readonly tentative: boolean;
  readonly linkLocal: boolean;
}

function readAddress({ body }: Message): Address[] {
  const attributes = readAttributes(body, 8);
  const bytes = attributes.get(IFA.local) ?? attributes.get(IFA.address);
  if (bytes?.length !== 4 && bytes?.length !== 16) return [];
  const address = ipaddr.fromByteArray([...bytes]);
  return [
    {
      ifindex: body.readUInt32LE(4),
      prefixed: `${address.toString()}/${body[1]}`,
      ours: attributes.get(IFA.protocol)?.[0] === PROTOCOL,
      tentative: (body.readUInt8(2) & TENTATIVE) !== 0,
      linkLocal: address.kind() === 'ipv4' ? address.range() === 'linkLocal' : body.readUInt8(3) >= LINK_SCOPE,
    },
  ];
}

/** Those of our network namespace, or of the one that we know by this ID. */
export function listAddresses(namespace?: number, { linkLocal = true } = {}): Address[] {
  const body = [words(0, 0), ...(namespace === undefined ? [] : [attribute(IFA.targetNamespace, words(namespace))])];
  const messages = request(NETLINK_ROUTE, RTM.getAddress, NLM_F_DUMP, body, 'listing addresses', { strict: true });
  if (linkLocal) return messages.flatMap(readAddress);
  // Every interface has an IPv6 link-local address, so those are left out before they are read.
  return messages
    .filter(({ body }) => body[0] !== FAMILY.ipv6 || (body[3] as number) < LINK_SCOPE)
    .flatMap(readAddress)
    .filter((address) => !address.linkLocal);
}

function describeAddress({ index }: Interface, prefixed: string): Buffer[] {
  const [address, length] = ipaddr.parseCIDR(prefixed);
  const bytes = Buffer.from(address.toByteArray());
  return [
    words(FAMILY[address.kind()] | (length << 8), index),
    attribute(IFA.local, bytes),
    attribute(IFA.address, bytes),
  ];
}

export function addAddress(link: Interface, prefixed: string): void {
  const [address, length] = ipaddr.parseCIDR(prefixed);
  const body = [...describeAddress(link, prefixed), attribute(IFA.protocol, Buffer.of(PROTOCOL))];
  if (address.kind() === 'ipv4' && length < 31)
    body.push(attribute(IFA.broadcast, Buffer.from(ipaddr.IPv4.broadcastAddressFromCIDR(prefixed).toByteArray())));
  request(NETLINK_ROUTE, RTM.newAddress, NLM_F_CREATE_NEW, body, `adding the address ${prefixed} to ${link.name}`);
}

export function deleteAddress(link: Interface, prefixed: string): void {
  const what = `removing the address ${prefixed} from ${link.name}`;
  request(NETLINK_ROUTE, RTM.deleteAddress, 0, describeAddress(link, prefixed), what);
}

function routeHeader(family: number, flags = 0): Buffer {
  return words(family, MAIN_TABLE | (PROTOCOL << 8) | (UNICAST_ROUTE << 24), flags);
}

/** The gateways of the default routes that we have added on this interface. The kernel does the filtering. */
export function listGateways({ index }: Interface): string[] {
  return Object.values(FAMILY).flatMap((family) => {
    const body = [words(family, PROTOCOL << 8, 0), attribute(RTA.device, words(index))];
    return request(NETLINK_ROUTE, RTM.getRoute, NLM_F_DUMP, body, 'listing routes', { strict: true }).flatMap(
      ({ body: route }) => {
        const gateway = readAttributes(route.subarray(12)).get(RTA.gateway);
        return gateway && route[0] === family && route[1] === 0 ? [ipaddr.fromByteArray([...gateway]).toString()] : [];
      },
    );
  });
}

function describeRoute({ index }: Interface, gateway: string, flags?: number): Buffer[] {
  const address = ipaddr.parse(gateway);
  return [
    routeHeader(FAMILY[address.kind()], flags),
    attribute(RTA.device, words(index)),
    attribute(RTA.gateway, Buffer.from(address.toByteArray())),
    attribute(RTA.priority, words(address.kind() === 'ipv6' ? IPV6_METRIC : 0)),
  ];
}

/** Any other default route stays, and this one is preferred to it. With `onlink`, the gateway need be in no subnet of ours. */
export function addGateway(link: Interface, gateway: string, onlink: boolean): void {
  const body = describeRoute(link, gateway, onlink ? ONLINK : 0);
  request(NETLINK_ROUTE, RTM.newRoute, NLM_F_CREATE, body, `adding the default route via ${gateway}`);
}

export function deleteGateway(link: Interface, gateway: string): void {
  const what = `removing the default route via ${gateway}`;
  request(NETLINK_ROUTE, RTM.deleteRoute, 0, describeRoute(link, gateway), what);
}

/** Calls `report` when a route of ours has been deleted, or may have been. Returns a function that stops. */
export function watchGateways(report: () => void): () => void {
  return subscribe(RTMGRP.ipv4Route | RTMGRP.ipv6Route, (messages) => {
    if (messages?.some(({ type, body }) => type === RTM.deleteRoute && body[5] === PROTOCOL) ?? true) report();
  });
}
