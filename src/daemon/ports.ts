/** Keeps the programs on the configured interfaces, and reports their links. */
import type { DataPlane } from '../dataplane/data-plane.ts';
import { attachReplicator } from '../dataplane/ports/attachment.ts';
import { TRILL_OVERHEAD, wantedMtus } from '../dataplane/ports/mtu.ts';
import { LARGEST_MTU } from '../dataplane/ports/veth.ts';
import type { Log } from '../isis/environment.ts';
import { findInterface, type Interface, listInterfaces, watchInterfaces } from '../linux/links.ts';
import type { Config } from '../rbridge/config/config.ts';
import { suggest } from '../rbridge/config/document.ts';
import type { RBridge } from '../rbridge/rbridge.ts';
import { DaemonPort } from './port.ts';

const RETRY_MS = 5000;

export class Ports {
  readonly list: readonly DaemonPort[];
  private replicator?: ReturnType<typeof attachReplicator>;
  private stopWatching?: () => void;
  /** Trying to attach a port changes it, so its own link events must not start another try. */
  private readonly retries = new Map<DaemonPort, NodeJS.Timeout>();
  private readonly refusedMtus = new Map<DaemonPort, string>();

  constructor(
    config: Config,
    private readonly log: Log,
  ) {
    this.list = config.ports.map((port) => new DaemonPort(port, port.name === config.hostPort));
  }

  /** A disabled port is left alone altogether. */
  private get enabled(): DaemonPort[] {
    return this.list.filter(({ config }) => !config.disabled);
  }

  /** Checks every port before any is touched. */
  reserve(): void {
    const missing = this.enabled.find(({ config, isHostPort }) => !isHostPort && !findInterface(config.name))?.config
      .name;
    if (missing)
      throw new Error(
        `cannot use ${missing}: there is no such interface; ${suggest(
          missing,
          listInterfaces().map(({ name }) => name),
        )}`,
      );
    for (const port of this.enabled) port.reserve();
  }

  start(plane: DataPlane, rbridge: RBridge): void {
    this.stopWatching = watchInterfaces((changed) => {
      const concerned = this.enabled.filter((port) => changed?.some((link) => concerns(link, port)) ?? true);
      for (const port of concerned) this.follow(port, plane, rbridge);
      if (concerned.length > 0) this.publish(plane, rbridge);
    });
    this.replicator = attachReplicator(plane.object, rbridge.systemId);
    plane.setReplicator(this.replicator.ifindex);
    this.raiseMtus();
    for (const port of this.enabled) this.attach(port, plane, rbridge);
    this.publish(plane, rbridge);
  }

  stop(): void {
    this.stopWatching?.();
    for (const retry of this.retries.values()) clearTimeout(retry);
    for (const port of this.list) this.release(port);
    this.replicator?.dismantle();
  }

  private attach(port: DaemonPort, plane: DataPlane, rbridge: RBridge): void {
    const index = this.list.indexOf(port);
    port.attach(plane.object, rbridge.systemId, (frame) => rbridge.receive(index, frame));
    this.log.info(
      { port: port.config.name, mode: port.attachment?.mode, reason: port.attachment?.reason },
      'port attached',
    );
  }

  private release(port: DaemonPort): void {
    try {
      port.release();
    } catch (error) {
      this.log.warn({ port: port.config.name }, `could not put the port back as it was: ${(error as Error).message}`);
    }
  }

  private follow(port: DaemonPort, plane: DataPlane, rbridge: RBridge): void {
    if (this.retries.has(port) || port.refresh()) return;
    this.release(port);
    rbridge.setLink(this.list.indexOf(port), port.status);
    try {
      port.reserve();
      this.raiseMtus();
      this.attach(port, plane, rbridge);
    } catch (error) {
      if (port.link || port.isHostPort) this.retryLater(port, plane, rbridge);
      this.release(port);
      const { message } = error as Error;
      if (message !== port.problem) this.log.warn({ port: port.config.name }, message);
      port.problem = message;
    }
  }

  private retryLater(port: DaemonPort, plane: DataPlane, rbridge: RBridge): void {
    const retry = (): void => {
      this.retries.delete(port);
      this.follow(port, plane, rbridge);
      this.publish(plane, rbridge);
    };
    this.retries.set(port, setTimeout(retry, RETRY_MS));
  }

  private publish(plane: DataPlane, rbridge: RBridge): void {
    this.raiseMtus();

    plane.setDevices(
      this.list.map(
        ({ attachment, link }) =>
          attachment &&
          link && {
            ifindex: attachment.device.index,
            mtu: attachment.device.index === link.index ? link.mtu : LARGEST_MTU,
          },
      ),
    );
    for (const [index, port] of this.list.entries()) rbridge.setLink(index, port.status);
  }

  private raiseMtus(): void {
    const present = this.list.flatMap((port) =>
      port.link
        ? [{ port, link: port.link, settings: port.config, mtu: port.loan?.userMtu(port.link) ?? port.link.mtu }]
        : [],
    );
    for (const [index, wanted] of wantedMtus(present).entries()) {
      const { port, link } = present[index] as (typeof present)[number];
      const attempt = `${link.index} ${link.mtu} ${wanted}`;
      if (!port.loan || link.mtu === wanted || this.refusedMtus.get(port) === attempt) continue;
      const refusal = this.setMtu(port, link, wanted);
      port.link = findInterface(link.index) ?? link;
      port.problem =
        refusal &&
        `MTU ${port.link.mtu} is too small for hosts' ${wanted - TRILL_OVERHEAD}-byte packets in TRILL, which needs ${wanted}: ${refusal}`;
      if (!port.problem) continue;
      this.refusedMtus.set(port, `${link.index} ${port.link.mtu} ${wanted}`);
      this.log.warn({ port: port.config.name }, port.problem);
    }
  }

  /** Says why not, if it falls short. */
  private setMtu({ loan }: DaemonPort, link: Interface, wanted: number): string | undefined {
    try {
      loan?.setMtu(link, Math.min(wanted, link.maxMtu));
      return wanted > link.maxMtu ? 'the device allows no more' : undefined;
    } catch (error) {
      return (error as Error).message;
    }
  }
}

function concerns({ index, name }: Interface, { config, attachment }: DaemonPort): boolean {
  return name === config.name || index === attachment?.ifindex || index === attachment?.device.index;
}
