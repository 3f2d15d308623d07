/** One RBridge: IS-IS and routing put together. Links and frames go in, and forwarding state comes out. */
import type { Circuit } from '../isis/circuit.ts';
import type { Environment } from '../isis/environment.ts';
import { Instance } from '../isis/instance.ts';
import { LanCircuit } from '../isis/lan-circuit.ts';
import { type LinkStatus, Port, servesEndStations } from '../isis/port.ts';
import { Throttle, Timer } from '../isis/timers.ts';
import { Campus } from '../routing/campus.ts';
import type { PortIndex } from '../routing/forwarding.ts';
import { type Calculation, calculateTable } from '../routing/table.ts';
import { readEthernet } from '../wire/ethernet.ts';
import { type Nickname, nodeId, type SystemId } from '../wire/ids.ts';
import type { Label, Vlan } from '../wire/labels.ts';
import { readMembership } from '../wire/membership.ts';
import type { Config } from './config/config.ts';
import type { PortConfig } from './config/port.ts';
import { FormerTrees } from './former-trees.ts';
import { identityOf } from './identity.ts';
import { Link, reachability } from './links.ts';
import { Nicknames } from './nicknames.ts';
import type { Outputs, PortState, PortVlan } from './outputs.ts';
import { RemoteStations } from './remote-stations.ts';
import { Stations } from './stations.ts';

/** What survives a restart. */
export interface Memory {
  readonly systemId: SystemId;
  readonly nicknames: readonly Nickname[];
}

/** The first change is acted on at once, and a storm of them at this pace. */
const CALCULATION_GAP = { firstMs: 2, longestMs: 100 };
/** Before choosing a nickname we wait for neighbours, and then for their LSPs to stop arriving. */
const DATABASE_WAIT = { leastMs: 1000, quietMs: 200, mostMs: 5000 };

export class RBridge {
  readonly systemId: SystemId;
  readonly ports: readonly Port[];
  readonly instance: Instance;
  readonly nicknames: Nicknames;
  readonly stations: Stations;
  readonly startedAt: number;
  readonly calculations = { count: 0, lastMs: 0 };
  calculation?: Calculation;
  portStates: readonly PortState[] = [];
  private overloadWanted: boolean;
  private informed = false;
  /** RFC 7172 5.1: the campus has both fine-grained labels and RBridges that cannot handle them. */
  private fglMixed = false;
  private publishing = false;
  private stopped = false;
  private leaseUntil = Number.POSITIVE_INFINITY;
  private readonly remoteStations: RemoteStations;
  private readonly formerTrees: FormerTrees;
  private readonly portReview: Timer;
  private readonly databaseWait: Timer;
  private readonly recalculation: Throttle;

  constructor(
    readonly env: Environment,
    readonly config: Config,
    memory: Memory,
    private readonly outputs: Outputs,
  ) {
    const { clock } = env;
    this.systemId = memory.systemId;
    this.startedAt = clock.now();
    this.overloadWanted = config.overload;
    this.portReview = new Timer(clock, () => this.reviewPorts());
    this.databaseWait = new Timer(clock, () => this.awaitDatabase());
    this.recalculation = new Throttle(clock, CALCULATION_GAP, () => this.calculate());
    this.nicknames = new Nicknames(env, nodeId(this.systemId), config, memory.nicknames);
    this.remoteStations = new RemoteStations(config.forwardDelayMs);
    this.formerTrees = new FormerTrees(clock, () => this.install());
    this.ports = config.ports.map(
      (settings, index) => new Port(index + 1, settings, (frame, priority) => outputs.transmit(index, frame, priority)),
    );
    this.instance = new Instance(env, { ...config, systemId: this.systemId }, this.ports, {
      nicknames: () => this.nicknames.held,
      offersOomf: (_circuit, { system }) => this.calculation?.table.oomfClients.has(system) ?? false,
      circuitChanged: () => this.localChange(),
      linkStateChanged: () => this.publishing || this.stopped || this.recalculation.request(),
      overflowed: (source, state) => this.nicknames.noteUnstored(source, state) && this.recalculation.request(),
    });
    this.stations = new Stations(env, config, this.instance.circuits, outputs, () => this.recalculation.request());
    this.databaseWait.start(Math.min(config.helloIntervalMs, DATABASE_WAIT.leastMs));
    this.localChange();
  }

  /** Why we are in overload, if we are. */
  get overload(): 'configured' | 'database-full' | undefined {
    if (this.overloadWanted) return 'configured';
    return this.instance.databaseFull ? 'database-full' : undefined;
  }

  setOverload(on: boolean): void {
    this.overloadWanted = on;
    this.localChange();
  }

  setLink(index: PortIndex, link: LinkStatus): void {
    const circuit = this.instance.circuits[index] as Circuit;
    const { port } = circuit;
    const { link: before, up: wasUp } = port;
    const replaced = before.mac !== link.mac;
    port.link = link;
    if (wasUp && (!port.up || replaced)) circuit.stop();
    if (port.up && (!wasUp || replaced)) circuit.start();
    if (wasUp !== port.up) this.env.log.info({ port: port.name }, port.up ? 'link up' : 'link down');
    if (before.mtu !== link.mtu) circuit.retestMtu();
    if (before.mtu !== link.mtu || before.speed !== link.speed || replaced) this.localChange();
  }

  /** An IS-IS PDU or a BPDU, from its destination address on. */
  receive(index: PortIndex, bytes: Buffer): void {
    const frame = readEthernet(bytes);
    if (frame) this.instance.receive(this.instance.circuits[index] as Circuit, frame);
  }

