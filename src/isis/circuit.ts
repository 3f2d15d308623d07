/** One port's part in one IS-IS instance: what LAN and point-to-point links have in common. */

import type { Environment } from '../runtime/environment.ts';
import { LogRateLimiter, Throttle, Timer } from '../runtime/timers.ts';
import { ALL_ISIS_RBRIDGES } from '../wire/ethernet.ts';
import { type HelloContent, type HelloFault, readHello, type VlanFlags } from '../wire/hello.ts';
import type { Mac, Nickname, NodeId, SystemId } from '../wire/ids.ts';
import type { Vlan } from '../wire/labels.ts';
import type { LinkState } from '../wire/link-state.ts';
import type { NeighborRecord } from '../wire/neighbor-tlv.ts';
import {
  type Csnp,
  decodePdu,
  type Hello,
  isCircuitScope,
  type Level,
  type Lsp,
  type Psnp,
  type Scope,
} from '../wire/pdu.ts';
import { LABELLING } from '../wire/topologies.ts';
import { Adjacency, type AdjacencyEvent, type Candidate, nextState } from './adjacency.ts';
import type { CircuitCheckpoint } from './checkpoint.ts';
import type { FloodPacing } from './flood-pacer.ts';
import type { FloodLink } from './flood-queue.ts';
import { LinkTests } from './link-tests.ts';
import { OtherLevelNeighbors } from './other-level-neighbors.ts';
import { carriesTrill, type Port, PRIORITY, servesEndStations } from './port.ts';
import { announceShutdown } from './port-shutdown.ts';
import type { CampusReach } from './reach.ts';
import { RestartSignals } from './restart.ts';

/** What a circuit needs from its instance. */
export interface CircuitHost {
  readonly env: Environment;
  readonly level: Level;
  readonly systemId: SystemId;
  readonly helloIntervalMs: number;
  readonly holdingTime: number;
  readonly scopes: readonly number[];
  readonly circuits: readonly Circuit[];
  /** A graceful restart is in progress: our LSPs and forwarding tables are still those from before it. */
  readonly restarting: boolean;
  readonly reach: CampusReach;
  nicknames(): readonly Nickname[];
  sz(): number;
  nextHelloRound(): number;
  /** Hellos outside the usual round have repeated our Appointed Forwarder claims, so the lease can be extended. */
  claimed(): void;
  linkStateOf(system: SystemId): LinkState | undefined;
  lspsOf(system: SystemId): readonly Lsp[];
  offersOomf(circuit: Circuit, adjacency: Adjacency): boolean;
  /** Something about this circuit that LSPs or forwarding depend on may have changed. */
  circuitChanged(circuit: Circuit): void;
  /** A neighbour can now hear us, and its databases may differ from ours. */
  synchronize(circuit: Circuit): void;
  /** Sends a complete set of CSNPs, and with `withLsps` every LSP too. */
  sendCsnps(circuit: Circuit, withLsps: boolean): void;
  receiveLinkState(circuit: Circuit, src: Mac, pdu: Lsp | Csnp | Psnp): void;
}

export type HelloRejection =
  | HelloFault
  | 'wrong-hello-kind'
  | 'wrong-level'
  | 'wrong-max-areas'
  | 'wrong-vlan'
  | 'no-three-way'
  | 'own-hello'
  | 'adjacency-table-full';

/** A `triggered` Hello reports a change at once. A `shutdown` Hello is the last one, and lists no neighbours. */
export type HelloReason = 'periodic' | 'triggered' | 'shutdown';

/** In seconds: the shortest that a Hello can give. */
const SHUTDOWN_HOLDING_TIME = 1;

export abstract class Circuit implements FloodLink {
  abstract readonly p2p: boolean;
  abstract readonly isDrb: boolean;
  abstract readonly designatedVlan: Vlan;
  /** The port state of RFC 7177 4.1, or just up and down on a point-to-point link. */
  abstract readonly state: 'down' | 'suspended' | 'drb' | 'not-drb' | 'up';
  adjacencies: Adjacency[] = [];
  readonly otherLevelNeighbors: OtherLevelNeighbors;
  readonly restart: RestartSignals;
  readonly tests: LinkTests = new LinkTests(
    this,
    (adjacency, event) => this.raise(adjacency, event),
    () => this.adjacenciesChanged(),
  );
  /** A neighbour is new, and no Hello of ours has listed it since. */
  needsSynchronizing = false;
  protected running = false;
  protected readonly logLimiter: LogRateLimiter;
  private readonly helloTimer: Timer;
  private readonly triggeredHello: Throttle;
  private closed = false;

