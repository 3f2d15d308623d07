/**
 * Replaces one generation with the next while its programs go on forwarding: docs/operating.md. The new one fills maps of
 * its own, and only then do its programs take the place of the old ones.
 */
import { DataPlane } from '../dataplane/data-plane.ts';
import { Replicator } from '../dataplane/ports/replicator.ts';
import { removePair } from '../dataplane/ports/veth.ts';
import { pin, ReusedMaps } from '../dataplane/reused-maps.ts';
import { mayOpenById } from '../linux/system.ts';
import { type Checkpoint, checkpointOf } from '../rbridge/checkpoint.ts';
import type { RBridgeConfig } from '../rbridge/config/config.ts';
import type { Log } from '../runtime/environment.ts';
import type { SystemId } from '../wire/ids.ts';
import type { Generation } from './generation.ts';
import type { HandoverState } from './handover.ts';

/** Frames that the old programs have taken in have long left by then. */
const DRAIN_MS = 200;

/** Whatever ran before a new generation: one in this process, a former daemon, or nothing. */
export interface Predecessor {
  readonly generation?: Generation;
  readonly maps?: ReusedMaps;
  /** The name of its replicator, which must go on working until its programs are replaced. */
  readonly replicator?: string;
  /** Its state as of now. */
  checkpoint(): Checkpoint | undefined;
}

export function runningPredecessor(generation: Generation): Predecessor {
  const { rbridge, plane, replicator } = generation;
  return {
    generation,
    maps: new ReusedMaps(plane.record, plane.object),
    replicator: replicator.name,
    checkpoint: () => checkpointOf(rbridge, true),
  };
}

export function formerDaemon(state: HandoverState | undefined, pins: string): Predecessor {
  return {
    maps: state && new ReusedMaps(state.plane, pins),
    replicator: state?.replicator,
    checkpoint: () => state?.checkpoint,
  };
}

/** Programs that are loaded, and attached to no port yet. */
export class NewPrograms {
  static async load(
    config: RBridgeConfig,
    systemId: SystemId,
    { maps, replicator: inUse }: Predecessor,
    log: Log,
  ): Promise<NewPrograms> {
    let plane: DataPlane | undefined;
    try {
      plane = await DataPlane.load(config, log, maps);
      const replicator = new Replicator(plane.object, systemId, inUse);
      plane.setReplicator(replicator.ifindex);
      if (maps?.rebuilt.length)
        log.warn({ maps: maps.rebuilt.join() }, 'these maps have another layout in this release, and start empty');
      return new NewPrograms(plane, replicator);
    } catch (error) {
      plane?.close();
      maps?.close();
      throw error;
    }
  }

  private constructor(
    readonly plane: DataPlane,
    readonly replicator: Replicator,
  ) {}

  discard(): void {
    removePair(this.replicator.name);
    this.plane.close();
  }
}

/** What is left of a predecessor once its successor runs: programs that still forward, and then frames still in them. */
export class Retirement {
  private timer?: NodeJS.Timeout;
  private plane?: DataPlane;
  private replicator?: string;

  /** Keeps nothing of the generation itself, so that none outlives its successor. */
  begin({ generation, replicator }: Predecessor): void {
    this.plane = generation?.plane;
    this.replicator = replicator;
  }

  /** The successor's programs are on the ports now. */
  drain(): void {
    this.timer = setTimeout(() => this.finish(), DRAIN_MS);
  }

  /** For a daemon that leaves its ports running: a predecessor that still forwards is left to the next daemon. */
  finishIfDraining(): void {
    if (this.timer) this.finish();
  }

  finish(): void {
    clearTimeout(this.timer);
    if (this.replicator) removePair(this.replicator);
    this.plane?.close();
    this.timer = this.plane = this.replicator = undefined;
  }
}

/** A daemon that may not open maps by their IDs leaves pins, by which the next one finds them. */
export function pinForSuccessor({ object }: DataPlane, pins: string, log: Log): void {
  try {
    if (!mayOpenById()) pin(object, pins);
  } catch (error) {
    log.warn(
      {},
      `a restart will lose frames without CAP_SYS_ADMIN or a bpffs at /sys/fs/bpf: ${(error as Error).message}`,
    );
  }
}
