/**
 * Keeps the programs on the ports' interfaces, and tells the RBridge of their links.
 *
 * Every change to the set of ports is a transaction of three steps, whether it is a start, a reload, `port add` or a
 * pattern's new match. Only the first two can fail, and they disturb no port that is running:
 *
 * 1. `prepare` works out the difference and claims the new interfaces.
 * 2. `attach` puts programs on them. If it fails, it has undone the change.
 * 3. `commit` gives the ports to a generation, and restores the interfaces of those that are gone.
 *
 * Changes run as jobs of one queue. Only the news of a link bypasses it, since a lost carrier is urgent.
 */

import { type AttachmentRecord, type Occasion, restoreFormerPort } from '../../dataplane/ports/attachment.ts';
import { reasonToRefuse } from '../../dataplane/ports/claim.ts';
import type { BpfObject } from '../../linux/bpf-object.ts';
import { type LinkEvents, watchInterfaces } from '../../linux/link-events.ts';
import { findInterface, type Interface, isNamed, listInterfaces } from '../../linux/links.ts';
import type { RBridge } from '../../rbridge/rbridge.ts';
import type { PortSlot } from '../../routing/forwarding.ts';
import type { Log } from '../../runtime/environment.ts';
import type { SystemId } from '../../wire/ids.ts';
import type { Generation } from '../generation.ts';
import { DaemonStopping, type JobQueue } from '../job-queue.ts';
import { PortAdjuster } from './adjuster.ts';
import { CarrierWatch } from './carrier.ts';
import { type ChangeOptions, PortChange, refuseSecondName, sameSettings } from './change.ts';
import { HostNetwork } from './host-network.ts';
import { patternPort } from './patterns.ts';
import type { PortPlan } from './plan.ts';
import type { DaemonPort } from './port.ts';
import { XdpWatch } from './xdp-watch.ts';

const RETRY_MS = 5000;
/** No interface has this index. */
const NO_INTERFACE = 0;

/** What a queued job is about. A number is an interface index. */
type Subject = DaemonPort | number | HostNetwork | Generation;

export class PortManager {
  readonly hostNetwork: HostNetwork;
  private readonly adjuster: PortAdjuster;
  private readonly xdpWatch: XdpWatch;
  private readonly carrierWatch: CarrierWatch;
  private readonly bySlot = new Map<PortSlot, DaemonPort>();
  private current?: { readonly generation: Generation; readonly plan: PortPlan };
  /** Ports that are gone, and whose interfaces are yet to be restored. */
  private readonly leaving = new Set<DaemonPort>();
  /** The warning last given for each interface that a pattern had to skip, by index. */
  private readonly skipped = new Map<number, string>();
  private readonly retries = new Map<DaemonPort, NodeJS.Timeout>();
  /** Ports that failed to attach. A try changes the interface, so its own events must not start the next one. */
  private readonly backingOff = new WeakSet<DaemonPort>();
  /** What has a job in the queue already. */
  private readonly queued = new Set<Subject>();
  private stopWatching?: () => void;

  constructor(
    private readonly log: Log,
    private readonly jobs: JobQueue,
    /** The handover file is out of date. */
    private readonly changed: () => void,
  ) {
    const hasNeighbor = ({ slot }: DaemonPort): boolean =>
      this.running.generation.rbridge.ports.at(slot)?.circuits.some((each) => each.usable().length > 0) ?? false;
    this.hostNetwork = new HostNetwork(log, () => this.reviewHostLater());
    this.adjuster = new PortAdjuster(log, {
      ports: () => this.all,
      hasNeighbor,
      reattach: (port, meanwhile) => this.reattach(port, meanwhile),
      resized: (port) => {
        this.xdpWatch.linkReset(port);
        this.report([port]);
      },
    });
    this.xdpWatch = new XdpWatch({
      plane: () => this.running.generation.plane,
      bypassed: (port, frames, again) => this.cureBypass(port, frames, again),
      review: (port) => this.rebindLater(port),
    });
    this.carrierWatch = new CarrierWatch(log, (ports) => this.refresh(ports), hasNeighbor);
  }

  get all(): DaemonPort[] {
    return [...this.bySlot.values()];
  }

  get attachments(): AttachmentRecord[] {
    return this.all.flatMap((port) => port.record ?? []);
  }

  at(slot: PortSlot): DaemonPort | undefined {
    return this.bySlot.get(slot);
  }

