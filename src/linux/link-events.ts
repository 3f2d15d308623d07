/** Route netlink's news of interfaces, their addresses and their tc filters. */
import { type Interface, readInterface } from './links.ts';
import { type Message, subscribe } from './netlink.ts';

const RTMGRP = { link: 0x1, tc: 0x8, ipv4Address: 0x10, ipv6Address: 0x100 };
const [NEW_LINK, DELETE_LINK] = [16, 17];
const AF_UNSPEC = 0;
const ADDRESS_MESSAGES = [20, 21];
/** RTM_DELQDISC and RTM_DELTFILTER. */
const TC_DELETIONS = [37, 45];
const LINK_SCOPE = 253;

export interface LinkEvents {
  /** The interfaces that came, changed or went, each as it was at its last event. */
  readonly links: readonly Interface[];
  /** The indexes of those that went. */
  readonly deleted: readonly number[];
  /** Whether an address came or went that is not link-local. */
  readonly addresses: boolean;
  /** The indexes of the interfaces that lost a qdisc or a filter. */
  readonly lostFilters: readonly number[];
}

function readEvents(messages: readonly Message[]): LinkEvents {
  const ofTypes = (types: readonly number[]): Message[] => messages.filter(({ type }) => types.includes(type));
  const indexOf = ({ body }: Message): number => body.readUInt32LE(4);
  // A bridge reports on its members in messages of its own family, which lack most attributes.
  const links = ofTypes([NEW_LINK, DELETE_LINK]).filter(({ body }) => body[0] === AF_UNSPEC);
  return {
    links: [...new Map(links.map((message) => [indexOf(message), message])).values()].map(readInterface),
    deleted: links.filter(({ type }) => type === DELETE_LINK).map(indexOf),
    addresses: ofTypes(ADDRESS_MESSAGES).some(({ body }) => body.readUInt8(3) < LINK_SCOPE),
    lostFilters: ofTypes(TC_DELETIONS).map(indexOf),
  };
}

/** `report` gets nothing if events were lost, so that anything may have changed. Returns a function that stops. */
export function watchInterfaces(report: (events: LinkEvents | undefined) => void): () => void {
  const groups = RTMGRP.link | RTMGRP.tc | RTMGRP.ipv4Address | RTMGRP.ipv6Address;
  return subscribe(groups, (messages) => report(messages && readEvents(messages)));
}
