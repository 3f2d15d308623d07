/**
 * Finds the largest PDU that reaches one neighbour and comes back: RFC 6325 4.3.2, RFC 7780 5.1.3.
 *
 * A small probe follows each real one. Its answer alone shows that size was the obstacle; no answer to
 * either shows nothing about size, and such a neighbour is left untested rather than shut out.
 */
import type { Clock } from '../runtime/environment.ts';
import { Timer } from '../runtime/timers.ts';

const ANSWER_WAIT_MS = 100;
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
  smallId: number;
  lost: number;
  silent: number;
}

export class MtuTest {
  result: MtuResult = 'pending';
  /** The largest size known to pass, or zero. */
  tested = 0;
  /** Set once sizes above `tested` are known not to pass, though the port could send them. */
  limit?: number;
  private attempt?: Attempt;
  private readonly timer: Timer;

  constructor(private readonly host: MtuTestHost) {
    this.timer = new Timer(host.clock, () => (this.attempt ? this.retry('silent') : this.retest()));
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
    const attempt = this.attempt;
    if (attempt?.probeIds.includes(probeId) && size >= attempt.size) this.finish('fits');
    else if (attempt?.smallId === probeId) this.retry('lost');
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
    this.attempt = { size, done, probeIds: [], smallId: -1, lost: 0, silent: 0 };
    if (size > this.host.portMtu()) this.finish('too-big');
    else this.send(this.attempt);
  }

  private send(attempt: Attempt): void {
    attempt.probeIds.push(this.host.probe(attempt.size));
    attempt.smallId = this.host.probe(SMALL_PROBE);
    this.timer.start(ANSWER_WAIT_MS);
  }

  private retry(why: 'lost' | 'silent'): void {
    const attempt = this.attempt as Attempt;
    if (++attempt[why] < this.host.tries) this.send(attempt);
    else this.finish(why === 'lost' ? 'too-big' : 'silent');
  }

  private finish(outcome: Outcome): void {
    const { done } = this.attempt as Attempt;
    this.stop();
    done(outcome);
  }
}
