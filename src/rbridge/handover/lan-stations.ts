/**
 * What one port knows of the stations that the switches on its link reach through the forwarder, and what it does with
 * that. A switch goes on sending to a former forwarder until it sees each such address arrive from the new one. The new
 * one has learned none of them, so the forwarder keeps the other RBridges on the link told of them in advance.
 */
import type { LanCircuit } from '../../isis/lan-circuit.ts';
import { isGroupMac } from '../../wire/ethernet.ts';
import type { StationList } from '../../wire/handover.ts';
import type { Nickname } from '../../wire/ids.ts';
import { expand, type Label, type Range, type Vlan } from '../../wire/labels.ts';
import type { MacSurvey, PortVlan, SurveyedStation } from '../outputs.ts';
import { possibleForwarders } from './messages.ts';
import { StationSet, type VlanStation } from './station-set.ts';

/** The whole list is sent again this often, and the receivers keep an entry for a little over three such rounds. */
const REFRESH_MS = 20_000;
const LIFETIME_MS = 70_000;
/** The campus may still be converging when a port starts to forward, so its stations are announced a second time. */
const CAMPUS_DELAYS_MS = [10, 1000];
/** Nothing refreshes the list for a VLAN that we have lost, so it is sent a second time after this long. */
const RESEND_MS = 500;
/** Sweeps are scheduled to multiples of this. */
const GRAIN_MS = 20;
/** Bounds `lanNicknames`, however many RBridges come and go. */
const MAX_NICKNAMES = 256;

export interface LanActions {
  /** Makes the link's switches learn these stations on our port. */
  announceOnLink(stations: readonly VlanStation[]): void;
  /** Makes the campus learn that these stations are on this link. */
  announceToCampus(stations: readonly VlanStation[]): void;
  share(list: StationList): void;
}

/** The stations that are in no MAC table of ours, and that a restart would therefore forget. */
export interface SavedStations {
  readonly inherited: string;
  readonly received: string;
}

export class LanStations {
  /** When sweeps are wanted, in order. */
  sweepsDue: number[] = [];
  private vlans?: ReadonlyMap<Vlan, PortVlan>;
  private readonly forwardingSince = new Map<Vlan, number>();
  /** The same, but kept after we have stopped. */
  private readonly lastStarted = new Map<Vlan, number>();
  private readonly upSince: number;
  /** What the forwarder has told us, and what we have told the others. */
  private readonly received = new StationSet();
  private shared = new StationSet();
  /** The stations of released VLANs, which the next sweep sends once more. */
  private toResend: readonly VlanStation[] = [];
  /** The same stations, kept for a while in case the next forwarder has yet to hear our Hello. */
  private readonly recentlyReleased = new StationSet();
  /** The value of `peers` at the last list, and at the last review. */
  private sharedWith = '';
  private reviewedWith = '';
  private hadNeighbors = false;
  private refreshAt = 0;
  /** The stations that we announced on taking over. The switches know them from us, though we may never learn them. */
  private readonly inherited = new StationSet();
  /** The nicknames of the RBridges seen on this link. A station learned behind one of them may be on the link itself. */
  private readonly lanNicknames = new Set<Nickname>();
  /** An RBridge of another area or level has been on the link, and we cannot tell which nicknames it stands behind. */
  private sawOtherLevel = false;
  /** There are end stations on the link, so it is no plain cable between two RBridges. */
  private sawStation = false;
  /** The VLANs that another port may have forwarded since we last did. */
  private readonly servedByOthers = new Set<Vlan>();
  /** Work for the next sweep: the VLANs that we took over, that we released, and whose stations we heard while listening. */
  private takenOver = new Set<Vlan>();
  private released = new Set<Vlan>();
  private readonly listened = new Set<Vlan>();

  constructor(
    readonly circuit: LanCircuit,
    private readonly ageingMs: number,
    private readonly actions: LanActions,
    saved?: SavedStations,
  ) {
    this.upSince = this.now;
    if (!saved) return;
    this.inherited.restore(saved.inherited, this.now + ageingMs);
    this.received.restore(saved.received, this.now + LIFETIME_MS);
    this.sawStation = this.inherited.size + this.received.size > 0;
  }

