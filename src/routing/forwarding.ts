/** What routing produces and the data plane installs. */
import type { Group } from '../wire/groups.ts';
import type { Mac, Nickname, SystemId } from '../wire/ids.ts';
import type { Range } from '../wire/labels.ts';

/** A port's number in the data plane, from zero. A port keeps its slot while other ports come and go. */
export type PortSlot = number;
/** One bit for each port. */
export type PortSet = bigint;

export function portsIn(set: PortSet): PortSlot[] {
  const digits = set.toString(2);
  const ports: PortSlot[] = [];
  for (let port = 0; port < digits.length; port++) if (digits[digits.length - 1 - port] === '1') ports.push(port);
  return ports;
}

/** A table's index among the levels of its topology, and a set with one bit for each table. */
export type TableIndex = number;
export type TableSet = number;

export interface Hop {
  readonly port: PortSlot;
  readonly mac: Mac;
  readonly system: SystemId;
}

export interface Route {
  readonly system: SystemId;
  readonly cost: number;
  /** Empty for a nickname of our own. Routes with the same next hops share one array. */
  readonly hops: readonly Hop[];
  /** Zero if the egress is too far away for any TRILL hop count. */
  readonly hopCount: number;
  /** Borders announce it on behalf of the other level, and `system` is the nearest of them. */
  readonly proxied?: boolean;
  /** On a border: where the nickname is, as seen from this table. */
  readonly place?: 'leaf' | 'border' | 'outside';
  /** The table of its area, if that is one of ours. */
  readonly home?: TableIndex;
  /** On a border: its holder is overloaded, and so may be in several parts of the area at once. */
  readonly overloaded?: boolean;
  /** Frames to it need more than transit: rewriting, or the check on area-local labels. */
  readonly crossing?: boolean;
}

export interface IngressTree {
  readonly root: Nickname;
  readonly hopCount: number;
}

/** Where the floods of one ingress RBridge must come from on one tree: RFC 7780 3.6.2. */
export interface RpfRule {
  readonly port: PortSlot;
  /** Absent if any neighbour on the port may send them. */
  readonly neighbor?: SystemId;
  /** The tree goes on to another neighbour on the same port. */
  readonly reflect: boolean;
  /** On a border: the other tables whose trees the flood enters here. */
  readonly cross?: TableSet;
  /** This copy of the flood also serves the tables in `cross`, so it is not sent back out of this port in them either. */
  readonly shared?: boolean;
  /** Ports that get this flood from us in the other level, and must not get it twice. */
  readonly mute?: PortSet;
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
  /** By ingress nickname. In overload, zero names our one adjacency on the tree, and the rest may be missing. */
  readonly rpf: ReadonlyMap<Nickname, RpfRule>;
  readonly floods: readonly Flood[];
}

/** RFC 7968: the trees for some labels. */
export interface TreeSelection {
  readonly labels: Range;
  readonly trees: readonly IngressTree[];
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
  /** These override `vlanTrees` and `fglTrees` for the labels that they cover. */
  readonly selections: readonly TreeSelection[];
  /** Part of the link state is missing. */
  readonly partial: boolean;
  /** Whether this table's ESADI packets are copied to the daemon. */
  readonly esadi?: boolean;
  /** The table that forwards this one's frames. It is this one, unless the topology is absent from this level. */
  readonly forwardingTable?: TableIndex;
  /** The same for native frames, which also leave an area that we only carry the topology through. */
  readonly stationTable?: TableIndex;
  /** Used in overload: the neighbours that are not overloaded, and the one that floods for us. */
  readonly detour: readonly Hop[];
  readonly oomfServer?: Hop;
  /** The overloaded neighbours that we flood for, and on which tree. */
  readonly oomfClients: ReadonlyMap<SystemId, IngressTree>;
}

/** The borders of one single-nickname area, any of which can represent it: RFC 9183 section 4. */
export interface BorderGroup {
  /** The candidates for the ingress nickname of a frame from that area, and for the egress nickname of a frame to it. */
  readonly ingress: readonly Nickname[];
  readonly egress: readonly Nickname[];
}

/** How the tables of a border are joined. */
export interface BorderState {
  readonly level2: TableIndex;
  /** Level 2 and the areas that we are a border of, and those of them that are single-nickname areas. */
  readonly joined: TableSet;
  readonly aggregated: TableSet;
  /** The Designated Border RBridge, if unknown destinations are to be handed to it. */
  readonly relay?: Nickname;
  /** Whether the unknown destinations that we flood ourselves need our own ingress nickname to pass the RPF check. */
  readonly floodsAsSelf: boolean;
  readonly localLabels: readonly Range[];
  /** Level 2 has a single-nickname area, so a nickname there may stand for other RBridges' stations. */
  readonly seesGroups: boolean;
  /** The border groups, by each member's nickname. */
  readonly groups: ReadonlyMap<Nickname, BorderGroup>;
}

/** The forwarding state of one topology. */
export interface Forwarding {
  readonly tables: readonly Table[];
  readonly borderState?: BorderState;
}
