/** ESADI for one label: its virtual link, its DRB and its database. RFC 7357 sections 2 to 4. */

import type { FloodLink } from '../../isis/flood-queue.ts';
import type { Keyring } from '../../isis/keyring.ts';
import { UpdateProcess } from '../../isis/update-process.ts';
import type { Environment } from '../../runtime/environment.ts';
import {
  DEFAULT_PARAMETERS,
  ESADI_OVERHEAD,
  type EsadiParameters,
  type Reachable,
  readEsadiParameters,
  readReachable,
  writeEsadi,
} from '../../wire/esadi.ts';
import { lspId, nodeId, type SystemId, systemOf } from '../../wire/ids.ts';
import { MIN_SZ } from '../../wire/link-state.ts';
import { type Csnp, E_L1CS, encodePdu, type Lsp, type Psnp } from '../../wire/pdu.ts';

export interface EsadiHost {
  readonly env: Environment;
  readonly systemId: SystemId;
  readonly keys: Keyring;
  send(pdu: Buffer): void;
  /** Called when an announced address may have appeared or disappeared. */
  changed(): void;
}

const CAPACITY = { lsps: 8192, bytes: 16 << 20 };
/** Each RBridge sends its LSPs to a new neighbour after a random delay of up to this. */
const SYNC_JITTER_MS = 500;

export class EsadiInstance implements FloodLink {
  readonly p2p = false;
  readonly relayDelayMs: number;
  readonly process: UpdateProcess;
  neighbors: readonly SystemId[] = [];
  private csnpAt: number;
  private cancelSync?: () => void;
  private announced = new Map<SystemId, Reachable[]>();

  constructor(private readonly host: EsadiHost) {
    const { env, systemId } = host;
    this.relayDelayMs = 500 + 1000 * env.random();
    this.csnpAt = env.clock.now();
    this.process = new UpdateProcess(E_L1CS, CAPACITY, {
      env,
      systemId,
      level: 1,
      keys: host.keys,
      links: [this],
      sz: () => MIN_SZ,
      esadiOverhead: ESADI_OVERHEAD,
      changed: (source) => {
        this.announced.delete(systemOf(source));
        if (systemOf(source) !== systemId) host.changed();
      },
    });
  }

  /** The DRB has the highest priority, and then the highest system ID: section 3. */
  get drb(): SystemId {
    const rank = (system: SystemId): number => this.parametersOf(system).priority;
    return this.neighbors.reduce(
      (best, each) => (rank(each) > rank(best) || (rank(each) === rank(best) && each > best) ? each : best),
      this.host.systemId,
    );
  }

  /** Section 4.4: any RBridge sends CSNPs once the DRB's have stopped coming. */
  get isDrb(): boolean {
    const { drb } = this;
    return (
      drb === this.host.systemId ||
      this.host.env.clock.now() - this.csnpAt >
        500 * (this.parametersOf(drb).csnpSeconds + DEFAULT_PARAMETERS.csnpSeconds)
    );
  }

  floods(): boolean {
    return this.neighbors.length > 0;
  }

  drbSendsCsnps(): boolean {
    return false;
  }

  sendLinkState(_scope: unknown, pdu: Buffer | Csnp | Psnp): void {
    this.host.send(Buffer.isBuffer(pdu) ? pdu : encodePdu(pdu, this.host.keys.signing));
  }

  setNeighbors(neighbors: readonly SystemId[]): void {
    if (neighbors.join() === this.neighbors.join()) return;
    const { clock, random } = this.host.env;
    if (neighbors.some((system) => !this.neighbors.includes(system))) {
      this.cancelSync?.();
      this.cancelSync = clock.after(SYNC_JITTER_MS * random(), () => this.process.synchronize(this));
    }
    this.neighbors = neighbors;
    this.host.changed();
  }

  announce(stations: readonly Reachable[]): void {
    this.process.originator.publish(new Map([[0, writeEsadi(DEFAULT_PARAMETERS, stations)]]));
  }

  /** Section 4.3: only the system ID inside is checked. Our own old LSPs are accepted, so that we supersede them. */
  receive(pdu: Lsp | Csnp | Psnp): void {
    const system = systemOf(pdu.kind === 'lsp' ? pdu.id : pdu.source);
    if (!this.neighbors.includes(system) && !(pdu.kind === 'lsp' && system === this.host.systemId)) return;
    if (pdu.kind === 'csnp') this.csnpAt = this.host.env.clock.now();
    this.process.receive(this, system, pdu);
  }

  announcedBy(system: SystemId): Reachable[] {
    const announced =
      this.announced.get(system) ?? this.process.database.fragmentsOf(nodeId(system)).flatMap(readReachable);
    this.announced.set(system, announced);
    return announced;
  }

  /** Withdraws our addresses with a last, empty LSP (section 5.2), and stops. */
  leave(): void {
    this.process.originator.publish(new Map());
    for (const { bytes } of this.process.database
      .ids()
      .flatMap((id) => (systemOf(id) === this.host.systemId ? (this.process.database.get(id) ?? []) : []))) {
      if (this.floods()) this.host.send(bytes);
    }
    this.stop();
  }

  stop(): void {
    this.cancelSync?.();
    this.process.stop();
  }

  private parametersOf(system: SystemId): EsadiParameters {
    return readEsadiParameters(this.process.database.get(lspId(system, 0, 0)));
  }
}
