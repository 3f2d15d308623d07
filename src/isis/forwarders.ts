/** For which VLANs a LAN port is the Appointed Forwarder, and whether it may act on that: RFC 8139. */

import { Timer } from '../runtime/timers.ts';
import type { Bpdu } from '../wire/bpdu.ts';
import { type Appointment, type HelloContent, readHello } from '../wire/hello.ts';
import type { Mac } from '../wire/ids.ts';
import {
  expand,
  inRanges,
  intersectRanges,
  mergeRanges,
  type Range,
  subtractRanges,
  toRanges,
  type Vlan,
} from '../wire/labels.ts';
import type { LanHello } from '../wire/pdu.ts';
import type { Adjacency } from './adjacency.ts';
import { Appointer } from './appointer.ts';
import { vlansAppointedTo } from './appointments.ts';
import { ANSWER_MS } from './candidacy.ts';
import type { ForwardersCheckpoint } from './checkpoint.ts';
import { CircuitScope } from './circuit-scope.ts';
import { EDGE_LISTENING_MS, EdgeWatch } from './edge.ts';
import { Inhibition, type Inhibitor } from './inhibition.ts';
import type { LanCircuit } from './lan-circuit.ts';
import { OverloadStandby } from './overload-standby.ts';
import { LinkReach } from './reach.ts';
import { Releases } from './releases.ts';
import { portsWithNickname, vlansOfHigherPriority } from './shared-nicknames.ts';
import { SpanningTreeWatch } from './spanning-tree.ts';

/** The inputs of a port that hears no other RBridge. */
const ALONE = 'alone';

export class Forwarders {
  /** The VLANs that we are appointed for, each with any timer that inhibits it. A new map means a change. */
  appointed: ReadonlyMap<Vlan, Inhibitor | undefined> = new Map();
  /** When our Hellos last claimed all our VLANs. Other RBridges stay inhibited for a holding time after that. */
  claimedAt = 0;
  readonly appointer: Appointer;
  readonly scope: CircuitScope;
  readonly spanningTree: SpanningTreeWatch;
  readonly edge: EdgeWatch;
  readonly releases: Releases;
  readonly reach: LinkReach;
  /** The VLANs that the port is willing to forward: all that it carries, until it is about to lose some. */
  offered: ReadonlySet<Vlan>;
  /** In overload, or when cut off, we leave the link's end stations to others, and our Hellos then have the trunk flag. */
  standingBy = false;
  private readonly standby: OverloadStandby;
  private inhibition = new Inhibition();
  /** By then we have listened long enough to have heard any other forwarder. */
  private listenedAt = 0;
  /** By then the others on the link have answered our first Hello. */
  private answeredAt = 0;
  /** Whether our Hellos have claimed any VLAN since the port came up. */
  private hasClaimed = true;
  private helloAppointments: readonly Appointment[] = [];
  /** VLANs newly appointed to us, on which we have yet to send a Hello. */
  private unannounced = new Set<Vlan>();
  /** The appointments in our Hellos as of the last review, to detect a change. */
  private announced = '';
  private mappingUntil = 0;
  /** During a graceful restart: our earlier appointments, and those of them that the old tables still forward. */
  private beforeRestart?: { readonly appointed: readonly Vlan[]; readonly forwarding: readonly Vlan[] };
  /** Until when a Level 1 port serves this link's end stations, so that this Level 2 port does not. */
  private level1ServesUntil = 0;
  private otherLevelUntil = 0;
  private readonly timer: Timer;
  private enabledVlans: readonly Vlan[];
  /** Section 4: VLANs on which we send no Hellos are claimed in a sub-TLV instead. */
  private appointedWithoutHellos: readonly Vlan[] = [];
  /** `appointed` as ranges, and those of its VLANs that nothing inhibits. */
  private ranges: Pick<ForwardersCheckpoint, 'appointed' | 'forwarding'> = { appointed: [], forwarding: [] };
  /** The result of `campusInputs` at the last review. Cleared when anything on the link changes. */
  private reviewedWith?: string;

