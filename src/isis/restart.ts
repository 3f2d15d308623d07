/** Restart signalling on one circuit, as the restarting RBridge and as its neighbour: RFC 5306 3.2.1 and 3.3.1. */

import { Timer } from '../runtime/timers.ts';
import { LAST_LSP_ID } from '../wire/ids.ts';
import { type Csnp, SCOPES, type Scope } from '../wire/pdu.ts';
import type { RestartSignal } from '../wire/restart.ts';
import { type Adjacency, compareCandidates } from './adjacency.ts';
import type { Circuit } from './circuit.ts';

/** Timer T1, which repeats the Restart Request. All the tries together take less than any holding time. */
const RETRY = { ms: 150, tries: 4 };
/** An answer costs a round of Hellos and perhaps the whole database, so answers are at least this far apart. */
const ANSWER_GAP_MS = 10;

export class RestartSignals {
  /** The Restart Acknowledgement, set only while the Hello that carries it is being sent. */
  private answer?: RestartSignal;
  private acknowledged = false;
  /** The scopes for which we have yet to receive a complete set of CSNPs. */
  private awaitingCsnps = new Set<Scope>();
  private triesLeft = 0;
  private readonly unanswered = new WeakSet<Adjacency>();
  private readonly retry: Timer;
  private readonly answerGap: Timer;

  constructor(
    private readonly circuit: Circuit,
    private readonly sendHello: () => void,
  ) {
    this.retry = new Timer(circuit.host.env.clock, () => this.repeatRequest());
    this.answerGap = new Timer(circuit.host.env.clock, () => this.answerNext());
  }

  get requesting(): boolean {
    return this.retry.running;
  }

  /** Whether a neighbour on this circuit has yet to send a complete set of CSNPs since we restarted. */
  get awaitsCsnps(): boolean {
    return [...this.awaitingCsnps].some((scope) => this.circuit.floods(scope));
  }

  /** The Restart TLV for our Hellos. On a point-to-point link, one Hello serves both levels. */
  get signal(): RestartSignal {
    const { p2p, port } = this.circuit;
    return this.answer ?? { request: p2p ? port.circuits.some(({ restart }) => restart.requesting) : this.requesting };
  }

  /** Starts T1. The circuit's next Hello carries the first Restart Request. */
  begin(): void {
    const { core, flooding } = SCOPES[this.circuit.host.level];
    this.acknowledged = false;
    this.awaitingCsnps = new Set([core, flooding].filter((scope) => this.circuit.floods(scope)));
    this.triesLeft = RETRY.tries;
    if (this.awaitingCsnps.size > 0) this.retry.start(RETRY.ms);
  }

  /** Handles the Restart TLV of a Hello that was accepted on the Designated VLAN. */
  receive(adjacency: Adjacency, { request, acknowledges }: RestartSignal = {}): void {
    const { host, port } = this.circuit;
    if (acknowledges && (acknowledges.system ?? host.systemId) === host.systemId) this.acknowledged = true;
    this.review();
    const first = request && !adjacency.restarting;
    adjacency.restarting = request === true;
    if (!request) return;
    if (first)
      host.env.log.info({ port: port.name, neighbor: this.circuit.nameOf(adjacency) }, 'a neighbour is restarting');
    port.bfd.noteRestart(adjacency, first === true);
    this.unanswered.add(adjacency);
    if (!this.answerGap.running) this.answerNext();
  }

  noteCsnp({ scope, end }: Csnp): void {
    if (end === LAST_LSP_ID) this.awaitingCsnps.delete(scope);
    this.review();
  }

  stop(): void {
    this.retry.stop();
    this.answerGap.stop();
  }

  private answerNext(): void {
    const { host, adjacencies } = this.circuit;
    const adjacency = adjacencies.find((each) => this.unanswered.has(each));
    if (!adjacency) return;
    this.unanswered.delete(adjacency);
    this.answerGap.start(ANSWER_GAP_MS);
    this.answer = {
      acknowledges: {
        remainingTime: Math.max(0, Math.floor((adjacency.holdsUntil - host.env.clock.now()) / 1000)),
        system: adjacency.system,
      },
    };
    this.sendHello();
    this.answer = undefined;
    if (adjacency.twoWay && this.shouldSendLsdb()) host.sendCsnps(this.circuit, true);
  }

  private review(): void {
    if (!this.requesting || !this.acknowledged || this.awaitingCsnps.size > 0) return;
    this.retry.stop();
    this.circuit.helloSoon();
  }

  private repeatRequest(): void {
    if (--this.triesLeft > 0) this.retry.start(RETRY.ms);
    this.sendHello();
  }

  /** RFC 5306 3.2.1 c: on a LAN, only the helper with the highest DRB priority sends the LSDB. */
  private shouldSendLsdb(): boolean {
    const { p2p, adjacencies, candidate } = this.circuit;
    return (
      p2p ||
      !adjacencies.some(
        (other) =>
          other.twoWay &&
          this.circuit.isPeer(other) &&
          other.canRestart &&
          !other.restarting &&
          compareCandidates(other, candidate) > 0,
      )
    );
  }
}
