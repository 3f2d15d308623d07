/** Originates our LSPs in one scope: fragments, sequence numbers, refresh and purges. ISO 10589 7.3.4 to 7.3.16. */

import { jitter } from '../runtime/environment.ts';
import { LogRateLimiter, Throttle, Timer } from '../runtime/timers.ts';
import { AUTHENTICATION_ROOM, type Key } from '../wire/authentication.ts';
import { type LspId, lspId } from '../wire/ids.ts';
import { MIN_SZ, writePurgeOriginator } from '../wire/link-state.ts';
import {
  buildLsp,
  HEADER_SIZE,
  type Lsp,
  type LspFields,
  type Scope,
  sameBody,
  scopeName,
  tlvWidth,
} from '../wire/pdu.ts';
import { type Tlv, tlvSize } from '../wire/tlv.ts';
import type { Keyring } from './keyring.ts';
import { isPurge, type Lsdb, MAX_AGE, ZERO_AGE_LIFETIME } from './lsdb.ts';
import type { UpdateHost } from './update-process.ts';

const REFRESH_MS = 900_000;
const LAST_SEQUENCE = 0xffffffff;
/** After a cold start each fragment supersedes one old copy. This many suggest a duplicate system ID. */
const DUPLICATE_ID_THRESHOLD = 10;

type Body = Pick<LspFields, 'tlvs' | 'overload' | 'urgent'>;

/** Fills fragments in order. Returns the TLVs of each, and how many TLVs found no room. */
export function fragment(
  tlvs: readonly Tlv[],
  scope: Scope,
  sz: number,
  overhead = 0,
): { fragments: Tlv[][]; leftOut: number } {
  const limit = typeof scope === 'string' ? 256 : 65536;
  const fragments: Tlv[][] = [];
  let room = 0;
  for (const [index, tlv] of tlvs.entries()) {
    const size = tlvSize([tlv], tlvWidth(scope));
    if (size > room) {
      if (fragments.length === limit) return { fragments, leftOut: tlvs.length - index };
      // RFC 7176 4.4 and RFC 7780 8.1: fragment zero must cross any link.
      room = (fragments.length === 0 ? MIN_SZ : sz) - HEADER_SIZE.lsp - overhead;
      fragments.push([]);
    }
    fragments.at(-1)?.push(tlv);
    room -= size;
  }
  return { fragments, leftOut: 0 };
}

/** ISO 10589 7.3.16.4, with the TLV of RFC 6232. */
export function purgeOf(lsp: Lsp, tlvs: readonly Tlv[], keys: Keyring): Lsp {
  return buildLsp({ ...lsp, lifetime: 0, tlvs }, keys.signing);
}

export class Originator {
  /** From a graceful restart until we next publish, our earlier LSPs are kept as they are: RFC 5306 3.4.1.1. */
  restarting = false;
  /** Whether the campus has held an LSP of ours that we did not issue, as it does after a cold start. */
  foundEarlierLsp = false;
  /** The fragments that we should be originating now. */
  private wanted = new Map<LspId, Body>();
  private signedWith?: Key;
  private readonly refreshAt = new Map<LspId, number>();
  /** The sequence numbers of copies of our LSPs that we did not issue, and have yet to supersede. */
  private readonly toSupersede = new Map<LspId, number>();
  private readonly pausedUntil = new Map<LspId, number>();
  private readonly supersededCounts = new Map<LspId, number>();
  private readonly timer: Timer;
  private readonly reissue: Throttle;
  private readonly logLimiter: LogRateLimiter;

  constructor(
    private readonly scope: Scope,
    private readonly database: Lsdb,
    private readonly host: UpdateHost,
    private readonly install: (lsp: Lsp) => void,
  ) {
    const { clock } = host.env;
    this.timer = new Timer(clock, () => this.issue());
    this.reissue = new Throttle(clock, { firstMs: 10, longestMs: 1000 }, () => this.issue());
    this.logLimiter = new LogRateLimiter(clock);
  }

  /** Sets the TLVs of all our LSPs, by pseudonode number. Only the fragments that change are reissued. */
  publish(sources: ReadonlyMap<number, readonly Tlv[]>, overload = false): void {
    const before = this.restarting ? this.ownIds() : [...this.wanted.keys()];
    this.restarting = false;
    this.wanted = new Map();
    for (const [pseudonode, tlvs] of sources) {
      const { fragments, leftOut } = fragment(
        tlvs,
        this.scope,
        this.host.sz(),
        (this.host.esadiOverhead ?? 0) + (this.host.keys.signing ? AUTHENTICATION_ROOM : 0),
      );
      if (overload && fragments.length === 0) fragments.push([]);
      if (leftOut > 0)
        this.logError('full', { leftOut }, 'more to advertise than the LSP fragments hold: the last TLVs are left out');
      for (const [number, part] of fragments.entries()) {
        this.wanted.set(lspId(this.host.systemId, pseudonode, number), {
          tlvs: part,
          urgent: number === 0 && this.host.esadiOverhead !== undefined,
          overload: overload && pseudonode === 0 && number === 0,
        });
      }
    }
    this.issue();
    for (const id of before) if (!this.wanted.has(id)) this.withdraw(this.database.get(id));
  }

