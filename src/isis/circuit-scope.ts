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
  private readonly parsed = new Map<SystemId, LinkState>();

  constructor(private readonly circuit: LanCircuit) {
    const { env, systemId, level } = circuit.host;
    this.mappingCheck = new Timer(env.clock, () => this.reportMismatch());
    this.process = new UpdateProcess(SCOPES[level].circuit, CAPACITY, {
      env,
      systemId,
      level,
      keys: circuit.port.keys,
      links: [circuit],
      sz: () => MIN_SZ,
      changed: () => {
        this.parsed.clear();
        circuit.changed();
      },
    });
  }

  /** The appointments and label mappings in an RBridge's E-L1CS LSPs. */
  advertisedBy(system: SystemId): LinkState {
    const fragments = this.process.database.fragmentsOf(nodeId(system));
    const state = this.parsed.get(system) ?? readLinkState(fragments);
    if (fragments.length > 0) this.parsed.set(system, state);
    return state;
  }

  mappingsOf(system: SystemId): Map<Vlan, Label> {
    return new Map(this.advertisedBy(system).mappings.map(({ vlan, label }) => [vlan, label]));
  }

  /** Originates our E-L1CS LSPs, and checks the neighbours' label mappings against ours. */
  review(appointments: Appointment[]): void {
    if (!this.circuit.floods(this.process.scope)) return;
    // Section 7: a disagreement counts only once it has lasted a holding time.
    if (this.findMismatch()) this.mappingCheck.within(this.circuit.host.holdingTime * 1000);
    else this.mappingCheck.stop();
    const mappings = [...this.circuit.port.settings.fgl].map(([vlan, label]) => ({ vlan, label }));
    this.process.originator.publish(new Map([[0, writeGeninfo({ appointments, mappings })]]));
  }

  /** Empties the LSDB, since the port may come up on a different link. */
  stop(): void {
    this.process.stop();
    this.parsed.clear();
    this.mappingCheck.stop();
  }

  private findMismatch(): { neighbor: string; vlan: Vlan } | undefined {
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

  private reportMismatch(): void {
    const mismatch = this.findMismatch();
    if (mismatch)
      this.circuit.warn(
        'fgl-mapping',
        mismatch,
        'a neighbour maps VLANs to fine-grained labels differently on this link',
      );
  }
}
