/** What one LSDB has yet to send on one link: the SRM and SSN flags of ISO 10589 7.3.15, and the PDUs they lead to. */

import { type Environment, jitter } from '../runtime/environment.ts';
import { Timer } from '../runtime/timers.ts';
import { FIRST_LSP_ID, LAST_LSP_ID, type LspId, type NodeId, nextLspId, systemOf } from '../wire/ids.ts';
import { MIN_SZ } from '../wire/link-state.ts';
import { type Csnp, type Lsp, type LspEntry, type Psnp, type Scope, withLifetime } from '../wire/pdu.ts';
import { entriesThatFit, writeEntries } from '../wire/snp.ts';
import { chunks } from '../wire/tlv.ts';
import { DEFAULT_PACING, FloodPacer, type FloodPacing } from './flood-pacer.ts';
import type { Lsdb } from './lsdb.ts';

export interface FloodLink {
  readonly p2p: boolean;
  readonly isDrb: boolean;
  /** On ESADI's virtual link, how long we leave an LSP's originator to answer first: RFC 7357 4.4. */
  readonly relayDelayMs?: number;
  readonly pacing?: FloodPacing;
  /** Whether we have a neighbour on the link that supports this flooding scope. */
  floods(scope: Scope): boolean;
  /** Whether the link's DRB sends periodic CSNPs for this scope. */
  drbSendsCsnps(scope: Scope): boolean;
  sendLinkState(scope: Scope, pdu: Buffer | Csnp | Psnp): void;
}

/** Long enough to gather a burst's acknowledgements into one PDU. */
const PSNP_DELAY_MS = 10;
/** A LAN has no acknowledgements, so a CSNP follows soon after every change. */
const CSNP_MS = { idle: 10_000, afterChange: 1000 };
/** Bounds the memory that CSNPs naming unknown LSPs can take. */
const MAX_PSNP_ENTRIES = 20_000;
const ENTRIES_PER_PDU = entriesThatFit(MIN_SZ);

export class FloodQueue {
  /** The neighbour has reported that it does not support this scope: RFC 7356 4.2. */
  unsupported = false;
  /** The LSPs to send. */
  private readonly srm = new Set<LspId>();
  /** The LSPs in `srm` that have the P (priority) bit, and so go first: RFC 7356 4.5. */
  private readonly urgent = new Set<LspId>();
  /** The LSPs sent on a point-to-point link and not yet acknowledged, oldest first. */
  private readonly inFlight = new Map<LspId, { readonly sentAt: number; readonly retransmitted: boolean }>();
  /** The LSPs whose acknowledgement is overdue. They wait behind `srm`, since a full LSDB never acknowledges them. */
  private readonly overdue = new Set<LspId>();
  /** The LSPs that `answer` has delayed, each with the time to send it, soonest first. */
  private readonly delayed = new Map<LspId, number>();
  /** The entries for the next PSNP. */
  private readonly ssn = new Map<LspId, LspEntry>();
  private csnps: Csnp[] = [];
  private pacer: FloodPacer;
  private readonly sendTimer: Timer;
  private readonly psnpTimer: Timer;
  private readonly csnpTimer: Timer;

  constructor(
    private readonly env: Environment,
    private readonly source: NodeId,
    private readonly scope: Scope,
    private readonly database: Lsdb,
    private readonly link: FloodLink,
  ) {
    this.pacer = new FloodPacer(link.pacing ?? DEFAULT_PACING);
    this.sendTimer = new Timer(env.clock, () => this.sendBurst());
    this.psnpTimer = new Timer(env.clock, () => this.sendPsnps());
    this.csnpTimer = new Timer(env.clock, () => this.periodicCsnps());
  }

  private get floods(): boolean {
    return !this.unsupported && this.link.floods(this.scope);
  }

  /** Sets SRM and clears SSN. */
  send(id: LspId): void {
    this.ssn.delete(id);
    if (!this.floods) return;
    this.clearTimers(id);
    this.srm.add(id);
    this.schedule();
    if (this.database.get(id)?.urgent) this.urgent.add(id);
  }

  /** Sets SRM because a CSNP or PSNP shows that the neighbour lacks this version. */
  answer(id: LspId): void {
    const { relayDelayMs } = this.link;
    if (!relayDelayMs || this.isOurs(id)) {
      this.send(id);
    } else if (!this.delayed.has(id)) {
      this.delayed.set(id, this.env.clock.now() + relayDelayMs);
      this.sendTimer.within(relayDelayMs);
    }
  }

  /** Clears SRM. */
  cancel(id: LspId): void {
    const wasInFlight = this.inFlight.has(id);
    this.srm.delete(id);
    this.clearTimers(id);
    if (wasInFlight) this.schedule();
  }

  /** A PSNP has acknowledged this LSP. Call it before `cancel`. */
  timeAcknowledgement(id: LspId): void {
    const sent = this.inFlight.get(id);
    const now = this.env.clock.now();
    if (sent) this.pacer.acknowledged(now, sent.retransmitted ? undefined : now - sent.sentAt, this.srm.size > 0);
  }

  /** Sets SSN, to acknowledge this version or to ask for a newer one. */
  listInPsnp({ id, lifetime, sequence, checksum }: LspEntry): void {
    if (this.ssn.size < MAX_PSNP_ENTRIES) this.ssn.set(id, { id, lifetime, sequence, checksum });
    this.psnpTimer.within(PSNP_DELAY_MS);
  }

  databaseChanged(): void {
    if (!this.link.p2p && this.csnpTimer.running) this.csnpTimer.within(CSNP_MS.afterChange);
  }

