/** Floods Address Flush messages within one level and topology. */
import type { Campus } from '../../routing/campus.ts';
import { Timer } from '../../runtime/timers.ts';
import { type AddressFlush, MAX_FLUSH_NICKNAMES, writeAddressFlush } from '../../wire/address-flush.ts';
import { CHANNEL, writeChannel } from '../../wire/channel.ts';
import { inRanges, intersectRanges, type Label, mergeRanges, type Range } from '../../wire/labels.ts';
import { chunks } from '../../wire/tlv.ts';
import type { RBridge } from '../rbridge.ts';
import type { Rib } from '../rib.ts';
import { floodInLevel } from '../send-data.ts';

/** RFC 8383 section 2. */
const PRIORITY = 6;
/**
 * Nothing acknowledges a flush, and the failure that caused it may also be changing the trees, so it is repeated. The
 * last times are for trees that wait for a holding time, or for a slow RBridge's LSPs.
 */
export const ORIGINATE_AFTER_MS = [20, 500, 2000, 5000, 10_000];
/** A flush after a cold start names no stations, so later repeats would only undo new learning. */
export const EARLIER_LIFE_AFTER_MS = [20, 500, 2000];
/** A border relays each repetition once. Waiting lets it merge the copies that came in several labels. */
export const RELAY_AFTER_MS = [20];
/** Bounds the memory that relayed messages take. */
const MAX_QUEUED = 1024;

interface Queued {
  readonly rib: Rib;
  readonly labels: readonly Range[];
  readonly payload: Buffer;
  /** The times at which it is still to be sent, in order. */
  times: number[];
}

export class FlushSender {
  private readonly queue = new Map<string, Queued>();
  private readonly timer: Timer;

  constructor(private readonly rbridge: RBridge) {
    this.timer = new Timer(rbridge.env.clock, () => this.sendDue());
  }

  /** A link without topology labels carries the message only in the topology of its rules, so zero gets a copy too. */
  send(rib: Rib, flush: AddressFlush, delaysMs: readonly number[]): void {
    if (flush.labels.length === 0 || this.rbridge.stopped) return;
    const now = this.rbridge.env.clock.now();
    for (const nicknames of chunks(flush.nicknames, MAX_FLUSH_NICKNAMES)) {
      const data = writeAddressFlush({ ...flush, nicknames });
      const key = `${rib.topology} ${rib.index} ${delaysMs.length} ${data.toString('hex')}`;
      const queued = this.queue.get(key);
      if (!queued && this.queue.size >= MAX_QUEUED) return;
      // The Silent flag keeps RBridges that lack this protocol from answering with errors.
      const payload = writeChannel({ protocol: CHANNEL.addressFlush, silent: true, multiHop: true, data });
      const times = delaysMs.map((delay) => now + delay);
      // The same message may be waiting already. It then starts over, but is sent no later than it would have been.
      times[0] = Math.min(times[0] as number, ...(queued?.times ?? []));
      this.queue.set(key, { rib, labels: flush.labels, payload, times });
      this.timer.noLaterThan(times[0]);
    }
    if (rib.topology !== 0) this.send(this.rbridge.levels.base.ribs[rib.index] as Rib, flush, delaysMs);
  }

  stop(): void {
    this.timer.stop();
  }

  private sendDue(): void {
    const { env, ports, sendData } = this.rbridge;
    const now = env.clock.now();
    for (const [key, queued] of this.queue) {
      const { rib, labels, payload, times } = queued;
      queued.times = times.filter((time) => time > now);
      if (queued.times.length < times.length && rib.calculation) {
        for (const label of carrierLabels(rib.calculation.campus, labels))
          for (const slot of floodInLevel(rib, sendData, { label, priority: PRIORITY, payload }))
            ports.at(slot)?.count('address-flush-sent');
      }
      if (queued.times.length > 0) this.timer.noLaterThan(queued.times[0] as number);
      else this.queue.delete(key);
    }
  }
}

/** A flood reaches only the RBridges in its own label. This picks a few that together reach everyone in `labels`. */
function carrierLabels({ graph, paths, self }: Campus, labels: readonly Range[]): Label[] {
  const carriers: Label[] = [];
  for (const node of paths.order) {
    const interests = node === self ? [] : mergeRanges(graph.state(node).interests.map((each) => each.labels));
    if (interests.length === 0 || carriers.some((label) => inRanges(interests, label))) continue;
    const [common] = intersectRanges(interests, labels);
    if (common) carriers.push(common[0]);
  }
  return carriers;
}
