/**
 * The state that an IS-IS instance saves for a graceful restart. It is plain data, which the
 * next release must be able to read: add optional fields, or raise the version in daemon/handover.ts.
 */
import type { Appointment } from '../wire/hello.ts';
import type { Mac, SystemId } from '../wire/ids.ts';
import type { Range, Vlan } from '../wire/labels.ts';
import type { Level } from '../wire/pdu.ts';
import type { AdjacencyState } from './adjacency.ts';
import type { MtuResult } from './mtu-test.ts';
import type { OtherLevelCheckpoint } from './other-level-neighbors.ts';

export interface AdjacencyCheckpoint {
  readonly mac: Mac;
  /** The neighbour's latest Hello, in base 64. */
  readonly hello: string;
  readonly state: AdjacencyState;
  /** Whether we were hearing it on the Designated VLAN. */
  readonly designated: boolean;
  readonly ageMs: number;
  readonly offersOomf: boolean;
  readonly usesOurOomf: boolean;
  /** Whether its Hellos reported a failed MTU test towards us. */
  readonly failedUs: boolean;
  readonly mtu?: { readonly verdict: MtuResult; readonly tested: number; readonly limit?: number };
}

export interface LsdbCheckpoint {
  /** In base 64. Either our own LSPs or all of them. */
  readonly lsps: readonly string[];
  /** How many LSPs the whole LSDB held. Earlier releases count purges too. */
  readonly size: number;
}

export interface ForwardersCheckpoint {
  readonly appointed: readonly Range[];
  readonly forwarding: readonly Range[];
  /** The time left on each inhibition timer. */
  readonly listeningMs: number;
  readonly drbMs: number;
  readonly rootMs: number;
  /** The time left for which we remember a Level 1 port, a port of the other level, and VLAN mapping on the link. */
  readonly yieldMs: number;
  readonly otherLevelMs: number;
  readonly mappingMs: number;
  /** The time left for which others are known to offer our VLANs, if we leave them to those in overload. */
  readonly standbyMs?: number;
  /** The RBridges on the link that reach less of the campus than another. */
  readonly behind?: readonly SystemId[];
  readonly helloAppointments: readonly Appointment[];
  /** Who forwards each VLAN, if we are the DRB. Earlier releases list each VLAN in `holders`, and have no `shares`. */
  readonly shares?: readonly (readonly [SystemId, readonly Range[]])[];
  readonly holders: readonly (readonly [Vlan, SystemId])[];
  readonly inHellos: Appointment[];
  readonly database: LsdbCheckpoint;
}

export interface CircuitCheckpoint {
  readonly level: Level;
  readonly adjacencies: readonly AdjacencyCheckpoint[];
  /** The neighbours of another level. The name is part of the stored format. */
  readonly bystanders: readonly OtherLevelCheckpoint[];
  /** Absent on a point-to-point link. */
  readonly lan?: {
    readonly sawTwoNeighbors: boolean;
    readonly designatedVlan: Vlan;
    /** The DRB priority in our Hellos, which may not be the configured one. */
    readonly priority?: number;
    readonly forwarders: ForwardersCheckpoint;
  };
}
