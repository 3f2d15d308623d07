/**
 * What an instance needs to go on after a restart as if there had been none. It is plain data, which the
 * next release must be able to read: add optional fields, or raise the version in daemon/handover.ts.
 */
import type { Appointment } from '../wire/hello.ts';
import type { Mac, SystemId } from '../wire/ids.ts';
import type { Range, Vlan } from '../wire/labels.ts';
import type { Level } from '../wire/pdu.ts';
import type { AdjacencyState } from './adjacency.ts';
import type { MtuTest } from './mtu-test.ts';
import type { OtherLevelCheckpoint } from './other-level-neighbors.ts';

export interface AdjacencyCheckpoint {
  readonly mac: Mac;
  /** The latest, in base 64. */
  readonly hello: string;
  readonly state: AdjacencyState;
  readonly designated: boolean;
  readonly ageMs: number;
  readonly offersOomf: boolean;
  readonly usesOurOomf: boolean;
  readonly failedUs: boolean;
  readonly mtu?: Pick<MtuTest, 'verdict' | 'tested' | 'limit'>;
}

export interface LsdbCheckpoint {
  /** In base 64: our own, or all. */
  readonly lsps: readonly string[];
  readonly size: number;
}

export interface ForwardersCheckpoint {
  readonly appointed: readonly Range[];
  readonly forwarding: readonly Range[];
  /** What was left of each inhibition timer. */
  readonly listeningMs: number;
  readonly drbMs: number;
  readonly rootMs: number;
  /** And of what other RBridges' Hellos had shown. */
  readonly yieldMs: number;
  readonly otherLevelMs: number;
  readonly mappingMs: number;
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
    readonly forwarders: ForwardersCheckpoint;
  };
}
