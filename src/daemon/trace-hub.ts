/** Passes trace events from the data plane and the RBridge to each running `monitor` and `capture`, across reloads. */
import type { DataPlane } from '../dataplane/data-plane.ts';
import type { TraceEvent, TraceFilter } from '../dataplane/tracer.ts';
import type { PortSlot } from '../routing/forwarding.ts';

export interface Watcher {
  /** Absent if it wants nothing of the data plane. */
  readonly filter?: TraceFilter;
  onEvent(event: TraceEvent): void;
  /** Adjacencies, nicknames or trees may have changed. */
  changed?(): void;
}

export class TraceHub {
  private readonly watchers = new Set<Watcher>();
  private plane?: DataPlane;
  private missedBefore = 0;
  private since = 0;
  private notifying?: NodeJS.Immediate;

  /** Events that the kernel had no room for. */
  get missed(): number {
    return this.missedBefore + (this.plane?.tracer.missed ?? 0);
  }

  follow(plane: DataPlane | undefined): void {
    this.missedBefore = this.missed;
    this.plane?.tracer.stop();
    this.plane = plane;
    this.updateTracer();
  }

  add(watcher: Watcher, until: AbortSignal): void {
    if (until.aborted) return;
    // The ring may still hold what the last watcher left.
    if (this.watchers.size === 0) this.since = Number(process.hrtime.bigint());
    this.watchers.add(watcher);
    until.addEventListener('abort', () => this.watchers.delete(watcher) && this.updateTracer());
    this.updateTracer();
  }

  changed(): void {
    if (this.watchers.size === 0 || this.notifying) return;
    this.notifying = setImmediate(() => {
      this.notifying = undefined;
      for (const watcher of this.watchers) watcher.changed?.();
    });
  }

  /** What the daemon sends does not pass the programs. */
  sent(port: PortSlot, bytes: Buffer): void {
    if (this.watchers.size > 0)
      this.publish({ kind: 'sent', ns: Number(process.hrtime.bigint()), port, length: bytes.length, bytes });
  }

  private publish(event: TraceEvent): void {
    if (event.ns >= this.since) for (const watcher of this.watchers) watcher.onEvent(event);
  }

  private updateTracer(): void {
    const filters = [...this.watchers].flatMap(({ filter }) => filter ?? []);
    const filter = {
      frames: filters.some(({ frames }) => frames),
      bytes: Math.max(...filters.map(({ bytes }) => bytes)),
    };
    if (filters.length > 0) this.plane?.tracer.watch(filter, (event) => this.publish(event));
    else this.plane?.tracer.stop();
  }
}
