/**
 * Finds the largest PDU that reaches one neighbour and comes back: RFC 6325 4.3.2, RFC 7780 5.1.3.
 *
 * A small probe follows each real one. Its answer alone shows that size was the obstacle; no answer to
 * either shows nothing about size, and such a neighbour is left untested rather than shut out.
 * An acknowledgement counts however late it comes, and makes us wait longer for the next.
 */
import type { Clock } from '../runtime/environment.ts';
import { Timer } from '../runtime/timers.ts';

/** How long each probe waits for its acknowledgement: twice the measured round trip, within these bounds. */
const ACK_WAIT_MS = { least: 100, most: 20_000 };
/** How many unanswered probes are remembered, in case their acknowledgements are only late. */
const REMEMBERED_PROBES = 256;
const SMALL_PROBE = 46;
/** In Hello intervals. */
const RETEST = { failed: 2, otherwise: 10 };

export type MtuResult = 'pending' | 'passed' | 'failed' | 'unanswered';
type Outcome = 'fits' | 'too-big' | 'silent';

export interface MtuTestHost {
  readonly clock: Clock;
  readonly helloIntervalMs: number;
  /** The k of RFC 6325 4.3.2. */
  readonly tries: number;
  sz(): number;
  portMtu(): number;
  /** Returns the Probe ID. */
  probe(size: number): number;
  concluded(): void;
}

interface Attempt {
  readonly size: number;
  readonly done: (outcome: Outcome) => void;
  readonly probeIds: number[];
  readonly smallIds: number[];
  /** Whether a small probe has been answered during the current try. */
  smallAnswered: boolean;
  /** The tries in which only a small probe was answered, and those in which nothing was. */
  lost: number;
  silent: number;
}

export class MtuTest {
  result: MtuResult = 'pending';
  /** The largest size known to pass, or zero. */
  tested = 0;
  /** Set if probes larger than `tested` go unanswered. The link may be narrow, or only the neighbour's CPU path. */
  limit?: number;
  private attempt?: Attempt;
  private waitMs = ACK_WAIT_MS.least;
  /** By Probe ID, oldest first. */
  private readonly unanswered = new Map<number, { readonly size: number; readonly sentAt: number }>();
  private readonly timer: Timer;

  constructor(private readonly host: MtuTestHost) {
    this.timer = new Timer(host.clock, () => (this.attempt ? this.retry(this.attempt) : this.retest()));
  }

  start(): void {
    const sz = this.host.sz();
    this.try(sz, (outcome) => {
      if (outcome !== 'fits') return this.conclude(outcome === 'silent' ? 'unanswered' : 'failed', 0);
      if (this.result !== 'passed') this.conclude('passed', sz);
      this.search(sz, this.host.portMtu(), this.host.portMtu());
    });
  }

  stop(): void {
    this.attempt = undefined;
    this.timer.stop();
  }

  acknowledged(probeId: number, size: number): void {
    const { attempt } = this;
    if (attempt?.smallIds.includes(probeId)) attempt.smallAnswered = true;
    const probe = this.unanswered.get(probeId);
    if (!probe || size < probe.size) return;
    const roundTripMs = this.host.clock.now() - probe.sentAt;
    this.waitMs = Math.min(ACK_WAIT_MS.most, Math.max(ACK_WAIT_MS.least, 2 * roundTripMs, this.waitMs / 2));
    for (const [id, other] of this.unanswered) if (other.size <= probe.size) this.unanswered.delete(id);
    if (attempt?.probeIds.includes(probeId)) this.finish('fits');
    else if (probe.size > this.tested) this.acknowledgedLate(probe.size);
  }

  /** We had given up on this size too soon, so the test starts again with the longer wait. */
  private acknowledgedLate(size: number): void {
    if (size >= this.host.sz()) this.conclude('passed', size);
    this.start();
  }

  private retest(): void {
    const portMtu = this.host.portMtu();
    if (this.tested !== portMtu) this.start();
    else this.try(portMtu, (outcome) => (outcome === 'too-big' ? this.start() : this.scheduleRetest()));
  }

  /** `fits` is known to pass, and nothing above `ceiling` can. */
  private search(fits: number, ceiling: number, next: number): void {
    if (fits >= ceiling) {
      this.conclude('passed', fits, fits < this.host.portMtu() ? fits : undefined);
      return;
    }
    this.try(next, (outcome) => {
      if (outcome === 'silent') return this.scheduleRetest();
      const [low, high] = outcome === 'fits' ? [next, ceiling] : [fits, next - 1];
      this.search(low, high, Math.ceil((low + high) / 2));
    });
  }

  private conclude(result: MtuResult, tested: number, limit?: number): void {
    this.scheduleRetest(result);
    // Silence is no reason to forget an earlier result.
    if (result === 'unanswered' && this.result !== 'pending') return;
    if (result === this.result && tested === this.tested && limit === this.limit) return;
    Object.assign(this, { result, tested, limit });
    this.host.concluded();
  }

  private scheduleRetest(result = this.result): void {
    this.timer.start(this.host.helloIntervalMs * (result === 'failed' ? RETEST.failed : RETEST.otherwise));
  }

  private try(size: number, done: Attempt['done']): void {
    this.attempt = { size, done, probeIds: [], smallIds: [], smallAnswered: false, lost: 0, silent: 0 };
    if (size > this.host.portMtu()) this.finish('too-big');
    else this.send(this.attempt);
  }

  private send(attempt: Attempt): void {
    const probeId = this.host.probe(attempt.size);
    attempt.probeIds.push(probeId);
    attempt.smallIds.push(this.host.probe(SMALL_PROBE));
    attempt.smallAnswered = false;
    this.unanswered.set(probeId, { size: attempt.size, sentAt: this.host.clock.now() });
    if (this.unanswered.size > REMEMBERED_PROBES) this.unanswered.delete(this.unanswered.keys().next().value as number);
    this.timer.start(this.waitMs);
  }

  private retry(attempt: Attempt): void {
    const why = attempt.smallAnswered ? 'lost' : 'silent';
    if (++attempt[why] < this.host.tries) this.send(attempt);
    else this.finish(why === 'lost' ? 'too-big' : 'silent');
  }

  private finish(outcome: Outcome): void {
    const { done } = this.attempt as Attempt;
    this.stop();
    done(outcome);
  }
}
