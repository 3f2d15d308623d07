/**
 * How fast one LSDB is sent on one link. The port's settings give the fastest rate. On a point-to-point link the
 * neighbour's acknowledgements slow it further, much as in TCP: a window limits the LSPs in flight, and the
 * retransmission timeout follows the time that acknowledgements take.
 */

export interface FloodPacing {
  /** The most LSPs sent in one `lspIntervalMs`. */
  readonly lspBurst: number;
  readonly lspIntervalMs: number;
  /** The shortest retransmission timeout. */
  readonly lspRetransmitMs: number;
}

/** A burst that fits a neighbour's socket buffer, and a pause that lets Hellos through. */
export const DEFAULT_PACING: FloodPacing = { lspBurst: 64, lspIntervalMs: 5, lspRetransmitMs: 1000 };

/** The least is two default bursts, which is all that a neighbour with our own PSNP delay needs for the full rate. */
const WINDOW = { least: 128, most: 4096 };
/** The timeout before any acknowledgement has been timed. ISO 10589's default PSNP interval is 2 s. */
const FIRST_TIMEOUT_MS = 3000;
const LONGEST_TIMEOUT_MS = 30_000;
/** How much of the longest acknowledgement delay is kept at each quicker acknowledgement. */
const DECAY = 63 / 64;

export class FloodPacer {
  /** The most LSPs that may await acknowledgement. */
  window = WINDOW.least;
  /** The recent peak of the time from sending an LSP to its acknowledgement. */
  private ackDelayMs?: number;
  /** The timeout after backing off. It holds until an acknowledgement has been timed again. */
  private backoffMs = 0;
  private ackedAt = Number.NEGATIVE_INFINITY;
  private timedOutAt = Number.NEGATIVE_INFINITY;
  private burstLeft = 0;
  private burstEndsAt = Number.NEGATIVE_INFINITY;

  constructor(private readonly settings: FloodPacing) {}

  get timeoutMs(): number {
    const measured = this.ackDelayMs === undefined ? FIRST_TIMEOUT_MS : 2 * this.ackDelayMs;
    return Math.max(this.settings.lspRetransmitMs, Math.min(LONGEST_TIMEOUT_MS, Math.max(measured, this.backoffMs)));
  }

  /** The earliest time at which `take` will succeed. */
  get readyAt(): number {
    return this.burstLeft > 0 ? 0 : this.burstEndsAt;
  }

  /** Returns true, and counts the PDU, if one may be sent now. */
  take(now: number): boolean {
    if (now >= this.burstEndsAt) {
      const { lspBurst, lspIntervalMs } = this.settings;
      // The bursts of one window are spread over the time that the neighbour takes to acknowledge them.
      const spreadMs = (this.ackDelayMs ?? 0) * Math.min(1, lspBurst / this.window);
      this.burstLeft = lspBurst;
      this.burstEndsAt = now + Math.max(lspIntervalMs, spreadMs);
    }
    if (this.burstLeft === 0) return false;
    this.burstLeft--;
    return true;
  }

  /** `delayMs` is absent for a retransmitted LSP, since either copy may be the one acknowledged. */
  acknowledged(now: number, delayMs: number | undefined, moreToSend: boolean): void {
    this.ackedAt = now;
    if (delayMs === undefined) return;
    this.ackDelayMs = Math.max(delayMs, DECAY * (this.ackDelayMs ?? 0));
    this.backoffMs = 0;
    if (moreToSend) this.window = Math.min(WINDOW.most, this.window + 1);
  }

  /** An LSP sent at `sentAt` was not acknowledged in time. The LSPs in flight together count as one timeout. */
  timedOut(now: number, sentAt: number): void {
    if (sentAt < this.timedOutAt) return;
    this.timedOutAt = now;
    this.window = Math.max(WINDOW.least, this.window >> 1);
    // If other LSPs were acknowledged meanwhile, this one was lost, and waiting longer would not help.
    if (this.ackedAt <= sentAt) this.backoffMs = 2 * this.timeoutMs;
  }
}
