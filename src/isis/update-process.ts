/** Keeps the database of one flooding scope the same as the neighbours': ISO 10589 7.3.15, RFC 7356 section 4. */

import type { Environment } from '../runtime/environment.ts';
import { type LspId, type NodeId, nodeId, type SystemId, systemOf } from '../wire/ids.ts';
import { readPurgeOriginator, writePurgeOriginator } from '../wire/link-state.ts';
import {
  type Csnp,
  decodePdu,
  HEADER_SIZE,
  type Level,
  type Lsp,
  type LspEntry,
  type Psnp,
  type Scope,
  sameBody,
  scopeName,
  tlvWidth,
  withLifetime,
} from '../wire/pdu.ts';
import { readEntries } from '../wire/snp.ts';
import { readTlvs } from '../wire/tlv.ts';
import type { LsdbCheckpoint } from './checkpoint.ts';
import { type FloodLink, FloodQueue } from './flood-queue.ts';
import type { Keyring } from './keyring.ts';
import { type Capacity, compareVersions, isPurge, Lsdb } from './lsdb.ts';
import { Originator, purgeOf } from './originator.ts';

export interface UpdateHost {
  readonly env: Environment;
  readonly systemId: SystemId;
  readonly level: Level;
  readonly keys: Keyring;
  readonly links: readonly FloodLink[];
  sz(): number;
  /** Set only for ESADI: the bytes of Sz that its headers take. Its fragment zero also gets the P bit: RFC 7357 4.2. */
  readonly esadiOverhead?: number;
  /** The content of this RBridge's or pseudonode's LSPs has changed. A mere refresh is not reported. */
  changed(source: NodeId): void;
  /** This LSP was ignored for lack of room. */
  overflowed?(lsp: Lsp): void;
}

export class UpdateProcess {
  readonly database: Lsdb;
  readonly originator: Originator;
  /** When we last received or requested an LSP that we lacked. */
  busyAt = 0;
  /** When we last received an LSP of which we had no version at all. */
  grewAt = 0;
  private readonly queues = new Map<FloodLink, FloodQueue>();
  /** After a graceful restart: the LSPs that CSNPs list and we still lack, and the size of the LSDB before it. */
  private awaited?: { readonly ids: Set<LspId>; readonly size: number };

  constructor(
    readonly scope: Scope,
    private readonly capacity: Capacity,
    private readonly host: UpdateHost,
  ) {
    this.database = new Lsdb(host.env.clock, scope, capacity, (lsp) => this.originator.withdraw(lsp));
    this.originator = new Originator(scope, this.database, host, (lsp) => this.install(lsp));
  }

  /** After a graceful restart: whether a neighbour's CSNP has listed an LSP that we still lack (RFC 5306 3.4). */
  get awaitsLsps(): boolean {
    return (this.awaited?.ids.size ?? 0) > 0 && this.host.links.some((link) => link.floods(this.scope));
  }

  /** After a graceful restart: whether the LSDB is as large as it was before. */
  get hasFormerSize(): boolean {
    return this.database.size >= (this.awaited?.size ?? 0);
  }

  /** Saves every LSP if `whole`, and otherwise only our own. */
  checkpoint(whole: boolean): LsdbCheckpoint {
    const { database } = this;
    const ids = whole ? database.ids() : this.originator.ownIds();
    return {
      // Purges are left out, since a restarted RBridge does not store them again.
      size: database.liveSize,
      lsps: ids.map((id) =>
        withLifetime(database.get(id) as Lsp, database.entry(id)?.lifetime ?? 0).toString('base64'),
      ),
    };
  }

  restore({ lsps, size }: LsdbCheckpoint = { lsps: [], size: 0 }): void {
    this.awaited = { ids: new Set(), size };
    this.originator.restarting = true;
    for (const text of lsps) {
      const lsp = decodePdu(Buffer.from(text, 'base64'));
      if (lsp.kind !== 'lsp' || !this.database.hasRoomFor(lsp)) continue;
      this.database.store(compactCopy(lsp));
      this.host.changed(this.database.sourceOf(lsp.id));
    }
  }

  synchronize(link: FloodLink): void {
    this.queueOf(link).synchronize();
  }

  sendDue(link: FloodLink): void {
    this.queues.get(link)?.sendDue();
  }

  sendCsnps(link: FloodLink, withLsps: boolean): void {
    this.queueOf(link).sendCsnps(withLsps);
  }

  receive(link: FloodLink, from: SystemId, pdu: Lsp | Csnp | Psnp): void {
    if (pdu.kind === 'lsp') this.receiveLsp(link, from, pdu);
    else if (pdu.kind === 'csnp') this.receiveCsnp(link, pdu);
    else this.receivePsnp(link, pdu);
  }

  removeLink(link: FloodLink): void {
    this.queues.get(link)?.stop();
    this.queues.delete(link);
  }

  stop(): void {
    for (const queue of this.queues.values()) queue.stop();
    this.originator.stop();
    this.database.clear();
  }

  private queueOf(link: FloodLink): FloodQueue {
    let queue = this.queues.get(link);
    if (!queue) {
      queue = new FloodQueue(this.host.env, nodeId(this.host.systemId), this.scope, this.database, link);
      this.queues.set(link, queue);
    }
    return queue;
  }

