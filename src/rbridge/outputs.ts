/** What an RBridge asks of the world: the kernel in a daemon, or plain objects in a simulation. */

import type { Forwarding, IngressTree, PortSlot, Table, TableIndex } from '../routing/forwarding.ts';
import type { Steps } from '../runtime/steps.ts';
import type { Mac, Nickname, SystemId } from '../wire/ids.ts';
import type { Label, Range, Vlan } from '../wire/labels.ts';
import type { Labelling, TopologyId } from '../wire/topologies.ts';
import type { InnerFrame } from '../wire/trill.ts';

/** `learning` is inhibited too, but no other RBridge claims to forward, so the link's addresses can safely be learned. */
export type VlanState = 'not-forwarder' | 'inhibited' | 'learning' | 'forwarding';

export interface PortVlan {
  readonly label: Label;
  readonly state: VlanState;
}

export type OomfService = IngressTree & { readonly table: TableIndex };

export interface PortState {
  readonly mac: Mac;
  readonly up: boolean;
  readonly trill: boolean;
  readonly endStations: boolean;
  readonly mtu: number;
  /** The MTU for TRILL Data. */
  readonly trillMtu: number;
  readonly untagged: Vlan;
  readonly designatedVlan: Vlan;
  /** Fine-grained labels may not be sent, since an RBridge on the link is VLAN-only: RFC 7172 5.1 step A. */
  readonly fglBlocked: boolean;
  /** RFC 6325 4.5.2 check 4: another of our ports on the link takes its floods. */
  readonly floodStandby: boolean;
  /** Whether the port's table is in overload. */
  readonly overloaded: boolean;
  /** The tables for TRILL Data and for native frames. With `bothLevels`, a flood may belong to Level 2 instead. */
  readonly table: TableIndex;
  readonly stationTable: TableIndex;
  /** For native frames in area-local labels. */
  readonly localTable: TableIndex;
  readonly bothLevels: boolean;
  /** The topologies that the link is in: one bit for each, from topology zero, in the order of the configuration. */
  readonly topologies: number;
  /** The topologies that the port's end stations may not use either. */
  readonly closedTopologies: number;
  readonly topologyLabel: Labelling;
  readonly sendsTopologyLabel: boolean;
  readonly color: boolean;
  readonly extendedColor: number;
  readonly vlans: ReadonlyMap<Vlan, PortVlan>;
  readonly neighbors: readonly {
    readonly mac: Mac;
    readonly system: SystemId;
    /** The topologies that both ends list. */
    readonly topologies: number;
    /** The flooding service that we give it while it is overloaded, by topology. */
    readonly oomf: readonly (OomfService | undefined)[];
  }[];
}

/** Indexed by slot. A port whose state is the same object as last time has not changed. */
export type PortStateList = readonly (PortState | undefined)[];

export interface MacKey {
  readonly label: Label;
  readonly topology: TopologyId;
  readonly mac: Mac;
}

/** Learned addresses to forget: those on a port, behind a nickname, or behind any. */
export interface MacFlush {
  readonly where: { readonly port: PortSlot } | { readonly nickname: Nickname } | 'remote';
  /** All topologies if absent. */
  readonly topology?: TopologyId;
  /** Merged and in order. All labels if absent. */
  readonly labels?: readonly Range[];
  /** MAC addresses as 48-bit numbers, merged and in order. All addresses if absent. Those named go even if ESADI gave them. */
  readonly macs?: readonly Range[];
  /** How long they may stay unless they are seen again. If absent, they go at once. */
  readonly withinMs?: number;
  /** Called with the entries that were removed, if there were any. */
  readonly removed?: (stations: readonly MacKey[]) => void;
}

/** An entry of the MAC table, as a sweep finds it. `nickname` is zero for a station on one of our ports. */
export interface SurveyedStation extends Pick<MacKey, 'label' | 'mac'> {
  readonly nickname: Nickname;
  readonly port: PortSlot;
  readonly vlan: Vlan;
  readonly isStatic: boolean;
  /** Negative once it has expired. Absent if it does not age. */
  readonly expiresInMs?: number;
  /** This sweep has removed it. */
  readonly removed: boolean;
}

/** Is shown each entry during one sweep of the MAC table. */
export interface MacSurvey {
  add(station: SurveyedStation): void;
  end(): void;
}

/** The confidence of an address learned from data frames: RFC 6325 4.8.1. */
export const LEARNED_CONFIDENCE = 0x20;

export interface EsadiStation extends MacKey {
  readonly table: TableIndex;
  readonly nickname: Nickname;
  readonly confidence: number;
}

export interface Outputs {
  transmit(port: PortSlot, frame: Buffer, priority: number): void;
  setPorts(ports: PortStateList): void;
  /** The topology that the data plane's rules put a frame in, if only the rules of `topologies` count. */
  classify(frame: InnerFrame, topologies: readonly TopologyId[]): TopologyId;
  /** The routes of every table, ahead of the `setForwarding` that follows with the same ones. */
  setRoutes?(routes: readonly Table['routes'][]): Steps;
  /** `forwarding` is indexed by topology. */
  setForwarding(forwarding: readonly Forwarding[]): Steps | undefined;
  /** Replaces the whole set of addresses learned through ESADI. */
  setEsadiStations(stations: readonly EsadiStation[]): void;
  forget(what: MacFlush): void;
  /** Asks for a sweep of the MAC table, at which `StationAnnouncer.survey` is called. */
  sweepSoon?(): void;
  /** Floods native broadcasts as if they had arrived on this port. */
  inject?(port: PortSlot, frames: readonly Buffer[]): void;
  /** After a restart: the ports and tables that have been set are fit to replace the old ones. */
  resumed(): void;
  calculated?(ms: number): void;
  /** A port has sent its periodic Hellos, so the lease can be made longer. */
  claimed?(): void;
  /** Saves our nicknames, so that we claim the same ones after a restart. */
  rememberNicknames(nicknames: readonly Nickname[]): void;
}
