/** The E-L1CS database of one LAN: long lists of appointments, and label mappings. RFC 8139 sections 7 and 8. */

import { Timer } from '../runtime/timers.ts';
import { writeGeninfo } from '../wire/geninfo.ts';
import type { Appointment } from '../wire/hello.ts';
import { nodeId, type SystemId } from '../wire/ids.ts';
import type { Label, Vlan } from '../wire/labels.ts';
import { type LinkState, MIN_SZ, readLinkState } from '../wire/link-state.ts';
import { SCOPES } from '../wire/pdu.ts';
import type { LanCircuit } from './lan-circuit.ts';
import { UpdateProcess } from './update-process.ts';

const CAPACITY = { lsps: 2048, bytes: 8 << 20 };

export class CircuitScope {
  readonly process: UpdateProcess;
  private readonly mappingCheck: Timer;
  private readonly said = new Map<SystemId, LinkState>();

  constructor(private readonly circuit: LanCircuit) {
    const { env, systemId, level } = circuit.host;
    this.mappingCheck = new Timer(env.clock, () => this.reportClash());
    this.process = new UpdateProcess(SCOPES[level].circuit, CAPACITY, {
      env,
      systemId,
      level,
      keys: circuit.port.keys,
      links: [circuit],
      sz: () => MIN_SZ,
      changed: () => {
        this.said.clear();
        circuit.changed();
      },
    });
  }

  saidBy(system: SystemId): LinkState {
    const fragments = this.process.database.fragmentsOf(nodeId(system));
    const state = this.said.get(system) ?? readLinkState(fragments);
    if (fragments.length > 0) this.said.set(system, state);
    return state;
  }

  mappingsOf(system: SystemId): Map<Vlan, Label> {
    return new Map(this.saidBy(system).mappings.map(({ vlan, label }) => [vlan, label]));
  }

  review(appointments: Appointment[]): void {
    if (!this.circuit.floods(this.process.scope)) return;
    // Section 7: a disagreement counts only once it has lasted a holding time.
    if (this.findClash()) this.mappingCheck.within(this.circuit.host.holdingTime * 1000);
    else this.mappingCheck.stop();
    const mappings = [...this.circuit.port.settings.fgl].map(([vlan, label]) => ({ vlan, label }));
    this.process.originator.publish(new Map([[0, writeGeninfo({ appointments, mappings })]]));
  }

  /** The port may come up on a different link. */
  stop(): void {
    this.process.stop();
    this.said.clear();
    this.mappingCheck.stop();
  }

  private findClash(): { neighbor: string; vlan: Vlan } | undefined {
    const { vlans, fgl: ours } = this.circuit.port.settings;
    const vlanOf = new Map([...ours].map(([vlan, label]) => [label, vlan]));
    for (const adjacency of this.circuit
      .usable()
      .filter(({ scopes }) => scopes.includes(SCOPES[this.circuit.host.level].circuit))) {
      const theirs = this.mappingsOf(adjacency.system);
      const [elsewhere] = [...theirs].find(([vlan, label]) => (vlanOf.get(label) ?? vlan) !== vlan) ?? [];
      const vlan =
        elsewhere ??
        [...theirs.keys(), ...(adjacency.enabledVlans ?? [])].find(
          (each) => vlans.has(each) && ours.get(each) !== theirs.get(each),
        );
      if (vlan) return { neighbor: this.circuit.nameOf(adjacency), vlan };
    }
    return undefined;
  }

  private reportClash(): void {
    const clash = this.findClash();
    if (clash)
      this.circuit.warn('fgl-mapping', clash, 'a neighbour maps VLANs to fine-grained labels differently on this link');
  }
}
