/** The process: its files and socket, and the changes of configuration that it goes through. docs/operating.md. */

import { randomBytes } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { DataPlane } from '../dataplane/data-plane.ts';
import { removePair } from '../dataplane/ports/veth.ts';
import { findInterface, isNamed, listInterfaces } from '../linux/links.ts';
import { missingCapabilities } from '../linux/system.ts';
import { checkpointOf, PortCheckpoints } from '../rbridge/checkpoint.ts';
import type { AddedPort } from '../rbridge/config/added-ports.ts';
import type { Oam } from '../rbridge/oam/oam.ts';
import type { RBridge, SavedIdentity } from '../rbridge/rbridge.ts';
import type { PortSlot } from '../routing/forwarding.ts';
import type { Log } from '../runtime/environment.ts';
import { Timer } from '../runtime/timers.ts';
import { idBytes, readSystemId, type SystemId } from '../wire/ids.ts';
import { systemClock } from './clock.ts';
import { serveControl } from './control-server.ts';
import { Exporter } from './exporter.ts';
import { Generation, type GenerationHost } from './generation.ts';
import { Handover } from './handover.ts';
import { JobQueue } from './job-queue.ts';
import type { ChangeOptions, PortChange } from './ports/change.ts';
import { PortManager } from './ports/manager.ts';
import { afterAdding, afterRemoving, makePlan, NO_OVERRIDES, type PortPlan, withoutInvalid } from './ports/plan.ts';
import type { DaemonPort } from './ports/port.ts';
import { portNamed } from './requests/arguments.ts';
import type { DaemonContext, Reloaded } from './requests/context.ts';
import { answer } from './requests/handlers.ts';
import { changesBetween, type Settings } from './settings.ts';
import { StateDirectory } from './state.ts';
import {
  formerDaemon,
  NewPrograms,
  type Predecessor,
  pinForSuccessor,
  Retirement,
  runningPredecessor,
} from './succession.ts';
import { TraceHub } from './trace-hub.ts';

export interface DaemonOptions {
  readonly settings: Settings;
  /** Absent if there is no file. */
  readonly reread?: () => Settings;
  readonly socket: string;
  readonly stateDirectory: string;
  readonly log: Log;
}

/** The checkpoint waits for a burst of changes to end, and so stays out of a failover's way. */
const CHECKPOINT_DELAY_MS = 20;

export class Daemon implements DaemonContext {
  readonly startedAt = systemClock.now();
  readonly traceHub = new TraceHub();
  graceful = false;
  reloads = 0;
  /** Absent until the daemon has started. */
  private current?: { readonly generation: Generation; readonly plan: PortPlan };
  private identity?: SavedIdentity;
  private readonly log: Log;
  private readonly state: StateDirectory;
  private readonly handover: Handover;
  private readonly jobs = new JobQueue();
  private readonly ports: PortManager;
  private readonly retirement = new Retirement();
  private readonly exporter = new Exporter(() => this);
  private readonly checkpointing = new Timer(systemClock, () => this.saveHandover());
  private portCheckpoints = new PortCheckpoints();
  private afterTakeover: (() => void)[] = [];

  /** If it cannot start, every port is left as it was. */
  static async start(options: DaemonOptions): Promise<Daemon> {
    requirePorts(makePlan(options.settings, NO_OVERRIDES));
    const missing = missingCapabilities();
    if (missing.length > 0)
      throw new Error(`missing ${missing.join(', ')}: run as root, or grant ${missing.length > 1 ? 'them' : 'it'}`);
    const cleanups: (() => void)[] = [];
    try {
      let started: Daemon | undefined;
      const stopServing = await serveControl(options.socket, (request, signal) => {
        if (!started) throw new Error('the daemon is still starting');
        return answer(started, request, signal);
      });
      cleanups.push(stopServing);
      const daemon = new Daemon(options, cleanups);
      await daemon.exporter.moveTo(options.settings.config.metrics, () => daemon.jobs.run(() => daemon.begin()));
      started = daemon;
      return daemon;
    } catch (error) {
      for (const step of cleanups.reverse()) step();
      throw error;
    }
  }

  private constructor(
    private readonly options: DaemonOptions,
    private readonly cleanups: (() => void)[],
  ) {
    const { stateDirectory, log } = options;
    this.log = log;
    this.ports = new PortManager(log, this.jobs, () => this.checkpointing.within(CHECKPOINT_DELAY_MS));
    cleanups.push(() => this.exporter.close());
    this.state = new StateDirectory(stateDirectory, log);
    cleanups.push(() => this.state.close());
    this.handover = Handover.of(stateDirectory, log);
    cleanups.push(() => this.handover.close());
  }

  get rbridge(): RBridge {
    return this.running.generation.rbridge;
  }

  get oam(): Oam {
    return this.running.generation.oam;
  }

  get plane(): DataPlane {
    return this.running.generation.plane;
  }

  get macProblems(): ReadonlyMap<PortSlot, string> {
    return this.running.generation.macSweeper.alarms.problems;
  }

  portAt(slot: PortSlot): DaemonPort | undefined {
    return this.ports.at(slot);
  }

