/** Keeps the programs on the configured interfaces, and reports their links. */
import type { DataPlane } from '../dataplane/data-plane.ts';
import { attachReplicator, type Replicator, reclaim } from '../dataplane/ports/attachment.ts';
import { reasonToRefuse } from '../dataplane/ports/claim.ts';
import { LARGEST_MTU, removePair } from '../dataplane/ports/veth.ts';
import { findInterface, type Interface, listInterfaces, watchInterfaces } from '../linux/links.ts';
import type { Config } from '../rbridge/config/config.ts';
import { suggest } from '../rbridge/config/document.ts';
import type { PortConfig } from '../rbridge/config/port.ts';
import type { RBridge } from '../rbridge/rbridge.ts';
import type { Log } from '../runtime/environment.ts';
import type { SystemId } from '../wire/ids.ts';
import type { HandoverState } from './handover.ts';
import { raiseMtus } from './mtus.ts';
import { DaemonPort } from './port.ts';

const RETRY_MS = 5000;

type PortsRecord = Pick<HandoverState, 'attachments' | 'replicator'>;

/** A new list goes through `reserve`, `prepare`, `start` and `takeOver`. Until `start`, `abandon` undoes it. */
export class Ports {
  list: readonly DaemonPort[] = [];
  private plane!: DataPlane;
  private rbridge!: RBridge;
  private replicator?: Replicator;
  private prepared?: Replicator;
  private formerReplicator?: string;
  private draining?: NodeJS.Timeout;
  private stopWatching?: () => void;
  /** Trying to attach a port changes it, so its own link events must not start another try. */
  private readonly retries = new Map<DaemonPort, NodeJS.Timeout>();

  constructor(
    private readonly log: Log,
    private readonly changed: () => void,
  ) {}

  /**
   * Checks every new port before any is touched. A disabled one is left alone altogether.
   * One that a former daemon had may have been renamed or deleted, as under a running one.
   */
  reserve({ ports, hostPort }: Config, readFormer?: () => HandoverState | undefined): DaemonPort[] {
    const list = ports.map((config) => {
      const isHostPort = config.name === hostPort;
      const known = this.list.find(
        (port) =>
          port.config.name === config.name &&
          port.isHostPort === isHostPort &&
          port.config.disabled === config.disabled,
      );
      return (
        known ??
        new DaemonPort(config, isHostPort, (port, frame) => this.rbridge.receive(this.list.indexOf(port), frame))
      );
    });
    const absent = this.newIn(list).filter(({ config, isHostPort }) => !isHostPort && !findInterface(config.name));
    const former = absent.length > 0 ? readFormer?.() : undefined;
    const missing = absent.find(({ config }) => !former?.plane.ports.includes(config.name))?.config.name;
    if (missing)
      throw new Error(
        `cannot use ${missing}: there is no such interface; ${suggest(
          missing,
          listInterfaces().map(({ name }) => name),
        )}`,
      );
    try {
      for (const port of this.newIn(list).filter((each) => !absent.includes(each))) port.reserve();
      for (const port of absent) {
        const link = renamed(port, former?.attachments ?? []);
        if (link && !ports.some(({ name }) => name === link.name)) port.reserve(link);
      }
    } catch (error) {
      this.abandon(list);
      throw error;
    }
    return list;
  }

  /** Does all that can fail, and disturbs no port that has programs running. */
  prepare(list: readonly DaemonPort[], plane: DataPlane, systemId: SystemId, running?: PortsRecord): void {
    this.removeFormerReplicator();
    this.prepared = attachReplicator(plane.object, systemId, running?.replicator);
    plane.setReplicator(this.prepared.ifindex);
    const fresh: DaemonPort[] = [];
    for (const port of this.newIn(list)) {
      if (!port.isHostPort && !port.link) continue;
      if (port.resume(running?.attachments ?? [])) continue;
      // Only our programs on it show that an interface of another name is ours.
      if (port.isHostPort || port.link?.name === port.config.name) fresh.push(port);
      else port.letGo();
    }

    if (this.list.length === 0) raiseMtus(list, this.log);
    for (const port of fresh) this.attach(port, plane, systemId);
  }

  abandon(list: readonly DaemonPort[]): void {
    for (const port of this.newIn(list)) {
      if (port.outdated) port.letGo();
      else this.restore(port);
    }
    if (this.prepared) removePair(this.prepared.name);
    this.prepared = undefined;
  }