  ownIds(): LspId[] {
    return this.database.idsBetween(lspId(this.host.systemId, 0, 0), lspId(this.host.systemId, 0xff, 0xff));
  }

  /** ISO 10589 7.3.15.1 c and d: supersedes or purges an LSP with our system ID that we did not issue. */
  receiveOwnLsp(lsp: Lsp): void {
    this.foundEarlierLsp ||= !isPurge(lsp);
    if (this.wanted.has(lsp.id) && !this.pausedUntil.has(lsp.id)) {
      this.toSupersede.set(lsp.id, Math.max(lsp.sequence, this.toSupersede.get(lsp.id) ?? 0));
      this.reissue.request();
    } else {
      this.install(this.purge(lsp));
    }
  }

  /** Purges an LSP, ours or an expired one. */
  withdraw(lsp: Lsp | undefined): void {
    if (!lsp || isPurge(lsp)) return;
    this.refreshAt.delete(lsp.id);
    this.install(this.purge(lsp));
  }

  stop(): void {
    this.wanted.clear();
    this.timer.stop();
    this.reissue.stop();
  }

  private purge(lsp: Lsp): Lsp {
    return purgeOf(lsp, [writePurgeOriginator([this.host.systemId])], this.host.keys);
  }

  /** Issues the fragments that have changed or are due for refresh, or all of them if the signing key has changed. */
  issue(): void {
    const now = this.host.env.clock.now();
    let next = Number.POSITIVE_INFINITY;
    if (this.signedWith !== this.host.keys.signing) this.refreshAt.clear();
    this.signedWith = this.host.keys.signing;
    for (const [id, body] of this.wanted) {
      if ((this.pausedUntil.get(id) ?? 0) <= now) this.issueFragment(id, body, now);
      next = Math.min(next, this.pausedUntil.get(id) ?? (this.refreshAt.get(id) as number));
    }
    this.toSupersede.clear();
    this.timer.startAt(next);
  }

  private issueFragment(id: LspId, body: Body, now: number): void {
    const { env, level } = this.host;
    const resumed = this.pausedUntil.delete(id);
    const current = this.database.get(id);
    const latest = resumed ? 0 : Math.max(current?.sequence ?? 0, this.toSupersede.get(id) ?? 0);
    const sequence = Math.min(latest + 1, LAST_SEQUENCE);
    const lsp = buildLsp(
      { ...body, scope: this.scope, id, sequence, lifetime: MAX_AGE, isType: level === 2 ? 3 : 1 },
      this.signedWith,
    );
    const upToDate = current && !isPurge(current) && sameBody(current, lsp) && now < (this.refreshAt.get(id) ?? 0);
    if (upToDate && !this.toSupersede.has(id)) return;

    // ISO 10589 7.3.16.1: all copies with the highest sequence number must age out before we start again from 1.
    if (latest === LAST_SEQUENCE) {
      this.pausedUntil.set(id, now + 1000 * (MAX_AGE + ZERO_AGE_LIFETIME));
      this.logError(
        'sequence',
        { lsp: id, seconds: MAX_AGE + ZERO_AGE_LIFETIME },
        'LSP sequence numbers are used up: pausing origination',
      );
      this.withdraw(lsp);
      return;
    }
    if (this.toSupersede.has(id)) this.countSuperseded(id);
    this.refreshAt.set(id, now + jitter(env, REFRESH_MS));
    this.install(lsp);
  }

  private countSuperseded(id: LspId): void {
    const count = (this.supersededCounts.get(id) ?? 0) + 1;
    this.supersededCounts.set(id, count % DUPLICATE_ID_THRESHOLD);
    if (count === DUPLICATE_ID_THRESHOLD)
      this.logError(
        'duplicate-system-id',
        { lsp: id },
        'our LSP keeps being replaced: another RBridge may have our system ID',
      );
  }

  private logError(topic: string, fields: object, message: string): void {
    if (this.logLimiter.allows(topic)) this.host.env.log.error({ scope: scopeName(this.scope), ...fields }, message);
  }
}