  prepare(plan: PortPlan, options: ChangeOptions = {}): PortChange {
    this.restoreLeaving();
    return new PortChange(this.all, plan, { ...options, vacated: this.current?.generation.rbridge.vacated });
  }

  async attach(change: PortChange, programs: BpfObject, systemId: SystemId): Promise<void> {
    try {
      const fresh = change.added.filter(
        (port) => !this.resume(port, change, programs) && (port.claim || isNewHostPort(port)),
      );
      this.adjuster.prepare(change.ports, fresh);
      for (const [index, port] of fresh.entries()) {
        if (index > 0) await this.jobs.pause();
        try {
          this.attachPort(port, programs, systemId);
        } catch (error) {
          if (change.requires(port)) throw error;
          this.giveUp(port, error as Error);
        }
      }
    } catch (error) {
      change.cancel();
      throw error;
    }
  }

  /** A new generation gets every port, and the running one only the difference. Resolves once all interfaces are restored. */
  async commit(change: PortChange, generation: Generation): Promise<void> {
    const isNew = generation !== this.current?.generation;
    this.current = { generation, plan: change.plan };
    for (const port of change.removed) this.remove(port);
    this.dropFormer(change);
    if (change.former) this.hostNetwork.removeUnused(change.ports, generation.rbridge.systemId);
    const updated: DaemonPort[] = [];
    for (const [port, spec] of change.kept) {
      const before = port.config;
      port.spec = spec;
      if (!isNew && sameSettings(before, spec.config)) continue;
      if (before.attach !== spec.config.attach) this.rebind(port);
      generation.setPort(port.slot, port.config);
      updated.push(port);
    }
    for (const port of change.added) this.add(port, change);
    this.warnOfSkipped(change);
    this.stopWatching ??= watchInterfaces((events) => this.follow(events));
    if (isNew || [...updated, ...change.added].some(({ config }) => config.kind === 'host'))
      this.hostNetwork.review(this.all, generation.rbridge.systemId);
    // Links may have changed while the change was being made.
    this.refresh([...updated, ...change.added], true);
    this.changed();
    for (const port of change.removed) {
      await this.jobs.pause();
      this.restoreLeaving([port]);
    }
    // A slot or an interface may have come free.
    if (change.removed.length > 0) this.retryAll();
    if (change.removed.some(({ config }) => config.kind === 'host')) this.report([]);
  }

  /** Replaces the programs of a former generation with those of this one, in one step on each port. */
  switchPrograms(): void {
    const programs = this.running.generation.plane.object;
    for (const port of this.all.filter((each) => each.attachment && each.programs !== programs)) {
      try {
        port.install(programs);
        this.xdpWatch.follow(port);
      } catch {
        this.rebind(port);
      }
    }
    // The former programs shared our MAC table, and told only their own flow cache of the moves that they saw.
    this.running.generation.plane.newEpoch();
    this.adjuster.review();
  }

  /** Offers every interface to the patterns. */
  matchPatterns(): void {
    if (this.running.plan.settings.config.patterns.length === 0) return;
    this.syncLater(NO_INTERFACE);
    this.matchLater(listInterfaces());
  }

  /** For a clean stop: puts every interface back as it was. */
  restoreAll(): void {
    this.close();
    for (const port of this.all) {
      const isHostPort = port.config.kind === 'host' && port.attachment;
      this.restore(port);
      if (isHostPort && findInterface(port.name))
        this.log.info({ port: port.name }, 'the host port stays, without carrier; `rbridge detach` removes it');
    }
  }

  /** For a restart: leaves the programs running. */
  abandonAll(): void {
    this.close();
    for (const port of this.all) port.abandon();
  }

  private get running(): NonNullable<PortManager['current']> {
    if (!this.current) throw new Error('no ports have been committed yet');
    return this.current;
  }

  private close(): void {
    this.stopWatching?.();
    this.stopWatching = undefined;
    for (const part of [this.hostNetwork, this.adjuster, this.xdpWatch, this.carrierWatch]) part.stop();
    for (const retry of this.retries.values()) clearTimeout(retry);
    this.restoreLeaving();
  }

  private resume(port: DaemonPort, { former }: PortChange, programs: BpfObject): boolean {
    if (!former || !(port.claim || isNewHostPort(port))) return false;
    if (port.resume(former.attachments, programs)) return true;
    // Only our programs on it would show that an interface of another name is the port's.
    if (port.link && !isNamed(port.link, port.name)) port.abandon();
    return false;
  }

