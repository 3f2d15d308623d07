/** The DRB's side of RFC 8139 section 2: who is to forward which VLANs on a link, and how the others are told. */
import type { Appointment } from '../wire/hello.ts';
import { compareIds, type SystemId } from '../wire/ids.ts';
import { expand, type Range, toRanges, type Vlan } from '../wire/labels.ts';
import { SCOPES } from '../wire/pdu.ts';
import type { Adjacency } from './adjacency.ts';
import { type ForwarderCandidate, shareVlans } from './appointments.ts';
import type { ForwardersCheckpoint } from './checkpoint.ts';
import type { LanCircuit } from './lan-circuit.ts';

/** What a Hello has room for beside two full VLAN bitmaps and some neighbours. The rest go in E-L1CS. */
const HELLO_APPOINTMENTS = 32;

export class Appointer {
  /** Who is to forward each VLAN, ourselves included. */
  holders: ReadonlyMap<Vlan, SystemId> = new Map();
  /** The same, by RBridge. */
  shares: ReadonlyMap<SystemId, readonly Range[]> = new Map();
  inHellos: Appointment[] = [];
  inCircuitScope: Appointment[] = [];

  constructor(private readonly circuit: LanCircuit) {}

  clear(): void {
    this.setHolders(new Map());
    this.inHellos = [];
    this.inCircuitScope = [];
  }

  restore({ holders, shares = [], inHellos }: ForwardersCheckpoint): void {
    const shared = shares.flatMap(([system, vlans]) => [...expand(vlans)].map((vlan) => [vlan, system] as const));
    this.setHolders(new Map([...holders, ...shared]));
    this.inHellos = inHellos;
  }

  /** While `waiting` out the DRB inhibition, shares are settled but nobody is told (RFC 6325 4.2.4.2). */
  review(waiting: boolean, vlanMapping: boolean): void {
    const { host, port } = this.circuit;
    const neighbors = this.circuit.adjacencies.filter(
      ({ state, system, flags }) =>
        state === 'report' &&
        system !== host.systemId &&
        !flags.trunk &&
        (waiting || flags.nickname !== 0) &&
        (port.settings.access || !flags.access),
    );
    const idle = !waiting && host.nicknames().length === 0;
    this.share(neighbors, vlanMapping, idle);
    // Only E-L1CS can carry a long list, so neighbours without it then go without.
    if (this.appointments(neighbors).length > HELLO_APPOINTMENTS) {
      this.share(
        neighbors.filter(({ scopes }) => scopes.includes(SCOPES[host.level].circuit) && !port.settings.access),
        vlanMapping,
        idle,
      );
    }
    const appointments = waiting ? [] : this.appointments(neighbors);
    const fits = appointments.length <= HELLO_APPOINTMENTS;
    this.inHellos = fits ? appointments : [];
    this.inCircuitScope = fits ? [] : appointments;
  }

  /** `idle` means that we have no nickname, and so cannot ingress. */
  private share(neighbors: readonly Adjacency[], vlanMapping: boolean, idle: boolean): void {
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
      this.candidate(host.systemId, ours, idle),
      ...systems.map((system) => this.candidate(system, this.mappedAlike(system, vlansOf(system)), false)),
    ].filter(({ vlans }) => vlans.size > 0);
    // RFC 8139 2.5: where a link maps one VLAN to another, two forwarders could make a loop.
    this.setHolders(
      shareVlans(vlanMapping ? candidates.slice(0, 1) : candidates, this.holders, port.settings.spreadVlans),
    );
  }

  private setHolders(holders: ReadonlyMap<Vlan, SystemId>): void {
    const held = new Map<SystemId, Vlan[]>();
    holders.forEach((system, vlan) => {
      if (!held.get(system)?.push(vlan)) held.set(system, [vlan]);
    });
    this.holders = holders;
    this.shares = new Map([...held].map(([system, vlans]) => [system, toRanges(vlans)]));
  }

  /** RFC 8139 2.4. */
  private candidate(system: SystemId, vlans: Vlan[], idle: boolean): ForwarderCandidate {
    return {
      system,
      vlans: new Set(vlans),
      lastResort: idle || (this.circuit.host.linkStateOf(system)?.overload ?? false),
    };
  }

  /** RFC 7172 5.2: a VLAN of ours goes only to a neighbour that gives it the same label. */
  private mappedAlike(system: SystemId, vlans: Vlan[]): Vlan[] {
    const { port, forwarders } = this.circuit;
    const theirs = forwarders.scope.mappingsOf(system);
    return vlans.filter((vlan) => !port.settings.vlans.has(vlan) || theirs.get(vlan) === port.settings.fgl.get(vlan));
  }

  private appointments(neighbors: readonly Adjacency[]): Appointment[] {
    const nicknames = new Map(neighbors.map(({ system, flags }) => [system, flags.nickname]));
    return [...nicknames].flatMap(([system, nickname]) =>
      (this.shares.get(system) ?? []).map((vlans) => ({ nickname, vlans })),
    );
  }
}
