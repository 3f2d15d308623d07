/** Route netlink's news of interfaces, their addresses and their tc filters. */
import { type Interface, readInterface } from './links.ts';
import { type Message, subscribe } from './netlink.ts';

const RTMGRP = { link: 0x1, tc: 0x8, ipv4Address: 0x10, ipv6Address: 0x100 };
const LINK_MESSAGES = [16, 17];
const ADDRESS_MESSAGES = [20, 21];
/** RTM_DELQDISC and RTM_DELTFILTER. */
const TC_DELETIONS = [37, 45];
const LINK_SCOPE = 253;

export interface LinkEvents {
  /** The interfaces that came, changed or went, each as it was at the time of its event. */
  readonly links: readonly Interface[];
  /** Whether an address came or went that is not link-local. */
  readonly addresses: boolean;
  /** The indexes of the interfaces that lost a qdisc or a filter. */
  readonly lostFilters: readonly number[];
}

function readEvents(messages: readonly Message[]): LinkEvents {
  const ofTypes = (types: readonly number[]): Message[] => messages.filter(({ type }) => types.includes(type));
  return {
    links: ofTypes(LINK_MESSAGES).map(readInterface),
    addresses: ofTypes(ADDRESS_MESSAGES).some(({ body }) => body.readUInt8(3) < LINK_SCOPE),
    lostFilters: ofTypes(TC_DELETIONS).map(({ body }) => body.readUInt32LE(4)),
  };
}

/** `report` gets nothing if events were lost, so that anything may have changed. Returns a function that stops. */
export function watchInterfaces(report: (events: LinkEvents | undefined) => void): () => void {
  const groups = RTMGRP.link | RTMGRP.tc | RTMGRP.ipv4Address | RTMGRP.ipv6Address;
  return subscribe(groups, (messages) => report(messages && readEvents(messages)));
}