  private attachPort(port: DaemonPort, programs: BpfObject, systemId: SystemId): void {
    port.attach(programs, systemId);
    this.logAttachment(port);
  }

  private logAttachment({ name, attachment }: DaemonPort): void {
    this.log.info({ port: name, mode: attachment?.mode, reason: attachment?.reason }, 'port attached');
  }

  private giveUp(port: DaemonPort, { message }: Error): void {
    if (port.claim || port.config.kind === 'host') this.backingOff.add(port);
    this.restore(port);
    port.problem = message;
  }

  private add(port: DaemonPort, { former }: PortChange): void {
    this.bySlot.set(port.slot, port);
    this.running.generation.setPort(port.slot, port.config);
    if (port.problem) this.waitFor(port);
    if (!former) this.log.info({ port: port.name, source: port.spec.source }, 'port added');
  }

  private remove(port: DaemonPort): void {
    this.running.generation.removePort(port.slot);
    this.bySlot.delete(port.slot);
    this.hostNetwork.remove(port);
    for (const watch of [this.xdpWatch, this.carrierWatch]) watch.forget(port);
    this.cancelRetry(port);
    this.leaving.add(port);
    this.log.info({ port: port.name }, 'port removed');
  }

  /** Cleans up after the ports that a former daemon had and we do not. */
  private dropFormer({ former, added }: PortChange): void {
    for (const [slot, name] of former?.names.entries() ?? [])
      if (name && !added.some((port) => port.slot === slot && port.name === name))
        this.running.generation.removePort(slot);
    for (const record of former?.attachments ?? [])
      if (!added.some(({ link }) => link?.index === record.ifindex)) restoreFormerPort(record);
  }

  private warnOfSkipped({ skipped, added }: PortChange): void {
    for (const { link } of added) if (link) this.skipped.delete(link.index);
    for (const [index, warning] of skipped) {
      if (warning !== this.skipped.get(index))
        this.log.warn({}, `skipping an interface that matches a pattern: ${warning}`);
      this.skipped.set(index, warning);
    }
  }

  private restoreLeaving(ports: Iterable<DaemonPort> = this.leaving): void {
    for (const port of ports) if (this.leaving.delete(port)) this.restore(port, 'removal');
  }

  private restore(port: DaemonPort, occasion?: Occasion): void {
    try {
      port.restore(occasion);
    } catch (error) {
      this.log.warn({ port: port.name }, `could not put the port back as it was: ${(error as Error).message}`);
    }
  }

  /** `events` is absent if the kernel dropped some, so that any interface may have changed. */
  private follow(events: LinkEvents | undefined): void {
    const links = events?.links;
    const concerned = this.all.filter((port) => links?.some((link) => port.concerns(link)) ?? true);
    const formerIndexes = concerned.map((port) => port.attachment?.ifindex);
    const formerMasters = concerned.map((port) => port.link?.master);
    const isChanged = (port: DaemonPort): boolean =>
      !events ||
      events.links.some(
        (link) => port.concerns(link) && (events.deleted.includes(link.index) || port.isChangedBy(link)),
      );
    this.refresh(concerned.filter(isChanged));
    if (links?.length !== 0) this.carrierWatch.heard();
    else if (events?.lostFilters.length === 0 && !events.addresses) return;
    this.repairLater(events, concerned);

    const freed = !events || events.addresses;
    const enslaved = concerned.some((port, at) => port.link?.master !== formerMasters[at]);
    if (freed || enslaved || links?.some((link) => this.hostNetwork.concerns(link))) this.reviewHostLater();
    if (freed) this.retryAll();
    if (this.running.plan.settings.config.patterns.length === 0) return;
    for (const [at, port] of concerned.entries())
      if (port.spec.source === 'pattern' && port.link?.name !== port.name)
        this.syncLater(formerIndexes[at] ?? NO_INTERFACE);
    this.matchLater(links ?? listInterfaces());
  }