  reload(dryRun = false): Promise<Reloaded> {
    return this.whenIdle(async (before) => {
      const { reread } = this.options;
      if (!reread) throw new Error('the daemon was started without --config, so it has no file to read again');
      const settings = reread();
      const plan = makePlan(settings, before.overrides);
      requirePorts(plan);
      const changes = changesBetween(before.settings, settings);
      if (dryRun || changes.length === 0) {
        this.ports.prepare(plan).cancel();
      } else {
        await this.exporter.moveTo(settings.config.metrics, () =>
          this.apply(plan, { candidates: candidatesFor(plan) }),
        );
        this.reloads++;
        for (const warning of settings.warnings) this.log.warn({}, warning);
        this.log.info({ changed: changes.map(({ key }) => key).join() }, 'configuration reloaded');
      }
      const leftOut = plan.overrides.removed.map(
        (name) => `${name} stays out, since it was removed: \`rbridge port add ${name}\` brings it back`,
      );
      return { changes, warnings: [...settings.warnings, ...leftOut] };
    });
  }

  addPort(port: AddedPort): Promise<void> {
    return this.whenIdle((plan) => this.apply(makePlan(plan.settings, afterAdding(plan, port))));
  }

  removePort(name: string): Promise<string> {
    return this.whenIdle(async (plan) => {
      const { all } = this.ports;
      const port =
        all.find((each) => each.name === name) ??
        all.find(({ link }) => link && isNamed(link, name)) ??
        (this.ports.at(portNamed(this.rbridge, name).slot) as DaemonPort);
      // Whatever made it a port, a pattern must not take it up again.
      const index =
        plan.settings.config.patterns.length > 0 ? (port.link ?? findInterface(port.name))?.index : undefined;
      const excluded = [...plan.overrides.excluded.filter((each) => findInterface(each)), ...(index ? [index] : [])];
      await this.apply(makePlan(plan.settings, afterRemoving(plan, port.spec, [...new Set(excluded)])));
      return port.name;
    });
  }

  /** Puts every port back as it was. */
  stop(): void {
    const { generation } = this.running;
    this.jobs.close();
    generation.leave();
    this.traceHub.follow(undefined);
    this.ports.restoreAll();
    this.retirement.finish();
    removePair(generation.replicator.name);
    this.handover.remove();
    this.finish();
  }

  /** Leaves the programs forwarding, for the next daemon to take over within a holding time. */
  handOver(): void {
    const { generation } = this.running;
    this.jobs.close();
    generation.rbridge.pause();
    generation.renewLease();
    // The timers of every port are saved as they stand now.
    this.portCheckpoints = new PortCheckpoints();
    this.saveHandover();
    generation.stop();
    this.traceHub.follow(undefined);
    this.ports.abandonAll();
    this.retirement.finishIfDraining();
    this.finish();
  }

  private get running(): NonNullable<Daemon['current']> {
    if (!this.current) throw new Error('the daemon is still starting');
    return this.current;
  }

  private finish(): void {
    this.checkpointing.stop();
    for (const step of this.cleanups.splice(0).reverse()) step();
  }

  private async begin(): Promise<void> {
    const { settings, socket } = this.options;
    const former = this.handover.read();
    const overrides = withoutInvalid(settings, former?.overrides ?? NO_OVERRIDES, (text) => this.log.warn({}, text));
    const plan = makePlan(settings, overrides);
    this.identity = this.state.load();
    const change = this.ports.prepare(plan, {
      candidates: candidatesFor(plan),
      former: { names: former?.plane.ports ?? [], attachments: former?.attachments ?? [] },
    });
    await this.startGeneration(change, formerDaemon(former, this.handover.pins));
    this.graceful = this.rbridge.restarting;
    for (const warning of settings.warnings) this.log.warn({}, warning);
    this.log.info({ name: this.rbridge.config.name, systemId: this.rbridge.systemId, socket }, 'running');
  }

  /** Runs a change of configuration after those before it, and once no former programs are forwarding. */
  private async whenIdle<T>(job: (plan: PortPlan) => Promise<T>): Promise<T> {
    // A restart can take seconds, and the queue must not stand still for it.
    await this.takenOver();
    return this.jobs.run(() => job(this.running.plan));
  }

  private async takenOver(): Promise<void> {
    while (this.rbridge.restarting) await new Promise<void>((resolve) => this.afterTakeover.push(resolve));
  }

  /** Changes only the ports if nothing else differs, and otherwise starts a new generation. */
  private async apply(plan: PortPlan, options?: ChangeOptions): Promise<void> {
    this.jobs.throwIfClosed();
    const { generation, plan: before } = this.running;
    const change = this.ports.prepare(plan, options);
    if (needsNewGeneration(before, plan)) {
      await this.startGeneration(change, runningPredecessor(generation));
      await this.takenOver();
    } else {
      await this.ports.attach(change, generation.plane.object, generation.rbridge.systemId);
      this.current = { generation, plan };
      const restored = this.ports.commit(change, generation);
      // What the user is told has been done must outlast a crash. A new port's first state is saved with it.
      generation.rbridge.reviewPorts();
      this.saveHandover();
      await restored;
    }
  }