  checkpoint(): SavedStations {
    return { inherited: this.inherited.save(), received: this.received.save() };
  }

  /** Whether another port stands by for VLANs that we forward. */
  get sharing(): boolean {
    const { circuit } = this;
    return (
      circuit.adjacencies.length > 0 &&
      circuit.port.settings.forwarderHandover &&
      this.forwardingSince.size > 0 &&
      possibleForwarders(circuit).length > 0
    );
  }

  /** False for a port that has always been alone on its link and has no sweep planned, as most guests' ports are. */
  get wantsSurvey(): boolean {
    return this.sweepsDue.length > 0 || this.hadNeighbors || this.inherited.size > 0 || this.received.size > 0;
  }

  /** Whether a review would find nothing to do: the port is up and alone on its link, with the same VLANs as before. */
  isSettled(vlans: ReadonlyMap<Vlan, PortVlan>): boolean {
    return vlans === this.vlans && !this.hadNeighbors && this.circuit.adjacencies.length === 0 && this.circuit.active;
  }

  private get now(): number {
    return this.circuit.host.env.clock.now();
  }

  private get holdingMs(): number {
    return 1000 * this.circuit.host.holdingTime;
  }

  /** Those who are to have the list. One that has not yet heard our Hello refuses it, so each one's state counts too. */
  private get peers(): string {
    return possibleForwarders(this.circuit)
      .map(({ mac, state }) => `${mac} ${state}`)
      .join();
  }

  /** A plain cable between two RBridges has no switch to tell, and most links are such. */
  private get mayHaveSwitch(): boolean {
    const { port, forwarders, adjacencies } = this.circuit;
    return (
      this.sawStation || port.settings.access || adjacencies.length > 1 || forwarders.spanningTree.root !== undefined
    );
  }

  /** Follows the state of the port's VLANs, which the data plane must have already. Returns whether any began to forward. */
  review(vlans: ReadonlyMap<Vlan, PortVlan>): boolean {
    this.hadNeighbors ||= this.circuit.adjacencies.length > 0;
    this.noteNeighbors();
    const { peers } = this;
    if (peers !== this.reviewedWith) {
      this.recentlyReleased.expire(this.now);
      if (this.recentlyReleased.size > 0) this.toResend = this.recentlyReleased.list();
      if (this.toResend.length > 0 || (this.sharing && this.mayHaveSwitch)) this.sweepIn(0);
    }
    this.reviewedWith = peers;
    if (vlans === this.vlans) return false;
    // What forwards from the first after a graceful restart has been forwarding all along.
    const before = this.vlans ?? (this.circuit.forwarders.wasRestored ? undefined : new Map<Vlan, PortVlan>());
    this.vlans = vlans;
    const gained = new Set<Vlan>();
    vlans.forEach(({ state }, vlan) => {
      if (state !== 'forwarding') this.forwardingSince.delete(vlan);
      if (state === 'not-forwarder' || state === 'inhibited') this.servedByOthers.add(vlan);
      if (state !== 'forwarding' || this.forwardingSince.has(vlan)) return;
      this.forwardingSince.set(vlan, before ? this.now : Number.NEGATIVE_INFINITY);
      this.lastStarted.set(vlan, this.forwardingSince.get(vlan) as number);
      if (before) gained.add(vlan);
    });
    if (gained.size > 0) this.begin(gained, before as ReadonlyMap<Vlan, PortVlan>);
    return gained.size > 0;
  }

  /** The next sweep flushes what we know of these VLANs, so that is when the next forwarder is told. */
  noteRelease(vlans: readonly Range[]): void {
    for (const vlan of expand(vlans)) this.released.add(vlan);
    this.sweepIn(0);
  }

