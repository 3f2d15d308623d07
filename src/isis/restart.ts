/** Restart signalling on one circuit, as the restarting RBridge and as its neighbour: RFC 5306 3.2.1 and 3.3.1. */

import { Timer } from '../runtime/timers.ts';
import { LAST_LSP_ID } from '../wire/ids.ts';
import { type Csnp, SCOPES, type Scope } from '../wire/pdu.ts';
import type { RestartSignal } from '../wire/restart.ts';
import { type Adjacency, compareCandidates } from './adjacency.ts';
import type { Circuit } from './circuit.ts';

/** T1. All its tries end well within the shortest holding time, so T3 never expires. */
const RETRY = { ms: 150, tries: 4 };
/** An answer costs a round of Hellos and perhaps the whole database, so a storm of requests must wait its turn. */
const ANSWER_GAP_MS = 10;

export class RestartSignals {
  /** Set while the Hello that carries it is being sent. */
  private answer?: RestartSignal;
  private acknowledged = false;
  private unlisted = new Set<Scope>();
  private triesLeft = 0;
  private readonly unanswered = new WeakSet<Adjacency>();
  private readonly retry: Timer;
  private readonly answerGap: Timer;

  constructor(
    private readonly circuit: Circuit,
    private readonly sendHello: () => void,
  ) {
    this.retry = new Timer(circuit.host.env.clock, () => this.ask());
    this.answerGap = new Timer(circuit.host.env.clock, () => this.answerNext());
  }

  get requesting(): boolean {
    return this.retry.running;
  }

  /** For our Hellos. On a point-to-point link, one speaks for both levels. */
  get signal(): RestartSignal {
    const { p2p, port } = this.circuit;
    return this.answer ?? { request: p2p ? port.circuits.some(({ restart }) => restart.requesting) : this.requesting };
  }

  /** The circuit's next Hello is the first request. */
  begin(): void {
    const { core, flooding } = SCOPES[this.circuit.host.level];
    this.acknowledged = false;
    this.unlisted = new Set([core, flooding].filter((scope) => this.circuit.floods(scope)));
    this.triesLeft = RETRY.tries;
    if (this.unlisted.size > 0) this.retry.start(RETRY.ms);
  }

  /** After a Hello on the Designated VLAN has been taken in. */
  heard(adjacency: Adjacency, { request, acknowledges }: RestartSignal = {}): void {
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
    if (end === LAST_LSP_ID) this.unlisted.delete(scope);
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
    if (adjacency.twoWay && this.isBestPlaced()) host.describe(this.circuit, true);
  }

  private review(): void {
    if (!this.requesting || !this.acknowledged || this.unlisted.size > 0) return;
    this.retry.stop();
    this.circuit.helloSoon();
  }

  private ask(): void {
    if (--this.triesLeft > 0) this.retry.start(RETRY.ms);
    this.sendHello();
  }

  /** Step c: on a LAN, one neighbour sends the link state. */
  private isBestPlaced(): boolean {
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
