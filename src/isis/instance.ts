/** The IS-IS instance of one level or area: its circuits, its LSDBs, and the link state that they hold. */

import { type Environment, jitter } from '../runtime/environment.ts';
import type { Steps } from '../runtime/steps.ts';
import { Timer } from '../runtime/timers.ts';
import { writeGeninfo } from '../wire/geninfo.ts';
import { type Mac, type Nickname, type NodeId, nodeId, type SystemId } from '../wire/ids.ts';
import {
  hasFragmentZero,
  type LinkState,
  MIN_SZ,
  readLinkState,
  writeLinkState,
  writeReachability,
} from '../wire/link-state.ts';
import { type Csnp, isCircuitScope, type Level, type Lsp, type Psnp, SCOPES, scopeName } from '../wire/pdu.ts';
import type { Adjacency } from './adjacency.ts';
import type { Circuit, CircuitHost } from './circuit.ts';
import type { Keyring } from './keyring.ts';
import { LanCircuit } from './lan-circuit.ts';
import { P2pCircuit } from './p2p-circuit.ts';
import type { Port } from './port.ts';
import type { CampusReach } from './reach.ts';
import { type UpdateHost, UpdateProcess } from './update-process.ts';

export interface InstanceSettings {
  readonly level: Level;
  readonly systemId: SystemId;
  readonly helloIntervalMs: number;
  readonly maxLsps: number;
  readonly keys: Keyring;
}

/** What an instance needs from its RBridge. */
export interface InstanceHost {
  readonly reach: CampusReach;
  restarting(): boolean;
  nicknames(): readonly Nickname[];
  offersOomf(circuit: Circuit, adjacency: Adjacency): boolean;
  /** The state of this port may have changed. */
  portChanged(port: Port): void;
  /** An LSDB has become full, or has room again. */
  overloadChanged(): void;
  /** See `CircuitHost.claimed`. */
  claimed(): void;
  linkStateChanged(): void;
  /** An LSP that did not fit may still claim one of our nicknames: RFC 7780 section 4. */
  overflowed(source: NodeId, state: LinkState): void;
}

/** ISO 10589's waitingTime: overload ends this long after the last LSP that did not fit. */
const WAITING_MS = 60_000;
/** An LSDB may take this many bytes for each LSP that `max-lsps` allows. */
const AVERAGE_LSP_LIMIT = 2048;

/** In whole seconds, as Hellos carry it. */
export function holdingTimeOf(helloIntervalMs: number): number {
  return Math.ceil((3 * helloIntervalMs) / 1000);
}

export class Instance implements CircuitHost {
  readonly level: Level;
  readonly scopes: readonly number[];
  readonly systemId: SystemId;
  readonly helloIntervalMs: number;
  readonly holdingTime: number;
  /** One for each port. The update processes flood over this same array. */
  readonly circuits: Circuit[] = [];
  /** The ordinary LSPs of this level. */
  readonly core: UpdateProcess;
  /** The FS-LSPs of its extended flooding scope, E-L1FS or E-L2FS. */
  readonly extended: UpdateProcess;
  private campusSz = MIN_SZ;
  private helloRound = 0;
  private readonly states = new Map<NodeId, LinkState>();
  /** The nodes whose LSPs have changed since `states` was last brought up to date. */
  private readonly stale = new Set<NodeId>();
  private readonly coreOverload: Timer;
  private readonly extendedOverload: Timer;

  constructor(
    readonly env: Environment,
    settings: InstanceSettings,
    private readonly host: InstanceHost,
  ) {
    const { core, circuit, flooding } = SCOPES[settings.level];
    this.level = settings.level;
    this.scopes = [circuit, flooding];
    this.systemId = settings.systemId;
    this.helloIntervalMs = settings.helloIntervalMs;
    this.holdingTime = holdingTimeOf(settings.helloIntervalMs);
    this.coreOverload = new Timer(env.clock, () => host.overloadChanged());
    this.extendedOverload = new Timer(env.clock, () => host.overloadChanged());
    const capacity = { lsps: settings.maxLsps, bytes: Math.max(1 << 20, settings.maxLsps * AVERAGE_LSP_LIMIT) };
    const updateHost: UpdateHost = {
      env,
      systemId: this.systemId,
      level: this.level,
      keys: settings.keys,
      links: this.circuits,
      sz: () => this.campusSz,
      changed: (source) => {
        this.stale.add(source);
        host.linkStateChanged();
      },
      overflowed: (lsp) => this.overflowed(lsp),
    };
    this.core = new UpdateProcess(core, capacity, updateHost);
    this.extended = new UpdateProcess(flooding, capacity, updateHost);
  }

  /** Whether part of the link state is missing for lack of room: RFC 7780 section 2. */
  get databaseFull(): boolean {
    return this.coreOverload.running;
  }

  get restarting(): boolean {
    return this.host.restarting();
  }

  get reach(): CampusReach {
    return this.host.reach;
  }

  nicknames(): readonly Nickname[] {
    return this.host.nicknames();
  }

  offersOomf(circuit: Circuit, adjacency: Adjacency): boolean {
    return this.restarting ? adjacency.usedOurOomf : this.host.offersOomf(circuit, adjacency);
  }

  circuitChanged({ port }: Circuit): void {
    this.host.portChanged(port);
  }

  /** The circuit stays down until it is started. */
  addPort(port: Port): void {
    this.circuits.push(port.settings.p2p ? new P2pCircuit(this, port) : new LanCircuit(this, port));
  }

  /** Sends nothing. Does nothing for a port that is not in this instance. */
  removePort(port: Port): void {
    const index = this.circuits.findIndex((circuit) => circuit.port === port);
    for (const circuit of index < 0 ? [] : this.circuits.splice(index, 1)) {
      circuit.close();
      this.core.removeLink(circuit);
      this.extended.removeLink(circuit);
    }
  }