  constructor(private readonly circuit: LanCircuit) {
    const { host, port } = circuit;
    const changed = (): void => circuit.changed();
    this.enabledVlans = [...port.settings.vlans];
    this.offered = port.settings.vlans;
    this.reach = new LinkReach(circuit);
    this.appointer = new Appointer(circuit);
    this.edge = new EdgeWatch(circuit);
    this.releases = new Releases(circuit, () => this.inhibition);
    this.standby = new OverloadStandby(circuit);
    this.scope = new CircuitScope(circuit);
    this.spanningTree = new SpanningTreeWatch(host.env.clock, port, changed);
    // Hellos often extend a deadline before it comes, so this avoids `changed()`: the review reports any real change.
    this.timer = new Timer(host.env.clock, () => {
      this.invalidate();
      this.review();
    });
  }

  /** RFC 6325 4.4.5: the VM flag of our Hellos. */
  get sawVlanMapping(): boolean {
    return this.now < this.mappingUntil;
  }

  /** Whether a port of the other level serves end stations here. Only our Hellos keep its forwarders inhibited. */
  get hearsOtherLevel(): boolean {
    return this.otherLevelUntil > 0 && this.now < this.otherLevelUntil;
  }

  get vlanMapping(): boolean {
    return this.sawVlanMapping || this.circuit.adjacencies.some(({ flags }) => flags.vlanMapping);
  }

  /** Whether the tables from before a graceful restart forward a VLAN that is now inhibited. */
  get forwardsInhibitedVlan(): boolean {
    return this.beforeRestart?.forwarding.some((vlan) => this.appointed.get(vlan)) ?? false;
  }

  /** Whether we are the uninhibited forwarder for all these VLANs. */
  forwardsAll(vlans: readonly Range[]): boolean {
    return subtractRanges(vlans, this.ranges.forwarding).length === 0;
  }

  /** Whether the port came through a graceful restart, and has not had to listen since. */
  get wasRestored(): boolean {
    return this.listenedAt === 0;
  }

  /** Whether we forward the VLAN, and know that nobody else does. */
  isSoleForwarder(vlan: Vlan): boolean {
    const hasListened = this.now >= this.listenedAt || this.inhibition.wasHandedOver(vlan, this.now);
    return hasListened && inRanges(this.ranges.forwarding, vlan);
  }

  /**
   * Whether our Hellos claim the VLAN. A port that has just come up takes itself for the DRB, and its claim would stop
   * the link's forwarder. It forwards nothing yet, so it makes none until the others have had the time to answer.
   */
  claims(vlan: Vlan): boolean {
    if (!this.appointed.has(vlan) || this.isQuiet) return false;
    this.hasClaimed = true;
    return true;
  }

  /** The VLANs that we forward, and know that nobody else does. */
  get soleVlans(): Vlan[] {
    return [...this.appointed.keys()].filter((vlan) => this.isSoleForwarder(vlan));
  }

  /** Whether the port has only just come up, and may not have heard everyone on the link. */
  get isNewcomer(): boolean {
    return this.now < this.answeredAt;
  }

  private get isQuiet(): boolean {
    return this.isNewcomer && !this.hasClaimed && this.ranges.forwarding.length === 0;
  }

  private get now(): number {
    return this.circuit.host.env.clock.now();
  }

  private get holdingMs(): number {
    return this.circuit.host.holdingTime * 1000;
  }

  /** Starts afresh, inhibited until we could have heard any other forwarder: section 3, items 1 and 2. */
  restart(): void {
    this.helloAppointments = [];
    this.listenedAt = this.now + this.holdingMs;
    this.answeredAt = this.edge.active ? 0 : this.now + ANSWER_MS;
    this.hasClaimed = this.edge.active;
    this.inhibition.drbUntil = this.inhibition.listeningUntil = this.edge.active
      ? this.now + EDGE_LISTENING_MS
      : this.listenedAt;
    this.inhibition.forgetHandovers();
    this.invalidate();
    this.review();
  }

  /** Gives up all VLANs but these, so that they are released before the port takes settings that lack them. */
  offerOnly(vlans: ReadonlySet<Vlan>): void {
    this.enabledVlans = this.enabledVlans.filter((vlan) => vlans.has(vlan));
    this.offered = new Set(this.enabledVlans);
    this.circuit.changed();
  }