  private async startGeneration(change: PortChange, predecessor: Predecessor): Promise<void> {
    const { plan } = change;
    const { config, settings } = plan;
    const systemId = config.systemId ?? this.identity?.systemId ?? newSystemId(change.ports);

    // First, all that can fail. The predecessor forwards as if nothing were happening.
    let programs: NewPrograms | undefined;
    try {
      this.retirement.finish();
      programs = await NewPrograms.load(config, systemId, predecessor, this.log);
      this.jobs.throwIfClosed();
      await this.ports.attach(change, programs.plane.object, systemId);
      // A flow that went to one CPU and then to another could be reordered.
      if (change.ports.some((port) => port.rxCpus(change.kept.get(port)?.config).length > 0))
        await programs.plane.steering.prepare();
      this.jobs.throwIfClosed();
    } catch (error) {
      change.cancel();
      programs?.discard();
      throw error;
    }

    // Then the control plane changes hands, in one turn. With a checkpoint, the old programs go on until `takeOver`.
    const { plane, replicator } = programs;
    const former = predecessor.generation;
    former?.rbridge.pause();
    const saved = predecessor.checkpoint();
    const checkpoint = plane.leaseHolds && saved?.systemId === systemId ? saved : undefined;
    if (checkpoint) former?.stop();
    else former?.leave();
    const identity = { systemId, nicknames: this.identity?.nicknames ?? [] };
    this.identity = identity;
    this.state.save(config.nicknames.length > 0 ? { systemId, nicknames: config.nicknames } : identity);
    const generation = new Generation(config, plane, replicator, identity, this.hostFor(systemId, !former), {
      keys: settings.keys,
      checkpoint,
      whole: former !== undefined,
    });
    this.current = { generation, plan };
    this.retirement.begin(predecessor);
    const restored = this.ports.commit(change, generation);
    if (former) generation.rbridge.carryOver(former.rbridge);
    if (!checkpoint) this.takeOver();
    generation.renewLease();
    await restored;
  }

  /** A method of its own, so that no closure can keep a former generation alive. */
  private hostFor(systemId: SystemId, isFirst: boolean): GenerationHost {
    return {
      log: this.log,
      transmit: (slot, frame, priority) => {
        if (this.ports.at(slot)?.send(frame, priority)) this.traceHub.sent(slot, frame);
        else this.rbridge.ports.at(slot)?.count('send-failed');
      },
      sendOn: (slot, ifindex, frame) => this.ports.at(slot)?.socket?.sendOn(ifindex, frame),
      calculated: (ms) => {
        this.exporter.calculated(ms);
        this.traceHub.changed();
        this.ports.hostNetwork.campusChanged(this.rbridge.portStates);
      },
      rememberNicknames: (nicknames) => {
        this.identity = { systemId, nicknames };
        this.state.save(this.identity);
      },
      resumed: () => {
        this.takeOver();
        this.ports.matchPatterns();
        if (isFirst) this.log.info({}, 'took over from the running programs');
      },
      changed: (urgent) => {
        this.traceHub.changed();
        if (urgent) this.saveHandover();
        else this.checkpointing.within(CHECKPOINT_DELAY_MS);
      },
    };
  }

  /** The new maps are full, so the new programs replace the old. */
  private takeOver(): void {
    this.traceHub.follow(this.plane);
    this.ports.switchPrograms();
    this.retirement.drain();
    pinForSuccessor(this.plane, this.handover.pins, this.log);
    this.saveHandover();
    for (const callback of this.afterTakeover.splice(0)) callback();
  }

  /** While we are restarting, the file still describes the programs that run. */
  private saveHandover(): void {
    this.checkpointing.stop();
    if (!this.current || this.rbridge.restarting || this.rbridge.stopped) return;
    const { generation, plan } = this.current;
    this.handover.write({
      plane: generation.plane.record,
      attachments: this.ports.attachments,
      replicator: generation.replicator.name,
      overrides: plan.overrides,
      checkpoint: checkpointOf(generation.rbridge, false, this.portCheckpoints.of(generation.rbridge)),
    });
  }
}

function requirePorts({ settings: { config }, overrides }: PortPlan): void {
  if (config.ports.length + config.patterns.length + overrides.added.length === 0)
    throw new Error('no ports: name them on the command line, or under "ports" in the configuration');
}

function candidatesFor({ settings }: PortPlan): ChangeOptions['candidates'] {
  return settings.config.patterns.length > 0 ? listInterfaces() : [];
}

/** The RBridge's own settings are fixed for a generation, since they size its maps and select its code. */
function needsNewGeneration(before: PortPlan, after: PortPlan): boolean {
  const sameSecrets = after.settings.keys.every((key) => before.settings.keys.some((old) => old.equals(key)));
  return !sameSecrets || !isDeepStrictEqual(before.config, after.config);
}

function newSystemId(ports: readonly DaemonPort[]): SystemId {
  const mac = ports.find(({ link }) => link)?.link?.mac;
  return readSystemId(mac ? idBytes(mac) : Buffer.concat([Buffer.of(2), randomBytes(5)]));
}
