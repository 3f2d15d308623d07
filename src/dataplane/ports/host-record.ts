/**
 * What a daemon has done to a host port, so that a later one can undo what its file no longer asks for. It is kept in the
 * alias of the hidden end, and so lasts exactly as long as the host port does.
 */
import { changeInterface, findInterface, type Interface } from '../../linux/links.ts';

const PREFIX = 'rbridge: host port';

export interface HostPortRecord {
  /** The system ID of the RBridge that it belongs to. */
  readonly owner?: string;
  /** The bridge and the MAC address that the file gave it. Those that other tools gave it are not ours to undo. */
  readonly master?: string;
  readonly mac?: string;
  /** The index of the interface that has its addresses. */
  readonly holder?: string;
}

function hiddenEnd({ peer }: Interface): Interface | undefined {
  return peer === undefined ? undefined : findInterface(peer);
}

/** Empty for an interface that is no host port. */
export function readHostRecord(link: Interface): HostPortRecord {
  const alias = hiddenEnd(link)?.alias;
  if (!alias?.startsWith(PREFIX)) return {};
  return Object.fromEntries([...alias.matchAll(/ (\w+)=(\S+)/g)].map(([, key, value]) => [key, value]));
}

export function writeHostRecord(link: Interface, record: HostPortRecord): void {
  const fields = Object.entries(record).flatMap(([key, value]) => (value ? `${key}=${value}` : []));
  const alias = [PREFIX, ...fields].join(' ');
  const end = hiddenEnd(link);
  if (end && end.alias !== alias) changeInterface(end, { alias });
}