  /** Has every attachment checked that these events may have damaged. */
  private repairLater(events: LinkEvents | undefined, concerned: readonly DaemonPort[]): void {
    const { generation } = this.running;
    const { links = [], lostFilters = [] } = events ?? {};
    const suspects = [
      ...concerned.filter((port) => !events || links.some((link) => port.isDamagedBy(link))),
      ...lostFilters.flatMap((index) => this.all.filter((port) => port.hasInterface(index))),
    ];
    for (const port of suspects) if (port.attachment) this.rebindLater(port);
    if (
      !events ||
      [...lostFilters, ...links.map(({ index }) => index)].some((index) => generation.replicator.hasInterface(index))
    )
      this.later(generation, () => generation === this.running.generation && generation.repairReplicator());
  }

  /** Reads these ports' interfaces again, and reports their links. Those without one try for it later. */
  private refresh(ports: readonly DaemonPort[], areNew = false): void {
    let [resized, onlyCarriers] = [false, !areNew];
    for (const port of ports.filter(({ config }) => !config.disabled)) {
      const before = port.link;
      if (!port.refresh() && !this.backingOff.has(port)) this.rebindLater(port);
      const { link } = port;
      const isResized = link !== undefined && before?.mtu !== link.mtu;
      if (isResized || (before?.carrier && !link?.carrier)) this.xdpWatch.linkReset(port);
      resized ||= isResized;
      onlyCarriers &&= !isResized && before?.mac === link?.mac && !port.mtuRefusal;
    }
    if (ports.length === 0) return;
    if (onlyCarriers) {
      this.setLinks(ports);
    } else {
      this.report(ports);
      this.adjuster.review(resized);
    }
  }

  /**
   * A lost link is urgent, so the RBridge hears of it first. It hears last of a link that is up, since it sends a Hello at
   * once and the programs must know the port by the time that the answer arrives.
   */
  private report(ports: readonly DaemonPort[]): void {
    const { plane } = this.running.generation;
    const changed = [...new Set([...ports, ...this.hostNetwork.reviewLentAddresses(this.all)])];
    this.setLinks(changed.filter(({ status }) => !status.up));
    plane.setDevices(Array.from({ length: plane.slots }, (_, slot) => this.bySlot.get(slot)?.device));
    for (const port of changed) {
      this.open(port);
      plane.steering.set(port.slot, port.rxCpus());
      for (const watch of [this.xdpWatch, this.carrierWatch]) watch.follow(port);
    }
    this.setLinks(changed.filter(({ status }) => status.up));
  }

  private setLinks(ports: readonly DaemonPort[]): void {
    const { rbridge } = this.running.generation;
    for (const port of ports) if (rbridge.ports.at(port.slot)) rbridge.setLink(port.slot, port.status);
  }

  /** The sockets outlast a generation, so they look up the RBridge each time. */
  private open(port: DaemonPort): void {
    const rbridge = (): RBridge | undefined =>
      this.bySlot.get(port.slot) === port ? this.running.generation.rbridge : undefined;
    port.open(
      (frame) => rbridge()?.receive(port.slot, frame),
      (count) => rbridge()?.ports.at(port.slot)?.count('receive-queue-full', count),
    );
  }

  private later(subject: Subject, job: () => unknown): void {
    if (this.queued.has(subject)) return;
    this.queued.add(subject);
    this.jobs
      .run(() => this.queued.delete(subject) && job())
      .catch(
        (error: Error) =>
          error instanceof DaemonStopping || this.log.error({}, `cannot follow a port: ${error.message}`),
      );
  }

  private rebindLater(port: DaemonPort): void {
    this.later(port, () => {
      if (this.bySlot.get(port.slot) !== port) return;
      if (port.attachment && port.link) this.refresh([port]);
      if (port.attachment && port.link) this.repair(port);
      // A pattern's port lasts only as long as its interface.
      else if (port.spec.source === 'pattern' && !findInterface(port.name)) this.syncLater(NO_INTERFACE);
      else this.rebind(port);
    });
  }

  /** Puts back whatever someone has removed or changed, unless the interface is now in other use. */
  private repair(port: DaemonPort): void {
    const { programs, attachment, link } = port;
    // A former daemon's programs are about to be replaced anyway.
    if (!programs || !link) return;
    const damage = attachment?.damage();
    if (damage) this.log.warn({ port: port.name }, `${damage}: attaching it again`);
    try {
      if (damage && port.claim && reasonToRefuse(link)) this.rebind(port);
      else if (damage) port.install(programs);
    } catch {
      this.rebind(port);
    }
    if (damage) this.xdpWatch.forget(port);
    this.xdpWatch.follow(port);
    this.adjuster.rejudge(port);
  }