  checkpoint(): ForwardersCheckpoint {
    const { inhibition, appointer, now } = this;
    const left = (until: number): number => Math.max(0, Math.ceil(until - now));
    return {
      ...this.ranges,
      listeningMs: left(inhibition.listeningUntil),
      drbMs: left(inhibition.drbUntil),
      rootMs: left(inhibition.rootUntil),
      yieldMs: left(this.level1ServesUntil),
      otherLevelMs: left(this.otherLevelUntil),
      standbyMs: this.standingBy ? left(this.standby.until) : undefined,
      behind: this.reach.behind,
      mappingMs: left(this.mappingUntil),
      helloAppointments: this.helloAppointments,
      holders: [],
      shares: this.circuit.adjacencies.length > 0 ? [...appointer.bySystem] : [],
      inHellos: appointer.inHellos,
      database: this.scope.process.checkpoint(true),
    };
  }

  /** VLAN inhibition timers are not saved, so each VLAN that we were not forwarding is inhibited for a holding time. */
  restore(saved: ForwardersCheckpoint): void {
    const { now, circuit } = this;
    const vlans = circuit.servesEndStations ? [...circuit.port.settings.vlans] : [];
    const among = (ranges: readonly Range[]): Vlan[] => vlans.filter((vlan) => inRanges(ranges, vlan));
    this.beforeRestart = { appointed: among(saved.appointed), forwarding: among(saved.forwarding) };
    this.helloAppointments = saved.helloAppointments;
    this.level1ServesUntil = now + saved.yieldMs;
    this.otherLevelUntil = now + saved.otherLevelMs;
    this.mappingUntil = now + saved.mappingMs;
    if (saved.standbyMs) this.standby.restore(now + saved.standbyMs);
    this.reach.holdDown(...(saved.behind ?? []));
    this.appointer.restore(saved);
    Object.assign(this.inhibition, {
      listeningUntil: now + saved.listeningMs,
      drbUntil: now + saved.drbMs,
      rootUntil: now + saved.rootMs,
    });
    for (const vlan of vlans)
      if (!inRanges(saved.forwarding, vlan)) this.inhibition.assumeClaimed(vlan, now + this.holdingMs);
    this.scope.process.restore(saved.database);
    this.invalidate();
  }

  stop(): void {
    this.inhibition = new Inhibition();
    this.beforeRestart = undefined;
    this.level1ServesUntil = 0;
    this.reach.clear();
    this.spanningTree.stop();
    this.scope.stop();
    this.invalidate();
    this.review();
    this.edge.reset();
    this.releases.clear();
    this.timer.stop();
  }

  /** A new DRB voids Hello appointments (section 2.2), and starts or ends DRB inhibition (section 3, items 2 and 3). */
  drbChanged(former: Adjacency | undefined): void {
    const isOurs = (drb: Adjacency | undefined): boolean => !drb || this.circuit.siblingOf(drb) !== undefined;
    this.helloAppointments = [];
    const kept = this.soleVlans;
    this.inhibition.forgetHandovers();
    if (!isOurs(this.circuit.drb)) this.inhibition.drbUntil = 0;
    else if (!isOurs(former)) this.becomeDrb(former as Adjacency, kept);
  }

  /** If the former DRB is still there, only a priority has changed. That brings no forwarder that we have not heard. */
  private becomeDrb(former: Adjacency, kept: readonly Vlan[]): void {
    const { inhibition, now } = this;
    const isPlanned = former.state !== 'down';
    inhibition.drbUntil = isPlanned && now < this.listenedAt ? this.listenedAt : now + this.holdingMs;
    for (const vlan of isPlanned ? kept : []) inhibition.noteHandover(vlan, inhibition.drbUntil);
  }

  /** An edge port that hears a Hello waits for as long as an ordinary one would have. */
  noteRBridge(from: Mac, holdingMs: number): void {
    if (!this.edge.hearRBridge(from, holdingMs)) return;
    this.inhibition.drbUntil = this.inhibition.listeningUntil = this.listenedAt;
    this.circuit.changed();
  }

