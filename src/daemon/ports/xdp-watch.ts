/**
 * Checks that each native port's driver really runs its program. Some accept one and never call it, or forget it at a
 * reset, while `ip link` still shows it. Hellos then reach us all the same, so the port would look healthy and carry no data.
 *
 * The programs count the frames that they pass up, and a socket counts those that reach the network stack. A frame that
 * arrives without having been passed has gone round XDP.
 */
import type { DataPlane } from '../../dataplane/data-plane.ts';
import type { Attachment } from '../../dataplane/ports/attachment.ts';
import { ArrivalCounter } from '../../linux/packet-socket.ts';
import { Timer } from '../../runtime/timers.ts';
import { systemClock } from '../clock.ts';
import type { DaemonPort } from './port.ts';

const INTERVAL_MS = 250;
/** No event tells of a new number of queues, or of a pin that has been removed. */
const REVIEW_MS = 10_000;
/** A second failure within this time, with no reset of the link to explain it, shows that attaching again is no cure. */
const RELAPSE_MS = 600_000;

export interface XdpWatchHost {
  plane(): DataPlane;
  /** `frames` went round the program. `again` says that it has been attached anew for this before, to no avail. */
  bypassed(port: DaemonPort, frames: number, again: boolean): void;
  review(port: DaemonPort): void;
}

interface Counts {
  readonly attachment: Attachment;
  readonly plane: DataPlane;
  readonly arrivals: ArrivalCounter;
  passed: number;
  /** Frames that had been passed at the last look, and had yet to reach the stack. Unknown before the first. */
  underWay?: number;
  /** The port's count of received frames when it ceased to be verified. Absent while it is. */
  received?: number;
}

export class XdpWatch {
  private readonly counts = new Map<DaemonPort, Counts>();
  private readonly failedAt = new WeakMap<DaemonPort, number>();
  private readonly timer = new Timer(systemClock, () => this.look());
  private reviewAt = systemClock.now() + REVIEW_MS;

  constructor(private readonly host: XdpWatchHost) {}

  /** To be called when a port has got new programs, or has been attached or let go. */
  follow(port: DaemonPort): void {
    const { attachment, claim, programs, slot } = port;
    const [before, plane] = [this.counts.get(port), this.host.plane()];
    const isWatched = claim && attachment?.mode === 'native' && programs === plane.object;
    if (isWatched && before?.attachment === attachment && before.plane === plane) return;
    this.forget(port);
    if (attachment?.mode !== 'native') port.verified = undefined;
    if (!isWatched) return;
    if (before?.attachment !== attachment) port.verified = false;
    const arrivals = new ArrivalCounter(attachment.ifindex);
    this.counts.set(port, {
      attachment,
      plane,
      arrivals,
      passed: plane.passedFrames(slot),
      received: plane.receivedFrames(slot),
    });
    this.timer.within(INTERVAL_MS);
  }

  /** The link has gone down or changed its size. The driver has to prove itself again, and is forgiven if it cannot. */
  linkReset(port: DaemonPort): void {
    const counts = this.counts.get(port);
    if (!counts) return;
    if (counts.received === undefined) this.failedAt.delete(port);
    port.verified = false;
    counts.received = counts.plane.receivedFrames(port.slot);
  }

  forget(port: DaemonPort): void {
    this.counts.get(port)?.arrivals.close();
    this.counts.delete(port);
  }

  stop(): void {
    this.timer.stop();
    for (const port of [...this.counts.keys()]) this.forget(port);
  }

  private look(): void {
    const now = systemClock.now();
    const isReview = now >= this.reviewAt;
    if (isReview) this.reviewAt = now + REVIEW_MS;
    for (const [port, counts] of [...this.counts]) {
      if (port.attachment !== counts.attachment || counts.plane !== this.host.plane()) this.follow(port);
      else if (this.check(port, counts) && isReview) this.host.review(port);
    }
    if (this.counts.size > 0) this.timer.start(INTERVAL_MS);
  }

  /** Returns false if frames have gone round the program. */
  private check(port: DaemonPort, counts: Counts): boolean {
    // In this order, a frame that is between the two is always counted as passed first.
    const [arrived, passed] = [counts.arrivals.take(), counts.plane.passedFrames(port.slot)];
    const surplus = arrived - (passed - counts.passed);
    const bypassed = surplus - (counts.underWay ?? Number.POSITIVE_INFINITY);
    counts.passed = passed;
    counts.underWay = Math.max(0, -surplus);
    if (bypassed > 0) {
      const now = systemClock.now();
      const again = now < (this.failedAt.get(port) ?? Number.NEGATIVE_INFINITY) + RELAPSE_MS;
      this.failedAt.set(port, now);
      port.verified = false;
      this.forget(port);
      this.host.bypassed(port, bypassed, again);
      return false;
    }
    if (counts.received !== undefined && surplus <= 0 && counts.plane.receivedFrames(port.slot) !== counts.received) {
      counts.received = undefined;
      port.verified = true;
    }
    return true;
  }
}
