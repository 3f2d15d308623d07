/** The DRB's side of RFC 8139 section 2: who is to forward which VLANs on a link, and how the others are told. */
import type { Appointment } from '../wire/hello.ts';
import { compareIds, type SystemId } from '../wire/ids.ts';
import { expand, inRanges, mergeRanges, type Range, subtractRanges, toRanges, type Vlan } from '../wire/labels.ts';
import { SCOPES } from '../wire/pdu.ts';
import { type Adjacency, ALL_VLANS } from './adjacency.ts';
import { assignVlans, type ForwarderCandidate, vlansAppointedTo } from './appointments.ts';
import type { ForwardersCheckpoint } from './checkpoint.ts';
import type { LanCircuit } from './lan-circuit.ts';
import { portsWithNickname, vlansOfHigherPriority } from './shared-nicknames.ts';

/** The most appointments that fit in a Hello beside two full VLAN bitmaps. A longer list goes in E-L1CS LSPs. */
const HELLO_APPOINTMENTS = 32;

export class Appointer {
  /** The Appointed Forwarder that we have chosen for each VLAN. It may be this RBridge. */
  byVlan: ReadonlyMap<Vlan, SystemId> = new Map();
  /** The same choices, as the VLANs of each RBridge. */
  bySystem: ReadonlyMap<SystemId, readonly Range[]> = new Map();
  inHellos: Appointment[] = [];
  inCircuitScope: Appointment[] = [];
  private alone?: Pick<Appointer, 'byVlan' | 'bySystem'> & { readonly offered: Iterable<Vlan> };

  constructor(private readonly circuit: LanCircuit) {}

  clear(): void {
    this.setForwarders(new Map());
    this.inHellos = [];
    this.inCircuitScope = [];
  }

  restore({ holders, shares = [], inHellos }: ForwardersCheckpoint): void {
    const saved = shares.flatMap(([system, vlans]) => [...expand(vlans)].map((vlan) => [vlan, system] as const));
    this.setForwarders(new Map([...holders, ...saved]));
    this.inHellos = inHellos;
  }

  /** While our DRB inhibition timer runs, forwarders are chosen but not yet announced (RFC 6325 4.2.4.2). */
  review(drbInhibited: boolean, vlanMapping: boolean): void {
    const { host, port, forwarders } = this.circuit;
    if (this.circuit.adjacencies.length === 0 && this.circuit.servesEndStations && !forwarders.standingBy) {
      this.takeAll();
      return;
    }
    const neighbors = this.circuit.adjacencies.filter(
      ({ state, system, flags }) =>
        state === 'report' &&
        system !== host.systemId &&
        !flags.trunk &&
        (drbInhibited || flags.nickname !== 0) &&
        (port.settings.access || !flags.access || forwarders.reach.isAhead(system)),
    );
    const lacksNickname = !drbInhibited && host.nicknames().length === 0;
    this.assign(neighbors, vlanMapping, lacksNickname);
    if (!this.encode(neighbors)) {
      // As a last resort, only neighbours that support E-L1CS are appointed, since it holds any list.
      const capable = neighbors.filter((neighbor) => this.takesCircuitScope(neighbor));
      this.assign(capable, vlanMapping, lacksNickname);
      this.encode(capable);
    }
    if (!drbInhibited) return;
    this.inHellos = [];
    this.inCircuitScope = [];
  }

  /** A port that is alone on its link forwards all its VLANs. Most are, so the answer is kept for the next link event. */
  private takeAll(): void {
    const { host, forwarders } = this.circuit;
    const { offered } = forwarders;
    if (this.alone?.offered !== offered) {
      this.setForwarders(new Map([...offered].map((vlan) => [vlan, host.systemId])));
      this.alone = { offered, byVlan: this.byVlan, bySystem: this.bySystem };
    }
    this.byVlan = this.alone.byVlan;
    this.bySystem = this.alone.bySystem;
    this.inHellos = [];
    this.inCircuitScope = [];
  }

  /** Without a nickname we cannot ingress frames, so we then take only the VLANs that nobody else can. */
  private assign(neighbors: readonly Adjacency[], vlanMapping: boolean, lacksNickname: boolean): void {
    const { host, port } = this.circuit;
    const { reach } = this.circuit.forwarders;
    const ours = new Set(
      this.circuit
        .portGroup()
        .flatMap((each) => (each.servesEndStations && !each.forwarders.standingBy ? [...each.forwarders.offered] : [])),
    );
    const systems = [...new Set(neighbors.map(({ system }) => system))].sort(compareIds);
    const all = [
      {
        system: host.systemId,
        vlans: ours,
        lastResort: lacksNickname || reach.isOverloaded(host.systemId),
        standing: reach.standingOf(host.systemId),
      },
      ...systems.map((system) => this.candidate(neighbors, system, ours)),
    ];
    const carrying = all.filter(({ vlans }) => vlans.size > 0);
    // RFC 8139 2.5: where a link maps one VLAN to another, two forwarders could make a loop.
    const candidates = vlanMapping ? carrying.slice(0, 1) : carrying;
    const byVlan = assignVlans(candidates, this.byVlan, port.settings.spreadVlans);

    // A neighbour that does not list its VLANs gets all that are left. It ignores those that it lacks (RFC 8139 2.2.1).
    const unlisted = (vlanMapping && candidates.length > 0 ? candidates : all).filter(({ system }) =>
      neighbors.some((each) => each.system === system && !each.enabledVlans),
    );
    const fallback = unlisted.find(({ lastResort }) => !lastResort) ?? unlisted[0];
    if (fallback) for (const vlan of expand([ALL_VLANS])) if (!byVlan.has(vlan)) byVlan.set(vlan, fallback.system);
    this.setForwarders(byVlan);
  }