  /** Inhibits the VLANs that a Hello's sender claims (section 3 item 4, section 4), and detects VLAN mapping (2.5). */
  noteClaims(vlan: Vlan, hello: LanHello, content: HelloContent, from?: Mac): void {
    const { flags, appointedVlans = [] } = content;
    this.standby.note(vlan, hello, content);
    if (flags.outerVlan !== vlan) {
      if (!this.sawVlanMapping) this.circuit.changed();
      this.mappingUntil = this.now + 2 * this.holdingMs;
      this.circuit.warn(
        'vlan-mapping',
        { sent: flags.outerVlan, received: vlan },
        'the link maps one VLAN to another: one RBridge will forward them all',
      );
    }
    for (const claimed of [
      ...(flags.forwarder ? [vlan, flags.outerVlan] : []),
      ...appointedVlans,
      ...expand(this.selfAppointed(hello, content)),
    ]) {
      this.inhibition.extendVlan(claimed, this.now + hello.holdingTime * 1000, from);
      if (this.appointed.has(claimed) && this.appointed.get(claimed) !== 'vlan') this.circuit.changed();
    }
  }

  /**
   * Each level elects its own DRB, so both could appoint a forwarder for one VLAN. So the other level's claims
   * inhibit us too, and Level 2 leaves the end stations to any Level 1 port that offers to serve them.
   */
  noteOtherLevel(vlan: Vlan, hello: LanHello): void {
    const content = readHello(hello.tlvs);
    if (typeof content === 'string' || !this.circuit.servesEndStations || content.flags.trunk) return;
    this.noteClaims(vlan, hello, content);
    this.otherLevelUntil = this.now + hello.holdingTime * 1000;
    if (hello.level !== 1) return;
    if (this.level1ServesUntil <= this.now) this.circuit.changed();
    this.level1ServesUntil = Math.max(this.level1ServesUntil, this.now + hello.holdingTime * 1000);
  }

  /**
   * An RBridge whose Hellos fail authentication may be forwarding on this link, and a second forwarder would make a
   * loop. So we stay inhibited, unless we already forward here or have an authenticated neighbour on the link.
   */
  noteAuthFailure(until: number): void {
    const { circuit, inhibition } = this;
    if (circuit.port.settings.access || circuit.usable().length > 0 || this.ranges.forwarding.length > 0) return;
    if (inhibition.authFailureUntil <= this.now) circuit.changed();
    inhibition.authFailureUntil = until;
  }

  /** Records the appointments in a Hello from the DRB's port: section 2.2.1. */
  noteAppointments({ appointments }: HelloContent): void {
    if (!appointments || JSON.stringify(appointments) === JSON.stringify(this.helloAppointments)) return;
    this.helloAppointments = appointments;
    this.circuit.changed();
  }

  /** A change of spanning tree root inhibits the port: section 3, item 6. */
  receiveBpdu(bpdu: Bpdu): void {
    if (this.edge.active || !this.spanningTree.receive(bpdu)) return;
    const ms = this.circuit.port.settings.rootChangeInhibitionMs;
    this.inhibition.rootUntil = this.now + ms;
    this.circuit.warn(
      'root-bridge',
      { root: bpdu.root.mac, seconds: ms / 1000 },
      "the link's root bridge changed: pausing end-station service",
    );
  }

  invalidate(): void {
    this.reviewedWith = undefined;
  }

  /** Recomputes the appointments. That costs time for each VLAN, so it is skipped if no input has changed. */
  review(): void {
    const inputs = this.campusInputs();
    if (inputs === this.reviewedWith && (inputs === ALONE || !this.circuit.hasSiblings)) return;
    this.appoint();
    this.reviewedWith = inputs;
  }

  /** The inputs of the appointments that come from outside this link, as a string to compare. */
  private campusInputs(): string {
    const { host, adjacencies } = this.circuit;
    if (adjacencies.length === 0 && !this.hearsOtherLevel && !this.standingBy) {
      if (host.restarting) return 'restarting';
      return host.reach.ready ? ALONE : 'starting';
    }
    const overloaded = [host.systemId, ...adjacencies.map(({ system }) => system)].map(
      (system) => host.linkStateOf(system)?.overload ?? false,
    );
    return `${host.restarting} ${host.nicknames()} ${overloaded} ${host.reach.ready} ${host.reach.count === 1} ${this.reach.inputs}`;
  }

