/** What `ping`, `trace`, `verify-tree`, `explain`, `monitor` and `capture` give as JSON. As in rows.ts, no field is ever renamed or removed. */
import type { Mac, Nickname } from '../../wire/ids.ts';
import type { InLevel, InTopology, LabelText } from './rows.ts';

export interface ProbeReply {
  name: string | null;
  nickname: Nickname;
  /** The border whose nickname the reply came under. */
  via: Nickname | null;
  /** True if the target replied, and false if the hop count ran out at this RBridge. */
  final: boolean;
  ms: number;
  previous: Nickname | null;
  inPort: string | null;
  outPort: string | null;
  /** The one that this flow takes comes first. */
  nextHops: Nickname[];
  /** The number of ports on which a flood would go to end stations. */
  receivers: number | null;
  /** It arrived in another label than it was sent in. */
  crossConnect: boolean;
}

export interface ProbeResult {
  topology: number;
  label: LabelText;
  port: string | null;
  reply: ProbeReply | null;
  /** Why it could not be sent. */
  problem: string | null;
}

export interface TreeResult extends Omit<ProbeResult, 'port' | 'reply'> {
  roots: Nickname[];
  reached: (ProbeReply & { copies: number })[];
  missing: string[];
}

/** A frame's headers. `trill` is null for a native frame. */
export interface FrameRow {
  src: Mac;
  dst: Mac;
  /** Null if it has no tag. */
  label: LabelText | null;
  priority: number;
  ethertype: number | null;
  topologyLabel: number | null;
  trill: {
    nextHop: Mac;
    multiDestination: boolean;
    hopCount: number;
    ingress: Nickname;
    ingressName: string | null;
    egress: Nickname;
    egressName: string | null;
  } | null;
}

export interface Explanation {
  port: string;
  frame: FrameRow | null;
  /** Null if it was dropped before it got that far. */
  classification: (InTopology & { label: LabelText; priority: number }) | null;
  lookups: { table: string; key: string; found: string | null }[];
  verdict: 'unicast' | 'flood' | 'daemon' | 'drop';
  events: string[];
  outputs: { port: string; neighbors: string[]; frame: FrameRow | null }[];
  drops: { port: string; reason: string }[];
}

export type MonitorEvent = { time: string } & (
  | { type: 'drop'; port: string; reason: string; arrivedOn: string | null; frame: FrameRow | null }
  | { type: 'mac'; mac: Mac; label: LabelText; topology: number; from: string; to: string }
  | ({ type: 'adjacency'; port: string; name: string; from: string | null; to: string | null } & InLevel)
  | ({ type: 'nickname'; nickname: Nickname; name: string; from: string | null; to: string | null } & InLevel)
  | ({ type: 'tree'; root: Nickname; name: string; from: string | null; to: string | null } & InTopology)
  | { type: 'missed'; count: number }
);

export interface CapturedFrame {
  /** Microseconds since 1970. */
  time: number;
  port: string;
  direction: 'in' | 'out';
  length: number;
  /** The frame in base64, possibly truncated. */
  data: string;
  drop: string | null;
}
