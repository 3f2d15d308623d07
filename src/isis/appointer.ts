/** The DRB's side of RFC 8139: whom it appoints, and how it tells them. */
import { FGL_SAFE } from '../wire/capabilities.ts';
import type { Appointment } from '../wire/hello.ts';
import { compareIds, type SystemId } from '../wire/ids.ts';
import { toRanges, type Vlan } from '../wire/labels.ts';
import { E_L1CS } from '../wire/pdu.ts';
import type { Adjacency } from './adjacency.ts';
import { shareVlans, type Volunteer } from './appointments.ts';
import type { LanCircuit } from './lan-circuit.ts';
import { servesEndStations } from './port.ts';

/** What a Hello has room for beside two full VLAN bitmaps and some neighbours. The rest go in E-L1CS. */
const HELLO_APPOINTMENTS = 32;

export class Appointer {
  /** Who is to forward each VLAN, ourselves included. */
  holders: ReadonlyMap<Vlan, SystemId> = new Map();
  inHellos: Appointment[] = [];
  inCircuitScope: Appointment[] = [];

  constructor(private readonly circuit: LanCircuit) {}

  clear(): void {
    this.holders = new Map();
    this.inHellos = [];
    this.inCircuitScope = [];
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
    this.share(neighbors, vlanMapping);
    // Only E-L1CS can carry a long list, so neighbours without it then go without.
    if (this.appointments(neighbors).length > HELLO_APPOINTMENTS) {
      this.share(
        neighbors.filter(({ scopes }) => scopes.includes(E_L1CS) && !port.settings.access),
        vlanMapping,
      );
    }
    const appointments = waiting ? [] : this.appointments(neighbors);
    const fits = appointments.length <= HELLO_APPOINTMENTS;
    this.inHellos = fits ? appointments : [];
    this.inCircuitScope = fits ? [] : appointments;
  }

  private share(neighbors: readonly Adjacency[], vlanMapping: boolean): void {
    const { host, port } = this.circuit;
    const ours = this.circuit
      .portGroup()
      .flatMap(({ port: { settings } }) => (servesEndStations(settings) ? [...settings.vlans] : []));
    const systems = [...new Set(neighbors.map(({ system }) => system))].sort(compareIds);
    // A neighbour that does not list its VLANs is known to carry only the Designated VLAN.
    const vlansOf = (system: SystemId): Vlan[] =>
      neighbors
        .filter((each) => each.system === system)
        .flatMap(({ enabledVlans }) => enabledVlans ?? [this.circuit.designatedVlan]);
    const volunteers = [
      this.volunteer(host.systemId, ours),
      ...systems.map((system) => this.volunteer(system, vlansOf(system))),
    ].filter(({ vlans }) => vlans.size > 0);
    // RFC 8139 2.5: where a link maps one VLAN to another, two forwarders could make a loop.
    this.holders = shareVlans(
      vlanMapping ? volunteers.slice(0, 1) : volunteers,
      this.holders,
      port.settings.spreadVlans,
    );
  }

  private volunteer(system: SystemId, vlans: Vlan[]): Volunteer {
    const state = this.circuit.host.linkStateOf(system);
    // RFC 7172 5.2: a VLAN that we map to a fine-grained label never goes to a VLAN-only RBridge.
    const fglSafe = system === this.circuit.host.systemId || ((state?.version ?? 0) & FGL_SAFE) !== 0;
    // RFC 8139 2.4.
    const overloaded = state?.overload ?? false;
    return {
      system,
      vlans: new Set(vlans.filter((vlan) => fglSafe || !this.circuit.port.settings.fgl.has(vlan))),
      lastResort: overloaded,
    };
  }

  private appointments(neighbors: readonly Adjacency[]): Appointment[] {
    const nicknames = new Map(neighbors.map(({ system, flags }) => [system, flags.nickname]));
    return [...nicknames].flatMap(([system, nickname]) => {
      const held = [...this.holders].filter(([, holder]) => holder === system).map(([vlan]) => vlan);
      return toRanges(held).map((vlans) => ({ nickname, vlans }));
    });
  }
}
