/**
 * One BFD session: RFC 5880 section 6. Where the neighbour's data plane returns Echo packets, they do the
 * detecting and Control packets stay slow, so a daemon that stalls or restarts takes no link down.
 */

import { type Environment, jitter } from '../../runtime/environment.ts';
import { Timer } from '../../runtime/timers.ts';
import { type BfdControl, type BfdState, DIAGNOSTIC } from '../../wire/bfd.ts';

export interface SessionHost {
  readonly env: Environment;
  readonly intervalMs: number;
  /** For Control packets that need not be quick. At least a second. */
  readonly slowMs: number;
  readonly multiplier: number;
  sendControl(control: BfdControl): void;
  /** Says whether it could. */
  sendEcho(sequence: number): boolean;
  changed(): void;
}

/** The least interval at which we ask to be sent Echo packets, which cost the daemon nothing. */
const ECHO_RX_MS = 1;
/** If no Echo packet has come back by then, Control packets take over. */
const ECHO_TRIAL_MS = 2000;
/** After a restart the two ends make their sessions at different times, and each resets the other's. */
const SETTLING_MS = 2000;
/** A timer this late means that we were stalled, and the neighbour's packet may be waiting unread. */
const STALLED_MS = 5;

export class BfdSession {
  state: BfdState = 'down';
  readonly discriminator: number;
  private diagnostic: number = DIAGNOSTIC.none;
  private remote?: BfdControl;
  private remoteDiscriminator = 0;
  private intervalMs: number;
  /** The interval before a change, until the Poll Sequence for it ends. */
  private formerMs?: number;
  private settledAt = 0;
  private graced = false;
  private sentAt = 0;
  private gapMs = 0;
  private upAt = 0;
  private echo = { sent: 0, returned: 0, works: false };
  private readonly transmission: Timer;
  private readonly detection: Timer;
  private readonly echoing: Timer;

  /** A session that is `excused` began on a working adjacency, which it spares until it has been up. */
  constructor(
    private readonly host: SessionHost,
    private excused: boolean,
  ) {
    const { clock, random } = host.env;
    this.discriminator = 1 + Math.floor(random() * 0xfffffffe);
    this.intervalMs = host.slowMs;
    if (excused) this.settle();
    this.transmission = new Timer(clock, () => this.transmit());
    this.detection = new Timer(clock, (lateByMs) => this.timeOut(lateByMs));
    this.echoing = new Timer(clock, () => this.sendEcho());
    this.transmission.start(0);
  }

  /** Whether the adjacency may be in the Report state. */
  get passes(): boolean {
    return this.state === 'up' || this.excused;
  }

  get usesEcho(): boolean {
    return this.echo.works;
  }

  /** Of the Control packets: section 6.8.4. */
  get controlDetectionMs(): number {
    const { remote, intervalMs, formerMs = intervalMs } = this;
    return remote ? remote.multiplier * Math.max(intervalMs, formerMs, remote.desiredTx) : 0;
  }

  get detectionMs(): number {
    return this.usesEcho ? (this.host.multiplier + 1) * this.echoMs : this.controlDetectionMs;
  }

  private get echoMs(): number {
    return Math.max(this.host.intervalMs, this.remote?.echoRx ?? 0);
  }

  /** Section 6.8.6, for a packet that has passed authentication. */
  receive(packet: BfdControl): void {
    if (packet.yours !== 0 && packet.yours !== this.discriminator) return;
    this.remote = packet;
    this.remoteDiscriminator = packet.mine;
    if (packet.final) this.formerMs = undefined;

    if (packet.state === 'admin-down' || (packet.state === 'down' && this.state === 'up')) {
      const harmless = packet.state === 'admin-down' || this.host.env.clock.now() < this.settledAt;
      if (this.state !== 'down') this.enter('down', DIAGNOSTIC.neighborDown, harmless && this.passes);
    } else if (this.state === 'down' && packet.state === 'down') {
      this.enter('init', this.diagnostic, this.excused);
    } else if (this.state === 'down' ? packet.state === 'init' : this.state === 'init' && packet.state !== 'down') {
      this.enter('up', DIAGNOSTIC.none, false);
    }
    if (packet.poll) this.send(true);
    this.graced = false;
    this.detection.start(this.controlDetectionMs);
    this.schedule();
  }