  constructor(
    readonly host: CircuitHost,
    readonly port: Port,
  ) {
    const { clock } = host.env;
    port.circuits.push(this);
    this.logLimiter = new LogRateLimiter(clock);
    this.restart = new RestartSignals(this, () => this.hello('triggered'));
    this.otherLevelNeighbors = new OtherLevelNeighbors(clock, () => this.changed());
    this.helloTimer = new Timer(clock, () => this.periodicHello());
    this.triggeredHello = new Throttle(clock, { firstMs: 2, longestMs: 50 }, () => this.hello('triggered'));
  }

  /** The pseudonode that stands for the link in LSPs, if one does. */
  abstract pseudonode(): NodeId | undefined;
  /** The IDs that our LSP lists for this link. */
  abstract reported(): NodeId[];
  /** A sort key that both ends give this link. Of parallel links, trees use the greatest: RFC 6325 4.5.2. */
  abstract preference(adjacency: Adjacency): string;
  /** Applies a well-formed Hello to the adjacencies, or returns why it is rejected. */
  protected abstract accept(src: Mac, vlan: Vlan, hello: Hello, content: HelloContent): HelloRejection | undefined;
  protected abstract sendHellos(reason: HelloReason): void;

  get active(): boolean {
    return this.state !== 'down' && this.state !== 'suspended';
  }

  get pacing(): FloodPacing {
    return this.port.settings;
  }

  get candidate(): Candidate {
    return {
      priority: this.port.settings.drbPriority,
      mac: this.port.link.mac,
      portId: this.port.id,
      system: this.host.systemId,
    };
  }

  get servesEndStations(): boolean {
    return servesEndStations(this.port.settings) && this.port.circuits[0] === this;
  }

  /** The adjacencies that carry data: RFC 7177 3.2, and RFC 6325 4.9.1 on access ports. */
  usable(): Adjacency[] {
    return this.adjacencies.filter(
      (adjacency) =>
        adjacency.state === 'report' && !adjacency.reportsMtuFailure && !adjacency.suppressed && this.isPeer(adjacency),
    );
  }

  /** With `saved`, the circuit resumes with the adjacencies that it had before a restart. */
  start(saved?: CircuitCheckpoint): void {
    this.running = true;
    if (saved) this.restore(saved);
    this.periodicHello();
    if (saved) this.host.sendCsnps(this, false);
    this.changed();
  }

  /** The port has gone down: events A8 and D5 of RFC 7177. */
  stop(): void {
    this.running = false;
    this.helloTimer.stop();
    this.triggeredHello.stop();
    this.otherLevelNeighbors.clear();
    this.restart.stop();
    this.dropAdjacencies();
    this.changed();
  }

  /** Stops for good, without logging lost adjacencies, since a restart or a reload may restore them. */
  close(): void {
    this.closed = true;
    this.stop();
  }

  /** Stops, after telling the neighbours by a last Hello and a Port-Shutdown message: RFC 8139 6.1 and 6.3. */
  leave(): void {
    if (this.active) {
      this.sendHellos('shutdown');
      announceShutdown(this);
    }
    this.stop();
  }

  /** A neighbour's port is shutting down. RFC 8139 makes that event A3, and we also cut its holding time short. */
  dropSoon(adjacency: Adjacency): void {
    adjacency.holdAtMost(SHUTDOWN_HOLDING_TIME * 1000);
    this.raise(adjacency, 'A3');
  }

  /** Sends Hellos just before a restart, so that the neighbours' holding timers give it the longest time. */
  pause(): void {
    this.hello('periodic');
    this.host.claimed();
  }

  checkpoint(): CircuitCheckpoint {
    return {
      level: this.host.level,
      adjacencies: this.adjacencies.map((adjacency) => adjacency.checkpoint(this.host.offersOomf(this, adjacency))),
      bystanders: this.otherLevelNeighbors.checkpoint(),
    };
  }

  /** To be called whenever anything that `review` or the port's forwarding state depends on may have changed. */
  changed(): void {
    this.host.circuitChanged(this);
  }

  /** Recomputes state that depends on the adjacencies and the LSDB. On a LAN, that is the Appointed Forwarders. */
  review(): void {}

  helloSoon(): void {
    if (this.active) this.triggeredHello.request();
  }

