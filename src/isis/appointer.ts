/** The DRB's side of RFC 8139 section 2: who is to forward which VLANs on a link, and how the others are told. */
import type { Appointment } from '../wire/hello.ts';
import { compareIds, type SystemId } from '../wire/ids.ts';
import { expand, type Range, toRanges, type Vlan } from '../wire/labels.ts';
import { SCOPES } from '../wire/pdu.ts';
import type { Adjacency } from './adjacency.ts';
import { assignVlans, type ForwarderCandidate } from './appointments.ts';
import type { ForwardersCheckpoint } from './checkpoint.ts';
import type { LanCircuit } from './lan-circuit.ts';

/** The most appointments that fit in a Hello beside two full VLAN bitmaps. A longer list goes in E-L1CS LSPs. */
const HELLO_APPOINTMENTS = 32;

export class Appointer {
  /** The Appointed Forwarder that we have chosen for each VLAN. It may be this RBridge. */
  byVlan: ReadonlyMap<Vlan, SystemId> = new Map();
  /** The same choices, as the VLANs of each RBridge. */
  bySystem: ReadonlyMap<SystemId, readonly Range[]> = new Map();
  inHellos: Appointment[] = [];
  inCircuitScope: Appointment[] = [];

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
    const { host, port } = this.circuit;
    const neighbors = this.circuit.adjacencies.filter(
      ({ state, system, flags }) =>
        state === 'report' &&
        system !== host.systemId &&
        !flags.trunk &&
        (drbInhibited || flags.nickname !== 0) &&
        (port.settings.access || !flags.access),
    );
    const lacksNickname = !drbInhibited && host.nicknames().length === 0;
    this.assign(neighbors, vlanMapping, lacksNickname);
    // A list too long for a Hello goes in E-L1CS, so only neighbours that support E-L1CS can be appointed.
    if (this.appointments(neighbors).length > HELLO_APPOINTMENTS) {
      this.assign(
        neighbors.filter(({ scopes }) => scopes.includes(SCOPES[host.level].circuit) && !port.settings.access),
        vlanMapping,
        lacksNickname,
      );
    }
    const appointments = drbInhibited ? [] : this.appointments(neighbors);
    const fits = appointments.length <= HELLO_APPOINTMENTS;
    this.inHellos = fits ? appointments : [];
    this.inCircuitScope = fits ? [] : appointments;
  }

  /** Without a nickname we cannot ingress frames, so we then take only the VLANs that nobody else can. */
  private assign(neighbors: readonly Adjacency[], vlanMapping: boolean, lacksNickname: boolean): void {
    const { host, port } = this.circuit;
    const ours = this.circuit
      .portGroup()
      .flatMap((each) => (each.servesEndStations ? [...each.port.settings.vlans] : []));
    const systems = [...new Set(neighbors.map(({ system }) => system))].sort(compareIds);
    // A neighbour that does not list its VLANs is known to carry only the Designated VLAN.
    const vlansOf = (system: SystemId): Vlan[] =>
      neighbors
        .filter((each) => each.system === system)
        .flatMap(({ enabledVlans }) => enabledVlans ?? [this.circuit.designatedVlan]);
    const candidates = [
      this.candidate(host.systemId, ours, lacksNickname),
      ...systems.map((system) => this.candidate(system, this.withSameLabel(system, vlansOf(system)), false)),
    ].filter(({ vlans }) => vlans.size > 0);
    // RFC 8139 2.5: where a link maps one VLAN to another, two forwarders could make a loop.
    this.setForwarders(
      assignVlans(vlanMapping ? candidates.slice(0, 1) : candidates, this.byVlan, port.settings.spreadVlans),
    );
  }

  private setForwarders(byVlan: ReadonlyMap<Vlan, SystemId>): void {
    const held = new Map<SystemId, Vlan[]>();
    byVlan.forEach((system, vlan) => {
      if (!held.get(system)?.push(vlan)) held.set(system, [vlan]);
    });
    this.byVlan = byVlan;
    this.bySystem = new Map([...held].map(([system, vlans]) => [system, toRanges(vlans)]));
  }

  /** RFC 8139 2.4: an overloaded RBridge is appointed only if no other can be. */
  private candidate(system: SystemId, vlans: Vlan[], lacksNickname: boolean): ForwarderCandidate {
    return {
      system,
      vlans: new Set(vlans),
      lastResort: lacksNickname || (this.circuit.host.linkStateOf(system)?.overload ?? false),
    };
  }

  /** RFC 7172 5.2: a neighbour is appointed for one of our VLANs only if it maps that VLAN to the same label. */
  private withSameLabel(system: SystemId, vlans: Vlan[]): Vlan[] {
    const { port, forwarders } = this.circuit;
    const theirs = forwarders.scope.mappingsOf(system);
    return vlans.filter((vlan) => !port.settings.vlans.has(vlan) || theirs.get(vlan) === port.settings.fgl.get(vlan));
  }

  private appointments(neighbors: readonly Adjacency[]): Appointment[] {
    const nicknames = new Map(neighbors.map(({ system, flags }) => [system, flags.nickname]));
    return [...nicknames].flatMap(([system, nickname]) =>
      (this.bySystem.get(system) ?? []).map((vlans) => ({ nickname, vlans })),
    );
  }
}