  start(list: readonly DaemonPort[], plane: DataPlane, rbridge: RBridge, running?: PortsRecord): void {
    const before = this.list;
    for (const port of before) {
      port.outdated = port.attachment !== undefined;
      if (!list.includes(port)) this.restore(port);
    }
    if (before.length === 0)
      for (const old of running?.attachments ?? [])
        if (!list.some(({ link }) => link?.index === old.ifindex)) reclaim(old);
    Object.assign(this, {
      list,
      plane,
      rbridge,
      replicator: this.prepared,
      prepared: undefined,
      formerReplicator: running?.replicator,
    });
    for (const [index, port] of list.entries()) {
      const config = rbridge.config.ports[index] as PortConfig;
      const reattach = config.attach !== port.config.attach && !config.disabled;
      port.config = config;
      if (reattach) this.reattach(port);
    }
    this.stopWatching ??= watchInterfaces((changed) =>
      this.follow(this.list.filter((port) => changed?.some((link) => concerns(link, port)) ?? true)),
    );
    this.follow(list);
  }

  /** Replaces the programs on each port, in one step for each. */
  takeOver(drainMs: number): void {
    for (const port of this.list.filter(({ outdated }) => outdated)) {
      try {
        port.install(this.plane.object);
      } catch {
        this.reattach(port);
        this.publish();
      }
    }
    this.draining = setTimeout(() => this.removeFormerReplicator(), drainMs);
  }

  record(): PortsRecord {
    return { attachments: this.list.flatMap((port) => port.record() ?? []), replicator: this.replicator?.name ?? '' };
  }

  /** Puts every port back as it was. */
  release(): void {
    for (const port of this.list) this.restore(port);
    this.removeFormerReplicator();
    if (this.replicator) removePair(this.replicator.name);
  }

  /** Leaves the programs running. */
  letGo(): void {
    for (const port of this.list) port.letGo();
    if (this.draining) this.removeFormerReplicator();
  }

  /** `reserved` is the first list, in case it was never started. */
  close(reserved: readonly DaemonPort[]): void {
    this.stopWatching?.();
    for (const retry of this.retries.values()) clearTimeout(retry);
    this.abandon(reserved);
  }

  private newIn(list: readonly DaemonPort[]): DaemonPort[] {
    return list.filter((port) => !port.config.disabled && !this.list.includes(port));
  }

  private removeFormerReplicator(): void {
    clearTimeout(this.draining);
    if (this.formerReplicator) removePair(this.formerReplicator);
    this.formerReplicator = this.draining = undefined;
  }

  private attach(port: DaemonPort, plane: DataPlane, systemId: SystemId): void {
    port.attach(plane.object, systemId);
    this.log.info(
      { port: port.config.name, mode: port.attachment?.mode, reason: port.attachment?.reason },
      'port attached',
    );
  }

  private restore(port: DaemonPort): void {
    clearTimeout(this.retries.get(port));
    this.retries.delete(port);
    try {
      port.release();
    } catch (error) {
      this.log.warn({ port: port.config.name }, `could not put the port back as it was: ${(error as Error).message}`);
    }
  }

  private follow(ports: readonly DaemonPort[]): void {
    for (const port of ports)
      if (!port.config.disabled && !this.retries.has(port) && !port.refresh()) this.reattach(port);
    if (ports.length > 0) this.publish();
  }

  private reattach(port: DaemonPort): void {
    this.restore(port);
    this.rbridge.setLink(this.list.indexOf(port), port.status);
    try {
      port.reserve();
      raiseMtus(this.list, this.log);
      this.attach(port, this.plane, this.rbridge.systemId);
    } catch (error) {
      const present = port.link || port.isHostPort;
      this.restore(port);
      if (present)
        this.retries.set(
          port,
          setTimeout(() => this.retries.delete(port) && this.follow([port]), RETRY_MS),
        );
      const { message } = error as Error;
      if (message !== port.problem) this.log.warn({ port: port.config.name }, message);
      port.problem = message;
    }
    this.changed();
  }

  /** The RBridge hears first, since a lost carrier is urgent. */
  private publish(): void {
    raiseMtus(this.list, this.log);
    for (const [index, port] of this.list.entries()) this.rbridge.setLink(index, port.status);
    this.plane.setDevices(
      this.list.map(
        ({ attachment, link }) =>
          attachment &&
          link && {
            ifindex: attachment.device.index,
            mtu: attachment.device.index === link.index ? link.mtu : LARGEST_MTU,
          },
      ),
    );
  }
}

function concerns({ index, name }: Interface, { config, attachment }: DaemonPort): boolean {
  return name === config.name || index === attachment?.ifindex || index === attachment?.device.index;
}

/** The interface that a former daemon had for a port, if it is still free to use. */
function renamed({ config }: DaemonPort, records: PortsRecord['attachments']): Interface | undefined {
  const record = records.find(({ name, hostPort }) => name === config.name && !hostPort);
  const link = record && findInterface(record.ifindex);
  return link && !reasonToRefuse(link) ? link : undefined;
}
