/** The process: its ports, files and socket, and the succession of RBridges that run on them. docs/operating.md. */

import { randomBytes } from 'node:crypto';
import { DataPlane } from '../dataplane/data-plane.ts';
import { pin, ReusedMaps, recordOf } from '../dataplane/reused-maps.ts';
import { mayOpenById, missingCapabilities } from '../linux/system.ts';
import { type Checkpoint, checkpointOf } from '../rbridge/checkpoint.ts';
import type { Oam } from '../rbridge/oam/oam.ts';
import type { RBridge, SavedIdentity } from '../rbridge/rbridge.ts';
import type { Log } from '../runtime/environment.ts';
import { Timer } from '../runtime/timers.ts';
import { idBytes, readSystemId, type SystemId } from '../wire/ids.ts';
import { systemClock } from './clock.ts';
import { serveControl } from './control-server.ts';
import { Exporter } from './exporter.ts';
import { Generation } from './generation.ts';
import { Handover, type HandoverState } from './handover.ts';
import type { DaemonPort } from './port.ts';
import { Ports } from './ports.ts';
import { answer } from './requests/handlers.ts';
import { type Change, changesBetween, type Settings } from './settings.ts';
import { StateDirectory } from './state.ts';
import { TraceHub } from './trace-hub.ts';

export interface DaemonOptions {
  readonly settings: Settings;
  /** Absent if there is no file. */
  readonly reread?: () => Settings;
  readonly socket: string;
  readonly stateDirectory: string;
  readonly log: Log;
}

interface Reloaded {
  readonly changes: readonly Change[];
  readonly warnings: readonly string[];
}

/** The checkpoint waits for a burst of changes to end, and so stays out of a failover's way. */
const CHECKPOINT_DELAY_MS = 20;
/** Frames that the old programs have taken in have long left by then. */
const DRAIN_MS = 200;

export class Daemon {
  readonly startedAt = systemClock.now();
  readonly ports: Ports;
  /** Whether it took over from a daemon whose programs were still forwarding. */
  readonly graceful: boolean;
  reloads = 0;
  readonly traceHub = new TraceHub();
  private generation!: Generation;
  private readonly state: StateDirectory;
  private readonly handover: Handover;
  private readonly checkpointing = new Timer(systemClock, () => this.saveHandover());
  private memory: SavedIdentity;
  /** The programs that are attached, which are a former generation's until this one has resumed. */
  private running?: Omit<HandoverState, 'version' | 'checkpoint'>;
  private reloading: Promise<unknown> = Promise.resolve();
  private afterTakeover: (() => void)[] = [];

  /** If it cannot start, every port is left as it was. */
  static async start(options: DaemonOptions): Promise<Daemon> {
    requirePorts(options.settings);
    const missing = missingCapabilities();
    if (missing.length > 0)
      throw new Error(`missing ${missing.join(', ')}: run as root, or grant ${missing.length > 1 ? 'them' : 'it'}`);
    const undo: (() => void)[] = [];
    try {
      let daemon: Daemon | undefined;
      const started = (): Daemon => {
        if (!daemon) throw new Error('the daemon is still starting');
        return daemon;
      };
      undo.push(await serveControl(options.socket, (request, signal) => answer(started(), request, signal)));
      const exporter = new Exporter(started);
      undo.push(() => exporter.close());
      await exporter.moveTo(options.settings.config.metrics, () => {
        daemon = new Daemon(options, exporter, undo);
      });
      return started();
    } catch (error) {
      for (const step of undo.reverse()) step();
      throw error;
    }
  }

  private constructor(
    private readonly options: DaemonOptions,
    private readonly exporter: Exporter,
    private readonly undo: (() => void)[],
  ) {
    const { settings, stateDirectory, socket, log } = options;
    this.ports = new Ports(log, () => this.checkpointing.within(CHECKPOINT_DELAY_MS));
    const list = this.ports.reserve(settings.config, () => Handover.peek(stateDirectory));
    undo.push(() => this.ports.close(list));
    this.state = new StateDirectory(stateDirectory, log);
    undo.push(() => this.state.close());
    this.handover = Handover.of(stateDirectory, log);
    undo.push(() => this.handover.close());

    const remembered = this.state.load();
    this.memory = { systemId: remembered?.systemId ?? newSystemId(list), nicknames: remembered?.nicknames ?? [] };
    const state = this.handover.read();
    this.running = state;
    this.graceful = this.succeed(
      settings,
      list,
      state && new ReusedMaps(state.plane, this.handover.pins),
      state?.checkpoint,
    );
    log.info({ name: this.rbridge.config.name, systemId: this.memory.systemId, socket }, 'running');
  }

  get rbridge(): RBridge {
    return this.generation.rbridge;
  }

  get oam(): Oam {
    return this.generation.oam;
  }

  get plane(): DataPlane {
    return this.generation.plane;
  }

  /** A file that cannot be applied changes nothing. */
  reload(dryRun = false): Promise<Reloaded> {
    const turn = this.reloading.then(() => this.reloadNow(dryRun));
    this.reloading = turn.catch(() => {});
    return turn;
  }

