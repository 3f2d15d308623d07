/** The rows of `show … --json`. Users' programs read these fields, so none is ever renamed or removed: docs/json.md. */
import type { Mac, Nickname, SystemId } from '../../wire/ids.ts';
import type { Vlan } from '../../wire/labels.ts';
import type { LspEntry } from '../../wire/pdu.ts';

/** `10` for a VLAN, or `fgl:0x123456`. A set is written as `1,10-20`. Times are in seconds. */
export type LabelText = string;

export interface InLevel {
  level: 1 | 2;
  /** The configured name, if there is one. */
  area: string | null;
}

export interface InTopology extends InLevel {
  topology: number;
}

export interface PortRow {
  name: string;
  levels: readonly number[];
  area: string | null;
  id: number;
  up: boolean;
  state: string;
  mode: string[];
  mac: Mac;
  mtu: number;
  cost: number;
  vlans: LabelText;
  untagged: Vlan | null;
  fgl: { vlan: Vlan; label: LabelText }[];
  forwarding: LabelText;
  designatedVlan: Vlan;
  drb: string | null;
  pseudonode: string | null;
  neighbors: string[];
  rootBridge: Mac | null;
  vlanMapping: boolean;
  fglBlocked: boolean;
  color: boolean;
  extendedColor: number;
  edge: boolean;
  /** False while an edge port hears an RBridge. */
  edgeActive: boolean;
  isolated: boolean;
  macLimit: number | null;
  allowedMacs: readonly Mac[] | null;
  problem: string | null;
}

export interface AttachedPortRow extends PortRow {
  ifindex: number | null;
  attach: 'native' | 'adapted' | null;
  attachReason: string | null;
  /** Whether a native port's driver has been seen to run the program since its link came up. */
  attachVerified: boolean | null;
  /** The CPUs that share its TRILL Data. */
  rxCpus: readonly number[];
  /** What made it a port. */
  source: 'file' | 'command-line' | 'added' | 'pattern';
  /** Whether `port add` added it. */
  added: boolean;
  pattern: string | null;
  /** What the configuration gives a host port. */
  addresses: readonly string[];
  master: string | null;
  /** Its interface is absent or cannot be used, and `problem` says which. */
  waiting: boolean;
}

export interface NeighborRow extends InLevel {
  port: string;
  name: string;
  systemId: SystemId;
  nickname: Nickname | null;
  mac: Mac;
  state: string;
  drb: boolean;
  priority: number | null;
  mtu: number | null;
  mtuFailed: boolean;
  scopes: string[];
  offersOomf: boolean;
  usesOurOomf: boolean;
  bfd: { state: string; echo: boolean; detectionMs: number } | null;
  restarting: boolean;
  /** Why its Hellos fail authentication, if its state is `rejected`. */
  problem: string | null;
  uptime: number;
  expiresIn: number;
}

export interface ForwarderRow {
  port: string;
  vlans: LabelText;
  state: 'forwarding' | 'inhibited' | 'not-forwarder';
  forwarder: string | null;
  inhibitedBy: string | null;
}

export interface GroupRow {
  port: string;
  label: LabelText;
  family: string;
  /** The topology that carries the port's IGMP or MLD. */
  topology: number;
  /** An address, or `router`. */
  group: string;
  pruned: boolean;
  expiresIn: number;
}

export interface LspRow extends LspEntry, InLevel {
  scope: string;
  /** The port, if the LSP has circuit scope. */
  port: string | null;
  name: string;
  size: number;
  overload: boolean;
  purgedBy: string[];
  nicknames: Nickname[];
  nickFlags: { nickname: Nickname; ingress: boolean }[];
  neighbors: { id: string; name: string; cost: number }[];
  interests: {
    labels: LabelText;
    ipv4Router: boolean;
    ipv6Router: boolean;
    lostCount: number;
    rootBridges: readonly Mac[];
  }[];
  listeners: { label: LabelText; group: string }[];
  /** The topologies that this fragment has TLVs for. */
  topologies: { id: number; overload: boolean; attached: boolean; neighbors: LspRow['neighbors'] }[];
}

export interface NicknameRow extends InTopology {
  nickname: Nickname;
  name: string;
  systemId: SystemId;
  state: 'local' | 'reachable' | 'data-unreachable' | 'isis-unreachable' | 'losing';
  priority: number;
  rootPriority: number;
  ingress: boolean;
  overload: boolean;
}

export interface RouteRow extends InTopology {
  nickname: Nickname;
  /** A border's block makes one row, named after the nearest border. */
  lastNickname: Nickname;
  viaBorder: boolean;
  name: string;
  systemId: SystemId;
  local: boolean;
  cost: number;
  hopCount: number | null;
  nextHops: { port: string; name: string; mac: Mac }[];
}

export interface TreeRow extends InTopology {
  scope: 'campus' | 'local' | 'global';
  /** The labels that we flood on this tree, if trees are selected by label. */
  labels: LabelText | null;
  number: number;
  root: Nickname;
  name: string;
  rootPriority: number;
  used: boolean;
  parent: string | null;
  adjacencies: { port: string; name: string }[];
  links: { parent: string; child: string }[];
  pruning: { class: string; labels: LabelText; group: string | null; trill: string[]; native: string[] }[];
}

export interface RpfRow extends InTopology {
  tree: number;
  root: Nickname;
  ingress: Nickname | null;
  name: string | null;
  port: string;
  neighbor: string | null;
  macs: Mac[];
}

export interface MacRow {
  mac: Mac;
  topology: number;
  label: LabelText;
  port: string | null;
  vlan: Vlan | null;
  nickname: Nickname | null;
  rbridge: string | null;
  static: boolean;
  esadi: boolean;
  expiresIn: number | null;
}

export interface AreaRow {
  area: string | null;
  /** Whether we are in it. We know other areas only from the Level 2 LSDB. */
  local: boolean;
  role: 'border' | 'member' | null;
  mode: 'single-level' | 'unique-nickname' | 'single-nickname';
  /** Why borders with a border nickname do not use it. */
  fallback: string | null;
  rbridges: number | null;
  borders: { name: string; systemId: SystemId; nickname: Nickname | null }[];
  /** The border that moves floods between the levels. */
  dbrb: string | null;
  blocks: { first: Nickname; last: Nickname }[];
  outside: { first: Nickname; last: Nickname }[];
  localLabels: LabelText;
  /** The area's other borders that keep different labels local, and the labels in which they differ from us. */
  localLabelConflicts: { border: string; labels: LabelText }[];
}

export interface EsadiRow extends InTopology {
  label: LabelText;
  drb: string;
  neighbors: string[];
  announced: number;
  received: number;
}

export interface TopologyRow extends InTopology {
  id: number;
  rules: string[];
  /** The RBridges in the topology that we can reach, and those that we cannot. */
  members: string[];
  unreachable: string[];
  trees: number;
  links: { port: string; neighbors: string[]; usable: boolean; labelled: boolean; reason: string | null }[];
}

export interface CounterRow {
  port: string;
  events: Record<string, number>;
  drops: Record<string, number>;
  isis: Record<string, number>;
}
