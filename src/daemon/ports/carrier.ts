/**
 * Notices a lost carrier at once. For a NIC, the kernel sends that news over netlink at most once a second, on one timer for
 * the whole machine, although the interface's flags change immediately. So bpf/carrier.c wakes us to read them. Where it
 * cannot be loaded, we poll for the second that follows each link event, which is when the next may be held back.
 */
import { objectFile } from '../../dataplane/programs.ts';
import { carriesTrill } from '../../isis/port.ts';
import { BpfObject } from '../../linux/bpf-object.ts';
import { findInterface, type Interface } from '../../linux/links.ts';
import type { Log } from '../../runtime/environment.ts';
import { Timer } from '../../runtime/timers.ts';
import { systemClock } from '../clock.ts';
import type { DaemonPort } from './port.ts';

const POLL_MS = 5;
const HELD_BACK_MS = 1100;

/** The kernel's own rule: news is urgent only for a bond, and for a device that is linked to one of another index. */
function isHeldBack({ kind, index, peer }: Interface): boolean {
  return kind === undefined || peer === index;
}

/** The interface whose carrier decides the port's, if its news can be late. That of a VLAN interface follows its parent's. */
function lateCarrierOf({ link, config, claim }: DaemonPort): number | undefined {
  if (!link || !claim) return undefined;
  if (isHeldBack(link)) return !link.kind || carriesTrill(config) ? link.index : undefined;
  const parent =
    link.kind === 'vlan' && link.parent && link.parentNamespace === undefined && findInterface(link.parent);
  return parent && isHeldBack(parent) ? parent.index : undefined;
}

export class CarrierWatch {
  /** Each with the interface to read. */
  private readonly watched = new Map<DaemonPort, number>();
  private readonly timer = new Timer(systemClock, () => this.poll());
  private pollUntil = 0;
  private state: 'unused' | 'loading' | 'tracing' | 'polling' | 'stopped' = 'unused';
  private unload?: () => void;

  constructor(
    private readonly log: Log,
    private readonly lost: (ports: DaemonPort[]) => void,
    private readonly hasNeighbor: (port: DaemonPort) => boolean,
  ) {}

  /** To be called when a port has been attached or let go. */
  follow(port: DaemonPort): void {
    port.carrierOf = lateCarrierOf(port);
    if (port.carrierOf === undefined) this.watched.delete(port);
    else this.watched.set(port, port.carrierOf);
    if (this.state === 'unused' && this.watched.size > 0) void this.load();
  }

  forget(port: DaemonPort): void {
    this.watched.delete(port);
  }

  /** Netlink has reported on some link. */
  heard(): void {
    if (this.state === 'tracing' || this.urgent().length === 0) return;
    this.pollUntil = systemClock.now() + HELD_BACK_MS;
    this.timer.within(POLL_MS);
  }

  stop(): void {
    this.state = 'stopped';
    this.timer.stop();
    this.unload?.();
    this.unload = undefined;
  }

  private async load(): Promise<void> {
    this.state = 'loading';
    let object: BpfObject | undefined;
    try {
      object = await new BpfObject(objectFile('carrier'), { later: true }).loadInBackground();
      if (this.state !== 'loading') return object.close();
      const [loaded, detach] = [object, object.trace('rb_carrier_off')];
      const stopListening = object.map('losses').listen(() => this.timer.within(0));
      this.unload = () => {
        stopListening();
        detach();
        loaded.close();
      };
      this.state = 'tracing';
    } catch (error) {
      object?.close();
      if (this.state !== 'loading') return;
      this.state = 'polling';
      const [cause] = (error as Error).message.split('\n');
      this.log.info({ cause }, 'cannot trace carrier losses in this kernel: polling after each link event instead');
    }
  }

  /** A server may have a hundred guests' veths, whose news can wait. */
  private urgent(): [DaemonPort, number][] {
    return [...this.watched].filter(
      ([port]) => port.status.up && (port.link?.kind !== 'veth' || this.hasNeighbor(port)),
    );
  }

  private poll(): void {
    const lost = this.urgent().filter(([, index]) => findInterface(index)?.carrier === false);
    if (systemClock.now() < this.pollUntil) this.timer.start(POLL_MS);
    if (lost.length > 0) this.lost(lost.map(([port]) => port));
  }
}
