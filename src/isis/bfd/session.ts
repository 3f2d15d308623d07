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
  /** The Control packet interval while the session is down or Echo packets do the detecting. At least a second. */
  readonly slowMs: number;
  readonly multiplier: number;
  sendControl(control: BfdControl): void;
  /** Returns false if the packet could not be sent. */
  sendEcho(sequence: number): boolean;
  changed(): void;
}

/** The least interval at which we ask to be sent Echo packets, which cost the daemon nothing. */
const ECHO_RX_MS = 1;
/** If no Echo packet returns this soon after the session comes up, Control packets speed up and do the detecting. */
const ECHO_TRIAL_MS = 2000;
/** After a restart the two ends create their sessions at different times, so for this long a reset is no failure. */
const RESET_TOLERANCE_MS = 2000;
/** If the detection timer fires this late, the daemon was stalled, and gets one interval to read queued packets. */
const STALLED_MS = 5;

export class BfdSession {
  state: BfdState = 'down';
  readonly discriminator: number;
  private diagnostic: number = DIAGNOSTIC.none;
  private remote?: BfdControl;
  private remoteDiscriminator = 0;
  private intervalMs: number;
  /** The interval before a change, until the Poll Sequence for it ends. */
  private previousMs?: number;
  private resetToleratedUntil = 0;
  private inGracePeriod = false;
  private sentAt = 0;
  private gapMs = 0;
  private upAt = 0;
  private echo = { sent: 0, returned: 0, works: false };
  private readonly transmission: Timer;
  private readonly detection: Timer;
  private readonly echoing: Timer;

  /** With `presumedUp`, the adjacency is already in Report, and stays there while the session first comes up. */
  constructor(
    private readonly host: SessionHost,
    private presumedUp: boolean,
  ) {
    const { clock, random } = host.env;
    this.discriminator = 1 + Math.floor(random() * 0xfffffffe);
    this.intervalMs = host.slowMs;
    if (presumedUp) this.tolerateReset();
    this.transmission = new Timer(clock, () => this.transmit());
    this.detection = new Timer(clock, (lateByMs) => this.timeOut(lateByMs));
    this.echoing = new Timer(clock, () => this.sendEcho());
    this.transmission.start(0);
  }

  /** Whether the adjacency may be in the Report state. */
  get passes(): boolean {
    return this.state === 'up' || this.presumedUp;
  }

  get usesEcho(): boolean {
    return this.echo.works;
  }

  /** The Detection Time of Control packets: section 6.8.4. */
  get controlDetectionMs(): number {
    const { remote, intervalMs, previousMs = intervalMs } = this;
    return remote ? remote.multiplier * Math.max(intervalMs, previousMs, remote.desiredTx) : 0;
  }

  get detectionMs(): number {
    return this.usesEcho ? (this.host.multiplier + 1) * this.echoMs : this.controlDetectionMs;
  }

  private get echoMs(): number {
    return Math.max(this.host.intervalMs, this.remote?.echoRx ?? 0);
  }

  /** The reception rules of section 6.8.6, for a packet that has passed authentication. */
  receive(packet: BfdControl): void {
    if (packet.yours !== 0 && packet.yours !== this.discriminator) return;
    this.remote = packet;
    this.remoteDiscriminator = packet.mine;
    if (packet.final) this.previousMs = undefined;

    if (packet.state === 'admin-down' || (packet.state === 'down' && this.state === 'up')) {
      const expected = packet.state === 'admin-down' || this.host.env.clock.now() < this.resetToleratedUntil;
      if (this.state !== 'down') this.enter('down', DIAGNOSTIC.neighborDown, expected && this.passes);
    } else if (this.state === 'down' && packet.state === 'down') {
      this.enter('init', this.diagnostic, this.presumedUp);
    } else if (this.state === 'down' ? packet.state === 'init' : this.state === 'init' && packet.state !== 'down') {
      this.enter('up', DIAGNOSTIC.none, false);
    }
    if (packet.poll) this.send(true);
    this.inGracePeriod = false;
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
  tolerateReset(): void {
    this.resetToleratedUntil = this.host.env.clock.now() + RESET_TOLERANCE_MS;
  }

  /** If the neighbour's Detection Time covers `silenceMs`, restarts it with one more packet and returns true. */
  prepareForSilence(silenceMs: number): boolean {
    const { remote, intervalMs, host } = this;
    const covered = this.state === 'up' && host.multiplier * Math.max(intervalMs, remote?.requiredRx ?? 0) >= silenceMs;
    if (covered) this.transmit();
    return covered;
  }

  /** Ends the session with AdminDown, which the neighbour does not treat as a link failure: section 6.8.16. */
  adminDown(): void {
    this.state = 'admin-down';
    this.diagnostic = DIAGNOSTIC.adminDown;
    this.send(false);
    this.stop();
  }

  stop(): void {
    for (const timer of [this.transmission, this.detection, this.echoing]) timer.stop();
  }

  private enter(state: BfdState, diagnostic: number, presumedUp: boolean): void {
    const passed = this.passes;
    Object.assign(this, { state, diagnostic, presumedUp, intervalMs: this.host.slowMs, previousMs: undefined });
    this.echo = { sent: this.echo.sent, returned: this.echo.sent, works: false };
    this.upAt = this.host.env.clock.now();
    if (state === 'up') this.echoing.start(0);
    else this.echoing.stop();
    this.transmit();
    if (passed !== this.passes) this.host.changed();
  }

  /** Changes our intervals by a Poll Sequence: section 6.8.3. */
  private setInterval(ms: number): void {
    if (ms === this.intervalMs || this.previousMs !== undefined) return;
    this.previousMs = this.intervalMs;
    this.intervalMs = ms;
    this.transmit();
  }

  private timeOut(lateByMs: number): void {
    if (lateByMs > STALLED_MS && !this.inGracePeriod) {
      this.inGracePeriod = true;
      this.detection.start(this.host.intervalMs);
      return;
    }
    this.remoteDiscriminator = 0;
    // Section 6.8.18: once the neighbour is silent, its Required Min RX Interval no longer holds back our packets.
    this.remote &&= { ...this.remote, requiredRx: this.host.slowMs };
    if (this.state === 'down') this.schedule();
    else this.enter('down', DIAGNOSTIC.timedOut, this.presumedUp);
  }

  /** Failure is judged by the count of unreturned packets, not by time, so a stalled daemon does not cause one. */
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

  /** Schedules the next periodic Control packet: section 6.8.7. */
  private schedule(): void {
    const { remote, intervalMs, previousMs = intervalMs } = this;
    const demanded = remote?.demand && remote.state === 'up' && this.state === 'up' && this.previousMs === undefined;
    const gap = Math.max(Math.min(intervalMs, previousMs), remote?.requiredRx ?? 0);
    if (demanded || remote?.requiredRx === 0) this.transmission.stop();
    else if (gap !== this.gapMs || !this.transmission.running)
      this.transmission.startAt(this.sentAt + jitter(this.host.env, gap));
    this.gapMs = gap;
  }

  private send(final: boolean): void {
    this.host.sendControl({
      diagnostic: this.diagnostic,
      state: this.state,
      poll: !final && this.previousMs !== undefined,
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