  /** An IGMP or MLD packet, from its Ethertype on. `from` is absent if it came across the campus. */
  snoop(from: PortIndex | undefined, label: Label, bytes: Buffer): void {
    const message = readMembership(bytes);
    if (message) this.stations.snoop(from, label, message);
    else if (from !== undefined) this.ports[from]?.count('snooping-ignored');
  }

  /** Until when the data plane may go on without us. */
  renewLease(): number {
    const now = this.env.clock.now();
    const holdingMs = this.instance.holdingTime * 1000;
    const serving = this.instance.circuits.filter(
      (circuit): circuit is LanCircuit =>
        circuit instanceof LanCircuit && circuit.active && servesEndStations(circuit.port.settings),
    );
    if (now > this.leaseUntil) {
      this.env.log.warn(
        {},
        'the daemon stalled for longer than the holding time: checking for other forwarders before serving end stations again',
      );
      for (const circuit of serving) circuit.forwarders.restart();
      this.reviewPorts();
    }
    const deadlines = serving
      .filter(({ forwarders }) => forwarders.appointed.size > 0)
      .map(({ forwarders, isDrb, adjacencies }) => {
        // Others may take over a holding time after our last Hello. A DRB's only neighbour first waits out its own as well.
        const respite = isDrb && adjacencies.length <= 1 ? (adjacencies[0]?.holdingMs ?? holdingMs) : 0;
        return forwarders.claimedAt + holdingMs + respite;
      });
    this.leaseUntil = Math.min(now + holdingMs, ...deadlines);
    return this.leaseUntil;
  }

  /** Tells the neighbours, so that they need not wait for a holding time. The data plane must have stopped. */
  leave(): void {
    for (const circuit of this.instance.circuits) circuit.leave();
    this.stop();
  }

  stop(): void {
    this.stopped = true;
    for (const part of [
      this.instance,
      this.stations.snooping,
      this.formerTrees,
      this.portReview,
      this.databaseWait,
      this.recalculation,
    ])
      part.stop();
  }

  private localChange(): void {
    if (this.stopped) return;
    this.portReview.within(0);
    this.recalculation.request();
  }

  links(): Link[] {
    return this.instance.circuits.map((circuit) => new Link(circuit, this.fglMixed));
  }

  /** Never held back, since inhibition is what prevents loops. */
  private reviewPorts(): void {
    for (const circuit of this.instance.circuits) circuit.review();
    this.portReview.stop();
    this.stations.review();
    this.installPorts();
  }

  private installPorts(): void {
    const { config, stations, calculation } = this;
    this.portStates = this.links().map((link) =>
      link.state(
        config.ports[link.port] as PortConfig,
        stations.vlans[link.port] as Map<Vlan, PortVlan>,
        calculation?.table,
      ),
    );
    this.outputs.setPorts(this.portStates);
  }

  /** RFC 6325 3.7.3. */
  private awaitDatabase(): void {
    const now = this.env.clock.now();
    const quietAt = Math.min(this.instance.core.busyAt + DATABASE_WAIT.quietMs, this.startedAt + DATABASE_WAIT.mostMs);
    this.informed = quietAt <= now;
    if (this.informed) this.recalculation.request();
    else this.databaseWait.startAt(quietAt);
  }

  private calculate(): void {
    const started = this.env.clock.now();
    this.reviewPorts();
    let campus = this.publish();
    if (this.adaptTo(campus)) campus = this.publish();

    const offered = [...(this.calculation?.table.oomfClients.keys() ?? [])].join();
    const exits = this.links().flatMap((link) => link.exits());
    this.calculation = calculateTable(campus, {
      nickname: this.nicknames.held[0] ?? 0,
      exits,
      stations: this.stations.audiences(),
      treeChoice: this.config.treeChoice,
      databaseFull: this.instance.databaseFull,
    });
    this.installPorts();
    this.install();
    for (const stale of this.remoteStations.review(campus)) this.outputs.forget(stale);
    if (offered !== [...this.calculation.table.oomfClients.keys()].join()) this.helloSoon();
    this.calculations.count++;
    this.calculations.lastMs = this.env.clock.now() - started;
  }

  private publish(): Campus {
    const own = {
      ...identityOf(this.config, this.nicknames, this.overload !== undefined),
      neighbors: reachability(this.links()),
      ...this.stations.advertised(),
    };
    this.publishing = true;
    this.instance.publish(own);
    this.publishing = false;
    const self = nodeId(this.systemId);
    const states = this.instance.linkStates();
    // Our LSP is missing only while its sequence numbers are used up, when the campus cannot reach us.
    return new Campus(states.has(self) ? states : new Map(states).set(self, { ...own, neighbors: [] }), self);
  }

  /** Takes what our own LSP depends on from the campus, and says whether any of it changed. */
  private adaptTo(campus: Campus): boolean {
    if (!this.instance.databaseFull) this.nicknames.forgetUnstored();
    // With LSPs missing, an RBridge that seems unreachable may not be.
    else
      for (const [node, state] of campus.graph.states.entries())
        this.nicknames.noteUnstored(campus.graph.id(node), state);
    const renamed = this.nicknames.review(campus, this.informed);
    if (renamed) {
      this.outputs.rememberNicknames(this.nicknames.held);
      this.helloSoon();
      this.portReview.within(0);
    }
    const wasMixed = this.fglMixed;
    this.fglMixed = campus.isFglMixed;
    return this.instance.setSz(campus.sz) || renamed || wasMixed !== this.fglMixed;
  }

  private install(): void {
    if (this.calculation) this.outputs.setTables([this.formerTrees.extend(this.calculation.table)]);
  }

  private helloSoon(): void {
    for (const circuit of this.instance.circuits) circuit.helloSoon();
  }
}