  private appoint(): void {
    const { circuit, now } = this;
    if (!circuit.host.restarting) {
      this.beforeRestart = undefined;
      this.reach.review(now >= this.listenedAt);
    }
    const standbyUntil = this.standby.until;
    if (this.standingBy !== now < standbyUntil) circuit.helloSoon();
    this.standingBy = now < standbyUntil;
    if (!circuit.host.restarting) circuit.reviewPriority();
    const group = circuit.portGroup();
    for (const sibling of group) this.inhibition.merge(sibling.forwarders.inhibition);
    if (!this.beforeRestart) {
      if (circuit.isDrb) this.appointer.review(now < this.inhibition.drbUntil, this.vlanMapping);
      else this.appointer.clear();
      this.scope.review(this.appointer.inCircuitScope);
    }

    const vlans = circuit.active ? (this.beforeRestart?.appointed ?? this.vlansToForward(group)) : [];
    const isUnchanged = (vlan: Vlan): boolean =>
      this.appointed.has(vlan) && this.appointed.get(vlan) === this.inhibition.inhibitor(vlan, now);
    if (vlans.length !== this.appointed.size || !vlans.every(isUnchanged)) this.setAppointed(vlans, now);
    const announced = JSON.stringify(this.appointer.inHellos);
    if (announced !== this.announced) {
      circuit.helloSoon();
      circuit.changed();
    }
    this.announced = announced;
    const isShared = circuit.adjacencies.length > 0;
    if (isShared && vlans.length > 0 && !this.hasClaimed && !this.isQuiet) circuit.helloSoon();
    const { heldBackUntil = 0 } = circuit.candidacy;
    const deadlines = [this.mappingUntil, this.level1ServesUntil, standbyUntil, heldBackUntil, ...this.reach.deadlines];
    if (isShared) deadlines.push(this.answeredAt);
    this.timer.startAt(Math.min(this.inhibition.nextExpiry(vlans, now), ...deadlines.filter((until) => until > now)));
  }

  private setAppointed(vlans: readonly Vlan[], now: number): void {
    const before = this.appointed;
    const appointed = new Map<Vlan, Inhibitor | undefined>();
    for (const vlan of vlans) appointed.set(vlan, this.inhibition.inhibitor(vlan, now));
    const forwarded = [...expand(this.ranges.forwarding)];
    const wasKnown = this.circuit.adjacencies.length > 0 && (this.hasClaimed || forwarded.length > 0);
    for (const vlan of wasKnown ? before.keys() : [])
      if (!appointed.has(vlan)) this.releases.noteLoss(vlan, this.isSoleForwarder(vlan));
    this.appointed = appointed;
    this.appointedWithoutHellos = vlans.filter((vlan) => !this.circuit.port.settings.announcingVlans.has(vlan));
    this.ranges = { appointed: toRanges(vlans), forwarding: toRanges(vlans.filter((vlan) => !appointed.get(vlan))) };
    if (forwarded.some((vlan) => !appointed.has(vlan))) this.spanningTree.announceChange();
    const gained = vlans.filter((vlan) => !before.has(vlan));
    for (const vlan of gained) this.unannounced.add(vlan);
    if (gained.length > 0) this.circuit.helloSoon();
    this.circuit.changed();
  }

  /** The VLAN and appointment sub-TLVs of our Hellos on the Designated VLAN. */
  announcements(): Pick<HelloContent, 'enabledVlans' | 'appointments' | 'appointedVlans'> {
    return {
      enabledVlans: this.circuit.servesEndStations && !this.standingBy ? this.enabledVlans : [],
      appointments: this.appointmentsForHello(),
      appointedVlans: this.appointedWithoutHellos.filter((vlan) => this.claims(vlan)),
    };
  }

  /** RFC 6325 4.4.3: the VLANs to send Hellos on. Triggered Hellos go only on newly appointed VLANs. */
  helloVlans(triggered: boolean): Vlan[] {
    const { announcingVlans } = this.circuit.port.settings;
    const periodic = this.circuit.isDrb ? announcingVlans : this.appointed.keys();
    const vlans = [...(triggered ? this.unannounced : periodic)].filter((vlan) => announcingVlans.has(vlan));
    if (!this.isQuiet) this.unannounced = new Set();
    if (!triggered) this.claimedAt = this.now;
    return vlans;
  }