  private async reloadNow(dryRun: boolean): Promise<Reloaded> {
    const { reread, log } = this.options;
    if (!reread) throw new Error('the daemon was started without --config, so it has no file to read again');
    while (this.rbridge.restarting) await this.takenOver();
    const settings = reread();
    requirePorts(settings);
    const changes = changesBetween(this.generation.settings, settings);
    if (dryRun || changes.length === 0) {
      this.ports.abandon(this.ports.reserve(settings.config));
    } else {
      await this.exporter.moveTo(settings.config.metrics, () => {
        if (this.undo.length === 0) throw new Error('the daemon is stopping');
        const { plane, rbridge } = this;
        // Loading the programs holds everything up.
        rbridge.pause();
        this.succeed(
          settings,
          this.ports.reserve(settings.config),
          new ReusedMaps(recordOf(plane, rbridge.config), plane.object),
          checkpointOf(rbridge, true),
        );
      });
      this.reloads++;
      if (this.rbridge.restarting) await this.takenOver();
      log.info({ changed: changes.map(({ key }) => key).join() }, 'configuration reloaded');
    }
    return { changes, warnings: settings.warnings };
  }

  /** Puts every port back as it was. */
  stop(): void {
    this.generation.leave();
    this.ports.release();
    this.handover.remove();
    this.finish();
  }

  /** Leaves the programs forwarding, for the next daemon to take over within a holding time. */
  handOver(): void {
    this.rbridge.pause();
    this.generation.renewLease();
    this.saveHandover();
    this.generation.stop();
    this.ports.letGo();
    this.finish();
  }

  private finish(): void {
    this.traceHub.follow(undefined);
    this.checkpointing.stop();
    for (const step of this.undo.splice(0).reverse()) step();
  }

  private takenOver(): Promise<void> {
    return new Promise((resolve) => this.afterTakeover.push(resolve));
  }

  /** Starts a generation, and says whether the old programs forward until it is ready. */
  private succeed(settings: Settings, list: DaemonPort[], reusedMaps?: ReusedMaps, saved?: Checkpoint): boolean {
    const { config } = settings;
    const { log } = this.options;
    // No closure here may mention `former`, or each generation would keep all the earlier ones alive.
    const former = this.generation as Generation | undefined;
    const first = former === undefined;
    const systemId = config.systemId ?? this.memory.systemId;
    let plane: DataPlane | undefined;
    try {
      plane = new DataPlane(config, log, { reusedMaps });
      this.ports.prepare(list, plane, systemId, this.running);
    } catch (error) {
      this.ports.abandon(list);
      plane?.close();
      reusedMaps?.close();
      throw error;
    }

    for (const warning of settings.warnings) log.warn({}, warning);
    if (reusedMaps?.rebuilt.length)
      log.warn({ maps: reusedMaps.rebuilt.join() }, 'these maps have another layout in this release, and start empty');
    const checkpoint = plane.leaseHolds && saved?.systemId === systemId ? saved : undefined;
    if (checkpoint) former?.stop();
    else former?.leave();
    this.memory = { systemId, nicknames: this.memory.nicknames };
    this.state.save({ systemId, nicknames: config.nicknames.length > 0 ? config.nicknames : this.memory.nicknames });
    this.generation = new Generation(
      settings,
      plane,
      this.memory,
      {
        log,
        transmit: (port, frame, priority) => {
          if (this.ports.list[port]?.send(frame, priority)) this.traceHub.sent(port, frame);
          else this.rbridge.ports[port]?.count('send-failed');
        },
        calculated: (ms) => this.exporter.calculated(ms),
        rememberNicknames: (nicknames) => {
          this.memory = { systemId, nicknames };
          this.state.save(this.memory);
        },
        resumed: () => {
          this.takeOver();
          if (first) log.info({}, 'took over from the running programs');
        },
        changed: (urgent) => {
          this.traceHub.changed();
          if (urgent) this.saveHandover();
          else this.checkpointing.within(CHECKPOINT_DELAY_MS);
        },
      },
      { checkpoint, whole: !first },
    );
    if (former) this.retire(former);
    this.ports.start(list, plane, this.rbridge, this.running);
    if (!checkpoint) this.takeOver();
    this.generation.renewLease();
    return checkpoint !== undefined;
  }

  private retire({ rbridge, plane }: Generation): void {
    this.rbridge.carryOver(rbridge);
    this.afterTakeover.push(() => setTimeout(() => plane.close(), DRAIN_MS).unref());
  }

  private takeOver(): void {
    const { plane, rbridge, ports } = this;
    this.traceHub.follow(plane);
    ports.takeOver(DRAIN_MS);
    this.running = { plane: recordOf(plane, rbridge.config), ...ports.record() };
    try {
      if (!mayOpenById()) pin(plane.object, this.handover.pins);
    } catch (error) {
      this.options.log.warn(
        {},
        `a restart will lose frames without CAP_SYS_ADMIN or a bpffs at /sys/fs/bpf: ${(error as Error).message}`,
      );
    }
    this.saveHandover();
    for (const callback of this.afterTakeover.splice(0)) callback();
  }

  /** While we are restarting, the last checkpoint still describes the programs that run. */
  private saveHandover(): void {
    this.checkpointing.stop();
    if (this.running && !this.rbridge.restarting)
      this.handover.write({ ...this.running, ...this.ports.record(), checkpoint: checkpointOf(this.rbridge, false) });
  }
}

function requirePorts({ config }: Settings): void {
  if (config.ports.length === 0)
    throw new Error('no ports: name them on the command line, or under "ports" in the configuration');
}

function newSystemId(ports: readonly DaemonPort[]): SystemId {
  const mac = ports.find(({ link }) => link)?.link?.mac;
  return readSystemId(mac ? idBytes(mac) : Buffer.concat([Buffer.of(2), randomBytes(5)]));
}