  receive({ stations, withdrawn }: StationList): void {
    const { now, circuit } = this;
    const valid = stations.filter(([vlan, mac]) => circuit.port.settings.vlans.has(vlan) && !isGroupMac(mac));
    this.sawStation = true;
    // The last forwarder's list may arrive after we have started.
    const late = valid.filter(
      ([vlan]) => !withdrawn && now < (this.forwardingSince.get(vlan) ?? -Infinity) + this.holdingMs,
    );
    this.inherit(late.filter((station) => !this.inherited.has(station)));
    for (const station of valid) {
      if (withdrawn) for (const set of [this.received, this.inherited]) set.delete(station);
      else if (!this.forwardingSince.has(station[0]) && !this.received.add(station, now + LIFETIME_MS))
        circuit.port.count('handover-list-full');
    }
  }

  /** Nothing if this sweep is of no interest to the port. */
  survey(): MacSurvey | undefined {
    const { now, takenOver, released, circuit } = this;
    const { port } = circuit;
    this.sweepsDue = this.sweepsDue.filter((due) => due > now);
    for (const set of [this.received, this.inherited, this.recentlyReleased]) set.expire(now);
    this.actions.share({ kind: 'stations', withdrawn: false, stations: this.toResend });
    this.toResend = [];
    if (!this.sharing && takenOver.size + released.size + this.listened.size === 0) return undefined;
    const listened = new Set(this.listened);
    if (this.sweepsDue.length === 0) this.listened.clear();
    const served = new Set([...(this.sharing ? this.forwardingSince.keys() : []), ...takenOver, ...released]);
    [this.takenOver, this.released] = [new Set(), new Set()];

    const vlanOf = new Map<Label, Vlan>([...served].map((vlan) => [port.labelOf(vlan), vlan]));
    const neighbors = new Set(circuit.adjacencies.map(({ mac }) => mac));
    const [here, elsewhere] = [new StationSet(), new StationSet()];
    const isReleased = (vlan: Vlan): boolean => released.has(vlan);
    return {
      add: (entry) => {
        const isHere = !entry.nickname && entry.port === port.slot;
        const vlan = isHere ? entry.vlan : vlanOf.get(entry.label);
        if (!vlan || (entry.expiresInMs ?? 0) < 0 || (entry.removed && !isReleased(vlan))) return;
        if (isHere && !neighbors.has(entry.mac)) here.add([vlan, entry.mac]);
        else if (
          !isHere &&
          (this.mayHaveSwitch || isReleased(vlan) || takenOver.has(vlan)) &&
          this.isSurelyElsewhere(entry, vlan) &&
          !elsewhere.add([vlan, entry.mac])
        )
          port.count('handover-list-full');
      },
      end: () => {
        const heard = here.list().filter(([vlan]) => listened.has(vlan) && this.forwardingSince.has(vlan));
        this.actions.announceToCampus(heard.filter((station) => !this.inherited.has(station)));
        this.conclude(here, elsewhere, takenOver, released);
      },
    };
  }

  /** Ends a sweep, which found the stations that are on this link (`here`) and those that surely are not. */
  private conclude(here: StationSet, elsewhere: StationSet, takenOver: Set<Vlan>, released: Set<Vlan>): void {
    const wasUnknown = !this.mayHaveSwitch;
    this.sawStation ||= here.size > 0;
    if (wasUnknown && this.sawStation && this.sharing) this.sweepIn(0);
    for (const station of here.list()) {
      this.inherited.delete(station);
      elsewhere.delete(station);
    }
    const unannounced = (station: VlanStation): boolean =>
      takenOver.has(station[0]) && this.forwardingSince.has(station[0]) && !this.inherited.has(station);
    this.inherit(elsewhere.list().filter(unannounced));
    if (!this.mayHaveSwitch || possibleForwarders(this.circuit).length === 0) return;

    for (const station of this.inherited.list()) elsewhere.add(station);
    const forwarded = new StationSet();
    for (const station of elsewhere.list()) if (this.forwardingSince.has(station[0])) forwarded.add(station);
    const { peers } = this;
    const whole = peers !== this.sharedWith || this.now >= this.refreshAt;
    const isNews = (station: VlanStation): boolean =>
      released.has(station[0]) || (forwarded.has(station) && (whole || !this.shared.has(station)));
    // An entry that has only expired here may still be in a switch, so the receivers keep it for its lifetime.
    const moved = this.shared.list().filter((station) => here.has(station));
    this.actions.share({ kind: 'stations', withdrawn: true, stations: moved });
    this.actions.share({ kind: 'stations', withdrawn: false, stations: elsewhere.list().filter(isNews) });
    // A VLAN that is only inhibited is still ours, and its stations have yet to be passed on.
    const isPassedOn = (vlan: Vlan): boolean =>
      (this.vlans?.get(vlan)?.state ?? 'not-forwarder') === 'not-forwarder' && !this.released.has(vlan);
    for (const station of this.inherited.list()) if (isPassedOn(station[0])) this.inherited.delete(station);
    this.toResend = elsewhere.list().filter(([vlan]) => released.has(vlan));
    for (const station of this.toResend) this.recentlyReleased.add(station, this.now + this.holdingMs);
    if (this.toResend.length > 0) this.sweepIn(RESEND_MS);
    [this.shared, this.sharedWith] = [forwarded, peers];
    if (whole) this.refreshAt = this.now + REFRESH_MS;
  }

