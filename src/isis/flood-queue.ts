/** What one LSDB has yet to send on one link: the SRM and SSN flags of ISO 10589 7.3.15, and the PDUs they lead to. */

import { type Environment, jitter } from '../runtime/environment.ts';
import { Timer } from '../runtime/timers.ts';
import { FIRST_LSP_ID, LAST_LSP_ID, type LspId, type NodeId, nextLspId, systemOf } from '../wire/ids.ts';
import { MIN_SZ } from '../wire/link-state.ts';
import { type Csnp, type Lsp, type LspEntry, type Psnp, type Scope, withLifetime } from '../wire/pdu.ts';
import { entriesThatFit, writeEntries } from '../wire/snp.ts';
import { chunks } from '../wire/tlv.ts';
import type { Lsdb } from './lsdb.ts';

export interface FloodLink {
  readonly p2p: boolean;
  readonly isDrb: boolean;
  /** On ESADI's virtual link, how long we leave an LSP's originator to answer first: RFC 7357 4.4. */
  readonly relayDelayMs?: number;
  /** Whether we have a neighbour on the link that supports this flooding scope. */
  floods(scope: Scope): boolean;
  /** Whether the link's DRB sends periodic CSNPs for this scope. */
  drbSendsCsnps(scope: Scope): boolean;
  sendLinkState(scope: Scope, pdu: Buffer | Csnp | Psnp): void;
}

/** LSPs leave in bursts small enough for a neighbour's socket buffer, with a pause that lets Hellos through. */
const BURST = 64;
const BURST_GAP_MS = 5;
const RETRANSMIT_MS = 1000;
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
  /** LSPs that await an acknowledgement or that `answer` has delayed, each with the time to send it, soonest first. */
  private readonly unacknowledged = new Map<LspId, number>();
  /** The entries for the next PSNP. */
  private readonly ssn = new Map<LspId, LspEntry>();
  private csnps: Csnp[] = [];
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
    this.unacknowledged.delete(id);
    if (this.srm.size === 0) this.sendTimer.within(0);
    this.srm.add(id);
    if (this.database.get(id)?.urgent) this.urgent.add(id);
  }

  /** Sets SRM because a CSNP or PSNP shows that the neighbour lacks this version. */
  answer(id: LspId): void {
    const { relayDelayMs } = this.link;
    if (!relayDelayMs || this.isOurs(id)) {
      this.send(id);
    } else if (!this.unacknowledged.has(id)) {
      this.unacknowledged.set(id, this.env.clock.now() + relayDelayMs);
      this.sendTimer.within(relayDelayMs);
    }
  }

  /** Clears SRM. */
  cancel(id: LspId): void {
    this.srm.delete(id);
    this.unacknowledged.delete(id);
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

  stop(): void {
    this.srm.clear();
    this.urgent.clear();
    this.unacknowledged.clear();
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
    for (const [id, due] of this.unacknowledged) {
      if (due > now) break;
      this.unacknowledged.delete(id);
      this.srm.add(id);
    }
    const csnps = this.csnps.splice(0, BURST);
    for (const csnp of csnps) this.link.sendLinkState(this.scope, csnp);
    let budget = BURST - csnps.length;
    for (const queue of [this.urgent, this.srm]) {
      for (const id of queue) {
        if (budget === 0) break;
        this.urgent.delete(id);
        if (!this.srm.delete(id)) continue;
        budget--;
        if (this.transmit(id) && this.link.p2p) this.unacknowledged.set(id, now + RETRANSMIT_MS);
      }
    }
    const [retransmitAt = Number.POSITIVE_INFINITY] = this.unacknowledged.values();
    this.sendTimer.startAt(this.srm.size + this.csnps.length > 0 ? now + BURST_GAP_MS : retransmitAt);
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