  helloNow(): void {
    this.hello('triggered');
  }

  /** Checks a Hello as RFC 7177 8.3 requires, and then applies it or counts why not. */
  receiveHello(src: Mac, vlan: Vlan, hello: Hello): void {
    const content = readHello(hello.tlvs);
    let rejection: HelloRejection | undefined;
    if ((hello.kind === 'p2p-hello') !== this.p2p) rejection = 'wrong-hello-kind';
    else if (!(hello.circuitType & this.host.level) || (hello.kind === 'lan-hello' && hello.level !== this.host.level))
      rejection = 'wrong-level';
    else if (hello.maxAreas !== 1) rejection = 'wrong-max-areas';
    else rejection = typeof content === 'string' ? content : this.accept(src, vlan, hello, content);
    if (!rejection) {
      const adjacency =
        vlan === this.designatedVlan &&
        this.adjacencies.find(({ mac, system }) => mac === src && system === hello.source);
      // An adjacency that was waiting for BFD goes on to Report if the neighbour no longer offers BFD.
      if (adjacency && adjacency.state === '2-way') this.tests.review(adjacency);
      if (adjacency) this.restart.receive(adjacency, (content as HelloContent).restart);
      return;
    }
    this.port.count(`rejected-${rejection}`);
    // Both levels may share a LAN, so the other level's Hellos get no warning if ours has neighbours there.
    if (rejection === 'wrong-level' && !this.p2p && this.adjacencies.length > 0) return;
    this.warn(rejection, { from: src, system: hello.source, reason: rejection }, 'ignoring Hellos');
  }

  /** The neighbour with this address, if we take link state from it. */
  floodingNeighbor(src: Mac): Adjacency | undefined {
    return this.adjacencies.find((adjacency) => adjacency.mac === src && adjacency.twoWay && this.isPeer(adjacency));
  }

  floods(scope: Scope): boolean {
    return this.adjacencies.some(
      (adjacency) => adjacency.twoWay && this.isPeer(adjacency) && supports(adjacency, scope),
    );
  }

  drbSendsCsnps(_scope: Scope): boolean {
    return false;
  }

  sendLinkState(scope: Scope, pdu: Buffer | Csnp | Psnp): void {
    const scoped = isCircuitScope(scope) ? PRIORITY.circuitScope : PRIORITY.otherScope;
    this.port.sendPdu(
      this.designatedVlan,
      ALL_ISIS_RBRIDGES,
      pdu,
      typeof scope === 'string' ? PRIORITY.linkState : scoped,
    );
  }

  warn(topic: string, fields: object, message: string): void {
    if (this.logLimiter.allows(topic)) this.host.env.log.warn({ port: this.port.name, ...fields }, message);
  }

  nameOf({ system }: Pick<Adjacency, 'system'>): string {
    return this.host.linkStateOf(system)?.name ?? system;
  }

  /** Whether LSPs and TRILL Data may cross this adjacency: it is another RBridge, and neither port is access. */
  isPeer({ system, flags }: Adjacency): boolean {
    return carriesTrill(this.port.settings) && !flags.access && system !== this.host.systemId;
  }

  protected restore({ adjacencies, bystanders }: CircuitCheckpoint): void {
    for (const saved of bystanders) this.otherLevelNeighbors.hold(...saved);
    for (const saved of adjacencies) {
      const hello = decodePdu(Buffer.from(saved.hello, 'base64')) as Hello;
      const content = readHello(hello.tlvs) as HelloContent;
      const adjacency = this.addAdjacency(saved.mac, hello, content);
      const { state, offersOomf, failedUs: reportsMtuFailure, usesOurOomf: usedOurOomf } = saved;
      adjacency.receiveHello(hello, content, saved.designated);
      Object.assign(adjacency, {
        state,
        offersOomf,
        reportsMtuFailure,
        usedOurOomf,
        since: this.host.env.clock.now() - saved.ageMs,
      });
    }
    this.adjacenciesChanged();
    this.restart.begin();
    for (const [index, adjacency] of this.adjacencies.entries())
      if (adjacency.twoWay)
        this.tests.start(adjacency, adjacencies[index]?.mtu ?? { verdict: 'unanswered', tested: 0 });
  }