  private appointmentsForHello(): Appointment[] | undefined {
    const { circuit } = this;
    const hasCandidates = circuit.adjacencies.some(({ flags }) => !flags.trunk);
    if (!circuit.isDrb || !hasCandidates || this.now < this.inhibition.drbUntil) return undefined;
    if (this.appointer.inHellos.length > 0) return this.appointer.inHellos;
    // Section 2.1: appointing ourselves revokes all earlier Hello appointments, even from before a restart.
    const [vlan] = this.appointed.keys();
    const [nickname] = circuit.host.nicknames();
    if (!vlan || !nickname) return [];
    // That would also appoint a neighbour that has our nickname, so an empty list is sent instead.
    const shared = portsWithNickname(circuit.adjacencies, nickname, circuit.host.systemId).length > 0;
    return shared ? [] : [{ nickname, vlans: [vlan, vlan] }];
  }

  /** The VLANs that a Hello's sender claims by appointing itself: section 4, item 1. */
  private selfAppointed({ source }: LanHello, { flags, appointments = [], enabledVlans }: HelloContent): Range[] {
    const { drb, host } = this.circuit;
    const ranges = vlansAppointedTo(appointments, flags.nickname);
    if (drb?.system !== source || !host.nicknames().includes(flags.nickname)) return ranges;
    // The DRB has our nickname, so in VLANs that it lacks these appointments are ours: see shared-nicknames.ts.
    const enabled = enabledVlans ? toRanges(enabledVlans) : drb.possibleVlans;
    return intersectRanges(ranges, enabled);
  }

  /** Section 5: of our ports on the link, the first that carries a VLAN forwards it. One that has just come up is last. */
  private vlansToForward(group: LanCircuit[]): Vlan[] {
    const serving = group
      .filter(({ servesEndStations }) => servesEndStations)
      .sort((a, b) => Number(a.forwarders.isNewcomer) - Number(b.forwarders.isNewcomer));
    const rank = serving.indexOf(this.circuit);
    // RFC 6325 4.4.4: on a link that maps VLANs, only one of our ports may forward.
    if (rank < 0 || this.now < this.level1ServesUntil || (rank > 0 && this.vlanMapping)) return [];
    if (this.standingBy) return [];
    const ours = this.appointedToUs(group);
    const ahead = serving.slice(0, rank);
    return [...this.offered].filter(
      (vlan) => ours(vlan) && !ahead.some(({ forwarders }) => forwarders.offered.has(vlan)),
    );
  }

  private appointedToUs(group: LanCircuit[]): (vlan: Vlan) => boolean {
    const { drb, host, adjacencies } = this.circuit;
    const firstPort = (group[0] as LanCircuit).forwarders;
    if (!drb || this.circuit.siblingOf(drb)) {
      // A new DRB appoints nobody for a holding time. Until then it forwards whatever was handed over.
      const { inhibition, now } = this;
      const standsIn = (vlan: Vlan): boolean => now < inhibition.drbUntil && inhibition.wasHandedOver(vlan, now);
      return (vlan) => firstPort.appointer.byVlan.get(vlan) === host.systemId || standsIn(vlan);
    }
    const ours = (list: readonly Appointment[]): Range[] =>
      host.nicknames().flatMap((nickname, index) => {
        const sharers = portsWithNickname(adjacencies, nickname, host.systemId);
        // Our Hellos give only our first nickname, so a neighbour whose Hellos give another of ours is the one meant.
        if (index > 0 && sharers.length > 0) return [];
        const outranked = vlansOfHigherPriority(sharers, (group[0] as LanCircuit).candidate);
        return subtractRanges(vlansAppointedTo(list, nickname), outranked);
      });
    const { appointments, revocations } = firstPort.scope.advertisedBy(drb.system);
    const ranges = mergeRanges([
      ...subtractRanges(ours(this.helloAppointments), ours(revocations)),
      ...ours(appointments),
    ]);
    return (vlan) => inRanges(ranges, vlan);
  }
}