  sz(): number {
    return this.campusSz;
  }

  /** Returns true if Sz changed, in which case our LSPs must be published again. */
  setSz(sz: number): boolean {
    if (sz === this.campusSz) return false;
    this.campusSz = sz;
    for (const circuit of this.circuits) circuit.tests.retestMtu();
    return true;
  }

  /** The parsed LSPs of each RBridge and pseudonode. Entries are immutable, so a new object means new content. */
  linkStates(): ReadonlyMap<NodeId, LinkState> {
    for (const source of this.stale) this.readLspsOf(source);
    return this.states;
  }

  /** Does the work of `linkStates` ahead of it, which takes a while after thousands of LSPs have arrived. */
  *readChangedLsps(): Steps {
    for (const [count, source] of [...this.stale].entries()) {
      this.readLspsOf(source);
      if (count % 100 === 99) yield;
    }
  }

  private readLspsOf(source: NodeId): void {
    if (!this.stale.delete(source)) return;
    const fragments = this.core.database.fragmentsOf(source);
    if (hasFragmentZero(fragments))
      this.states.set(source, readLinkState([...fragments, ...this.extended.database.fragmentsOf(source)]));
    else this.states.delete(source);
  }

  /** All ports send their Hellos together, since waking up costs an idle daemon more than the work does. */
  nextHelloRound(): number {
    const now = this.env.clock.now();
    if (this.helloRound <= now) this.helloRound = now + jitter(this.env, this.helloIntervalMs);
    return this.helloRound;
  }

  claimed(): void {
    this.host.claimed();
  }

  linkStateOf(system: SystemId): LinkState | undefined {
    const source = nodeId(system);
    this.readLspsOf(source);
    return this.states.get(source);
  }

  lspsOf(system: SystemId): readonly Lsp[] {
    return this.core.database.fragmentsOf(nodeId(system));
  }

  /** Originates our LSPs, and a pseudonode LSP for each LAN that needs one from us as DRB: RFC 7177 section 7. */
  publish(own: LinkState): void {
    const sources = new Map([[0, writeLinkState(own, this.systemId)]]);
    for (const circuit of this.circuits) {
      if (!circuit.isDrb || !circuit.pseudonode() || circuit.usable().length === 0) continue;
      const members = new Set([this.systemId, ...circuit.usable().map(({ system }) => system)]);
      sources.set(
        circuit.port.id,
        writeReachability([...members].sort().map((system) => ({ id: nodeId(system), cost: 0 }))),
      );
    }
    this.core.originator.publish(sources, own.overload);
    // RFC 7356 3.1: a full extended LSDB sets the overload bit only in that scope, and routing goes on.
    this.extended.originator.publish(new Map([[0, writeGeninfo(own)]]), this.extendedOverload.running);
  }

  /** Sends the LSPs that are due without waiting for a turn of the event loop, except where a Hello must go first. */
  floodNow(): void {
    for (const circuit of this.circuits) if (!circuit.needsSynchronizing) this.core.sendDue(circuit);
  }

  /** The databases that flood over a circuit. */
  processesOf(circuit: Circuit): UpdateProcess[] {
    return [this.core, this.extended, ...(circuit instanceof LanCircuit ? [circuit.forwarders.scope.process] : [])];
  }

  synchronize(circuit: Circuit): void {
    for (const process of this.processesOf(circuit)) process.synchronize(circuit);
  }

  sendCsnps(circuit: Circuit, withLsps: boolean): void {
    for (const process of this.processesOf(circuit)) process.sendCsnps(circuit, withLsps);
  }

  stop(): void {
    for (const circuit of this.circuits) circuit.close();
    this.core.stop();
    this.extended.stop();
    this.coreOverload.stop();
    this.extendedOverload.stop();
  }

  receiveLinkState(circuit: Circuit, src: Mac, pdu: Lsp | Csnp | Psnp): void {
    const { scope } = pdu;
    const neighbor = circuit.floodingNeighbor(src);
    const process = this.processesOf(circuit).find((each) => each.scope === scope);
    if (!neighbor) {
      circuit.port.count('rejected-no-adjacency');
    } else if (!process) {
      circuit.port.count('rejected-unsupported-scope');
      circuit.warn(
        'scope',
        { neighbor: circuit.nameOf(neighbor), scope },
        'ignoring link state of a level or flooding scope that we do not run',
      );
      // RFC 7356 section 5: report the scope as unsupported, or the neighbour would retransmit for ever.
      if (pdu.kind === 'lsp' && typeof scope === 'number' && circuit.p2p) {
        circuit.sendLinkState(scope, {
          kind: 'psnp',
          scope,
          source: nodeId(this.systemId),
          unsupported: true,
          tlvs: [],
        });
      }
    } else if (!isCircuitScope(scope) || circuit.floods(scope)) {
      process.receive(circuit, neighbor.system, pdu);
      if (pdu.kind === 'csnp') circuit.restart.noteCsnp(pdu);
    }
  }

  private overflowed(lsp: Lsp): void {
    const core = typeof lsp.scope === 'string';
    const overload = core ? this.coreOverload : this.extendedOverload;
    if (!overload.running) {
      this.env.log.error(
        { scope: scopeName(lsp.scope) },
        `the link-state database is full${core ? ': entering overload' : ''}; raise max-lsps`,
      );
      this.host.overloadChanged();
    }
    overload.start(WAITING_MS);
    this.host.overflowed((core ? this.core : this.extended).database.sourceOf(lsp.id), readLinkState([lsp]));
  }
}