  echoReturned(sequence: number): void {
    if (this.state !== 'up' || sequence <= this.echo.returned || sequence > this.echo.sent) return;
    this.echo.returned = sequence;
    this.echo.works = true;
    this.setInterval(this.host.slowMs);
  }

  /** For a while, it is no failure if the neighbour ends the session. */
  settle(): void {
    this.settledAt = this.host.env.clock.now() + SETTLING_MS;
  }

  /** Sends one more packet if the neighbour would then sit out this long a silence, and says whether it did. */
  bridge(silenceMs: number): boolean {
    const { remote, intervalMs, host } = this;
    const patient = this.state === 'up' && host.multiplier * Math.max(intervalMs, remote?.requiredRx ?? 0) >= silenceMs;
    if (patient) this.transmit();
    return patient;
  }

  /** Section 6.8.16: the neighbour is to take this for no failure. */
  leave(): void {
    this.state = 'admin-down';
    this.diagnostic = DIAGNOSTIC.adminDown;
    this.send(false);
    this.stop();
  }

  stop(): void {
    for (const timer of [this.transmission, this.detection, this.echoing]) timer.stop();
  }

  private enter(state: BfdState, diagnostic: number, excused: boolean): void {
    const passed = this.passes;
    Object.assign(this, { state, diagnostic, excused, intervalMs: this.host.slowMs, formerMs: undefined });
    this.echo = { sent: this.echo.sent, returned: this.echo.sent, works: false };
    this.upAt = this.host.env.clock.now();
    if (state === 'up') this.echoing.start(0);
    else this.echoing.stop();
    this.transmit();
    if (passed !== this.passes) this.host.changed();
  }

  /** Section 6.8.3. */
  private setInterval(ms: number): void {
    if (ms === this.intervalMs || this.formerMs !== undefined) return;
    this.formerMs = this.intervalMs;
    this.intervalMs = ms;
    this.transmit();
  }

  private timeOut(lateByMs: number): void {
    if (lateByMs > STALLED_MS && !this.graced) {
      this.graced = true;
      this.detection.start(this.host.intervalMs);
      return;
    }
    this.remoteDiscriminator = 0;
    // Section 6.8.18: a request for fewer packets, or none, lapses with its sender's silence.
    this.remote &&= { ...this.remote, requiredRx: this.host.slowMs };
    if (this.state === 'down') this.schedule();
    else this.enter('down', DIAGNOSTIC.timedOut, this.excused);
  }

  /** Losses are counted, not timed, so that a stall of our own is never taken for one. */
  private sendEcho(): void {
    const { echo, host } = this;
    if (echo.works && echo.sent - echo.returned >= host.multiplier) {
      this.enter('down', DIAGNOSTIC.echoFailed, false);
      return;
    }
    const trying = echo.works || host.env.clock.now() < this.upAt + ECHO_TRIAL_MS;
    const wanted = (this.remote?.echoRx ?? 0) > 0;
    if (wanted && host.sendEcho(echo.sent + 1)) echo.sent++;
    else echo.works = false;
    if (!wanted || !trying) this.setInterval(host.intervalMs);
    this.echoing.start(trying ? this.echoMs : host.slowMs);
  }

  private transmit(): void {
    this.send(false);
    this.sentAt = this.host.env.clock.now();
    this.transmission.stop();
    this.schedule();
  }

  /** Section 6.8.7. */
  private schedule(): void {
    const { remote, intervalMs, formerMs = intervalMs } = this;
    const demanded = remote?.demand && remote.state === 'up' && this.state === 'up' && this.formerMs === undefined;
    const gap = Math.max(Math.min(intervalMs, formerMs), remote?.requiredRx ?? 0);
    if (demanded || remote?.requiredRx === 0) this.transmission.stop();
    else if (gap !== this.gapMs || !this.transmission.running)
      this.transmission.startAt(this.sentAt + jitter(this.host.env, gap));
    this.gapMs = gap;
  }

  private send(final: boolean): void {
    this.host.sendControl({
      diagnostic: this.diagnostic,
      state: this.state,
      poll: !final && this.formerMs !== undefined,
      final,
      demand: false,
      multiplier: this.host.multiplier,
      mine: this.discriminator,
      yours: this.remoteDiscriminator,
      desiredTx: this.intervalMs,
      requiredRx: this.intervalMs,
      echoRx: ECHO_RX_MS,
    });
  }
}
