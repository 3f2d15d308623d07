/** The E-L1CS database of one LAN: long lists of appointments, and label mappings. RFC 8139 sections 7 and 8. */
import { writeGeninfo } from '../wire/geninfo.ts';
import type { Appointment } from '../wire/hello.ts';
import { nodeId, type SystemId } from '../wire/ids.ts';
import { formatLabel } from '../wire/labels.ts';
import { type LinkState, MIN_SZ, readLinkState } from '../wire/link-state.ts';
import { E_L1CS } from '../wire/pdu.ts';
import type { LanCircuit } from './lan-circuit.ts';
import { Timer } from './timers.ts';
import { UpdateProcess } from './update-process.ts';

const CAPACITY = { lsps: 2048, bytes: 2 << 20 };

export class CircuitScope {
  readonly process: UpdateProcess;
  private readonly mappingCheck: Timer;

  constructor(private readonly circuit: LanCircuit) {
    const { env, systemId, level, holdingTime } = circuit.host;
    this.mappingCheck = new Timer(env.clock, () => this.checkMappings());
    this.process = new UpdateProcess(E_L1CS, CAPACITY, {
      env,
      systemId,
      level,
      links: [circuit],
      sz: () => MIN_SZ,
      changed: () => {
        // Section 7: a disagreement counts only once it has lasted a holding time.
        this.mappingCheck.within(holdingTime * 1000);
        circuit.host.circuitChanged();
      },
    });
  }

  appointmentsBy(drb: SystemId): Appointment[] {
    return this.saidBy(drb).appointments;
  }

  review(appointments: Appointment[]): void {
    if (!this.circuit.floods(E_L1CS)) return;
    const mappings = [...this.circuit.port.settings.fgl].map(([vlan, label]) => ({ vlan, label }));
    this.process.originator.publish(new Map([[0, writeGeninfo({ nickFlags: [], appointments, mappings })]]));
  }

  /** The port may come up on a different link. */
  stop(): void {
    this.process.stop();
    this.mappingCheck.stop();
  }

  private saidBy(system: SystemId): LinkState {
    return readLinkState(this.process.database.fragmentsOf(nodeId(system)));
  }

  private checkMappings(): void {
    const ours = this.circuit.port.settings.fgl;
    const vlanOf = new Map([...ours].map(([vlan, label]) => [label, vlan]));
    for (const adjacency of this.circuit.usable()) {
      const clash = this.saidBy(adjacency.system).mappings.find(
        ({ vlan, label }) => (ours.get(vlan) ?? label) !== label || (vlanOf.get(label) ?? vlan) !== vlan,
      );
      if (!clash) continue;
      const fields = { neighbor: this.circuit.nameOf(adjacency), vlan: clash.vlan, label: formatLabel(clash.label) };
      this.circuit.warn(
        'fgl-mapping',
        fields,
        'a neighbour maps VLANs to fine-grained labels differently on this link',
      );
    }
  }
}