  /** We have started to forward these VLANs. Announces the stations that we were told of, and plans sweeps for the rest. */
  private begin(gained: ReadonlySet<Vlan>, before: ReadonlyMap<Vlan, PortVlan>): void {
    const { now } = this;
    this.received.expire(now);
    const known = this.received.list().filter(([vlan]) => gained.has(vlan));
    for (const station of known) this.received.delete(station);
    // Another forwarder may also have drawn to itself the stations that we announced before.
    const again = this.inherited.list().filter(([vlan]) => gained.has(vlan) && this.servedByOthers.has(vlan));
    this.inherit([...again, ...known.filter((station) => !again.length || !this.inherited.has(station))]);
    // When a link comes up, every port on it claims to forward for a moment. That is no former forwarder.
    const isEstablished = now > this.upSince + 2 * this.holdingMs + 100;
    for (const vlan of gained) {
      if (this.servedByOthers.delete(vlan) && (isEstablished || known.length > 0)) this.takenOver.add(vlan);
      if ((before.get(vlan)?.state ?? 'learning') === 'learning') this.listened.add(vlan);
    }
    for (const delay of CAMPUS_DELAYS_MS) this.sweepIn(delay);
  }

  /** Times are rounded up, so that VLANs that start one after another share their sweeps. */
  private sweepIn(ms: number): void {
    const due = ms === 0 ? this.now : Math.ceil((this.now + ms) / GRAIN_MS) * GRAIN_MS;
    const [overdue] = this.sweepsDue.filter((each) => each <= this.now);
    const later = this.sweepsDue.filter((each) => each > this.now && each !== due);
    this.sweepsDue = [...(overdue === undefined ? [] : [overdue]), ...later, due].sort((a, b) => a - b);
  }

  private inherit(stations: readonly VlanStation[]): void {
    for (const station of stations) this.inherited.add(station, this.now + this.ageingMs);
    this.actions.announceOnLink(stations);
  }

  private noteNeighbors(): void {
    const { host } = this.circuit;
    for (const { system, flags, state } of possibleForwarders(this.circuit)) {
      const nicknames = host.linkStateOf(system)?.nicknames.map(({ nickname }) => nickname);
      if (state === 'report') this.sawOtherLevel = !nicknames;
      for (const nickname of [flags.nickname, ...(nicknames ?? [])])
        if (this.lanNicknames.size < MAX_NICKNAMES) this.lanNicknames.add(nickname);
    }
  }

  /**
   * Announcing a station that is on the link itself would lead the switches away from it. One that was learned through
   * another port on this link, before we forwarded here, may be such a station.
   */
  private isSurelyElsewhere({ nickname, port, expiresInMs }: SurveyedStation, vlan: Vlan): boolean {
    const viaThisLink = nickname
      ? this.sawOtherLevel || this.lanNicknames.has(nickname)
      : this.circuit.portGroup().some((sibling) => sibling.port.slot === port);
    const seenAt = expiresInMs === undefined ? Number.NEGATIVE_INFINITY : this.now - this.ageingMs + expiresInMs;
    return !viaThisLink || seenAt >= (this.lastStarted.get(vlan) ?? Number.POSITIVE_INFINITY);
  }
}