  private setForwarders(byVlan: ReadonlyMap<Vlan, SystemId>): void {
    const held = new Map<SystemId, Vlan[]>();
    byVlan.forEach((system, vlan) => {
      if (!held.get(system)?.push(vlan)) held.set(system, [vlan]);
    });
    this.byVlan = byVlan;
    this.bySystem = new Map([...held].map(([system, vlans]) => [system, toRanges(vlans)]));
  }

  /** The VLANs for which a neighbour can be appointed. `ours` are those that we can forward ourselves. */
  private candidate(neighbors: readonly Adjacency[], system: SystemId, ours: ReadonlySet<Vlan>): ForwarderCandidate {
    const { host, port, forwarders, designatedVlan, adjacencies } = this.circuit;
    const ports = neighbors.filter((each) => each.system === system);
    const [first] = ports as [Adjacency];
    // A neighbour that does not list its VLANs is known to carry only the Designated VLAN.
    const enabled = ports.flatMap(({ enabledVlans }) => enabledVlans ?? [designatedVlan]);
    // RFC 7172 5.2: a neighbour is appointed for one of our VLANs only if it maps that VLAN to the same label.
    const labels = forwarders.scope.mappingsOf(system);
    const hasSameLabel = (vlan: Vlan): boolean => !ours.has(vlan) || labels.get(vlan) === port.settings.fgl.get(vlan);
    // See shared-nicknames.ts. Other implementations may not break the tie, so such a neighbour is a last resort.
    const sharers = portsWithNickname(adjacencies, first.flags.nickname, system);
    const sharesOurs = host.nicknames().includes(first.flags.nickname);
    const outranked = vlansOfHigherPriority(sharers, first);
    const winsTie = (vlan: Vlan): boolean => !(sharesOurs && ours.has(vlan)) && !inRanges(outranked, vlan);
    return {
      system,
      vlans: new Set(enabled.filter((vlan) => hasSameLabel(vlan) && winsTie(vlan))),
      // RFC 8139 2.4: an overloaded RBridge is appointed only if no other can be.
      lastResort: forwarders.reach.isOverloaded(system) || sharers.length > 0,
      standing: forwarders.reach.standingOf(system),
    };
  }

  /** Puts the appointments in Hellos if they fit, and otherwise in E-L1CS. Returns false if neither will do. */
  private encode(neighbors: readonly Adjacency[]): boolean {
    this.inHellos = this.appointments(neighbors);
    this.inCircuitScope = [];
    if (this.inHellos.length <= HELLO_APPOINTMENTS) return true;
    const legacy = neighbors.filter((neighbor) => !this.takesCircuitScope(neighbor));
    this.inCircuitScope = this.appointments(neighbors.filter((neighbor) => !legacy.includes(neighbor)));
    this.inHellos = this.joinRanges(this.appointments(legacy));
    return this.inHellos.length <= HELLO_APPOINTMENTS;
  }

  private takesCircuitScope({ scopes }: Adjacency): boolean {
    const { host, port } = this.circuit;
    return scopes.includes(SCOPES[host.level].circuit) && !port.settings.access;
  }

  private appointments(neighbors: readonly Adjacency[]): Appointment[] {
    const nicknames = new Map(neighbors.map(({ system, flags }) => [system, flags.nickname]));
    return [...nicknames].flatMap(([system, nickname]) =>
      (this.bySystem.get(system) ?? []).map((vlans) => ({ nickname, vlans })),
    );
  }

  /** Shortens a list, by joining an appointee's ranges across VLANs that it has not enabled: RFC 8139 2.2.1. */
  private joinRanges(appointments: readonly Appointment[]): Appointment[] {
    const { adjacencies, host } = this.circuit;
    return [...new Set(appointments.map(({ nickname }) => nickname))].flatMap((nickname) => {
      const appointed = vlansAppointedTo(appointments, nickname);
      const enabled = portsWithNickname(adjacencies, nickname, host.systemId).flatMap((each) => each.possibleVlans);
      const allowed = subtractRanges([ALL_VLANS], subtractRanges(mergeRanges(enabled), appointed));
      return allowed.flatMap(([first, last]): Appointment[] => {
        const within = appointed.filter(([start]) => start >= first && start <= last);
        const [lowest, highest] = [within[0], within.at(-1)];
        return lowest && highest ? [{ nickname, vlans: [lowest[0], highest[1]] }] : [];
      });
    });
  }
}