  private cureBypass(port: DaemonPort, frames: number, again: boolean): void {
    this.running.generation.rbridge.ports.at(port.slot)?.count('xdp-bypassed', frames);
    // A program that someone has removed is no fault of the driver's.
    this.refresh([port]);
    if (!port.link || port.attachment?.damage()) {
      this.rebindLater(port);
      return;
    }
    if (again) port.nativeFailure = 'its driver accepts the program and does not run it';
    this.log.warn(
      { port: port.name },
      `the driver is not running the port's program: ${again ? 'adapting the port' : 'attaching it again'}`,
    );
    this.reattach(port);
    this.report([port]);
  }

  private reattach(port: DaemonPort, meanwhile?: () => void): void {
    try {
      port.reattach(this.running.generation.plane.object, meanwhile);
      this.logAttachment(port);
      this.changed();
    } catch {
      this.rebind(port);
    }
  }

  private reviewHostLater(): void {
    this.later(this.hostNetwork, () => this.hostNetwork.review(this.all, this.running.generation.rbridge.systemId));
  }

  /** Lets go of whatever interface the port has, and attaches it to the one that has its name now. */
  private rebind(port: DaemonPort): void {
    const { rbridge, plane } = this.running.generation;
    const { problem, attachment } = port;
    this.cancelRetry(port);
    this.restore(port);
    if (attachment) this.report([port]);
    try {
      if (port.config.disabled) return;
      if (port.config.kind !== 'host') this.claimByName(port);
      this.adjuster.prepare(this.all, [port]);
      this.attachPort(port, plane.object, rbridge.systemId);
      this.report([port]);
      this.adjuster.review();
      if (port.config.kind === 'host') this.reviewHostLater();
    } catch (error) {
      this.giveUp(port, error as Error);
      this.waitFor(port, problem);
    }
    if (attachment || port.attachment) this.changed();
  }

  private claimByName(port: DaemonPort): void {
    const link = findInterface(port.name);
    if (!link) throw new Error(`cannot use ${port.name}: there is no such interface`);
    refuseSecondName(port, link, this.all);
    this.restoreLeaving();
    port.claimInterface(findInterface(link.index) ?? link);
  }

  /** An interface that appears brings an event. One that is there may become usable without any, so a timer tries again. */
  private waitFor(port: DaemonPort, formerProblem?: string): void {
    if (formerProblem?.startsWith(port.problem ?? '')) port.problem = formerProblem;
    else this.log.warn({ port: port.name }, `${port.problem} (waiting until it can be used)`);
    if (port.config.kind !== 'host' && !findInterface(port.name)) return;
    const retry = (): void => {
      this.cancelRetry(port);
      this.rebindLater(port);
    };
    this.retries.set(port, setTimeout(retry, RETRY_MS));
  }

  private cancelRetry(port: DaemonPort): void {
    clearTimeout(this.retries.get(port));
    this.retries.delete(port);
    this.backingOff.delete(port);
  }

  private retryAll(): void {
    for (const port of this.all) if (port.waiting && !this.backingOff.has(port)) this.rebindLater(port);
    for (const index of this.skipped.keys()) this.syncLater(index);
  }

  private matchLater(links: readonly Interface[]): void {
    const { patterns } = this.running.plan.settings.config;
    const held = new Set(this.all.map(({ link }) => link?.index));
    for (const { index, name } of links) if (!held.has(index) && patternPort(patterns, name)) this.syncLater(index);
  }

  /** Drops the patterns' ports whose interfaces have gone, and offers them the interface with this index, if there is one. */
  private syncLater(index: number): void {
    this.later(index, async () => {
      const { generation, plan } = this.running;
      // The former programs still run, and know nothing of new ports. `matchPatterns` is called afterwards.
      if (generation.rbridge.restarting) return;
      const link = index === NO_INTERFACE ? undefined : findInterface(index);
      if (!link) this.skipped.delete(index);
      const change = this.prepare(plan, { candidates: link && [link] });
      await this.attach(change, generation.plane.object, generation.rbridge.systemId);
      if (change.added.length + change.removed.length > 0) await this.commit(change, generation);
      else this.warnOfSkipped(change);
    });
  }
}

function isNewHostPort({ config }: DaemonPort): boolean {
  return config.kind === 'host' && !config.disabled;
}