  /** ISO 10589 7.3.15.1 and 7.3.16.4. */
  private receiveLsp(link: FloodLink, from: SystemId, lsp: Lsp): void {
    const queue = this.queueOf(link);
    const stored = this.database.entry(lsp.id);
    const ours = systemOf(lsp.id) === this.host.systemId && !this.originator.restarting;
    const age = stored ? compareVersions(lsp, stored) : 1;
    // ISO 10589 7.3.16.2: a copy of our LSP with the same sequence number but another checksum is always superseded.
    const checksumConflict = ours && age !== 0 && stored?.sequence === lsp.sequence && !isPurge(stored);

    if (age < 0 && !checksumConflict) {
      queue.send(lsp.id);
      return;
    }
    const isNewer = age !== 0 && lsp.sequence !== 0 && (stored !== undefined || !isPurge(lsp));
    if (isNewer && !this.database.hasRoomFor(lsp) && !isPurge(lsp)) {
      this.host.overflowed?.(lsp);
      if (!(ours && stored)) return;
    }
    queue.cancel(lsp.id);
    this.awaited?.ids.delete(lsp.id);
    if (link.p2p) queue.listInPsnp(lsp);
    if (!isNewer) return;
    this.busyAt = this.host.env.clock.now();
    if (!stored) this.grewAt = this.busyAt;
    if (ours) this.originator.receiveOwnLsp(lsp);
    else this.install(isPurge(lsp) ? this.keepPurge(lsp, from) : compactCopy(lsp), link);
  }

  /** RFC 6232 section 3: a purge without a Purge Originator TLV gets one, with our system ID and its sender's. */
  private keepPurge(lsp: Lsp, from: SystemId): Lsp {
    const named = readPurgeOriginator(lsp);
    this.host.env.log.info({ scope: scopeName(this.scope), lsp: lsp.id, by: named[0], from }, 'LSP purged');
    if (named.length > 0 && this.database.hasRoomFor(lsp)) return compactCopy(lsp);
    return purgeOf(lsp, [writePurgeOriginator(named.length > 0 ? named : [this.host.systemId, from])], this.host.keys);
  }

  private install(lsp: Lsp, arrivedOn?: FloodLink): void {
    const old = this.database.get(lsp.id);
    this.database.store(lsp);
    for (const link of this.host.links) {
      const queue = this.queueOf(link);
      if (link !== arrivedOn) queue.send(lsp.id);
      queue.databaseChanged();
    }
    const wasLive = old !== undefined && !isPurge(old);
    if (isPurge(lsp) ? wasLive : !wasLive || !sameBody(old, lsp)) this.host.changed(this.database.sourceOf(lsp.id));
  }

  /** ISO 10589 7.3.15.2 c: the sender lacks every LSP within the CSNP's range that it does not list. */
  private receiveCsnp(link: FloodLink, csnp: Csnp): void {
    const entries = readEntries(csnp);
    const named = new Set(entries.map(({ id }) => id));
    for (const entry of entries) this.compare(link, entry);
    for (const id of this.database.idsBetween(csnp.start, csnp.end)) {
      if (!named.has(id) && !isPurge(this.database.get(id) as Lsp)) this.queueOf(link).answer(id);
    }
  }

  /** On a LAN only the DRB answers requests. */
  private receivePsnp(link: FloodLink, psnp: Psnp): void {
    if (psnp.unsupported && link.p2p) {
      if (!this.queueOf(link).unsupported)
        this.host.env.log.warn(
          { scope: scopeName(this.scope), neighbor: systemOf(psnp.source) },
          'a neighbour does not support a flooding scope',
        );
      this.queueOf(link).unsupported = true;
    } else if (link.p2p || link.isDrb || link.relayDelayMs) {
      for (const entry of readEntries(psnp)) {
        if (entry.sequence === this.database.get(entry.id)?.sequence) this.queueOf(link).timeAcknowledgement(entry.id);
        this.compare(link, entry);
      }
    }
  }

  /** ISO 10589 7.3.15.2 b: sends our version of a listed LSP if it is newer, and requests theirs if ours is older. */
  private compare(link: FloodLink, theirs: LspEntry): void {
    const queue = this.queueOf(link);
    const ours = this.database.entry(theirs.id);
    if (isPurge(theirs)) this.awaited?.ids.delete(theirs.id);
    if (!ours && (isPurge(theirs) || theirs.sequence === 0 || theirs.checksum === 0)) return;
    const age = ours ? compareVersions(theirs, ours) : 1;
    if (age < 0) {
      queue.answer(theirs.id);
      return;
    }
    if (link.p2p) queue.cancel(theirs.id);
    if (age === 0) return;
    if (this.originator.restarting && !isPurge(theirs) && this.awaited && this.awaited.ids.size < this.capacity.lsps)
      this.awaited.ids.add(theirs.id);
    this.busyAt = this.host.env.clock.now();
    queue.listInPsnp(ours ?? { ...theirs, sequence: 0, checksum: 0 });
  }
}

/** Copies an LSP for storage, so that it holds on to neither the receive buffer nor the parsed TLVs. */
function compactCopy({ tlvs: _, ...lsp }: Lsp): Lsp {
  const bytes = Buffer.allocUnsafeSlow(lsp.bytes.length);
  lsp.bytes.copy(bytes);
  return withLazyTlvs({ ...lsp, bytes });
}

function withLazyTlvs(lsp: Omit<Lsp, 'tlvs'>): Lsp {
  return {
    ...lsp,
    get tlvs() {
      return readTlvs(lsp.bytes.subarray(HEADER_SIZE.lsp), tlvWidth(lsp.scope)).tlvs;
    },
  };
}
