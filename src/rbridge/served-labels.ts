/** For each label, the ports that are appointed to forward it, and their state. */
import type { PortSlot } from '../routing/forwarding.ts';
import type { Label } from '../wire/labels.ts';
import type { VlanState } from './outputs.ts';

interface Served {
  count: number;
  /** By slot. An array, since a link event changes one place in it for each of a port's labels. */
  readonly states: (VlanState | undefined)[];
}

export class ServedLabels {
  private readonly byLabel = new Map<Label, Served>();
  private sorted?: readonly Label[];

  /** In ascending order. */
  get all(): readonly Label[] {
    this.sorted ??= [...this.byLabel.keys()].sort((a, b) => a - b);
    return this.sorted;
  }

  has(label: Label): boolean {
    return this.byLabel.has(label);
  }

  stateOf(label: Label, slot: PortSlot): VlanState | undefined {
    return this.byLabel.get(label)?.states[slot];
  }

  portsOf(label: Label): PortSlot[] {
    const slots: PortSlot[] = [];
    this.byLabel.get(label)?.states.forEach((state, slot) => {
      if (state) slots.push(slot);
    });
    return slots;
  }

  /** Gives the port's former state. */
  set(label: Label, slot: PortSlot, state: VlanState): VlanState | undefined {
    let served = this.byLabel.get(label);
    if (!served) {
      served = { count: 0, states: [] };
      this.byLabel.set(label, served);
      this.sorted = undefined;
    }
    const before = served.states[slot];
    if (!before) served.count++;
    served.states[slot] = state;
    return before;
  }

  /** Says whether the port was appointed. */
  delete(label: Label, slot: PortSlot): boolean {
    const served = this.byLabel.get(label);
    if (!served?.states[slot]) return false;
    served.states[slot] = undefined;
    if (--served.count > 0) return true;
    this.byLabel.delete(label);
    this.sorted = undefined;
    return true;
  }
}