  /** For a new adjacency: ISO 10589 7.3.17. Without a DRB's CSNPs to show what is missing, every LSP is sent. */
  synchronize(): void {
    this.unsupported = false;
    // The neighbour may be a different one, so what we measured no longer applies.
    if (this.link.p2p) this.pacer = new FloodPacer(this.link.pacing ?? DEFAULT_PACING);
    if (!this.floods) return;
    if (!this.link.drbSendsCsnps(this.scope))
      for (const id of this.database.ids()) if (!this.link.relayDelayMs || this.isOurs(id)) this.send(id);
    if (this.link.p2p || this.link.isDrb) this.queueCsnps();
    if (!this.link.p2p) this.csnpTimer.within(CSNP_MS.afterChange);
  }

  /** For a graceful restart at either end: sends CSNPs even if we are not the DRB, and with `withLsps` every LSP. */
  sendCsnps(withLsps: boolean): void {
    if (!this.floods) return;
    if (withLsps) for (const id of this.database.ids()) this.send(id);
    this.queueCsnps();
    if (!this.link.p2p) this.csnpTimer.within(CSNP_MS.afterChange);
  }

  /** Sends now what would leave at the next turn of the event loop. */
  sendDue(): void {
    if (this.srm.size === 0) return;
    this.sendTimer.stop();
    this.sendBurst();
  }

  stop(): void {
    this.srm.clear();
    this.urgent.clear();
    this.inFlight.clear();
    this.overdue.clear();
    this.delayed.clear();
    this.ssn.clear();
    this.csnps = [];
    for (const timer of [this.sendTimer, this.psnpTimer, this.csnpTimer]) timer.stop();
  }

  private isOurs(id: LspId): boolean {
    return systemOf(id) === systemOf(this.source);
  }

  private sendBurst(): void {
    if (!this.floods) {
      this.stop();
      return;
    }
    const now = this.env.clock.now();
    this.expireTimers(now);
    while (this.csnps.length > 0 && this.pacer.take(now))
      this.link.sendLinkState(this.scope, this.csnps.shift() as Csnp);
    for (const queue of [this.urgent, this.srm, this.overdue]) {
      const retransmitted = queue === this.overdue;
      for (const id of queue) {
        if (!this.hasRoom(retransmitted) || !this.pacer.take(now)) break;
        this.urgent.delete(id);
        if ((retransmitted ? this.overdue : this.srm).delete(id) && this.transmit(id) && this.link.p2p)
          this.inFlight.set(id, { sentAt: now, retransmitted });
      }
    }
    this.schedule();
  }

  /** Retransmissions may fill only half the window, so that a new LSP need not wait for them to time out. */
  private hasRoom(forRetransmission: boolean): boolean {
    return this.inFlight.size < this.pacer.window / (forRetransmission ? 2 : 1);
  }

  private clearTimers(id: LspId): void {
    this.inFlight.delete(id);
    this.overdue.delete(id);
    this.delayed.delete(id);
  }

  private expireTimers(now: number): void {
    for (const [id, due] of this.delayed) {
      if (due > now) break;
      this.delayed.delete(id);
      this.srm.add(id);
    }
    for (const [id, { sentAt }] of this.inFlight) {
      if (sentAt + this.pacer.timeoutMs > now) break;
      this.pacer.timedOut(now, sentAt);
      this.inFlight.delete(id);
      this.overdue.add(id);
    }
  }

  /** Makes sure that `sendBurst` runs when there is next something to do. */
  private schedule(): void {
    const canSend =
      this.csnps.length > 0 ||
      (this.srm.size > 0 && this.hasRoom(false)) ||
      (this.overdue.size > 0 && this.hasRoom(true));
    if (canSend) this.sendTimer.noLaterThan(Math.max(this.pacer.readyAt, this.env.clock.now()));
    const [oldest] = this.inFlight.values();
    const [due] = this.delayed.values();
    if (oldest) this.sendTimer.noLaterThan(oldest.sentAt + this.pacer.timeoutMs);
    if (due !== undefined) this.sendTimer.noLaterThan(due);
  }

  /** ISO 10589 7.3.16.3: each hop takes at least a second off the lifetime. */
  private transmit(id: LspId): boolean {
    const entry = this.database.entry(id);
    if (!entry) return false;
    this.link.sendLinkState(
      this.scope,
      withLifetime(this.database.get(id) as Lsp, entry.lifetime && Math.max(1, entry.lifetime - 1)),
    );
    return true;
  }

  private sendPsnps(): void {
    for (const entries of this.floods ? chunks([...this.ssn.values()], ENTRIES_PER_PDU) : []) {
      const { scope, source } = this;
      this.link.sendLinkState(scope, { kind: 'psnp', scope, source, unsupported: false, tlvs: writeEntries(entries) });
    }
    this.ssn.clear();
  }

  /** Only the DRB sends them, but the timer runs on every LAN port, since any may become the DRB. */
  private periodicCsnps(): void {
    if (!this.floods) return;
    if (this.link.isDrb) this.queueCsnps();
    this.csnpTimer.start(jitter(this.env, CSNP_MS.idle));
  }

  /** RFC 3719 section 11: together the CSNPs cover every possible LSP ID. */
  private queueCsnps(): void {
    const { scope, source } = this;
    const runs = chunks(this.database.ids(), ENTRIES_PER_PDU);
    let start = FIRST_LSP_ID;
    this.csnps = (runs.length > 0 ? runs : [[]]).map((ids, index) => {
      const end = index < runs.length - 1 ? (ids.at(-1) as LspId) : LAST_LSP_ID;
      const csnp: Csnp = {
        kind: 'csnp',
        scope,
        source,
        start,
        end,
        tlvs: writeEntries(ids.map((id) => this.database.entry(id) as LspEntry)),
      };
      start = nextLspId(end);
      return csnp;
    });
    this.sendTimer.within(0);
  }
}
