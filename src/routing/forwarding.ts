/** What routing produces and the data plane installs. Ports are numbered from zero. */
import type { Group } from '../wire/groups.ts';
import type { Mac, Nickname, SystemId } from '../wire/ids.ts';
import type { Range } from '../wire/labels.ts';

/** The sizes of the kernel's tables. */
export const MAX_PORTS = 128;
export const MAX_NEXT_HOPS = 16;
export const MAX_TREES = 16;

export type PortIndex = number;
/** One bit for each port. */
export type PortSet = bigint;

export function portsIn(set: PortSet): PortIndex[] {
  return [...set.toString(2)].reverse().flatMap((digit, port) => (digit === '1' ? [port] : []));
}

export interface Hop {
  readonly port: PortIndex;
  readonly mac: Mac;
  readonly system: SystemId;
}

export interface Route {
  readonly system: SystemId;
  readonly cost: number;
  /** Empty for a nickname of our own. Routes with the same next hops share one array. */
  readonly hops: readonly Hop[];
  /** Zero if no header can count that far. */
  readonly hopCount: number;
}

export interface IngressTree {
  readonly root: Nickname;
  readonly hopCount: number;
}

/** Where the floods of one ingress RBridge must come from on one tree: RFC 7780 3.6.2. */
export interface RpfRule {
  readonly port: PortIndex;
  /** Absent if any neighbour on the port may send them. */
  readonly neighbor?: SystemId;
  /** The tree goes on to another neighbour on the same port. */
  readonly reflect: boolean;
}

export type FloodClass = 'broadcast' | 'ipv4' | 'ipv6' | 'igmp-report' | 'mld-report';

/** The copies to make. A class or group with no entry takes that of the next wider one. */
export interface Flood {
  readonly class: FloodClass;
  readonly labels: Range;
  readonly group?: Group;
  readonly trill: PortSet;
  readonly native: PortSet;
  /** We are a forwarder for these labels, and so learn from their floods. */
  readonly learn: boolean;
}

export interface TreeTable {
  /** By ingress nickname. In overload, zero names our one adjacency on the tree. */
  readonly rpf: ReadonlyMap<Nickname, RpfRule>;
  readonly floods: readonly Flood[];
}

/** The forwarding state of one IS-IS instance in one topology. */
export interface Table {
  /** Our ingress nickname, or zero. */
  readonly nickname: Nickname;
  readonly overloaded: boolean;
  readonly routes: ReadonlyMap<Nickname, Route>;
  /** By root. Root zero floods to end stations only. */
  readonly trees: ReadonlyMap<Nickname, TreeTable>;
  readonly vlanTrees: readonly IngressTree[];
  readonly fglTrees: readonly IngressTree[];
  /** In overload: each neighbour that is not, and the one that floods for us. */
  readonly detour: readonly Hop[];
  readonly oomfServer?: Hop;
  /** The overloaded neighbours that we flood for, and on which tree. */
  readonly oomfClients: ReadonlyMap<SystemId, IngressTree>;
}
