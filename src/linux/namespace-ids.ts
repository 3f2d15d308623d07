/** The numbers by which route netlink names other network namespaces. */
import { words } from './libc.ts';
import { attribute, type Message, NETLINK_ROUTE, NLM_F_DUMP, readAttributes, request } from './netlink.ts';

const RTM_GETNSID = 90;
const NETNSA = { id: 1, pid: 2 };

const idOf = ({ body }: Message): number => readAttributes(body.subarray(4)).get(NETNSA.id)?.readInt32LE() ?? -1;

/** A namespace gets an ID once an interface has been moved there from ours, or has its other end there. */
export function knownNamespaces(): { own?: number; others: number[] } {
  const ask = (flags: number, ...question: Buffer[]): number[] =>
    request(NETLINK_ROUTE, RTM_GETNSID, flags, [words(0), ...question], 'listing network namespaces').map(idOf);
  const own = ask(0, attribute(NETNSA.pid, words(process.pid))).find((id) => id >= 0);
  return { own, others: ask(NLM_F_DUMP).filter((id) => id !== own) };
}