  protected addAdjacency(mac: Mac, hello: Hello, content: HelloContent): Adjacency {
    const adjacency: Adjacency = new Adjacency(this.host.env.clock, mac, hello, content, (event) =>
      this.raise(adjacency, event),
    );
    this.adjacencies = [...this.adjacencies, adjacency];
    return adjacency;
  }

  protected dropAdjacencies(): void {
    for (const adjacency of this.adjacencies) this.raise(adjacency, 'A8');
  }

  /** Applies an event of the adjacency state machine. */
  protected raise(adjacency: Adjacency, event: AdjacencyEvent): void {
    const { state: before, twoWay: wasTwoWay } = adjacency;
    adjacency.state = nextState(before, event);
    if (adjacency.state === before) return;
    adjacency.since = this.host.env.clock.now();
    if ((before === 'report' || adjacency.state === 'report') && !this.closed) {
      const fields = { port: this.port.name, neighbor: this.nameOf(adjacency), state: adjacency.state, event };
      this.host.env.log.info(fields, before === 'report' ? 'adjacency lost' : 'adjacency up');
    }
    if (adjacency.state === 'down') {
      adjacency.stop();
      this.adjacencies = this.adjacencies.filter((other) => other !== adjacency);
    } else if (!adjacency.twoWay) {
      adjacency.mtuTest?.stop();
      adjacency.mtuTest = undefined;
    } else if (!wasTwoWay) {
      this.needsSynchronizing = true;
      this.tests.start(adjacency);
    }
    this.adjacenciesChanged();
  }

  protected adjacenciesChanged(): void {
    this.port.bfd.review();

    this.helloSoon();
    this.changed();
  }

  /** Reads the flags in the neighbour's TRILL Neighbor TLV record for our port. */
  protected noteRecord(adjacency: Adjacency, record: NeighborRecord | undefined): void {
    const { offersOomf = false, mtuFailed = false } = record ?? {};
    if (adjacency.offersOomf === offersOomf && adjacency.reportsMtuFailure === mtuFailed) return;
    adjacency.offersOomf = offersOomf;
    adjacency.reportsMtuFailure = mtuFailed;
    this.changed();
  }

  protected recordOf(adjacency: Adjacency): NeighborRecord {
    const { mac, mtuTest } = adjacency;
    return {
      mac,
      mtu: mtuTest?.tested ?? 0,
      mtuFailed: mtuTest?.result === 'failed',
      offersOomf: this.host.offersOomf(this, adjacency),
    };
  }

  protected helloHeader(shutdown: boolean): Pick<Hello, 'maxAreas' | 'circuitType' | 'source' | 'holdingTime'> {
    return {
      maxAreas: 1,
      circuitType: this.host.level,
      source: this.host.systemId,
      holdingTime: shutdown ? SHUTDOWN_HOLDING_TIME : this.host.holdingTime,
    };
  }

  protected portContent(
    capabilities: number,
  ): Pick<HelloContent, 'portCapabilities' | 'topologies' | 'restart' | 'bfd'> {
    const { topologies, topologyLabel, bfd } = this.port.settings;
    return { portCapabilities: capabilities + LABELLING[topologyLabel], topologies, bfd, restart: this.restart.signal };
  }

  protected vlanFlags(outerVlan: Vlan): VlanFlags {
    const { access, designatedVlan } = this.port.settings;
    const trunk = this.port.settings.trunk || (!this.p2p && !this.servesEndStations);
    const nickname = this.host.nicknames()[0] ?? 0;
    return {
      portId: this.port.id,
      nickname,
      outerVlan,
      designatedVlan,
      access,
      trunk,
      forwarder: false,
      vlanMapping: false,
      bypassPseudonode: false,
    };
  }

  protected sendAdjacencyPdu(vlan: Vlan, pdu: Hello | Buffer): void {
    this.port.sendPdu(vlan, ALL_ISIS_RBRIDGES, pdu, PRIORITY.adjacency);
  }

  private periodicHello(): void {
    this.helloTimer.startAt(this.host.nextHelloRound());
    this.hello('periodic');
  }

  /** A new neighbour accepts our LSPs only after a Hello of ours has listed it, so the Hello is sent first. */
  private hello(reason: 'periodic' | 'triggered'): void {
    if (!this.active) return;
    this.sendHellos(reason);
    if (this.needsSynchronizing) this.host.synchronize(this);
    this.needsSynchronizing = false;
  }
}

export function supports(adjacency: Adjacency, scope: Scope): boolean {
  return typeof scope === 'string' || adjacency.scopes.includes(scope);
}
